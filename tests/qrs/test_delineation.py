import numpy as np
import pandas as pd
import pytest

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import UsageError
from ecgsift.qrs import delineation
from ecgsift.qrs.delineation import POINTS, delineate_beats

CORNERS_S = np.array([-0.045, -0.028, 0, 0.028, 0.05])  # onset, Q, R, S, offset


def draw(fs, stretch=1.0):
    """One beat at 0.5 s, whose T wave dips lower than its S wave."""
    time = np.arange(fs) / fs - 0.5
    return np.interp(time, stretch * CORNERS_S, [0, -0.2, 1, -0.3, 0]) - 0.4 * np.exp(-(((time - 0.25) / 0.06) ** 2))


@pytest.mark.parametrize("fs", [250, 360, 2000])
@pytest.mark.parametrize("stretch", [1.0, 1.6])
def test_each_point_is_on_its_corner(fs, stretch):
    beat = delineate_beats(draw(fs, stretch), fs, [fs // 2]).iloc[0]
    onset, q, _, s, offset = stretch * CORNERS_S
    times = beat[list(POINTS)].to_numpy(float) / fs - 0.5
    np.testing.assert_allclose(times[:4], [q, s, q, s], atol=0.006)
    np.testing.assert_allclose(times[4:], [onset, offset], atol=0.015)
    assert beat["qrs_width_ms"] == pytest.approx(1000 * (times[5] - times[4]), abs=0.1)
    assert (beat["polarity"], beat["time_s"]) == (1, 0.5)


def test_an_inverted_lead_in_other_units_changes_the_polarity_alone():
    upright, inverted = (delineate_beats(signal, 500, [250]) for signal in (draw(500), 1000 - 200 * draw(500)))
    pd.testing.assert_frame_equal(inverted, upright.assign(polarity=-1))


@pytest.mark.parametrize(("gain", "level"), [(1e-13, 0), (1e9, 0), (1, 1e8)])
def test_extreme_units_and_offsets_change_nothing(gain, level):
    expected = delineate_beats(draw(500), 500, [250])
    pd.testing.assert_frame_equal(delineate_beats(gain * draw(500) + level, 500, [250]), expected)


def test_an_s_wave_with_a_flat_bottom_is_inside_the_complex():
    beat = np.interp(np.arange(500) / 500 - 0.5, [-0.03, 0, 0.03, 0.08, 0.11], [0, 1, -0.5, -0.5, 0])
    assert delineate_beats(beat, 500, [250])["qrs_offset"][0] / 500 - 0.5 == pytest.approx(0.11, abs=0.02)


def test_beats_that_run_into_each_other_are_not_measured_as_one():
    time = np.arange(1500) / 500
    run = np.interp(time % 0.3, [0, 0.06, 0.12, 0.18, 0.24, 0.3], [0, -1, 0, 0, 0.6, 0])
    widths = delineate_beats(run, 500, np.arange(180, 1400, 150))["qrs_width_ms"]
    # How many of these get a width at all differs from one training of the network to the next.
    assert widths.dropna().between(90, 200).all() and widths.count() >= 1


@pytest.mark.parametrize("fs", [50, 128, 500])
def test_bundle_branch_block_is_wider_than_normal(fs):
    def width(kind):
        record, truth = simulate_ecg(kind, 20, fs)
        return delineate_beats(record.signals[:, 0], fs, truth.samples)["qrs_width_ms"].median()

    assert width("LBBB") > width("normal") + 20


@pytest.mark.parametrize("cut", ["gap", "end"])
def test_a_side_that_is_cut_has_no_points(cut):
    signal = draw(500)
    signal[260:300] = np.nan
    beat = delineate_beats(signal if cut == "gap" else signal[:260], 500, [250]).iloc[0]
    beat = beat[[*POINTS, "qrs_width_ms"]]
    assert beat.index[beat.isna()].tolist() == ["s_dom", "s_cwt", "qrs_offset", "qrs_width_ms"]


def test_a_flat_signal_has_no_points_and_no_beats_give_an_empty_table():
    assert delineate_beats(np.zeros(500), 500, [0, 250, 499])[[*POINTS, "qrs_width_ms"]].isna().all(axis=None)
    empty = delineate_beats(draw(500), 500, [])
    assert empty.empty
    pd.testing.assert_series_equal(empty.dtypes, delineate_beats(draw(500), 500, [250]).dtypes)


def test_batches_do_not_change_the_result(monkeypatch):
    record, truth = simulate_ecg("PVC", 20)
    whole = delineate_beats(record.signals[:, 0], 360, truth.samples)
    monkeypatch.setattr(delineation, "BATCH", 3)
    pd.testing.assert_frame_equal(delineate_beats(record.signals[:, 0], 360, truth.samples), whole)


@pytest.mark.parametrize("beats", [[-1], [500], [0.5], [np.nan], [[1, 2]], ["a"]])
def test_beats_must_be_samples_of_the_signal(beats):
    with pytest.raises(UsageError, match="from 0 to 499"):
        delineate_beats(draw(500), 500, beats)
