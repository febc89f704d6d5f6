"""The grid that episodes are worked out on."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Bools, Floats, Ints, find_runs
from ecgsift.preprocess.gaps import fill_spans
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.timeline import Timeline


def as_steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def step_spans(timeline: Timeline) -> Floats:
    """Return the (start, end) seconds of each `STEP_S` of a recording. The last may be shorter.

    It is a read-only view of the edges, each of which is stored once.
    """
    edges = np.arange(math.ceil(round(timeline.duration_s / STEP_S, 6)) + 1, dtype=float)
    edges *= STEP_S
    edges.round(1, out=edges)
    edges[-1] = timeline.duration_s
    return sliding_window_view(edges, 2)


def find_steps(steps: Floats, times_s: Floats) -> Ints:
    """Return, for each time, how many steps have their middle before it."""
    last = np.maximum(np.searchsorted(steps[:, 0], times_s) - 1, 0)
    return last + ((steps[last, 0] + steps[last, 1]) / 2 < times_s)


def steps_in(steps: Floats, spans: Floats) -> Bools:
    """Tell which steps have their middle in one of the (start, end) `spans`."""
    return fill_spans(find_steps(steps, spans), len(steps)) if len(spans) else np.zeros(len(steps), dtype=bool)


def runs_holding(is_seed: Bools, is_within: Bools) -> Bools:
    """Tell which steps lie in a run of `is_within` that holds a seed.

    Examples
    --------
    >>> chances = np.array([0.3, 0.1, 0.3, 0.9, 0.3])
    >>> runs_holding(chances > 0.8, chances > 0.2).tolist()
    [False, False, True, True, True]
    """
    if not is_seed.any():
        return np.zeros(len(is_seed), dtype=bool)
    runs = find_runs(is_within)
    before_start, before_stop = np.searchsorted(np.flatnonzero(is_seed), runs).T
    return fill_spans(runs[before_stop > before_start], len(is_seed))


def spans_of_steps(timeline: Timeline, is_chosen: Bools) -> Floats:
    """Return the (start, end) seconds of each run of chosen steps."""
    return (find_runs(is_chosen) * STEP_S).round(1).clip(max=timeline.duration_s)


def corrected_steps(timeline: Timeline, steps: Floats) -> Iterator[tuple[slice, str]]:
    """Yield the steps to which a person gave a rhythm, and that rhythm. Even the shortest span has one step."""
    for start_s, end_s, rhythm in timeline.corrections.rhythms if timeline.corrections else ():
        first = min(as_steps(start_s), len(steps) - 1)
        stop = len(steps) if end_s >= timeline.duration_s else as_steps(end_s)
        yield slice(first, max(stop, first + 1)), rhythm
