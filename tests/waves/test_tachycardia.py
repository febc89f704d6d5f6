"""The waves where P comes close to T."""

import numpy as np
import pytest

from ecgsift import delineate, score
from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import LabelSpan
from ecgsift.models.storage import load_pretrained


def fast(bpm):
    """Sinus tachycardia whose waves all shorten with the root of the interval, and leave no level baseline."""
    beats_s, scale = np.arange(0.3, 19.8, 60 / bpm), np.sqrt(60 / bpm)
    waves = [(-0.165, 0.035, 0.2), (-0.04, 0.015, -0.12), (0, 0.015, 1), (0.04, 0.015, -0.2), (0.24, 0.06, 0.3)]
    return [(beats_s + scale * at_s, scale * width_s, height) for at_s, width_s, height in waves]


@pytest.mark.parametrize("bpm", [120, 140, 160, 180])
def test_sinus_tachycardia_has_a_p_wave_after_each_t_wave(draw, bpm):
    record, waves = draw(fast(bpm), 20), fast(bpm)
    beats = delineate(record.signals[:, 0], record.fs).astype(float)
    assert (np.abs(beats["p_peak"] / record.fs - waves[0][0])[1:] < 0.015).all()
    assert (beats["t_offset"].shift() <= beats["p_onset"] + 0.01 * record.fs)[1:].all()
    # Whether a steady 180 is sinus rhythm is for the rhythm network to say, and only sinus rhythm has a PR.
    edits = [LabelSpan(0, 20, "sinus")] if bpm > 150 else []
    summary = Assessment(record, load_pretrained()).result(edits).summary
    assert summary["pr_ms"] == pytest.approx(beats["pr_ms"].median(), abs=10)
    assert summary["pr_ms"] + summary["qt_ms"] < 60_000 / bpm + 10


@pytest.mark.parametrize(("p_s", "t_s"), [(-0.22, 0.35), (-0.25, 0.33), (-0.25, 0.3)])
def test_qt_is_steady_or_missing_where_p_merges_with_t(draw, p_s, t_s):
    beats_s = np.cumsum(np.linspace(0.62, 0.68, 153))
    waves = [(p_s, 0.03, 0.15), (0, 0.018, 1), (0.06, 0.02, -0.4), (0.19, 0.05, -0.1), (t_s, 0.05, 0.17)]
    qt_ms = score(draw([(beats_s + at_s, *size) for at_s, *size in waves], 100)).windows["qt_ms"].dropna()
    assert qt_ms.empty or np.ptp(qt_ms) < 30
