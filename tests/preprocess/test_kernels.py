import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import butter, resample_poly, sosfiltfilt

from ecgsift.preprocess.kernels import design_sections, filter_sections, resample_by

SIGNAL = np.random.default_rng(0).normal(3, 1, 9000)


@given(st.integers(1, 20), st.floats(0.0004, 0.498), st.sampled_from(["lowpass", "highpass"]))
def test_the_filter_is_scipys(order, cutoff, kind):
    ours = SIGNAL.copy()
    filter_sections(ours, design_sections(order, cutoff, kind))
    assert_allclose(ours, sosfiltfilt(butter(order, cutoff, kind, fs=1, output="sos"), SIGNAL, padtype=None), atol=1e-6)


@given(st.integers(1, 10), st.floats(0.002, 0.45), st.sampled_from(["lowpass", "highpass"]), st.integers(2, 60_000))
def test_lanes_leave_no_seams(order, cutoff, kind, length):
    signal = np.resize(SIGNAL, length)
    ours = signal.copy()
    filter_sections(ours, design_sections(order, cutoff, kind))
    assert_allclose(ours, sosfiltfilt(butter(order, cutoff, kind, fs=1, output="sos"), signal, padtype=None), atol=1e-9)


def test_whole_numbers_are_resampled_as_floats():
    counts = (100 * SIGNAL).astype(np.int16)
    assert_allclose(resample_by(counts, 5, 18), resample_by(counts.astype(float), 5, 18))


@given(st.sampled_from([(3, 1), (1, 3), (45, 16), (18, 25), (9, 50), (52, 75)]), st.sampled_from([2, 77, 9000]))
def test_the_resampler_is_scipys(ratio, length):
    assert_allclose(
        resample_by(SIGNAL[:length], *ratio), resample_poly(SIGNAL[:length], *ratio, padtype="edge"), atol=1e-9
    )
