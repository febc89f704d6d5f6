"""Which candidates are beats so far, and how a doubtful one fits among them in trust, height, rhythm and shape."""

import numpy as np
from numpy import float32

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.candidates import Candidates
from ecgsift.qrs.learned.neighbours import (
    HEIGHT_COLUMNS,
    REACH,
    SLOTS,
    TRUST_COLUMNS,
    describe_heights,
    describe_trust,
    fill_slots,
)
from ecgsift.qrs.learned.neighbours import SAME_BEAT as SAME_BEAT  # programs may import both from here
from ecgsift.qrs.learned.neighbours import SIDE as SIDE
from ecgsift.qrs.learned.rhythm import RHYTHM_COLUMNS, RIVAL_COLUMNS, describe_rhythm, describe_rivals
from ecgsift.qrs.learned.shapes import describe_shapes
from ecgsift.qrs.learned.trace import PAD, RATE, Trace

REFRACTORY_S = 0.2
SUPPORT = 5.0  # in log odds
SURE = 8.0  # log odds are clipped here

# A P wave whose QRS is cut off lies this near the end. It is under this share of any beat, and has lower odds.
_LAST_P_S, _LAST_P_HEIGHT, _LAST_P_ODDS = 0.25, 0.38, 6.0
_ODDS_PER_TRUST = 4  # trust is the clipped log odds, scaled to suit a network

# Where each group of features starts in a row. Those of shape come last.
_HEIGHTS = TRUST_COLUMNS
_RIVALS = _HEIGHTS + HEIGHT_COLUMNS
_RHYTHM = _RIVALS + RIVAL_COLUMNS
_COLUMNS = _RHYTHM + RHYTHM_COLUMNS


def choose_beats(at: Ints, odds: Floats, fs: float = RATE) -> Ints:
    """Return the indices of the candidates that are likelier than not, and likeliest within the refractory period."""
    chosen = np.empty(len(at), dtype=np.int64)
    return chosen[: _choose(at, odds, float(REFRACTORY_S * fs), chosen)]


def has_support(at: Ints, odds: Floats) -> Bools:
    """Tell which beats have enough evidence within `REACH`, their own included. Noise gives only a lone, weak one."""
    total = np.zeros(len(odds) + 1)
    np.cumsum(odds, dtype=np.float64, out=total[1:])
    return total[at.searchsorted(at + REACH, side="right")] - total[at.searchsorted(at - REACH)] >= SUPPORT


def without_last_p_wave(trace: Trace, candidates: Candidates, odds: Floats, chosen: Ints) -> Ints:
    """Drop the last of the `chosen` if it is a P wave. The judges know one by the QRS after it, which the end hides."""
    if len(chosen) < 3:
        return chosen
    last, earlier = chosen[-1], chosen[1:-1][-SIDE:]  # the first beat may be cut too
    is_at_end = len(trace.band) - PAD - candidates.at[last] < _LAST_P_S * RATE
    is_low = candidates.log_height[last] < candidates.log_height[earlier].min() + np.log(_LAST_P_HEIGHT)
    return chosen[:-1] if is_at_end and is_low and odds[last] < _LAST_P_ODDS else chosen


def describe_context(trace: Trace, candidates: Candidates, odds: Floats, rows: Ints) -> Floats:
    """Return features for the candidates `rows`, given every candidate's log `odds` so far."""
    at, trust = candidates.at, odds.clip(-SURE, SURE) / _ODDS_PER_TRUST
    index, weight = np.empty((len(rows), SLOTS), dtype=np.int64), np.empty((len(rows), SLOTS), dtype=float32)
    features = np.empty((len(rows), _COLUMNS), dtype=float32)
    _describe(trace.band, at, candidates.log_height, trust, choose_beats(at, odds), rows, index, weight, features)
    return np.hstack([features, describe_shapes(trace, at, rows, index, weight)])


@compiled
def _describe(
    band: Floats,
    at: Ints,
    log_height: Floats,
    trust: Floats,
    beats: Ints,
    rows: Ints,
    index: Ints,
    weight: Floats,
    out: Floats,
) -> None:
    """Fill each candidate's row of slots in `index` and `weight`, and its row of all features but those of shape."""
    lag, intervals, work = np.empty(SLOTS, float32), np.empty(SLOTS, float32), np.empty(SLOTS, float32)
    for row, own in enumerate(rows):
        features = out[row]
        fill_slots(at, trust, beats, own, index[row], lag, weight[row])
        describe_trust(band, at, trust, own, index[row], weight[row], features)
        describe_heights(band, at, log_height, own, index[row], weight[row], features[_HEIGHTS:])
        usual_rr = describe_rhythm(lag, intervals, work, features[_RHYTHM:])
        describe_rivals(at, trust, own, usual_rr, features[_RIVALS:])


@compiled
def _choose(at: Ints, odds: Floats, refractory: float, chosen: Ints) -> int:
    """Write the indices of the beats, and count them."""
    count = 0
    for i in range(len(at)):
        if odds[i] > 0:
            if count == 0 or at[i] - at[chosen[count - 1]] >= refractory:
                chosen[count] = i
                count += 1
            elif odds[i] > odds[chosen[count - 1]]:
                chosen[count - 1] = i
    return count
