"""Shifting each beat onto its context's template, so that beats can be compared sample by sample."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.band import compare_rows
from ecgsift.features.contexts import FAMILY_TOLERANCE, Contexts, find_dominant
from ecgsift.features.grouping import Groups
from ecgsift.features.shapes import STRIDE, centred, cut, dot, offsets, unit
from ecgsift.jit import vectorised

_ALIGNED, _NUDGES = offsets(-0.1, 0.15), offsets(-0.06, 0.06, 1)
_SWEPT = np.arange(_ALIGNED[0] + _NUDGES[0], _ALIGNED[-1] + _NUDGES[-1] + 1)
_TEMPLATE_BEATS = 100  # of a context, evenly spread
_MATCHES_TEMPLATE = 0.8  # the correlation above which a beat has its shape


def align_to_templates(signal: Floats, centres: Ints, weights: Floats, contexts: Contexts) -> Ints:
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
