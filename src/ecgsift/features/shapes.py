"""Beats cut out of a signal, their likeness, and the dominant one among them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Floats, Ints

# Every feature is computed at this rate, whatever the recording's own.
FS = 360
# Shapes are measured below this frequency, which a 100 Hz recording still holds.
SHAPE_HZ = 35.0
# So every third sample is enough to compare them.
STRIDE = 3
# Beats whose `likeness` is over this are of one family.
SAME_FAMILY = 0.3

Columns = dict[str, np.ndarray]


def offsets(start_s: float, stop_s: float, stride: int = STRIDE) -> Ints:
    """Return the sample offsets from `start_s` to `stop_s`, one of which is 0 if they span it."""
    return np.arange(round(start_s * FS / stride), round(stop_s * FS / stride) + 1) * stride


_SEARCHED, _SHIFTS = offsets(-0.2, 0.2, 1), offsets(-0.11, 0.11, 1)
_BELLS = np.exp(-(((_SEARCHED[:, None] - _SHIFTS) / (0.035 * FS)) ** 2) / 2 - (_SHIFTS / (0.25 * FS)) ** 2)
_ALIGNED, _NUDGES = offsets(-0.1, 0.15), offsets(-0.06, 0.06, 1)
_SWEPT = np.arange(_ALIGNED[0] + _NUDGES[0], _ALIGNED[-1] + _NUDGES[-1] + 1)


def cut(signal: Floats, beats: Ints, around: Ints) -> Floats:
    """Return one row per beat, at evenly spaced offsets; beyond its ends the signal keeps its first or last value."""
    starts, length = beats + around[0], around[-1] - around[0] + 1
    if len(signal) < length:
        return signal.take(beats[:, None] + around, mode="clip")
    inside = np.minimum(np.maximum(starts, 0), len(signal) - length)
    rows = sliding_window_view(signal, length)[:, :: around[1] - around[0]][inside]
    if (at_edge := inside != starts).any():
        rows[at_edge] = signal.take(beats[at_edge, None] + around, mode="clip")
    return rows


def centred(rows: Floats) -> Floats:
    return rows - np.einsum("...i->...", rows)[..., None] / rows.shape[-1]


def median(rows: Floats) -> Floats:
    """Return the median row, several times as fast as NumPy does for few rows."""
    ordered = np.sort(rows, axis=0)
    return (ordered[len(rows) // 2] + ordered[(len(rows) - 1) // 2]) / 2


def norm(rows: Floats) -> Floats:
    """Return each row's length, never quite zero. Signals here are scaled to an amplitude near 1."""
    return np.sqrt(np.einsum("...i,...i->...", rows, rows)) + 1e-6


def unit(rows: Floats) -> Floats:
    """Centre and scale rows, so that their dot products are correlations."""
    rows = centred(rows)
    return rows / norm(rows)[..., None]


def detrended(rows: Floats) -> Floats:
    """Return each row less the straight line that fits it best."""
    ramp = unit(np.arange(rows.shape[-1], dtype=np.float32))
    return centred(rows) - (rows @ ramp)[..., None] * ramp


def steepness(rows: Floats) -> Floats:
    """Return the absolute central difference along each row, and 0 at its ends."""
    slope = np.zeros_like(rows)
    slope[:, 1:-1] = np.abs(rows[:, 2:] - rows[:, :-2]) / 2
    return slope


def centre_beats(signal: Floats, beats: Ints) -> Ints:
    """Move each beat to the middle of its steep part, which stays put when R and S trade places as the largest wave."""
    slope = steepness(cut(signal, beats, _SEARCHED))
    return beats + _SHIFTS[((slope * np.sqrt(slope)) @ _BELLS).argmax(axis=1)]


def align_beats(signal: Floats, centres: Ints, weights: Floats, own: slice = slice(None)) -> Ints:
    """Shift each of the `own` beats that matches the dominant shape onto it: a notched QRS has no one middle."""
    few = slice(None, None, len(centres) // 100 + 1)
    rows = centred(cut(signal, centres[few], _ALIGNED))
    template = unit(median(rows[dominant_members(likeness(rows, 0.15), weights[few])]))
    shifted = np.zeros((len(_SWEPT), len(_NUDGES)))
    shifted[_ALIGNED[:, None] + _NUDGES - _SWEPT[0], np.arange(len(_NUDGES))] = template[:, None]
    moved = centres[own] + _NUDGES[(cut(signal, centres[own], _SWEPT) @ shifted).argmax(axis=1)]
    return np.where(unit(cut(signal, moved, _ALIGNED)) @ template > 0.8, moved, centres[own])


def likeness(rows: Floats, tolerance: float, own: slice = slice(None)) -> Floats:
    """Compare the `own` rows with all: 1 for equal ones, and 1/e at a relative squared distance of `tolerance`."""
    rows = np.column_stack([rows, np.full(len(rows), 1e-4)]).astype(np.float32)  # so that flat rows are alike too
    energy = np.einsum("ij,ij->i", rows, rows) * np.float32(tolerance / 2)
    # In place: these are the largest arrays of all.
    matrix = rows[own] @ rows.T.copy()
    matrix /= energy[own, None] + energy
    matrix -= np.float32(1 / tolerance)
    return np.exp(matrix, out=matrix)


def slope_duration(rows: Floats, stride: int = STRIDE) -> Floats:
    """Return how long, in seconds, each row would take to trace at its steepest slope: a width without thresholds."""
    slope = np.abs(np.diff(rows, axis=-1))
    return slope.sum(axis=-1) / (slope.max(axis=-1) + 1e-6) * stride / FS


def bluntness(rows: Floats, stride: int = STRIDE) -> Floats:
    """Return each row's size over that of its slope, in seconds: large for a wide, smooth complex."""
    return norm(centred(rows)) / norm(np.diff(rows, axis=-1)) * stride / FS


def dominant_members(alike: Floats, weights: Floats) -> Ints:
    """Return the beats that resemble the one with the most weight of look-alikes."""
    to_best = alike[np.argmax((alike @ weights) * np.sqrt(weights))]
    # The weightier half of a loose family is enough, and keeps early beats out of its median.
    rank = to_best * weights
    return np.flatnonzero((to_best > SAME_FAMILY) & (rank >= 0.4 * rank.max()) | (rank == rank.max()))
