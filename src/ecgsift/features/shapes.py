"""Beats cut out of a signal as rows, and measures of their shape."""

from functools import cache

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.grouping import Groups
from ecgsift.jit import compiled

# Every feature is computed at this rate, whatever the recording's own.
FS = 360
# Shapes are measured below this frequency, which a 100 Hz recording still holds.
SHAPE_HZ = 35.0
# So every third sample is enough to compare them.
STRIDE = 3
MEDIAN_BEATS = 15  # more would take longer, and remove little more noise

Columns = dict[str, np.ndarray]


def offsets(start_s: float, stop_s: float, stride: int = STRIDE) -> Ints:
    """Return the sample offsets from `start_s` to `stop_s`, one of which is 0 if they span it."""
    return np.arange(round(start_s * FS / stride), round(stop_s * FS / stride) + 1) * stride


_SEARCHED, _SHIFTS = offsets(-0.2, 0.2, 1), offsets(-0.11, 0.11, 1)
# A bell around each shift, a little lower for the far ones.
_BELLS = np.exp(-(((_SEARCHED[:, None] - _SHIFTS) / (0.035 * FS)) ** 2) / 2 - (_SHIFTS / (0.25 * FS)) ** 2)
_BELLS = np.where(_BELLS > 1e-12, _BELLS, 0).astype(np.float32)  # products of tiny numbers are slow


def cut(signal: Floats, beats: Ints, around: Ints) -> Floats:
    """Return one row per beat, at evenly spaced offsets; beyond its ends the signal keeps its first or last value."""
    rows = np.empty((len(beats), len(around)), dtype=np.float32)
    _fill_rows(np.ascontiguousarray(signal, np.float32), beats + around[0], around[1] - around[0], rows)
    return rows


@compiled
def _fill_rows(signal: Floats, starts: Ints, stride: int, rows: Floats) -> None:
    length, last = rows.shape[1], len(signal) - 1
    for i in range(len(starts)):
        start = starts[i]
        if start < 0 or start + stride * length > last:
            for k in range(length):
                rows[i, k] = signal[min(max(start + stride * k, 0), last)]
        elif stride == 1:  # a plain copy, which is faster
            for k in range(length):
                rows[i, k] = signal[np.uint64(start + k)]
        else:
            for k in range(length):
                rows[i, k] = signal[np.uint64(start + stride * k)]


def median_beats(signal: Floats, centres: Ints, groups: Groups, around: Ints) -> Floats:
    """Return the median of each group of beats at the offsets `around`; zeros for an empty group."""
    few = groups.thinned(MEDIAN_BEATS)
    return Groups.of_ranges(few.ranges).medians(centred(cut(signal, centres[few.members], around)))


def centred(rows: Floats) -> Floats:
    return rows - np.einsum("...i->...", rows)[..., None] / rows.shape[-1]


def dot(rows: Floats, others: Floats) -> Floats:
    """Return the product of each row with the same one of `others`."""
    return np.einsum("...i,...i->...", rows, others)


def norm(rows: Floats) -> Floats:
    """Return each row's length, never quite zero. Signals here are scaled to an amplitude near 1."""
    return np.sqrt(dot(rows, rows)) + 1e-6


def cosine(rows: Floats, others: Floats) -> Floats:
    """Return the cosine between each row and the same one of `others`: their correlation, if both are `centred`."""
    return dot(rows, others) / (norm(rows) * norm(others))


def unit(rows: Floats) -> Floats:
    """Centre and scale rows, so that their dot products are correlations."""
    rows = centred(rows)
    return rows / norm(rows)[..., None]


def detrended(rows: Floats) -> Floats:
    """Return each row less the straight line that fits it best."""
    return rows @ _without_lines(rows.shape[-1])


@cache
def _without_lines(length: int) -> Floats:
    ramp = unit(np.arange(length, dtype=float))
    return (np.eye(length) - 1 / length - np.outer(ramp, ramp)).astype(np.float32)


def steepness(rows: Floats) -> Floats:
    """Return the absolute central difference along each row, and 0 at its ends."""
    slope = np.zeros_like(rows)
    slope[:, 1:-1] = np.abs(rows[:, 2:] - rows[:, :-2]) / 2
    return slope


def centre_beats(signal: Floats, beats: Ints) -> Ints:
    """Move each beat to the middle of its steep part, which stays put when R and S trade places as the largest wave."""
    slope = steepness(cut(signal, beats, _SEARCHED))
    return beats + _SHIFTS[((slope * np.sqrt(slope)) @ _BELLS).argmax(axis=1)]


def slope_duration(rows: Floats, stride: int = STRIDE) -> Floats:
    """Return how long, in seconds, each row would take to trace at its steepest slope: a width without thresholds."""
    slope = np.abs(np.diff(rows, axis=-1))
    return slope.sum(axis=-1) / (slope.max(axis=-1) + 1e-6) * stride / FS


def bluntness(rows: Floats, stride: int = STRIDE) -> Floats:
    """Return each row's size over that of its slope, in seconds: large for a wide, smooth complex."""
    return norm(centred(rows)) / norm(np.diff(rows, axis=-1)) * stride / FS
