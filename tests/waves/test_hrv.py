import warnings

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from ecgsift import Record, score, variability
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.variability import measure_bands, measure_sdann, measure_time_domain, measure_triangular_index


def swinging(length_s, **sizes_ms):
    """Intervals of 0.8 s with a sine wave in each named band."""
    ends_s, hz = [0.0], {"vlf": 0.02, "lf": 0.09, "hf": 0.24}
    while ends_s[-1] < length_s:
        swing_ms = sum(size * np.sin(2 * np.pi * hz[band] * ends_s[-1]) for band, size in sizes_ms.items())
        ends_s.append(ends_s[-1] + 0.8 + swing_ms / 1000)
    return np.array(ends_s[1:]), np.diff(ends_s)


def test_each_band_holds_the_power_of_its_sine_wave():
    bands = measure_bands(*swinging(300, vlf=20, lf=30, hf=10))
    assert bands == pytest.approx({"vlf_ms2": 200, "lf_ms2": 450, "hf_ms2": 50}, rel=0.05)


def test_ectopic_beats_that_are_left_out_hardly_change_the_bands():
    ends_s, nn_s = swinging(300, lf=30, hf=20)
    nn_s[20::50] = nn_s[21::50] = np.nan
    bands = measure_bands(ends_s, nn_s)
    assert [bands["lf_ms2"], bands["hf_ms2"]] == pytest.approx([450, 200], rel=0.12)
    nn_s[::4] = np.nan
    assert np.isnan(list(measure_bands(ends_s, nn_s).values())).all()


@pytest.mark.parametrize(("length_s", "count"), [(50, 0), (70, 1), (130, 2), (290, 3)])
def test_a_slower_band_needs_a_longer_recording(length_s, count):
    is_measured = np.isfinite(list(measure_bands(*swinging(length_s, hf=10)).values()))
    assert is_measured.tolist() == [False] * (3 - count) + [True] * count


def test_no_difference_is_taken_across_an_interval_that_is_left_out():
    measures = measure_time_domain(np.array([0.8] * 8 + [np.nan] + [1.0] * 8))
    assert (measures["rmssd_ms"], measures["pnn50_pct"], measures["sd1_ms"]) == (0, 0, 0)


def test_the_resampling_is_a_natural_cubic_spline():
    rng = np.random.default_rng(0)
    times_s, values = rng.uniform(0.5, 1.2, 40).cumsum(), rng.normal(size=40)
    grid_s = np.arange(times_s[0], times_s[-1], 0.25)
    expected = CubicSpline(times_s, values, bc_type="natural")(grid_s)
    np.testing.assert_allclose(variability._resample(times_s, values, np.zeros(39, bool), grid_s), expected, atol=1e-9)


@pytest.fixture(params=["simulated", "real"])
def half_an_hour(request):
    """Normal-to-normal intervals in whole milliseconds."""
    if request.param == "real":
        samples = read_annotations(request.getfixturevalue("real_data")("mitdb") / "115", "atr", 650_000).samples
        return np.rint(np.diff(samples) / 0.36) / 1000
    rng = np.random.default_rng(0)
    return (
        swinging(1800, vlf=25, lf=30, hf=25)[1][:2200] + np.linspace(0, 0.1, 2200) + rng.normal(0, 0.02, 2200)
    ).round(3)


def test_the_measures_agree_with_neurokit2(half_an_hour):
    nn_s, ends_s = half_an_hour, half_an_hour.cumsum()
    first = ends_s < 300
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        peaks = np.rint(1000 * np.append(0, ends_s)).astype(int)
        time = nk.hrv_time(peaks, sampling_rate=1000).iloc[0]
        bands = nk.hrv_frequency(peaks[: first.sum() + 1], sampling_rate=1000, normalize=False).iloc[0]
        slow = nk.hrv_frequency(peaks, sampling_rate=1000, normalize=False, interpolation_rate=4).iloc[0]
        cloud = nk.hrv_nonlinear(peaks[:150], sampling_rate=1000).iloc[0]
    ours = measure_time_domain(nn_s)
    assert [ours[name] for name in ("sdnn_ms", "rmssd_ms", "pnn50_pct")] == pytest.approx(
        time[["HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]].tolist()
    )
    ours = measure_time_domain(nn_s[:149])
    assert [ours["sd1_ms"], ours["sd2_ms"]] == pytest.approx(cloud[["HRV_SD1", "HRV_SD2"]].tolist())
    assert measure_triangular_index(nn_s) == pytest.approx(time["HRV_HTI"], rel=0.1)  # its bins start elsewhere
    means_ms = np.array([1000 * nn_s[ends_s // 300 == segment].mean() for segment in range(6)])
    assert measure_sdann(means_ms) == pytest.approx(time["HRV_SDANN5"], rel=0.02)
    ours = measure_bands(ends_s[first], nn_s[first])
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx(bands[["HRV_LF", "HRV_HF"]].tolist(), rel=0.05)
    # In five minutes, NeuroKit2 leaves out all under 0.013 Hz, so VLF is compared on the whole.
    assert measure_bands(ends_s, nn_s)["vlf_ms2"] == pytest.approx(slow["HRV_VLF"], rel=0.08)


def test_score_gives_a_row_for_each_five_minutes_and_leaves_fibrillation_out():
    sinus, fibrillation = (simulate_ecg(kind, length_s).record for kind, length_s in (("normal", 301), ("AF", 100)))
    result = score(Record(np.vstack([sinus.signals, fibrillation.signals]), 360, sinus.leads))
    first, second = result.hrv.to_dict("records")
    assert (first["start_s"], first["end_s"], second["end_s"]) == (0, 300, 401)
    assert first["nn_intervals"] > 300 and second["nn_intervals"] < 5 and np.isnan(second["hf_ms2"])
    for name in ("sdnn_ms", "vlf_ms2", "lf_ms2", "hf_ms2", "sd2_ms"):
        assert result.summary[name] == pytest.approx(first[name], rel=0.1)
    assert result.summary["sdann_ms"] is None and result.summary["triangular_index"] is None
