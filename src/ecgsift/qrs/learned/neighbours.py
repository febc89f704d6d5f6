"""The beats around a doubtful candidate, and how it compares with them in trust and height.

They fill `SLOTS` slots: `SIDE` beats before the candidate and as many after it, in order. Each slot has an `index`
among all candidates, a `lag` in samples and a `weight`, which is its share of the trust. A slot without a beat within
`REACH` has the candidate's own index, a lag of NaN and a weight of 0.
"""

import numpy as np
from numpy import float32

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.scalars import clip
from ecgsift.qrs.learned.trace import PAD, RATE

SAME_BEAT = round(0.15 * RATE)  # a beat this close is the candidate itself
REACH = 8 * RATE
SIDE = 8
SLOTS = 2 * SIDE
PREVIOUS, NEXT = SIDE - 1, SIDE  # the slots of the closest two

TRUST_COLUMNS, HEIGHT_COLUMNS = 10, 8

_LEAST_WEIGHT = 0.2  # added to a beat's trust, so that a doubtful one still counts
_NEAR_END = 4 * RATE  # farther from an end of the signal, the distance does not matter
_MOST_LOG_RATIO = 4.0  # of two heights


@compiled
def fill_slots(at: Ints, trust: Floats, beats: Ints, own: int, index: Ints, lag: Floats, weight: Floats) -> None:
    """Find the neighbours of the candidate `own` among the candidates `beats`."""
    before, stop = 0, len(beats)
    while before < stop:  # bisect for the number of beats before the candidate
        middle = (before + stop) // 2
        if at[beats[middle]] < at[own] - SAME_BEAT:
            before = middle + 1
        else:
            stop = middle
    after = before
    while after < len(beats) and at[beats[after]] <= at[own] + SAME_BEAT:
        after += 1

    total = float32(1e-6)
    for slot in range(SLOTS):
        k = before - SIDE + slot if slot < SIDE else after + slot - SIDE
        if 0 <= k < len(beats) and abs(at[beats[k]] - at[own]) <= REACH:
            index[slot], lag[slot], weight[slot] = beats[k], at[beats[k]] - at[own], trust[beats[k]] + _LEAST_WEIGHT
        else:
            index[slot], lag[slot], weight[slot] = own, np.nan, 0
        total += weight[slot]
    for slot in range(SLOTS):
        weight[slot] /= total


@compiled
def describe_trust(band: Floats, at: Ints, trust: Floats, own: int, index: Ints, weight: Floats, out: Floats) -> None:
    """Write the trust in the candidate, the closest four beats and all; then how many beats and seconds flank it."""
    mean, before, after = 0.0, 0, 0
    for slot in range(SLOTS):
        mean += weight[slot] * trust[index[slot]]
        before += slot < SIDE and weight[slot] > 0
        after += slot >= SIDE and weight[slot] > 0
    out[0] = trust[own]
    for k, slot in enumerate(range(PREVIOUS - 1, NEXT + 2)):
        out[1 + k] = trust[index[slot]] if weight[slot] > 0 else 0
    out[5] = mean
    out[6], out[7] = before / SIDE, after / SIDE
    out[8] = min(at[own] - PAD, _NEAR_END) / _NEAR_END
    out[9] = min(len(band) - PAD - at[own], _NEAR_END) / _NEAR_END


@compiled
def describe_heights(
    band: Floats, at: Ints, log_height: Floats, own: int, index: Ints, weight: Floats, out: Floats
) -> None:
    """Write the closest four beats' heights over the candidate's, the mean and scatter of all, and two echoes."""
    mean = scatter = 0.0
    for slot in range(SLOTS):
        mean += weight[slot] * clip(log_height[index[slot]] - log_height[own], _MOST_LOG_RATIO)
    for slot in range(SLOTS):
        scatter += weight[slot] * abs(clip(log_height[index[slot]] - log_height[own], _MOST_LOG_RATIO) - mean)
    for k, slot in enumerate(range(PREVIOUS - 1, NEXT + 2)):
        out[k] = clip(log_height[index[slot]] - log_height[own], _MOST_LOG_RATIO)
    out[4], out[5] = mean, 2 * scatter

    # A T or P wave has an echo: it recurs as far from every beat as it lies from the previous or the next.
    for side, closest in enumerate((PREVIOUS, NEXT)):
        offset, echo = at[own] - at[index[closest]], 0.0
        for slot in range(SLOTS):
            echo += weight[slot] * band[min(max(at[index[slot]] + offset, 0), len(band) - 1)]
        out[6 + side] = clip(echo / band[at[own]], 2.0) if weight[closest] > 0 else 0
