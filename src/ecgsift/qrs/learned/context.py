"""How a doubtful candidate fits among the beats around it, in rhythm, height and shape."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.candidates import Candidates
from ecgsift.qrs.learned.trace import PAD, RATE, Trace, cut

REFRACTORY_S = 0.2
SAME_BEAT = round(0.15 * RATE)
REACH = 8 * RATE
SIDE = 8  # beats on each side
SUPPORT = 5.0  # in log odds
SURE = 8.0  # log odds are clipped here

_RHYTHM_BINS = np.digitize(np.arange(43) / 20 + 0.01, [0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1.05, 1.15, 1.35, 1.65, 1.85])


def choose_beats(at: Ints, odds: Floats, fs: float = RATE) -> Ints:
    """Return the indices of the candidates that are likelier than not, and likeliest within the refractory period."""
    likely = np.flatnonzero(odds > 0)
    return likely[_suppress(at[likely], odds[likely], float(REFRACTORY_S * fs), np.ones(len(likely), dtype=np.bool_))]


def has_support(at: Ints, odds: Floats) -> Bools:
    """Tell which beats have enough evidence within `REACH`, their own included. Noise gives only a lone, weak one."""
    total = np.r_[0, np.cumsum(odds, dtype=np.float64)]
    return total[np.searchsorted(at, at + REACH, side="right")] - total[np.searchsorted(at, at - REACH)] >= SUPPORT


def describe_context(trace: Trace, candidates: Candidates, odds: Floats, rows: Ints) -> Floats:
    """Return features for the candidates `rows`, given every candidate's log `odds` so far."""
    at = candidates.at
    beats = choose_beats(at, odds)
    before = np.searchsorted(at[beats], at[rows] - SAME_BEAT)[:, None] + np.arange(-SIDE, 0)
    after = np.searchsorted(at[beats], at[rows] + SAME_BEAT, side="right")[:, None] + np.arange(SIDE)
    slots = np.hstack([before, after])
    near = np.append(beats, 0)[np.clip(slots, -1, len(beats))]
    lag = at[near] - at[rows, None]
    present = (slots >= 0) & (slots < len(beats)) & (np.abs(lag) <= REACH)

    trust = np.clip(odds, -SURE, SURE) / 4
    weight = np.where(present, trust[near] + 0.2, 0)
    weight /= weight.sum(axis=1, keepdims=True) + 1e-6
    closest = np.s_[:, SIDE - 2 : SIDE + 2]
    height = np.clip(candidates.log_height[near] - candidates.log_height[rows, None], -4, 4) * present
    usual_height = _dot(height, weight)
    rr, rhythm = _describe_rhythm(lag, present)
    rivals = np.full((len(rows), 2 * _RHYTHM_BINS[-1] + 2), -2, dtype=np.float32)
    _find_rivals(at, trust, rows, rr, _RHYTHM_BINS, rivals)

    # A P or T wave recurs at the same distance from the other beats.
    echoes = [
        _dot(trace.band.take(at[near] - lag[:, side, None], mode="clip"), weight)
        / trace.band[at[rows]]
        * present[:, side]
        for side in (SIDE - 1, SIDE)
    ]
    columns = [
        trust[rows],
        (trust[near] * present)[closest],
        _dot(trust[near], weight),
        present[:, :SIDE].mean(axis=1),
        present[:, SIDE:].mean(axis=1),
        np.minimum(at[rows] - PAD, 4 * RATE) / (4 * RATE),
        np.minimum(len(trace.band) - PAD - at[rows], 4 * RATE) / (4 * RATE),
        height[closest],
        usual_height,
        2 * _dot(np.abs(height - usual_height[:, None]), weight),
        np.clip(echoes, -2, 2).T,
        rivals,
        *rhythm,
        *_describe_likeness(trace, at, rows, near, weight),
    ]
    return np.concatenate([c[:, None] if c.ndim == 1 else c for c in columns], axis=1, dtype=np.float32)


