"""The definitions of a bundle branch block, applied to what was measured.

A block is complete from a QRS of 120 ms. It is a right one if V1 ends on a tall R wave, and a left one if V1 does not
and the lateral leads peak late and end upright. Where those leads are lacking, the classifier names the side.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ecgsift.arrays import Floats
from ecgsift.labels import CONDUCTION_CLASSES, UNCLEAR
from ecgsift.tasks.pooling import pool_widths

CRITERIA = ("qrs_s", "v1_late_peak", "lateral_late_level", "lateral_peak_s")
# Each is a limit, and the distance from it at which it becomes fairly sure.
_WIDE_S = 0.120, 0.003
_WIDE_IN_FEW_LEADS_S = 0.110, 0.003  # they miss the start or the end of the QRS
_TALL_R = 0.3, 0.04
_UPRIGHT = 0.05, 0.02
_LATE_PEAK_S = 0.060, 0.003
_SMALL_R = 0.15  # the r' of an incomplete right block
_PROLONGED_S, _PROLONGED_IN_FEW_LEADS_S = 0.110, 0.100  # under these, other shapes are no block at all


def apply_criteria(chances: Floats, measured: Mapping[str, Floats]) -> Floats:
    """Return the chances of `CONDUCTION_LABELS` in one recording, from the classifier's for the first five.

    `measured` has each window's `CRITERIA`, or NaN. What is unclear or was not measured stays as it is.
    """
    narrow, left, right, paced, unclear = chances.T
    width_s, v1_peak, level, peak_s = pool_widths(measured["qrs_s"]), *(measured[name] for name in CRITERIA[1:])
    has_shape = np.isfinite(width_s + v1_peak + level)

    wide = np.nan_to_num(_above(width_s, _WIDE_IN_FEW_LEADS_S), nan=1)
    unpaced = paced * (1 - wide) * has_shape  # a paced ventricle may look narrow in one lead, but not in all
    narrow, paced = narrow + unpaced, paced - unpaced
    rest, sides = narrow + (left + right) * (1 - wide), np.array([left, right])
    is_incomplete = (sides > narrow) & (sides == sides.max(axis=0)) & (width_s >= _PROLONGED_IN_FEW_LEADS_S)
    by_classifier = [rest, *sides * wide, *is_incomplete & (wide < 0.5), 0 * rest]

    wide, on_right = _above(width_s, _WIDE_S), _above(v1_peak, _TALL_R)
    on_left = np.minimum.reduce([1 - on_right, _above(level, _UPRIGHT), _above(peak_s, _LATE_PEAK_S)])
    blocks, is_wide = np.minimum(wide, [on_left, on_right]), wide >= 0.5
    has_r = v1_peak > _SMALL_R
    lesser = [~is_wide & ~has_r & (on_left > 0.5) & (width_s >= _PROLONGED_S), ~is_wide & has_r, is_wide]
    by_shape = [*(narrow + left + right) * np.array([1 - blocks.sum(axis=0), *blocks]), *lesser]

    rest, left, right, *is_lesser = np.where(has_shape, by_shape, by_classifier)
    return np.column_stack([rest * (1 - sum(is_lesser)), left, right, paced, unclear, *(rest * is_lesser)])


def as_narrow(chances: Floats) -> Floats:
    """Fold the `LESSER_BLOCKS` of `apply_criteria` into ``narrow``, as the window labels have them."""
    kept, lesser = np.hsplit(np.array(chances), [len((*CONDUCTION_CLASSES, UNCLEAR))])
    kept[:, 0] += lesser.sum(axis=1)
    return kept


def _above(values: Floats, limit: tuple[float, float]) -> Floats:
    return expit((values - limit[0]) / limit[1])
