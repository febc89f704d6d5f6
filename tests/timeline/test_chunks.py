"""Where a recording starts, and where it is split, must not matter."""

import numpy as np
import pandas as pd
import pytest

from ecgsift import Record, analysis, qrs, read_record, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.features import extraction, survey
from ecgsift.threads import use_threads


def test_the_timeline_does_not_depend_on_the_chunks_or_the_threads(monkeypatch):
    kinds = ("PVC", "APB", "AF", "LBBB", "PVC", "normal")
    signals = np.vstack([simulate_ecg(kind, 150, 250, seed).record.signals for seed, kind in enumerate(kinds)])
    rng = np.random.default_rng(0)
    signals[195 * 250 : 205 * 250] = rng.normal(0, 0.01, (2500, 2))  # each of these lies across a seam
    signals[398 * 250 : 403 * 250] = np.nan
    signals[599 * 250 : 602 * 250] += rng.normal(0, 1, (750, 2))
    record = Record(signals, 250, ("II", "V1"))
    whole = score(record)

    monkeypatch.setattr(qrs, "CHUNK_S", 200.0)
    monkeypatch.setattr(survey, "CHUNK_S", 200.0)
    monkeypatch.setattr(extraction, "LONG_CHUNK_S", 200.0)
    monkeypatch.setattr(analysis, "_VERY_LONG_S", 0)
    with use_threads(3):
        pieces = score(record)
    with use_threads(1):
        pd.testing.assert_frame_equal(score(record).beats, pieces.beats, check_exact=True)
    assert (whole.summary["pauses"], whole.summary["lost_stretches"]) == (1, 1)
    pd.testing.assert_frame_equal(pieces.timeline.tracks["quality"].table(), whole.timeline.tracks["quality"].table())
    pd.testing.assert_frame_equal(pieces.windows, whole.windows, atol=0.01)
    pd.testing.assert_frame_equal(pieces.beats, whole.beats, atol=0.01)


def test_starting_hard_records_five_minutes_later_changes_under_one_label_in_a_hundred(real_data):
    changed = []
    for name in ("108", "203", "207", "222", "232"):
        record = read_record(real_data("mitdb") / name)
        later = Record(record.signals[300 * 360 :], 360, record.leads)
        changed += (score(record).windows["label"].to_numpy()[15:] != score(later).windows["label"]).tolist()
    assert len(changed) == 375 and np.mean(changed) == pytest.approx(0, abs=0.01)
