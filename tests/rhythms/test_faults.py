"""Kinds of recording that are easy to read wrongly, through `score`. All are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from ecgsift import Record, score
from ecgsift.simulation.bells import draw_bell_waves
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.examples import simulate_rhythms
from ecgsift.simulation.heart import ATRIAL_FOCUS, VENTRICULAR_FOCUS, Heart
from ecgsift.simulation.rhythms import sinus

FS = 250


def kinds_of(result):
    return set(result.episodes["kind"])


def steady_heart(bpm, seconds, pr_s=0.15, seed=0):
    heart = Heart(np.random.default_rng(seed), seconds, 60 / bpm, swing=0.005)
    heart.pr_s, heart.coupling = pr_s, 0.62
    return heart


def record_of(heart, change=lambda waves: waves, seed=0):
    """Let the heart go on in sinus rhythm to the end, and return its lead II."""
    sinus(heart, heart.duration_s + 1)
    rng = np.random.default_rng(seed)
    signal = draw_activity(heart.activity(), change(draw_bell_waves(rng)), FS, rng).signals[0]
    return Record(signal + rng.normal(0, 0.008, len(signal)), FS, "II")


def with_usual_beat(waves, usual):
    return waves._replace(complexes=[usual, *waves.complexes[1:]])


@pytest.mark.parametrize("p_wave", ["inverted", "as in sinus rhythm"])
@pytest.mark.parametrize("minutes", [2, 13])
def test_a_tachycardia_that_starts_abruptly_lasts_until_it_stops(minutes, p_wave):
    heart = steady_heart(85, 60 * minutes + 120)
    sinus(heart, 60)
    while heart.last_p_s < 60 + 60 * minutes:
        at_s = heart.last_p_s + heart.rng.normal(0.4, 0.003)
        heart.fire_atria(at_s, ATRIAL_FOCUS if p_wave == "inverted" else 0, 0.14, "S")
    heart.reset_sinus_node(heart.last_p_s)
    result = score(record_of(heart))
    assert result.episodes["kind"].tolist() == ["sinus", "SVT", "sinus"]
    assert result.episodes["start_s"].tolist() == pytest.approx([0, 60, 60 + 60 * minutes], abs=3)
    assert result.summary["beat_counts"]["S"] > 0.95 * 150 * minutes


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("around_s", "length_s"), [(9, 12), (20, 20), (200, 10), (200, 20)])
def test_a_brief_paroxysm_of_fibrillation_is_found(around_s, length_s, seed):
    result = score(simulate_rhythms([("sinus", around_s), ("AF", length_s), ("sinus", around_s)], seed=seed)[0])
    assert result.episodes["kind"].tolist() == ["sinus", "AF", "sinus"]
    assert result.episodes["start_s"].tolist() == pytest.approx([0, around_s, around_s + length_s], abs=2.5)
    assert result.summary["category"] == "AF" and "possible_af" in result.summary["flags"]


@pytest.mark.parametrize(("hz", "duty", "sag"), [(1, 0.5, 0.995), (1, 0.1, 1), (2, 0.5, 0.98), (0.5, 0.2, 0.999)])
def test_calibration_pulses_are_no_ecg(hz, duty, sag):
    ecg, time = record_of(steady_heart(72, 80)).signals[:, 0], np.arange(26 * FS) / FS
    pulses = lfilter([1, -1], [1, -sag], 1.0 * (time * hz % 1 < duty))
    pulses += np.random.default_rng(0).normal(0, 0.005, len(time))
    result = score(Record(np.append(pulses - pulses.mean(), ecg), FS, "II"))
    assert result.episodes["kind"].tolist() == ["unreadable", "sinus"] and result.summary["category"] == "normal"
    assert result.episodes["start_s"][1] == pytest.approx(26, abs=2)


@pytest.mark.parametrize("fitting", ["a gap", "movement"])
def test_a_strap_that_is_not_yet_worn_is_no_asystole(fitting):
    rng, ecg = np.random.default_rng(0), record_of(steady_heart(70, 80)).signals[:, 0]
    movement = np.convolve(rng.normal(size=5 * FS), np.hanning(15), "same")
    between = np.full(5 * FS, np.nan) if fitting == "a gap" else movement
    result = score(Record(np.concatenate([rng.normal(0, 0.004, 17 * FS), between, ecg]), FS, "II"))
    assert result.episodes["kind"].tolist() == ["unreadable", "sinus"] and result.summary["pauses"] == 0


@pytest.mark.parametrize("seconds", [10, 120])
@pytest.mark.parametrize("bpm", [110, 128, 145])
def test_sinus_tachycardia_is_sinus_rhythm(bpm, seconds):
    result = score(record_of(steady_heart(bpm, seconds, pr_s=0.14)))
    assert kinds_of(result) == {"sinus"} and result.summary["headline"].startswith("A fast rhythm")


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_steady_110_a_minute_with_wide_usual_beats_is_no_ventricular_tachycardia(seed):
    def widen(waves):
        return with_usual_beat(waves, waves.complexes[VENTRICULAR_FOCUS])

    assert not kinds_of(score(record_of(steady_heart(110, 90, seed=seed), widen, seed))) & {"VT", "VF"}


def test_a_long_qt_heads_a_short_recording_as_it_does_a_long_one():
    def lengthen(waves):  # as if the beat had been seen at a far faster rate
        return with_usual_beat(waves, waves.complexes[0]._replace(interval_s=0.4))

    short, long = (score(record_of(steady_heart(62, seconds), lengthen)).summary for seconds in (30, 100))
    assert short["qtc_ms"] > 520
    assert short["headline"].startswith("A long QTc") and long["headline"].startswith("A long QTc")
    assert short["category"] == long["category"] == "other"


@pytest.mark.parametrize(("pr_s", "words"), [(0.215, "ventricular ectopic beats"), (0.3, "First-degree heart block")])
def test_a_long_pr_comes_before_frequent_ectopy_only_if_it_is_marked(pr_s, words):
    heart = steady_heart(66, 200, pr_s)
    heart.ventricular_share = 0.06
    summary = score(record_of(heart)).summary
    assert "first_degree_block" in summary["flags"] and summary["v_burden_pct"] > 2
    assert words in summary["headline"]


def test_the_rhythm_is_read_from_any_number_of_leads_and_not_from_the_spoilt_ones():
    record, _ = simulate_rhythms([("sinus", 30), ("Wenckebach", 24), ("sinus", 30)])
    spoilt = np.random.default_rng(0).normal(size=(record.n_samples, 6)) * [1, 1, 1, 1, 0, 0]
    many = replace(record, signals=np.hstack([record.signals, spoilt]), leads=("II", "V1", *"ABCDEF"))
    assert score(many).episodes["kind"].tolist() == ["sinus", "Wenckebach", "sinus"]
