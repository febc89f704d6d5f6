"""How tall the beats and the noise are in the QRS band, second by second."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints, sliding_rows
from ecgsift.qrs.learned.trace import PAD, RATE

LEVEL_S = 7  # on each side
SIDE_S = 4  # beyond the second itself, for the level on one side
_PARTS = 6  # of a second, so that some hold no QRS complex
_FLOOR = 1e-3  # of the high peak. It keeps rounding errors on a noiseless baseline from becoming candidates


class Levels(NamedTuple):
    """One value for each second. A peak is a second's largest deflection, and a part's size is its mean deflection."""

    beats_before: Floats  # the median peak over `SIDE_S`
    beats_after: Floats
    low_peak: Floats  # the third lowest within `LEVEL_S`
    median_peak: Floats
    high_peak: Floats  # the third highest
    noise: Floats  # the median of `quiet_part` within `LEVEL_S`
    quiet_part: Floats  # the second smallest part of this second
    middle_part: Floats  # the fourth smallest


def measure_levels(band: Floats) -> Levels:
    """Measure the levels of a trace's QRS band."""
    length = len(band) - 2 * PAD
    seconds = -(-length // RATE)
    size = np.abs(band[PAD : PAD + seconds * RATE])
    size[length:] = size[_reflect(np.arange(length, len(size)), length)]
    peak = np.maximum.reduceat(size, np.arange(0, len(size), RATE))
    part_means = size.reshape(-1, RATE // _PARTS) @ np.full(RATE // _PARTS, _PARTS / RATE, dtype=np.float32)
    parts = np.sort(part_means.reshape(seconds, _PARTS))

    padded = _reflect(np.arange(-LEVEL_S, seconds + LEVEL_S), seconds)
    peaks = np.sort(sliding_rows(peak[padded], 2 * LEVEL_S + 1))
    one_side = np.sort(sliding_rows(peak[padded], SIDE_S + 1))[:, SIDE_S // 2]
    levels = Levels(
        beats_before=one_side[LEVEL_S - SIDE_S :][:seconds],
        beats_after=one_side[LEVEL_S:][:seconds],
        low_peak=peaks[:, 2],
        median_peak=peaks[:, LEVEL_S],
        high_peak=peaks[:, -3],
        noise=np.sort(sliding_rows(parts[padded, 1], 2 * LEVEL_S + 1))[:, LEVEL_S],
        quiet_part=parts[:, 1],
        middle_part=parts[:, 3],
    )
    return Levels(*np.maximum(levels, _FLOOR * levels.high_peak + 1e-12))


def _reflect(indices: Ints, length: int) -> Ints:
    """Mirror indices into an array of this length. `numpy.pad` does the same, with far more overhead."""
    period = max(1, 2 * (length - 1))
    return np.minimum(indices % period, -indices % period)
