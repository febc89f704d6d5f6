"""The likeness of beats as b4a5572 measured it: of each to every other, in one matrix."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.shapes import centred, cut, offsets, unit


def median(rows: Floats) -> Floats:
    """Return the median row, several times as fast as NumPy does for few rows."""
    ordered = np.sort(rows, axis=0)
    return (ordered[len(rows) // 2] + ordered[(len(rows) - 1) // 2]) / 2


def align_beats(signal: Floats, centres: Ints, weights: Floats) -> Ints:
    """Shift each beat that matches the dominant shape onto it: a notched QRS has no one middle."""
    around, shifts = offsets(-0.1, 0.15), offsets(-0.06, 0.06, 1)
    few = slice(None, None, len(centres) // 100 + 1)
    rows = centred(cut(signal, centres[few], around))
    template = unit(median(rows[dominant_members(likeness(rows, 0.15), weights[few])]))
    wide = np.arange(around[0] + shifts[0], around[-1] + shifts[-1] + 1)
    shifted = np.zeros((len(wide), len(shifts)))
    shifted[around[:, None] + shifts - wide[0], np.arange(len(shifts))] = template[:, None]
    moved = centres + shifts[(cut(signal, centres, wide) @ shifted).argmax(axis=1)]
    return np.where(unit(cut(signal, moved, around)) @ template > 0.8, moved, centres)


def likeness(rows: Floats, tolerance: float) -> Floats:
    """Return a matrix that is 1 for equal rows and falls to 1/e at a relative squared distance of `tolerance`."""
    rows = np.column_stack([rows, np.full(len(rows), 1e-4)]).astype(np.float32)  # so that flat rows are alike too
    energy = np.einsum("ij,ij->i", rows, rows) * np.float32(tolerance / 2)
    # In place: these are the largest arrays of all.
    matrix = rows @ rows.T.copy()
    matrix /= energy[:, None] + energy
    matrix -= np.float32(1 / tolerance)
    return np.exp(matrix, out=matrix)


def dominant_members(alike: Floats, weights: Floats) -> Ints:
    """Return the beats that resemble the one with the most weight of look-alikes."""
    to_best = alike[np.argmax((alike @ weights) * np.sqrt(weights))]
    # The weightier half of a loose family is enough, and keeps early beats out of its median.
    rank = to_best * weights
    return np.flatnonzero((to_best > 0.3) & (rank >= 0.4 * rank.max()) | (rank == rank.max()))
