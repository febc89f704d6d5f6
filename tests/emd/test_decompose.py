import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from ecgsift import decompose, read_record
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import UsageError
from ecgsift.preprocess.filters import bandpass

ENGINES = ("native", "pyemd")
STOPS = ("sd", "mean", "fixed")


@pytest.fixture(scope="module")
def window():
    return bandpass(simulate_ecg("PVC", 20).record.signals[:, 0], 360)


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(0).standard_normal(1000)


def correlations_with_pyemd(window):
    ours, theirs = decompose(window, 3, sifts=10)[0], EMD(FIXE=10).emd(window, max_imf=3)
    return [np.corrcoef(ours[k], theirs[k])[0, 1] for k in range(3)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("stop", STOPS)
def test_two_tones_come_apart_fastest_first(engine, stop):
    time = np.arange(2000) / 200
    fast, slow = np.sin(2 * np.pi * 9 * time), 2 * np.sin(2 * np.pi * time)
    imfs, residue = decompose(fast + slow + 3, 2, engine=engine, stop=stop, max_sifts=20)
    for found, expected in ((imfs[0], fast), (imfs[1], slow), (residue, 3)):
        assert np.abs(found - expected)[500:-500].max() < 0.15


@pytest.mark.parametrize("plateau", [1, 3, 70])
def test_one_sift_removes_the_mean_of_two_cubic_splines(noise, plateau):
    signal = np.repeat(noise, plateau)
    times = np.arange(len(signal))
    extrema = (find_peaks(sign * signal)[0] for sign in (1, -1))
    upper, lower = (CubicSpline(at, signal[at], bc_type="natural")(times) for at in extrema)
    residue, inside = decompose(signal, 1, sifts=1)[1], slice(200 * plateau, -200 * plateau)
    np.testing.assert_allclose(residue[inside], (upper + lower)[inside] / 2, atol=1e-10)


@pytest.mark.parametrize("phase", np.linspace(0, 2 * np.pi, 7))
def test_a_tone_is_its_own_imf_up_to_both_ends(phase):
    tone = np.sin(2 * np.pi * np.arange(1013) / 100 + phase)
    np.testing.assert_allclose(decompose(tone, 1, sifts=10)[0][0], tone, atol=1e-3)


def test_both_ends_are_treated_alike(noise):
    np.testing.assert_allclose(decompose(noise[::-1], 4)[0][:, ::-1], decompose(noise, 4)[0], atol=1e-9)


def test_imfs_agree_with_pyemd():
    windows = [bandpass(simulate_ecg(kind, 20).record.signals[:, 0], 360) for kind in ("normal", "LBBB", "AF")]
    assert np.median([correlations_with_pyemd(window) for window in windows], axis=0).min() >= 0.98


def test_imfs_agree_with_pyemd_on_real_windows(real_data):
    signals = [read_record(real_data("mitdb") / name).signals[:7200, 0] for name in ("101", "109", "119", "203", "223")]
    assert np.median([correlations_with_pyemd(bandpass(signal, 360)) for signal in signals], axis=0).min() >= 0.98


def test_the_pyemd_engine_gives_what_pyemd_gives(window):
    np.testing.assert_allclose(
        decompose(window, 3, 10, "pyemd")[0], EMD(FIXE=10).emd(window, max_imf=3)[:3], atol=1e-10
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("stop", "threshold"), [("sd", 0.002), ("mean", 0.1)])
def test_sifting_ends_at_the_first_sift_that_meets_the_rule(noise, engine, stop, threshold):
    before = noise
    for sifts in range(1, 30):
        after = decompose(noise, 1, sifts, engine)[0][0]
        mean = before - after
        if {"sd": mean @ mean / (before @ before), "mean": np.ptp(mean) / np.ptp(after)}[stop] < threshold:
            break
        before = after
    assert 1 < sifts < 29
    np.testing.assert_allclose(decompose(noise, 1, None, engine, stop=stop, threshold=threshold)[0][0], after)


def test_the_cap_ends_a_rule_that_is_never_met(noise):
    capped = decompose(noise, 2, stop="mean", threshold=1e-30, max_sifts=4)[0]
    np.testing.assert_array_equal(capped, decompose(noise, 2, sifts=4)[0])


def test_fewer_imfs_are_the_first_of_more(window):
    np.testing.assert_array_equal(decompose(window, 2)[0], decompose(window, 7)[0][:2])


def test_there_is_room_for_any_number_of_imfs():
    long_noise = np.random.default_rng(0).standard_normal(5000)
    imfs, residue = decompose(long_noise, 2**62, sifts=10)
    assert len(imfs) > 8
    np.testing.assert_allclose(imfs.sum(axis=0) + residue, long_noise, atol=1e-9)


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("unit", [1e-200, 1e-3, -1, 1000, 1e200])
def test_units_do_not_matter(window, stop, unit):
    expected = decompose(window, 4, stop=stop)[0]
    np.testing.assert_allclose(decompose(window * unit, 4, stop=stop)[0] / unit, expected, atol=1e-7)


@given(st.lists(st.integers(-3, 3), max_size=60) | st.lists(st.floats(-1e6, 1e6), max_size=200), st.sampled_from(STOPS))
def test_imfs_and_residue_add_up_to_any_input(values, stop):
    imfs, residue = decompose(values, 50, stop=stop)
    assert imfs.shape[1:] == residue.shape == (len(values),)
    np.testing.assert_allclose(imfs.sum(axis=0) + residue, values, atol=1e-9 * max(map(abs, [1, *values])))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("values", [[], [1], [1, 2], [0, 1, 0, 1], [5] * 50, range(50), [0, 0, 1, 1, 2, 2, 2]])
def test_a_trend_is_all_residue(engine, values):
    imfs, residue = decompose(values, engine=engine)
    assert imfs.shape == (0, len(values))
    assert residue.tolist() == list(values)


def test_rounding_errors_are_not_decomposed():
    assert len(decompose(np.tile([0.1, 0.7, 0.1, -0.5], 100))[0]) == 1


def test_the_input_is_left_alone(noise):
    signal = noise.copy()
    signal.flags.writeable = False
    assert not np.shares_memory(decompose(signal)[1], signal)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signal": [0, 1, np.nan]}, "Sample 2 .* nan"),
        ({"signal": [0, -np.inf, 1]}, "Sample 1 .* -inf"),
        ({"signal": np.ones((5, 2))}, "one lead"),
        ({"engine": "pyemdd"}, "Did you mean 'pyemd'"),
        ({"stop": "cauchy"}, "sd, mean, fixed"),
        ({"max_imfs": 0}, "max_imfs"),
        ({"max_imfs": 2.5}, "max_imfs"),
        ({"sifts": 0}, "sifts"),
        ({"max_sifts": -1}, "max_sifts"),
        ({"threshold": np.nan}, "threshold"),
        ({"threshold": 0.3, "sifts": 5}, "one or the other"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(UsageError, match=message):
        decompose(**{"signal": [0, 1, 0, 1, 0]} | arguments)
