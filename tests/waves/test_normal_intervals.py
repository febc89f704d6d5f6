"""The timing of the beats, and the intervals that are left out, through score."""

from dataclasses import replace

import numpy as np
import pytest

from ecgsift import score
from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import AddBeat, LabelBeat
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.dataset import Dataset
from ecgsift.features import extraction
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.studies.hrv import study_hrv
from ecgsift.timeline import Track
from ecgsift.views.hrv import normal_intervals, tabulate_hrv

CALM_S = 0.5 + np.cumsum(0.8 + 0.005 * np.sin(1.3 * np.arange(72)))


def rmssd_ms(beats_s):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2))


def usual(beats_s):
    waves = (-0.16, 0.022, 0.15), (0, 0.011, 1), (0.028, 0.01, -0.2), (0.25, 0.045, 0.3)
    return [(beats_s + at_s, width_s, height) for at_s, width_s, height in waves]


def all_called_normal(result):
    """The intervals that a classifier which misses every ectopic beat would leave."""
    return normal_intervals(result.beats.assign(label="N"), result.timeline)


@pytest.mark.parametrize("fs", [100, 130, 500])
def test_beats_are_timed_between_samples(draw, fs):
    result = score(draw(usual(CALM_S), 60, fs))
    assert result.summary["rmssd_ms"] == pytest.approx(rmssd_ms(CALM_S), abs=0.3)
    assert (result.summary["nn_intervals"], result.summary["doubtful_intervals"]) == (71, 0)
    np.testing.assert_allclose(result.beats["rr_s"][1:], np.diff(result.beats["sample"]) / fs, atol=1e-4)


def test_a_mark_that_jumps_between_two_peaks_adds_no_variability(draw):
    second = 0.9 + np.random.default_rng(0).choice([-0.08, 0.08], len(CALM_S))
    p, _, _, t = usual(CALM_S)
    result = score(draw([p, (CALM_S, 0.008, 0.9), (CALM_S + 0.025, 0.008, second), t], 60, 500))
    assert rmssd_ms(result.beats["time_s"]) > 15
    assert result.summary["rmssd_ms"] == pytest.approx(rmssd_ms(CALM_S), abs=2)


def test_each_shape_has_its_own_point_and_the_interval_between_two_is_doubtful(draw):
    p, _, _, t = usual(CALM_S)
    narrow, other = CALM_S[:40], CALM_S[40:]
    result = score(draw([p, t, (narrow, 0.011, 1), (other, 0.009, 0.5), (other + 0.03, 0.012, -0.9)], 60))
    nn_s = all_called_normal(result)
    assert np.flatnonzero(np.isnan(nn_s)).tolist() == [0, 40]
    assert np.nanmax(np.abs(nn_s[1:] - np.diff(CALM_S))) < 0.001


def test_the_pieces_that_a_recording_is_read_in_leave_no_seam(draw, monkeypatch):
    beats_s = 0.5 + np.cumsum(0.8 + 0.005 * np.sin(1.3 * np.arange(295)))
    monkeypatch.setattr(extraction, "LONG_CHUNK_S", 60)
    result = score(draw(usual(beats_s), 240, 128))
    np.testing.assert_allclose(normal_intervals(result.beats, result.timeline)[1:], np.diff(beats_s), atol=0.001)


@pytest.mark.parametrize("after_p_s", [0.04, 0.08])
def test_a_p_wave_at_the_end_is_no_beat(draw, after_p_s):
    beats_s = CALM_S[:13]
    waves = [(beats_s - 0.12, 0.012, 0.25), *usual(beats_s)[1:]]
    assert len(score(draw(waves, beats_s[-1] - 0.12 + after_p_s, 500)).beats) == 12
    assert len(score(draw(waves, beats_s[-1] + after_p_s, 500)).beats) == 13


@pytest.mark.parametrize("early", [[20], [20, 45], [20, 22, 24, 26]])
def test_premature_beats_that_are_called_normal_are_left_out(draw, early):
    beats_s = CALM_S - 0.2 * np.isin(np.arange(len(CALM_S)), early)
    result = score(draw(usual(beats_s), 60))
    assert set(np.flatnonzero(np.isnan(all_called_normal(result)))) == {0, *early, *np.add(early, 1)}


def test_a_missed_beat_is_counted_as_doubtful_until_a_person_adds_it(draw):
    assessment = Assessment(draw(usual(np.delete(CALM_S, 30)), 60), load_pretrained())
    result = assessment.result()
    assert result.summary["doubtful_intervals"] == 1 and result.summary["rmssd_ms"] < 6
    assert result.hrv.columns[-1] == "doubtful_intervals" and result.hrv["doubtful_intervals"].tolist() == [1]
    summary = assessment.result([AddBeat(round(360 * CALM_S[30]))]).summary
    assert (summary["nn_intervals"], summary["doubtful_intervals"]) == (71, 0) and summary["rmssd_ms"] < 6


def test_the_other_beats_keep_their_times_when_one_is_removed(draw):
    assessment = Assessment(draw(usual(CALM_S), 60, 130), load_pretrained())
    result = assessment.result([LabelBeat(int(assessment.beats["sample"][10]), "none", spreads=False)])
    nn_s = normal_intervals(result.beats, result.timeline)
    assert np.isnan(nn_s[10])
    np.testing.assert_allclose(nn_s[11:], np.diff(CALM_S)[11:], atol=0.001)


@pytest.mark.parametrize(
    "breath_s", [[1.33, 1.0, 0.78, 0.95], [1.33, 0.95, 0.82, 0.78, 0.78], [1.3, 0.78, 1.1], [0.8] * 9 + [1.33, 1.1]]
)
def test_deep_sinus_arrhythmia_keeps_every_interval(draw, breath_s):
    beats_s = np.cumsum(np.resize(breath_s, 55))
    result = score(draw(usual(beats_s), beats_s[-1] + 0.6))
    np.testing.assert_allclose(all_called_normal(result)[1:], np.diff(beats_s), atol=0.001)


def test_an_interval_across_a_change_of_lead_is_doubtful(draw):
    result = score(draw(usual(CALM_S), 60))
    border_s = CALM_S[25] + 0.4
    leads = Track.of_labels(np.array([[0, border_s], [border_s, 60]]), ("II", "V1"), np.array(["II", "V1"]))
    timeline = replace(result.timeline, tracks={**result.timeline.tracks, "lead": leads})
    assert np.flatnonzero(np.isnan(normal_intervals(result.beats, timeline))).tolist() == [0, 26]
    assert tabulate_hrv(timeline, result.beats)["doubtful_intervals"].tolist() == [1]


def test_rmssd_agrees_with_the_annotations_of_real_recordings(real_data):
    real_data("svdb"), real_data("nsrdb")
    holters, healthy = load_dataset("svdb"), load_dataset("nsrdb")
    datasets = [Dataset(holters.name, holters.entries[1::3]), Dataset(healthy.name, healthy.entries[3:5])]
    study = study_hrv(datasets, load_pretrained(), Workers(1))
    assert study.metrics["svdb_agree"] >= 0.75 and study.metrics["svdb_agree_where_kept"] >= 0.85
    assert study.metrics["svdb_too_high"] <= 0.06 and study.metrics["nsrdb_agree"] == 1
    assert "trained on" in study.cautions[0]
