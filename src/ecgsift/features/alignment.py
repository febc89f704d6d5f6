"""Moving each detection to the same point of its beat, so that beats can be compared sample by sample."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.band import compare_rows
from ecgsift.features.contexts import FAMILY_TOLERANCE, Contexts, find_dominant
from ecgsift.features.grouping import Groups
from ecgsift.features.shapes import FS, STRIDE, centred, cut, dot, offsets, steepness, unit
from ecgsift.jit import vectorised

_SEARCHED, _SHIFTS = offsets(-0.2, 0.2, 1), offsets(-0.11, 0.11, 1)
# A bell around each shift, a little lower for the far ones.
_BELLS = np.exp(-(((_SEARCHED[:, None] - _SHIFTS) / (0.035 * FS)) ** 2) / 2 - (_SHIFTS / (0.25 * FS)) ** 2)
_BELLS = np.where(_BELLS > 1e-12, _BELLS, 0).astype(np.float32)  # products of tiny numbers are slow
_ALIGNED, _NUDGES = offsets(-0.1, 0.15), offsets(-0.06, 0.06, 1)
_SWEPT = np.arange(_ALIGNED[0] + _NUDGES[0], _ALIGNED[-1] + _NUDGES[-1] + 1)
_TEMPLATE_BEATS = 100  # of a context, evenly spread
_MATCHES_TEMPLATE = 0.8  # the correlation above which a beat has its shape


def centre_beats(signal: Floats, beats: Ints) -> Ints:
    """Move each beat to the middle of its steep part, which stays put when R and S trade places as the largest wave."""
    slope = steepness(cut(signal, beats, _SEARCHED))
    return beats + _SHIFTS[((slope * np.sqrt(slope)) @ _BELLS).argmax(axis=1)]


def align_beats(signal: Floats, centres: Ints, weights: Floats, contexts: Contexts) -> Ints:
    """Shift each beat that matches its context's dominant shape onto it: a notched QRS has no one middle."""
    few = contexts.around.every(contexts.around.sizes // _TEMPLATE_BEATS + 1)
    rows = centred(cut(signal, centres, _ALIGNED))[few.members]
    similarity = compare_rows(rows, few.spread(few.ranges), FAMILY_TOLERANCE)
    dominant = find_dominant(similarity, weights[few.members], Groups.of_ranges(few.ranges))
    templates = contexts.own.spread(unit(dominant.medians(rows)))

    fits = np.zeros((len(centres), len(_NUDGES)), dtype=np.float32)
    _slide(cut(signal, centres, _SWEPT), templates, fits)
    moved = centres + _NUDGES[fits.argmax(axis=1)]
    return np.where(dot(unit(cut(signal, moved, _ALIGNED)), templates) > _MATCHES_TEMPLATE, moved, centres)


@vectorised
def _slide(rows: Floats, templates: Floats, fits: Floats) -> None:
    """Add to `fits` the product of each row with its template, at each shift."""
    for beat in range(len(rows)):
        own = fits[beat]
        for k in range(templates.shape[1]):
            weight, later = templates[beat, k], rows[beat, STRIDE * k :]
            for shift in range(len(own)):
                own[shift] += weight * later[shift]
