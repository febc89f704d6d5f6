import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift import decompose, denoise
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.emd.blocks import map_blocks
from ecgsift.errors import UsageError
from ecgsift.evaluation.denoising import add_noise, snr_db
from ecgsift.preprocess.filters import butterworth

METHODS = ("default", "thesis")


def clean_and_noisy(level_db, fs=360, duration_s=20):
    clean = simulate_ecg("normal", duration_s, fs).record.signals[:, 0]
    return clean, add_noise(clean, level_db, np.random.default_rng(7))


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("level_db", [5, 10])
def test_the_default_beats_every_low_pass_by_a_decibel(fs, level_db):
    clean, noisy = clean_and_noisy(level_db, fs)
    best = max(snr_db(clean, butterworth(noisy, fs, hz, n, "lowpass")) for hz in range(15, 62, 3) for n in (2, 4))
    assert snr_db(clean, denoise(noisy, fs)) > best + 1


@pytest.mark.parametrize("fs", [50, 128, 360, 2000])
@pytest.mark.parametrize("level_db", [0, 20, 30])
def test_the_default_does_no_harm(fs, level_db):
    clean, noisy = clean_and_noisy(level_db, fs, 10)
    assert snr_db(clean, denoise(noisy, fs)) > level_db - 1e-6


def test_the_default_keeps_the_height_of_r():
    clean, noisy = clean_and_noisy(10)
    beats = simulate_ecg("normal", 20).annotations.samples
    assert denoise(noisy, 360)[beats].mean() == pytest.approx(clean[beats].mean(), rel=0.06)


def test_the_default_follows_a_change_in_the_noise():
    clean, noisy = clean_and_noisy(5, duration_s=60)
    half = len(clean) // 2
    result = denoise(np.r_[clean[:half], noisy[half:]], 360)
    assert snr_db(clean[:half], result[:half]) > 30
    assert snr_db(clean[half:], result[half:]) > 12


def test_the_thesis_drops_imf_1_and_low_passes_the_next_three():
    _, noisy = clean_and_noisy(10, duration_s=10)
    imfs, residue = decompose(noisy, 7)
    expected = sum(butterworth(imf, 360, 40, 4, "lowpass") for imf in imfs[1:4]) + imfs[4:].sum(axis=0) + residue
    np.testing.assert_allclose(denoise(noisy, 360, "thesis"), expected, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (-1, 0), (200, 1024)])
def test_units_offset_and_polarity_do_not_matter(method, unit, offset):
    _, noisy = clean_and_noisy(10, duration_s=6)
    result = denoise(noisy * unit + offset, 360, method)
    np.testing.assert_allclose((result - offset) / unit, denoise(noisy, 360, method), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_gaps_come_back_unchanged_and_the_rest_is_denoised(method):
    clean, noisy = clean_and_noisy(5, duration_s=60)
    noisy[:100] = noisy[4000:12000] = noisy[15000] = np.nan
    noisy[17000:19000] = 0.25
    gap = np.isnan(noisy) | (noisy == 0.25)
    result = denoise(noisy, 360, method)
    np.testing.assert_array_equal(result[gap], noisy[gap])
    assert snr_db(clean[~gap], result[~gap]) > 9


@given(
    st.lists(st.floats(-1e3, 1e3) | st.just(np.nan), max_size=50),
    st.sampled_from([1, 3, 20]),
    st.sampled_from([1, 50, 360, 8000]),
    st.sampled_from(METHODS),
)
def test_any_input_keeps_its_length_and_its_nans(values, repeats, fs, method):
    signal = np.tile(values, repeats)
    np.testing.assert_array_equal(np.isfinite(denoise(signal, fs, method)), np.isfinite(signal))


def test_bad_arguments_are_named():
    with pytest.raises(UsageError, match="Did you mean 'thesis'"):
        denoise(np.zeros(10), 360, "theses")
    with pytest.raises(UsageError, match="sampling rate"):
        denoise(np.zeros(10), 0)


def test_blocks_join_without_their_margins():
    signal = np.arange(4321.0)
    result = map_blocks(lambda block: np.r_[-1, block[1:-1], -1], signal, 100)
    np.testing.assert_array_equal(result, np.r_[-1, signal[1:-1], -1])