def _describe_rhythm(lag: Ints, present: Bools) -> tuple[Floats, list[Floats]]:
    """Return the usual RR interval in samples, and how the intervals would look with and without the candidate."""
    times = np.where(present, lag, np.nan).astype(np.float32)
    without = np.log(np.diff(times) / RATE)
    own = np.log(np.abs(times[:, SIDE - 1 : SIDE + 1]) / RATE)
    usual = _median(without)[:, None]
    columns = [
        usual,
        own,
        2 * (own - usual),
        3 * np.abs(own - usual),
        2 * (without[:, SIDE - 4 : SIDE + 3] - usual),
        3 * np.abs(without[:, SIDE - 1] - usual[:, 0]),
        3 * np.sqrt(_median(np.abs(without - usual))),
        3 * np.sqrt(_median(np.abs(without[:, 2:] - without[:, :-2]))),  # small in bigeminy too
        3 * np.abs(own - without[:, [SIDE - 3, SIDE + 1]]),
        3 * np.abs(own - without[:, [SIDE - 2, SIDE]]),
    ]
    block = np.column_stack(columns)
    return RATE * np.exp(usual[:, 0]), [np.where(np.isnan(block), 0, np.clip(block, -4, 4))]


def _describe_likeness(trace: Trace, at: Ints, rows: Ints, near: Ints, weight: Floats) -> list[Floats]:
    """Compare the candidate with each beat and their average, in the QRS band and as a slope over the whole wave."""
    used = np.zeros(len(at), dtype=np.bool_)
    used[near] = used[rows] = True
    index = np.cumsum(used) - 1
    columns = []
    for shapes in (cut(trace.band, at[used], 12, 12), np.diff(cut(trace.smooth, at[used], 24, 39, step=3))):
        size = np.sqrt(_dot(shapes, shapes)) + 1e-20
        shapes /= size[:, None]
        own, others = shapes[index[rows]], shapes.take(index[near], axis=0)
        template = (weight[:, None, :] @ others)[:, 0]
        coherence = np.sqrt(_dot(template, template)) + 1e-6
        template /= coherence[:, None]
        alike = (others @ own[:, :, None])[:, :, 0] * (weight > 0)
        ratio = np.clip(size[index[near]] / size[index[rows], None], 1e-3, 1e3)
        ranked = np.sort(alike * 2 / (ratio + 1 / ratio))[:, [-1, -2, -4, -8]]
        flanks = (others[:, SIDE - 1 : SIDE + 1] @ template[:, :, None])[:, :, 0] * (weight[:, SIDE - 1 : SIDE + 1] > 0)
        wrapped = sliding_window_view(np.hstack([own[:, -4:], own, own[:, :4]]), own.shape[1], axis=1)
        shifted = np.einsum("isj,ij->si", wrapped, template)[[0, 1, 2, 3, 5, 6, 7, 8]].max(axis=0)
        best = np.sort(alike)[:, [-1, -3]]
        likeness = np.column_stack(
            [_dot(own, template), shifted, coherence, flanks, alike[:, SIDE - 1 : SIDE + 1], best, ranked]
        )
        columns.append(np.arctanh(0.98 * likeness))  # spreads out the values near 1, where the difference lies
    return columns


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def _median(values: Floats) -> Floats:
    """The median of each row's known values, or 0. Far faster than `numpy.nanmedian`."""
    count = np.count_nonzero(~np.isnan(values), axis=1)
    return np.where(count > 0, np.sort(values)[np.arange(len(values)), count // 2], 0)


@compiled
def _suppress(at: Ints, odds: Floats, refractory: float, keep: Bools) -> Bools:
    last = 0
    for i in range(1, len(at)):
        if at[i] - at[last] >= refractory:
            last = i
        elif odds[i] > odds[last]:
            keep[last] = False
            last = i
        else:
            keep[i] = False
    return keep


@compiled
def _find_rivals(at: Ints, trust: Floats, rows: Ints, rr: Floats, bins: Ints, out: Floats) -> None:
    """Write the best other candidate's trust in each bin of time before and after, counted in twentieths of `rr`."""
    for row in range(len(rows)):
        for side in range(2):
            j = rows[row] + 2 * side - 1
            while 0 <= j < len(at):
                distance = int(20 * abs(at[j] - at[rows[row]]) / rr[row])
                if distance >= len(bins):
                    break
                column = 2 * bins[distance] + side
                out[row, column] = max(out[row, column], trust[j])
                j += 2 * side - 1
