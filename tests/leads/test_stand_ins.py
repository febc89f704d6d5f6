"""Other leads stand in where the main one fails, through `score`. All recordings are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from ecgsift import score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.report.page import render_report
from ecgsift.simulation.examples import simulate_rhythms
from ecgsift.timeline import Track, as_spans


@pytest.fixture(scope="module")
def clean():
    record = simulate_ecg("PVC", 130).record
    return record, score(record)


def spoil(record, fault, start_s, end_s, channel=0):
    signals, own = record.signals.copy(), slice(round(start_s * record.fs), round(end_s * record.fs))
    noise = np.random.default_rng(channel).normal(size=signals[own].shape[0])
    faults = {"flat": 0, "missing": np.nan, "noise": np.convolve(noise, np.hanning(15), "same"), "quiet": 0.003 * noise}
    signals[own, channel] = faults[fault]
    return replace(record, signals=signals)


@pytest.mark.parametrize("fault", ["flat", "missing", "noise", "quiet"])
@pytest.mark.parametrize(("start_s", "end_s"), [(0, 130), (0, 31), (47, 53), (55, 130)])
def test_a_failure_of_one_lead_loses_no_beat_and_makes_no_pause(clean, fault, start_s, end_s):
    record, expected = clean
    result = score(spoil(record, fault, start_s, end_s))
    assert result.beats["time_s"].tolist() == pytest.approx(expected.beats["time_s"].tolist(), abs=0.08)
    assert np.mean(result.beats["label"] == expected.beats["label"]) > 0.98
    assert result.summary["readable_s"] == 130 and result.summary["pauses"] == 0
    assert result.summary["lead"] == ("V1" if end_s - start_s > 65 else "II")


def test_a_lead_that_the_user_chose_has_no_stand_in(clean):
    summary = score(spoil(clean[0], "flat", 0, 130), lead="II").summary
    assert (summary["lead"], summary["category"]) == ("II", "unreadable")


def test_what_fails_in_all_leads_stays_unreadable(clean):
    result = score(spoil(spoil(clean[0], "noise", 42, 58), "noise", 42, 58, channel=1))
    assert result.summary["unreadable_s"]["noise"] == pytest.approx(16, abs=2)


@pytest.mark.parametrize("noisy", [None, 1])
def test_a_true_pause_is_not_hidden_by_another_lead(noisy):
    record, _ = simulate_rhythms([("sinus", 45), ("asystole", 8), ("sinus", 45)])
    result = score(record if noisy is None else spoil(record, "noise", 40, 60, noisy))
    assert "asystole" in result.summary["rhythms"]


def test_a_pause_is_found_while_the_main_lead_is_off():
    record, _ = simulate_rhythms([("sinus", 75), ("asystole", 8), ("sinus", 125)])
    assert "asystole" in score(spoil(record, "flat", 50, 110)).summary["rhythms"]


def test_the_report_draws_the_lead_that_was_read():
    record = spoil(simulate_rhythms([("sinus", 20), ("VT", 6), ("sinus", 104)])[0], "flat", 0, 55)
    result = score(record)
    assert result.timeline.tracks["lead"].table().to_numpy().tolist() == [[0, 60, "V1"], [60, 130, "II"]]
    assert "lead V1 · from 0:" in render_report(result, record)


def test_a_patch_replaces_spans_and_beats_up_to_its_borders():
    def track(spans, labels):
        return Track.of_labels(np.array(spans, dtype=float), ("a", "b"), np.array(list(labels)))

    patched = track([[0, 4], [4, 9]], "aa").patched([(np.array([2, 5]), track([[2, 5]], "b"))])
    assert patched.table().to_numpy().tolist() == [[0, 2, "a"], [2, 5, "b"], [5, 9, "a"]]
    beats = track(as_spans(np.arange(7)), "a" * 7).patched([(np.array([2, 5]), track(as_spans([2, 3.5]), "bb"))])
    assert (beats.spans[:, 0].tolist(), "".join(beats.labels)) == ([0, 1, 2, 3.5, 5, 6], "aabbaa")


@pytest.mark.parametrize("fault", ["flat", "noise"])
@pytest.mark.parametrize("channel", [0, 1])
def test_each_lead_has_its_quality(clean, fault, channel):
    leads = score(spoil(clean[0], fault, 0, 40, channel)).summary["lead_quality"]
    spoilt, other = ("II", "V1") if channel == 0 else ("V1", "II")
    assert [leads[spoilt]["clean_pct"], leads[other]["clean_pct"]] == pytest.approx([69, 100], abs=2)
    assert leads["V1"]["main_pct"] == pytest.approx(0 if channel else 31, abs=1)


def test_one_false_beat_in_another_lead_hides_no_pause():
    record, truth = simulate_ecg("normal", 60)
    signals, (before, _, middle, _, after) = record.signals.copy(), truth.samples[32:37]
    one_beat = slice(middle - 20, middle + 20)
    signals[before + 170 : after - 100] = np.random.default_rng(0).normal(0, 0.005, (after - before - 270, 2))
    signals[one_beat, 1] = record.signals[one_beat, 1]
    assert score(replace(record, signals=signals)).summary["pauses"] == 1
