import json

import numpy as np
import pandas as pd
import pytest

from ecgsift.summary import summarize


def beats(labels, rr_s, readable=True):
    return pd.DataFrame({"label": list(labels), "rr_s": np.array(rr_s, dtype=float), "readable": readable})


def windows(*labels, flags="", rates=60.0, reason=""):
    starts = 20.0 * np.arange(len(labels))
    columns = {"label": labels, "flags": flags, "reason": reason, "mean_hr_bpm": rates}
    return pd.DataFrame({"start_s": starts, "end_s": starts + 20, **columns})


def test_variability_uses_only_intervals_between_normal_beats():
    table = beats("NNNVNNNSNNNN", [np.nan, 0.8, 0.9, 0.5, 1.2, 0.7, 0.9, 0.5, 1.0, 3.0, np.nan, 0.8])
    summary = summarize(table, windows("PVC"))
    assert summary["nn_intervals"] == 5
    assert summary["sdnn_ms"] == pytest.approx(np.std([800, 900, 700, 900, 800], ddof=1), abs=0.05)
    assert summary["rmssd_ms"] == pytest.approx(np.sqrt((100**2 + 200**2) / 2), abs=0.05)
    assert summary["mean_hr_bpm"] == pytest.approx(60 / 1.03, abs=0.05)
    assert summary["longest_rr_s"] == 3
    assert summary["beat_counts"] == {"N": 10, "S": 1, "V": 1, "F": 0, "Q": 0}
    assert summary["ectopic_burden_pct"] == pytest.approx(100 / 6, abs=0.001)


def test_unreadable_windows_enter_no_figure():
    table = beats("NNNQQ", [np.nan, 1, 1, 0.2, 0.2], [True, True, True, False, False])
    labels = ("LBBB", "unreadable", "unreadable")
    summary = summarize(table, windows(*labels, flags=["", "tachycardia", ""], rates=[60, 300, 20], reason="noise"))
    assert (summary["label"], summary["flags"], summary["beats"], summary["readable_s"]) == ("LBBB", [], 3, 20)
    assert summary["min_hr_bpm"] == summary["mean_hr_bpm"] == summary["max_hr_bpm"] == 60
    assert summary["unreadable_reasons"] == {"noise": 2}


def test_normal_comes_with_its_flags():
    summary = summarize(beats("N", [np.nan]), windows("normal", "normal", flags=["pause;possible_af", "possible_af"]))
    assert summary["label_with_flags"] == "normal (possible_af, pause)"
    assert summary["flag_windows"] == {"possible_af": 2, "pause": 1}


@pytest.mark.parametrize("labels", [("normal", "PVC"), ("PVC", "normal")])
def test_a_tie_does_not_hide_a_finding(labels):
    assert summarize(beats("N", [np.nan]), windows(*labels))["label"] == "PVC"


@pytest.mark.parametrize("labels", [(), ("unreadable",)])
def test_nothing_readable_gives_nulls_that_json_holds(labels):
    summary = json.loads(json.dumps(summarize(beats("", []), windows(*labels, rates=np.nan)), allow_nan=False))
    assert (summary["label"], summary["beats"]) == ("unreadable", 0)
    assert summary["mean_hr_bpm"] is summary["sdnn_ms"] is summary["ectopic_burden_pct"] is None
