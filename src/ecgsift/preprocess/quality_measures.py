"""Measures of how much a window looks like an ECG. None depends on units, offset or polarity."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ecgsift.arrays import Bools, Floats, Ints, find_runs
from ecgsift.jit import compiled

RATE_HZ = 100
BLOCK_S = 2.0
# A beat is cut from 200 ms before its peak to 400 ms after. These are its parts, in samples at RATE_HZ.
_BEFORE, _AFTER = 20, 40
_QRS, _PQRST, _ST_T = slice(10, 31), slice(0, 50), slice(25, None, 2)
_TINY = 1e-9


class Measures(NamedTuple):
    """One value per window. "QRS slope" is the median over beats of the steepest slope within 100 ms.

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
        The height of the median ST segment and T wave over the QRS height.
    tone
        The share of power at the strongest frequency.
    levels
        Time in the less used of the range's top and bottom quarters, over time in between. High for a square wave.
    """

    contrast: Floats
    pause_contrast: Floats
    likeness: Floats
    sharpness: Floats
    symmetry: Floats
    brevity: Floats
    aftermath: Floats
    tone: Floats
    levels: Floats


def measure(windows: Floats, fs: float, beats: list[Ints], gaps: list[Ints], blur: bool = False) -> Measures:
    """Measure band-passed windows, one per row. Each has its `beats` (two or more) and `gaps`, from its start.

    With `blur` they are averaged over 30 ms more, which removes much hiss and muscle noise but no motion artefact.
    """
    x = uniform_filter1d(_smooth(windows, fs), 3) if blur else _smooth(windows, fs)
    counts = np.array([len(found) for found in beats])
    is_beat = np.arange(counts.max()) < counts[:, None]
    at = np.zeros(is_beat.shape, dtype=np.int64)
    at[is_beat] = np.minimum(np.concatenate(beats) * (RATE_HZ / fs) - 0.5, x.shape[1] - 2)
    padded = np.pad(x, ((0, 0), (_BEFORE, _AFTER)), mode="edge")
    shapes = sliding_window_view(padded, _BEFORE + _AFTER + 1, axis=1)[np.arange(len(x))[:, None], at]
    slopes = np.diff(shapes)

    def median(values: Floats) -> Floats:
        """Over each window's beats, which are the last axis."""
        return np.sort(np.where(is_beat, values, np.inf))[..., np.arange(len(x)), counts // 2]

    qrs = np.sort(slopes[..., _QRS])
    rise, fall = qrs[..., -1], -qrs[..., 0]
    steepest = np.maximum(rise, fall) + _TINY
    height = np.ptp(np.ascontiguousarray(np.moveaxis(shapes[..., _QRS], -1, 0)), axis=0) + _TINY
    energy = np.sort(qrs**2)
    st_t = shapes[..., _ST_T] * np.sign(shapes[..., _BEFORE, None])
    background, in_pauses = _backgrounds(np.abs(np.diff(x)), at, counts, [spans * (RATE_HZ / fs) for spans in gaps])
    qrs_slope = median(steepest)
    return Measures(
        contrast=qrs_slope / (background + _TINY),
        pause_contrast=qrs_slope / (in_pauses + _TINY),
        likeness=median(_best_correlations(slopes[..., _PQRST], is_beat)),
        sharpness=median(steepest / height) * RATE_HZ,
        symmetry=median(np.minimum(rise, fall) / steepest),
        brevity=median(energy[..., -4:].sum(axis=-1) / (energy.sum(axis=-1) + _TINY**2)),
        aftermath=np.ptp(median(np.moveaxis(st_t, -1, 0)), axis=0) / median(height),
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
        share = np.count_nonzero(on_rail) / len(raw)
        if share > 0.005:
            start, stop = find_runs(on_rail).T
            counted = stop - start > 1
            if share > 0.25:  # perhaps the baseline of a noiseless, synthetic ECG, which is reached gently
                sides = raw.take([start - step, stop - 1 + step], mode="clip")
                counted &= (np.abs(sides - rail) > 0.01 * (high - low)).all(axis=0)
            held += (stop - start)[counted].sum()
    return held / len(raw)


def _smooth(windows: Floats, fs: float) -> Floats:
    """Return 20 ms means at `RATE_HZ`, scaled to a peak of 1. Every rate then gives one band, with a null at 50 Hz."""
    sums = np.empty((len(windows), int(windows.shape[1] / fs * RATE_HZ) + 1))
    _integrate(windows, fs / RATE_HZ, sums)
    means = sums[:, 2:] - sums[:, :-2]
    peak = np.abs(means).max(axis=1, keepdims=True)
    return (means / np.where(peak > 0, peak, 1)).astype(np.float32)


@compiled
def _integrate(windows: Floats, step: float, sums: Floats) -> None:
    """Fill `sums` with the area under each window up to every `step` samples."""
    for row in range(len(windows)):
        total, done = 0.0, 0
        for k in range(sums.shape[1]):
            whole = min(int(k * step), windows.shape[1] - 1)
            for i in range(done, whole):
                total += windows[row, np.uint64(i)]
            sums[row, k], done = total + (k * step - whole) * windows[row, np.uint64(whole)], whole


def _best_correlations(beats: Floats, is_beat: Bools) -> Floats:
    unit = beats / (np.sqrt(np.einsum("wbt,wbt->wb", beats, beats))[..., None] + _TINY)
    others = is_beat[:, :, None] & ~np.eye(beats.shape[1], dtype=bool)
    return np.where(others, unit @ unit.transpose(0, 2, 1), -1).max(axis=1)


def _quantile(values: Floats, share: float = 0.5) -> Floats:
    """Return the nearest-rank quantile along the last axis, several times faster than NumPy's."""
    return np.sort(values)[..., int(share * values.shape[-1])]


def _block_background(slope: Floats) -> Floats:
    count = max(1, round(slope.shape[-1] / RATE_HZ / BLOCK_S))
    blocks = slope[..., : slope.shape[-1] // count * count].reshape(*slope.shape[:-1], count, -1)
    return _quantile(_quantile(blocks), 0.65)


def _backgrounds(slope: Floats, at: Ints, counts: Ints, gaps: list[Floats]) -> tuple[Floats, Floats]:
    """Return each window's median slope in its noisier blocks, and in its noisiest stretch without beats."""
    background, in_pauses = _block_background(slope), np.zeros(len(slope))
    for i in (i for i, spans in enumerate(gaps) if len(spans)):
        present = np.ones(slope.shape[1], dtype=bool)
        for start, stop in gaps[i].astype(np.int64):
            present[start:stop] = False
        if present.any():
            background[i] = _block_background(slope[i, present])
    edges = np.pad(at, ((0, 0), (1, 1)))
    edges[np.arange(len(at)), counts + 1] = slope.shape[1]
    for i, j in np.argwhere(np.diff(edges) >= BLOCK_S * RATE_HZ):
        in_pauses[i] = max(in_pauses[i], _quantile(slope[i, edges[i, j] : edges[i, j + 1]]))
    return background, in_pauses


def _tone(x: Floats) -> Floats:
    taper = np.hanning(x.shape[1]).astype(x.dtype)
    spectrum = np.fft.rfft((x - x.mean(axis=1, keepdims=True)) * taper, x.shape[1] + 1)
    power = spectrum.real**2 + spectrum.imag**2
    lobe = np.maximum(power.argmax(axis=1, keepdims=True) - 2, 0) + np.arange(5)
    return np.take_along_axis(np.pad(power, ((0, 0), (0, 4))), lobe, 1).sum(axis=1) / (power.sum(axis=1) + _TINY)


def _levels(x: Floats) -> Floats:
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    top, bottom = (x > high - (high - low) / 4).sum(axis=1), (x < low + (high - low) / 4).sum(axis=1)
    return np.minimum(top, bottom) / np.maximum(1, x.shape[1] - top - bottom)
