"""A stopped heart, and a lost signal, through `score`."""

import numpy as np
import pytest

from ecgsift import Record, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.report.findings import list_findings

FS = 360
PLACES = {
    "22 s": (60, 82),
    "44 s": (50, 94),
    "5 s": (63, 68),
    "the end": (146, 160),
    "the start": (0, 12),
    "most": (25, 150),
}


def baselines(seconds):
    time = np.arange(seconds * FS) / FS
    hiss = np.random.default_rng(0).normal(size=len(time))
    return {
        "quiet": 0.01 * hiss,
        "in ADC steps": np.round(0.8 * hiss) / 200,
        "wandering": 0.01 * hiss + 0.15 * np.sin(0.5 * np.pi * time),
        "P waves alone": 0.008 * hiss + 0.15 * np.exp(-(((time % 0.8 - 0.4) / 0.035) ** 2)),
        "with dropouts": np.where(np.arange(len(time)) % 400 == 200, np.nan, 0.01 * hiss),
    }


def spliced(signal, start_s, end_s, values):
    signal[start_s * FS : end_s * FS] = np.median(signal) + values
    return score(Record(signal, FS, "II"))


def reaching_into(result, start_s, end_s):
    return result.windows[(result.windows["start_s"] < end_s) & (result.windows["end_s"] > start_s)]


@pytest.mark.parametrize(
    ("place", "kind"), [(place, "quiet") for place in PLACES] + [("44 s", kind) for kind in list(baselines(1))[1:]]
)
def test_time_without_beats_is_a_pause_of_that_length(steady, place, kind):
    start_s, end_s = PLACES[place]
    result = spliced(steady, start_s, end_s, baselines(end_s - start_s)[kind])
    summary = result.summary
    assert summary["pauses"] == 1 and "pause" in summary["label_with_flags"]
    assert summary["longest_rr_s"] == summary["longest_pause_s"] == pytest.approx(end_s - start_s + 0.8, abs=1)
    assert summary["longest_pause_start_s"] == pytest.approx(start_s, abs=1)
    assert reaching_into(result, start_s, end_s)["flags"].str.contains("pause").all()
    assert any(warning.startswith("No beat for") for warning in summary["warnings"])
    assert summary["category"] == "other" and list_findings(summary)[0].startswith("No heartbeat for")
    assert summary["rhythms"]["asystole"]["longest_s"] == pytest.approx(summary["longest_pause_s"], abs=1)

    windows = result.windows
    silent_s = np.minimum(windows["end_s"], end_s) - np.maximum(windows["start_s"], start_s)
    assert (windows["label"][silent_s > 10] == "unreadable").all()
    assert (windows["reason"][silent_s > 10] == "too few beats").all()


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "missing"), (0.0, "flat")])
@pytest.mark.parametrize("place", ["22 s", "5 s", "the end", "the start"])
def test_missing_or_constant_samples_are_lost_signal_and_no_pause(steady, place, value, reason):
    start_s, end_s = PLACES[place]
    summary = spliced(steady, start_s, end_s, value).summary
    assert "pause" not in summary["flags"] and summary["longest_rr_s"] < 1.2
    assert summary["lost_s"] == summary["unreadable_s"][reason] == pytest.approx(end_s - start_s, abs=0.02)
    assert summary["readable_s"] + sum(summary["unreadable_s"].values()) == pytest.approx(160, abs=0.01)
    assert any(f"lost (missing or constant) for {end_s - start_s}.0 s" in text for text in summary["warnings"])


def test_a_strip_in_which_the_heart_stops_has_no_class():
    signal = simulate_ecg("normal", 10).record.signals[:, 0]
    summary = spliced(signal, 4, 10, baselines(6)["quiet"]).summary
    assert summary["label_with_flags"] == "unreadable (pause)"
    assert list_findings(summary)[0].startswith("No heartbeat for 6.")


def test_beats_that_only_shrink_are_no_pause(steady):
    level = np.median(steady)
    steady[60 * FS : 100 * FS] = level + 0.2 * (steady[60 * FS : 100 * FS] - level)
    assert score(Record(steady, FS, "II")).summary["pauses"] == 0


def test_a_recording_without_any_beat_claims_neither_a_rhythm_nor_a_pause():
    summary = score(Record(baselines(30)["quiet"], FS, "II")).summary
    assert (summary["label_with_flags"], summary["readable_s"]) == ("unreadable", 0)
