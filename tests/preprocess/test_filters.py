import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift.errors import UsageError
from ecgsift.preprocess.filters import bandpass, butterworth, resample


def tone(hz, fs, duration_s):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs)) / fs)


@pytest.mark.parametrize("fs", [128, 250, 360, 512.414, 2000, 8000])
@pytest.mark.parametrize("hz", [0.25, 0.75, 10, 45, 53, 60])
def test_a_tone_keeps_its_phase_and_gets_the_gain_of_the_papers_filters(fs, hz):
    warped, low, high = np.tan(np.pi * np.array([hz, 0.75, 53]) / fs)
    gain = 1 / (1 + (low / warped) ** 6) / (1 + (warped / high) ** 20)  # squared, as each filter runs twice
    signal = tone(hz, fs, 24)
    middle = slice(round(8 * fs), round(16 * fs))
    np.testing.assert_allclose(bandpass(signal, fs)[middle], gain * signal[middle], atol=1e-5)


@pytest.mark.parametrize("fs", [50, 100, 106])
def test_the_low_pass_is_skipped_when_the_rate_cannot_hold_it(fs):
    signal = tone(0.4 * fs, fs, 24)
    np.testing.assert_allclose(bandpass(signal, fs)[8 * fs : -8 * fs], signal[8 * fs : -8 * fs], atol=1e-5)


def test_a_symmetric_wave_stays_symmetric_and_in_place():
    filtered = bandpass(np.exp(-((np.arange(-3600, 3601) / 5) ** 2)), 360)
    assert filtered.argmax() == 3600
    np.testing.assert_allclose(filtered, filtered[::-1], atol=1e-9)


def test_ending_on_an_r_peak_does_not_swing_the_baseline():
    assert np.abs(bandpass(np.exp(-((np.arange(-3600, 1) / 5) ** 2)), 360)[:-30]).max() < 0.06


def test_missing_samples_stay_missing_and_do_not_ring():
    signal = np.full(3600, 100.0) + 0.01 * tone(10, 360, 10)
    signal[:5] = signal[1000:1500] = np.nan
    signal[2000] = np.inf
    filtered = bandpass(signal, 360)
    np.testing.assert_array_equal(np.isnan(filtered), ~np.isfinite(signal))
    assert np.nanmax(np.abs(filtered)) < 0.02


@given(st.lists(st.floats(-100, 100), max_size=40), st.floats(-1e3, 1e3), st.floats(-1e3, 1e3))
def test_the_band_pass_is_linear_and_blind_to_an_offset(values, gain, offset):
    signal = np.array(values)
    np.testing.assert_allclose(bandpass(gain * signal + offset, 360), gain * bandpass(signal, 360), atol=1e-5)


def test_a_high_pass_above_the_nyquist_frequency_is_an_error():
    with pytest.raises(UsageError, match=r"above 1\.5 Hz"):
        butterworth(np.zeros(10), 1, 0.75, 3, "highpass")


@pytest.mark.parametrize("fs", [50, 128, 257, 359.9, 512.414, 2000, 44100, 96000])
def test_resampling_keeps_time(fs):
    result = resample(5 + tone(3, fs, 20), fs, 360)
    assert abs(len(result) - 7200) <= 1
    np.testing.assert_allclose(result[100:7100], 5 + tone(3, 360, 20)[100:7100], atol=0.005)


def test_resampling_removes_what_would_alias():
    assert np.abs(resample(tone(350, 2000, 5), 2000, 360)[50:-50]).max() < 0.01


@given(st.integers(0, 300), st.floats(50, 2000), st.floats(50, 2000))
def test_resampling_keeps_a_constant_and_the_duration(length, fs, new_fs):
    result = resample(np.full(length, 1024.0), fs, new_fs)
    np.testing.assert_allclose(result, 1024.0)
    assert abs(len(result) - length * new_fs / fs) <= 1
