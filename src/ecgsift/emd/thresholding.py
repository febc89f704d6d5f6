"""Noise removal by thresholding each IMF's half-waves against the level that white noise would give it."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import uniform_filter
from scipy.signal import istft, stft
from scipy.signal.windows import hann

from ecgsift.arrays import Floats
from ecgsift.emd import decompose

_SIFTS = 3
_SLOWEST_HZ = 11.0  # IMF k of white noise lies under fs / 2^k; IMFs under this frequency are mostly ECG
_THRESHOLD = 2.8  # in standard deviations of the noise in IMF 1
_THRESHOLD_DECAY = 0.92  # slower IMFs hold more ECG
_DITHER = 0.5  # of the noise
_FRAME_S = 0.09  # short enough for most frames to hold no QRS complex
_NOISE_TOP_HZ = 175.0  # above this, a recorder's own filter may have taken the noise out
_NOISE_BOTTOM = 0.42  # of the top frequency; the ECG lies below
_QUIET_SHARE = 0.3  # of the frames
_EXCESS = 1.5  # the most power that is removed, as a multiple of the noise's
_CLEAN_SNR = 10**2.55  # 25.5 dB
_FULL_RATE_HZ, _RATE_POWER = 250.0, 2.3  # under this rate, the clean SNR falls with this power of it
_LEAST_TRUST = 0.01  # the share of the removal under which it is not worth computing


def remove_noise(block: Floats, fs: float, dither_pairs: int = 4) -> Floats:
    """Denoise a few seconds of signal without gaps, averaging over twice `dither_pairs` decompositions."""
    frame = max(16, round(_FRAME_S * fs))
    if len(block) < 4 * frame:
        return block
    noise = _noise_level(block, fs, frame)
    # In a nearly clean signal, what looks like noise is as likely to be fine detail. At low rates this holds sooner,
    # since the ECG itself reaches into the bands where the noise was measured.
    clean_snr = _CLEAN_SNR * min(1.0, fs / _FULL_RATE_HZ) ** _RATE_POWER
    trust = math.exp(-block.var() / (noise**2 * clean_snr)) if noise > 1e-6 * block.std() else 0.0
    if trust < _LEAST_TRUST:
        return block
    values = (block - block.mean()) / noise
    count = max(1, round(math.log2(fs / _SLOWEST_HZ)))
    thresholds = _THRESHOLD * _THRESHOLD_DECAY ** np.arange(count) * _white_noise_levels(count)
    # Where a sample's noise lands among the IMFs is a matter of chance, which dithering averages out.
    dithers = _dither(np.random.default_rng(0).standard_normal((dither_pairs, len(values))))
    removed: Floats = np.zeros(len(values))
    for dither in (*dithers, *-dithers):
        imfs, _ = decompose(values + dither, count, _SIFTS)
        for imf, threshold in zip(imfs, thresholds, strict=False):
            removed += _weak_half_waves(imf, threshold)
    removed = _limit_to_noise(removed / (2 * dither_pairs), 2 * frame)
    return block - noise * trust * removed


def _noise_level(block: Floats, fs: float, frame: int) -> float:
    """The standard deviation of white noise, from the quiet frames of the quietest of three high bands."""
    window = hann(frame, sym=False)
    frames = sliding_window_view(block - block.mean(), frame)[:: frame // 2]
    frames = frames[np.abs(np.diff(frames, 2)).max(axis=1) > 1e-9 * np.ptp(block)]  # a bridged gap is a straight line
    if not len(frames):
        return 0.0
    frequencies, top = rfftfreq(frame, 1 / fs), min(0.49 * fs, _NOISE_TOP_HZ)
    is_high = (frequencies > _NOISE_BOTTOM * top) & (frequencies < top)
    power = np.abs(rfft(frames * window)[:, is_high]) ** 2 / (window @ window)
    quiet = min(np.quantile(band, _QUIET_SHARE) for band in np.array_split(power, 3, axis=1))
    return math.sqrt(quiet / -math.log1p(-_QUIET_SHARE))  # the power of noise in a bin is exponentially distributed


def _dither(white: Floats) -> Floats:
    return _DITHER * np.diff(white, prepend=0.0)


@lru_cache(maxsize=16)
def _white_noise_levels(count: int) -> Floats:
    """The standard deviation of each IMF of dithered unit white noise."""
    noise, white = np.random.default_rng(1).standard_normal((2, max(2**15, 2 ** (count + 7))))
    return decompose(noise + _dither(white), count, _SIFTS)[0].std(axis=1)


def _weak_half_waves(imf: Floats, threshold: float) -> Floats:
    """The part of an IMF to remove: all of each half-wave that peaks under `threshold`, little of a taller one."""
    starts = np.flatnonzero(np.diff(imf > 0, prepend=imf[0] <= 0))
    peaks = np.maximum.reduceat(np.abs(imf), starts)
    share = (threshold / np.maximum(peaks, threshold)) ** 2
    return imf * np.repeat(share * share, np.diff(starts, append=len(imf)))


def _limit_to_noise(removed: Floats, frame: int) -> Floats:
    """Scale `removed` down at the times and frequencies where it has more power than unit white noise."""
    _, _, spectrum = stft(removed, nperseg=frame, scaling="psd")
    power = uniform_filter(np.abs(spectrum) ** 2, (3, 9))
    return istft(spectrum * _EXCESS / np.maximum(power, _EXCESS), nperseg=frame, scaling="psd")[1][: len(removed)]
