"""How a doubtful candidate's shape correlates with its neighbours', and with their weighted mean, the template."""

import numpy as np
from numpy import float32, uintp

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled, vectorised
from ecgsift.qrs.learned.neighbours import NEXT, PREVIOUS, SLOTS
from ecgsift.qrs.learned.scalars import sort
from ecgsift.qrs.learned.trace import Trace

_QRS_REACH = 12  # samples either side
_WAVE_BEFORE, _WAVE_AFTER, _WAVE_STEP = 24, 39, 3  # in samples
_SHIFT = 4  # steps either way by which a candidate may miss the template
_RANKS = (1, 3)  # of the neighbours by correlation, whose correlations are features
_RANKS_WITH_SIZE = (1, 2, 4, 8)  # the same, when a beat of another size counts for less
_COLUMNS = 7 + len(_RANKS) + len(_RANKS_WITH_SIZE)


def describe_shapes(trace: Trace, at: Ints, own: Ints, index: Ints, weight: Floats) -> Floats:
    """Return a row of correlations for each of the candidates `own`, given its row of slots in `index` and `weight`.

    The first half compares the complexes in the QRS band, and the second the slope of the whole wave.
    """
    # Candidates share most of their neighbours, so each shape is cut once.
    is_used = np.zeros(len(at), dtype=np.bool_)
    is_used[own] = is_used[index] = True
    centres, shape_row = at[is_used], is_used.cumsum() - 1
    complexes = np.empty((len(centres), 2 * _QRS_REACH + 1), dtype=float32)
    slopes = np.empty((len(centres), (_WAVE_BEFORE + _WAVE_AFTER) // _WAVE_STEP), dtype=float32)
    _cut_shapes(trace.band, trace.smooth, centres, complexes, slopes)

    correlations = np.zeros((2, len(own), _COLUMNS), dtype=float32)
    for shapes, out in zip((complexes, slopes), correlations, strict=True):
        _correlate(shapes, shape_row[own], shape_row[index], weight, out)
    return np.arctanh(0.98 * np.hstack(list(correlations)))  # spreads out the values near 1, where the difference lies


@compiled
def _cut_shapes(band: Floats, smooth: Floats, centres: Ints, complexes: Floats, slopes: Floats) -> None:
    for row, centre in enumerate(centres):
        for j in range(complexes.shape[1]):
            complexes[row, j] = band[uintp(centre - _QRS_REACH + j)]
        for j in range(slopes.shape[1]):
            i = centre - _WAVE_BEFORE + _WAVE_STEP * j
            slopes[row, j] = smooth[uintp(i + _WAVE_STEP)] - smooth[uintp(i)]


@compiled
def _correlate(shapes: Floats, own: Ints, others: Ints, weight: Floats, out: Floats) -> None:
    """Compare each of the shapes `own` with its row of `others`. This scales the shapes to unit size."""
    length, sizes = shapes.shape[1], np.empty(len(shapes), float32)
    for row in range(len(shapes)):
        sizes[row] = size = np.sqrt(_dot(shapes[row], shapes[row])) + float32(1e-20)
        for j in range(length):
            shapes[row, j] /= size

    template, wrapped = np.empty(length, float32), np.empty(length + 2 * _SHIFT, float32)
    plain, with_size = np.empty(SLOTS, float32), np.empty(SLOTS, float32)
    for row in range(len(own)):
        shape = shapes[own[row]]
        for j in range(length):
            template[j] = 0
        for slot in range(SLOTS):
            other, share = others[row, slot], weight[row, slot]
            for j in range(length):
                template[j] += share * shapes[other, j]
            plain[slot] = _dot(shape, shapes[other]) if share else 0
            ratio = min(max(sizes[other] / sizes[own[row]], 1e-3), 1e3)
            with_size[slot] = plain[slot] * 2 / (ratio + 1 / ratio)
        agreement = np.sqrt(_dot(template, template)) + 1e-6  # 1 if all the beats have one shape

        out[row, 0] = _dot(template, shape) / agreement
        out[row, 1] = _best_shifted(template, shape, wrapped) / agreement
        out[row, 2] = agreement
        for side, slot in enumerate((PREVIOUS, NEXT)):
            if weight[row, slot]:
                out[row, 3 + side] = _dot(template, shapes[others[row, slot]]) / agreement
                out[row, 5 + side] = plain[slot]
        sort(plain)
        sort(with_size)
        for k, rank in enumerate(_RANKS):
            out[row, 7 + k] = plain[-rank]
        for k, rank in enumerate(_RANKS_WITH_SIZE):
            out[row, 7 + len(_RANKS) + k] = with_size[-rank]


@compiled
def _best_shifted(template: Floats, shape: Floats, wrapped: Floats) -> float32:
    """Return the largest product of the template with the shape when that is rolled by up to `_SHIFT`, but not by 0."""
    for j in range(len(wrapped)):
        k = j - _SHIFT
        wrapped[j] = shape[k if k < len(shape) else k - len(shape)]
    best = float32(-np.inf)
    for start in range(len(wrapped) - len(shape) + 1):
        if start != _SHIFT:
            best = max(best, _dot(template, wrapped[start:]))
    return best


@vectorised
def _dot(a: Floats, b: Floats) -> float32:
    total = float32(0)
    for j in range(len(a)):
        total += a[j] * b[j]
    return total
