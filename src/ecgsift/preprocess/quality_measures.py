"""Measures of how much one window looks like an ECG. None depends on units, offset or polarity."""

from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

from ecgsift.arrays import Bools, Floats, Ints, find_runs

RATE_HZ = 100
BLOCK_S = 2.0
_TINY = 1e-12


def _span(before_s: float, after_s: float) -> Ints:
    return np.arange(round(before_s * RATE_HZ), round(after_s * RATE_HZ) + 1)


_QRS, _BEAT, _ST_T = _span(-0.1, 0.1), _span(-0.2, 0.3), _span(0.05, 0.4)


class Measures(NamedTuple):
    """What `measure` finds. "QRS slope" is the median over beats of the steepest slope within 100 ms.

    Attributes
    ----------
    contrast
        QRS slope over the median slope of the noisier 2 s blocks. About 3 in Gaussian noise, 40 in a clean ECG.
    pause_contrast
        The same, against the noisiest stretch of 2 s or more that has no beat.
    likeness
        Median over beats of the correlation with the most similar other beat, so every shape that recurs counts.
    sharpness
        QRS slope over QRS height, in 1/s: the inverse of the rise time.
    symmetry
        The lesser of a beat's steepest rise and fall over the greater. Near 0 for a step.
    brevity
        The share of a beat's squared slope that lies in its steepest 40 ms.
    aftermath
        The height of the mean ST segment and T wave over the QRS height.
    tone
        The share of power at the strongest frequency.
    levels
        Time in the less used of the range's top and bottom quarters, over time in between. High for a square wave.
    """

    contrast: float
    pause_contrast: float
    likeness: float
    sharpness: float
    symmetry: float
    brevity: float
    aftermath: float
    tone: float
    levels: float


def measure(filtered: Floats, fs: float, beats: Ints, gaps: Ints) -> Measures:
    """Measure a band-passed window with two or more `beats`. They and the `gaps` count from its first sample."""
    x = _smooth(filtered, fs)
    x /= np.abs(x).max() or 1.0
    slope = x[1:] - x[:-1]
    at = np.minimum((beats * (RATE_HZ / fs) - 0.5).astype(np.int64), len(slope) - 1)[:, None]
    qrs = slope.take(at + _QRS, mode="clip")
    rise, fall = qrs.max(axis=1), -qrs.min(axis=1)
    steepest = np.maximum(rise, fall) + _TINY
    height = np.ptp(x.take(at + _QRS, mode="clip"), axis=1) + _TINY
    energy = np.sort(qrs**2)
    signs = np.sign(x.take(at, mode="clip"))
    qrs_slope, sharpness, symmetry, brevity, likeness, qrs_height = _quantile(
        np.array(
            [
                steepest,
                steepest / height * RATE_HZ,
                np.minimum(rise, fall) / steepest,
                energy[:, -4:].sum(axis=1) / (energy.sum(axis=1) + _TINY),
                _best_correlations(slope.take(at + _BEAT[:-1], mode="clip")),
                height,
            ]
        )
    )
    present = np.ones(len(slope), dtype=bool)
    for start, stop in (gaps * (RATE_HZ / fs)).astype(np.int64):
        present[start:stop] = False
    background, in_pauses = _backgrounds(np.abs(slope), present, at[:, 0])
    return Measures(
        contrast=qrs_slope / (background + _TINY),
        pause_contrast=qrs_slope / (in_pauses + _TINY),
        likeness=likeness,
        sharpness=sharpness,
        symmetry=symmetry,
        brevity=brevity,
        aftermath=np.ptp((signs * x.take(at + _ST_T, mode="clip")).sum(axis=0)) / len(at) / qrs_height,
        tone=_tone(x),
        levels=_levels(x),
    )


def clipped_share(raw: Floats, fs: float, gaps: Ints) -> float:
    """Return the share of a window that is held at its highest or its lowest value, gaps aside."""
    if len(gaps):
        raw = raw.copy()
        for start, stop in gaps:
            raw[start:stop] = np.nan
    low, high = np.fmin.reduce(raw), np.fmax.reduce(raw)
    held, step = 0, max(1, round(0.01 * fs))
    for rail in (low, high):
        on_rail = raw == rail
        if np.count_nonzero(on_rail) > 0.005 * len(raw):
            # A rail is hit at speed, whereas the baseline of a noiseless, synthetic ECG is reached gently.
            start, stop = find_runs(on_rail).T
            sides = raw.take([start - step, stop - 1 + step], mode="clip")
            abrupt = (np.abs(sides - rail) > 0.01 * (high - low)).any(axis=0)
            held += (stop - start)[abrupt & (stop - start > 1)].sum()
    return held / len(raw)


def _smooth(signal: Floats, fs: float) -> Floats:
    """Return 20 ms means at `RATE_HZ`. Every input rate then gives the same band, with a null at 50 Hz mains."""
    sums = np.zeros(len(signal) + 2)
    np.cumsum(signal, out=sums[1:-1])
    sums[-1] = sums[-2]
    edges = np.arange(int(len(signal) / fs * RATE_HZ) + 1) * (fs / RATE_HZ)
    whole = edges.astype(np.int64)
    before = sums[whole]
    sums = before + (edges - whole) * (sums[whole + 1] - before)
    return sums[2:] - sums[:-2]


def _quantile(values: Floats, share: float = 0.5) -> Floats:
    """Return the nearest-rank quantile along the last axis, many times faster than NumPy's on small arrays."""
    return np.sort(values)[..., int(share * values.shape[-1])]


def _best_correlations(beats: Floats) -> Floats:
    unit = beats / (np.sqrt((beats**2).sum(axis=1, keepdims=True)) + _TINY)
    correlations = unit @ unit.T
    np.fill_diagonal(correlations, -1)
    return correlations.max(axis=1)


def _backgrounds(slope: Floats, present: Bools, beats: Ints) -> tuple[float, float]:
    """Return the median slope of the noisier blocks, and of the noisiest stretch without beats."""
    kept, block = slope[present] if present.any() else slope, BLOCK_S * RATE_HZ
    count = max(1, round(len(kept) / block))
    blocks = _quantile(kept[: len(kept) // count * count].reshape(count, -1))
    edges = np.concatenate([[0], beats, [len(slope)]])
    pauses = [slice(edges[i], edges[i + 1]) for i in np.flatnonzero(edges[1:] - edges[:-1] >= block)]
    in_pauses = [float(_quantile(slope[pause] * present[pause])) for pause in pauses]
    return float(_quantile(blocks, 0.65)), max(in_pauses, default=0.0)


def _tone(x: Floats) -> float:
    spectrum = rfft(x - x.mean(), len(x) + 1)
    # The Hann taper, applied to the spectrum.
    power = np.abs(spectrum[1:-1] - 0.5 * (spectrum[:-2] + spectrum[2:])) ** 2
    peak = int(power.argmax())
    return power[max(0, peak - 2) : peak + 3].sum() / (power.sum() + _TINY)


def _levels(x: Floats) -> float:
    low, high = x.min(), x.max()
    top, bottom = np.count_nonzero(x > high - (high - low) / 4), np.count_nonzero(x < low + (high - low) / 4)
    return min(top, bottom) / max(1, len(x) - top - bottom)
