"""How a doubtful candidate fits the rhythm of its neighbours, and which other candidates fit it."""

import numpy as np
from numpy import float32

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.neighbours import PREVIOUS, SLOTS
from ecgsift.qrs.learned.scalars import clip, median
from ecgsift.qrs.learned.trace import RATE

_STEPS_PER_RR = 20
# The bin of a rival's distance, for each step up to just over two RR intervals. The bins are finest around one.
_RIVAL_BINS = np.digitize(
    np.arange(43) / _STEPS_PER_RR + 0.01, [0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1.05, 1.15, 1.35, 1.65, 1.85]
)
_NO_RIVAL = -2.0  # the lowest trust

RHYTHM_COLUMNS = 21
RIVAL_COLUMNS = 2 * (int(_RIVAL_BINS[-1]) + 1)


@compiled
def describe_rhythm(lag: Floats, without: Floats, work: Floats, out: Floats) -> float:
    """Write how the RR intervals look with and without the candidate, and return the usual one in samples.

    Intervals are logarithms of seconds, and NaN where a slot is empty. `without` gets the interval that starts at each
    slot, so the one at `PREVIOUS` spans the candidate. It and `work` have room for `SLOTS` values.
    """
    for slot in range(SLOTS - 1):
        without[slot] = work[slot] = np.log((lag[slot + 1] - lag[slot]) / float32(RATE))
    out[0] = usual = _median_of_known(work[: SLOTS - 1])

    # The candidate's own two intervals: as they are, beside the usual one, and beside the two farther out on that side.
    for side, direction in enumerate((-1, 1)):
        own = np.log(abs(lag[PREVIOUS + side]) / float32(RATE))
        out[1 + side] = own
        out[3 + side] = 2 * (own - usual)
        out[5 + side] = 3 * abs(own - usual)
        out[17 + side] = 3 * abs(own - without[PREVIOUS + 2 * direction])
        out[19 + side] = 3 * abs(own - without[PREVIOUS + direction])

    # The interval that it would split, and three on each side, beside the usual one.
    for k in range(7):
        out[7 + k] = 2 * (without[PREVIOUS - 3 + k] - usual)
    out[14] = 3 * abs(without[PREVIOUS] - usual)

    # Two measures of irregularity. The second is small in bigeminy too.
    for slot in range(SLOTS - 1):
        work[slot] = abs(without[slot] - usual)
    out[15] = 3 * np.sqrt(_median_of_known(work[: SLOTS - 1]))
    for slot in range(SLOTS - 3):
        work[slot] = abs(without[slot + 2] - without[slot])
    out[16] = 3 * np.sqrt(_median_of_known(work[: SLOTS - 3]))

    for column in range(RHYTHM_COLUMNS):
        out[column] = 0 if np.isnan(out[column]) else clip(out[column], 4.0)
    return float32(RATE) * np.exp(usual)


@compiled
def describe_rivals(at: Ints, trust: Floats, own: int, usual_rr: float, out: Floats) -> None:
    """Write the best other candidate's trust in each bin of time: one column for before, then one for after."""
    for column in range(RIVAL_COLUMNS):
        out[column] = _NO_RIVAL
    for side, direction in enumerate((-1, 1)):
        other = own + direction
        while 0 <= other < len(at):
            steps = int(_STEPS_PER_RR * abs(at[other] - at[own]) / usual_rr)
            if steps >= len(_RIVAL_BINS):
                break
            column = 2 * _RIVAL_BINS[steps] + side
            out[column] = max(out[column], trust[other])
            other += direction


@compiled
def _median_of_known(values: Floats) -> float32:
    """Move the values that are not NaN to the front, and return their median."""
    known = 0
    for value in values:
        values[known] = value
        known += not np.isnan(value)
    return median(values[:known])
