"""Sustained tachycardias. All their beats look alike and none is early, so only the run as a whole has a class."""

from collections.abc import Iterator

import numpy as np

from ecgsift.arrays import Ints, Strings
from ecgsift.corrections.descriptors import ODD_QRS, DescribedBeats
from ecgsift.features.rhythm import local_quantiles, shifted
from ecgsift.patterns import TACHYCARDIA_BPM

_FEWEST_BEATS = 12
_ON_TIME, _ABRUPT = 0.08, 0.15  # as the log of an interval over that of the beats around it
_STEADY_SHARE = 0.6  # of a run's beats are on time; in fibrillation, fewer are
_WORTH_A_QUESTION, _FASTEST_RESTING_BPM = 30, 125


def find_sustained_runs(beats: DescribedBeats) -> list[Ints]:
    """Return the rows of the usual beats of each steady tachycardia, the longest first."""
    if len(beats) < _FEWEST_BEATS:
        return []
    logs = np.log(np.diff(beats.times_s, prepend=2 * beats.times_s[0] - beats.times_s[1]))
    pace = local_quantiles(logs, 3, 0.5)[0]
    steps = np.abs(pace - shifted(pace, -1))
    is_on_time = np.abs(logs - pace) < _ON_TIME
    is_usual = is_on_time & (beats.columns(["like_local_qrs"], np.arange(len(beats)))[:, 0] < ODD_QRS)
    is_fast = pace < np.log(60 / TACHYCARDIA_BPM)
    firsts = np.flatnonzero(np.diff(is_fast, prepend=~is_fast[0]) | (steps > _ABRUPT))
    spans = np.column_stack([firsts, np.append(firsts[1:], len(beats))])[is_fast[firsts]]
    runs = [
        np.arange(first, stop)[is_usual[first:stop]]
        for first, stop in spans[np.diff(spans)[:, 0] >= _FEWEST_BEATS]
        if is_on_time[first:stop].mean() > _STEADY_SHARE and is_usual[first:stop].any()
    ]
    return sorted(runs, key=len, reverse=True)


def list_doubtful_runs(beats: DescribedBeats) -> list[Ints]:
    """Return the runs that are too long to leave unasked, and too fast to take for a resting sinus rhythm."""
    return [
        run
        for run in find_sustained_runs(beats)
        if len(run) >= _WORTH_A_QUESTION and np.median(np.diff(beats.times_s[run])) < 60 / _FASTEST_RESTING_BPM
    ]


def follow_runs(beats: DescribedBeats, answered: Ints, given: Strings) -> Iterator[tuple[Ints, str]]:
    """Yield the rows of each run for which most answers agree on N, S or V, and that label."""
    for run in find_sustained_runs(beats):
        is_own = np.isin(answered, run)
        own = given[is_own]
        for label in "NSV":
            if 2 * np.sum(own == label) > len(own):
                # An answer that confirms the model says nothing of the beats that it labelled otherwise.
                mistaken = set(beats.labels[answered[is_own & (given == label)]].tolist()) - {label}
                yield run[np.isin(beats.labels[run], [label, *mistaken])], label
