"""The filter of b4a5572, whose sections came in pairs."""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.kernels import design_sections, filter_sections

_PASS_THROUGH = [1.0, 0, 0, 0, 0]


def design_butterworth(order: int, cutoff: float, kind: str) -> Floats:
    """Return pairs of sections (b0, b1, b2, a1, a2) of a filter whose `cutoff` is in cycles per sample."""
    sections = design_sections(order, cutoff, kind)
    return np.vstack([sections, *[_PASS_THROUGH] * (len(sections) % 2)]).reshape(-1, 2, 5)


def filter_both_ways(x: Floats, pairs: Floats) -> None:
    """Filter in place, forwards and then backwards, each time from rest at the first value."""
    filter_sections(x, np.reshape(pairs, (-1, 5)))
