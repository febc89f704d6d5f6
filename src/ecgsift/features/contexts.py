"""The beats that each beat is compared with, and the dominant shape among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.band import Band
from ecgsift.features.grouping import Groups

# Two complexes are of one family within about this squared distance, relative to their size.
FAMILY_TOLERANCE = 0.15
SAME_FAMILY = 0.3  # the similarity that they then have
# The weightier half of a loose family is enough, and keeps early beats out of its median.
_WEIGHTY_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Contexts:
    """Every beat is in one group of `own`, and is compared with that group's (first, stop) beats in `ranges`."""

    own: Groups
    ranges: Ints

    @cached_property
    def around(self) -> Groups:
        """The beats of `ranges`."""
        return Groups.of_ranges(self.ranges)

    @property
    def companions(self) -> Ints:
        """For each beat, the (first, stop) beats that share any context with it."""
        firsts, stops = self.ranges.T
        earliest = np.searchsorted(stops, self.own.members, "right")
        latest = np.searchsorted(firsts, self.own.members, "right") - 1
        return np.column_stack([firsts[earliest], stops[latest]])


def list_contexts(spans: Ints, reach: int | None, count: int) -> Contexts:
    """Give each window's beats those of `reach` windows either way as their context, or with None all `count` beats.

    A context that moves with its window makes the features independent of where a recording starts or is split.
    """
    if reach is None or reach >= len(spans) - 1 or not np.diff(spans).any():
        everything = np.array([[0, count]])
        return Contexts(Groups.of_ranges(everything), everything)
    edges = np.concatenate([[0], spans[1:, 0], [count]])
    with_beats = np.flatnonzero(np.diff(edges))[:, None]
    ranges = edges.take(with_beats + np.array([-reach, reach + 1]), mode="clip")
    return Contexts(Groups.of_ranges(edges[with_beats + np.array([0, 1])]), ranges)


def find_dominant(similarity: Band, weights: Floats, groups: Groups) -> Groups:
    """Return, of each group of consecutive beats, those that resemble the one with the most weight of look-alikes."""
    beats, has_beats = groups.members, groups.sizes > 0
    firsts = groups.reduce(np.minimum, beats)
    ranges = np.column_stack([firsts, firsts + groups.sizes])
    support = similarity.part(beats, groups.spread(ranges)).weigh(weights[None])[0]
    best = groups.best(support * np.sqrt(weights)[beats])

    to_best = similarity.part(best[has_beats], ranges[has_beats]).copy().values
    rank = to_best * weights[beats]
    highest = groups.spread(groups.reduce(np.maximum, rank))
    return groups.where((to_best > SAME_FAMILY) & (rank >= _WEIGHTY_SHARE * highest) | (rank == highest))
