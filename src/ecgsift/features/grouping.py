"""Many lists of beats, such as each window's, worked on together rather than in a loop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled

_VECTOR = 16  # rows are padded to a multiple of this, so that the processor takes them in whole steps


@dataclass(frozen=True, eq=False)
class Groups:
    """Lists of row numbers laid end to end in `members`, with the `sizes` of the lists. A list may be empty.

    Examples
    --------
    >>> windows = Groups.of_ranges(np.array([[0, 3], [3, 3], [2, 4]]))
    >>> windows.members.tolist(), windows.sizes.tolist()
    ([0, 1, 2, 2, 3], [3, 0, 2])
    >>> windows.medians(np.array([[1], [9], [2], [4]])).tolist()
    [[2.0], [0.0], [3.0]]
    """

    members: Ints
    sizes: Ints

    @classmethod
    def of(cls, lists: "Groups | list[Ints]") -> "Groups":
        return lists if isinstance(lists, Groups) else cls(np.concatenate(lists), np.array(list(map(len, lists))))

    @classmethod
    def of_ranges(cls, ranges: Ints) -> "Groups":
        """Return a group for each (first, stop) row."""
        sizes = ranges[:, 1] - ranges[:, 0]
        shifts = (ranges[:, 1] - sizes.cumsum()).repeat(sizes)
        return cls(np.arange(len(shifts)) + shifts, sizes)

    @cached_property
    def ranges(self) -> Ints:
        """Where each group lies in `members`, as (first, stop) rows."""
        ends = np.cumsum(self.sizes)
        return np.column_stack([ends - self.sizes, ends])

    @cached_property
    def owners(self) -> Ints:
        """The group of each member."""
        return self.spread(np.arange(len(self.sizes)))

    @cached_property
    def places(self) -> Ints:
        """The place of each member within its group."""
        return np.arange(len(self.members)) - self.spread(self.ranges[:, 0])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each group's value for each of its members."""
        return values.repeat(self.sizes, axis=0)

    def at(self, places: Ints) -> Ints:
        """Return one member of each group, none of which may be empty."""
        return self.members[self.ranges[:, 0] + places]

    def where(self, is_kept: Bools) -> "Groups":
        """Keep some of the `members`."""
        return Groups(self.members[is_kept], np.bincount(self.owners[is_kept], minlength=len(self.sizes)))

    def chosen(self, is_kept: Bools) -> "Groups":
        """Keep some of the groups."""
        return Groups(self.members[self.spread(is_kept)], self.sizes[is_kept])

    def first(self, counts: Ints | int) -> "Groups":
        """Keep up to this many members from the start of each group."""
        starts, sizes = self.ranges[:, 0], np.minimum(counts, self.sizes)
        return Groups(self.members[Groups.of_ranges(np.column_stack([starts, starts + sizes])).members], sizes)

    def every(self, strides: Ints) -> "Groups":
        """Keep each group's first member, and every so many after it."""
        return self.where(self.places % self.spread(strides) == 0)

    def thinned(self, most: int) -> "Groups":
        """Keep at most this many evenly spaced members of each group."""
        return self.every(-(-self.sizes // most))

    def highest_first(self, values: np.ndarray) -> "Groups":
        """Sort each group by `values`, which has one for each row number. Equal ones go in order of their rows."""
        order = np.argsort(-values, kind="stable")
        ranks, offsets = np.argsort(order), self.owners * len(values)
        keys = (offsets + ranks[self.members]).astype(np.min_scalar_type(-1 - len(self.sizes) * len(values)))
        return Groups(order[np.sort(keys) - offsets], self.sizes)

    def reduce(self, ufunc: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Return each group's sum, maximum or the like of `values`, which has one for each member: 0 if it is empty."""
        has_members = self.sizes > 0
        results = np.zeros((len(self.sizes), *values.shape[1:]), values.dtype)
        results[has_members] = ufunc.reduceat(values, self.ranges[has_members, 0])
        return results

    def best(self, values: Floats) -> Ints:
        """Return the first member with the highest of `values`, which has one for each: 0 for an empty group."""
        is_highest = values == self.spread(self.reduce(np.maximum, values))
        return self.reduce(np.minimum, np.where(is_highest, self.members, self.members.max(initial=0)))

    def means(self, rows: Floats) -> Floats:
        """Return the mean of each group's `rows`: zeros if it is empty."""
        totals = self.reduce(np.add, rows.take(self.members, axis=0))
        return totals / np.maximum(self.sizes, 1).astype(rows.dtype)[:, None]

    def medians(self, rows: Floats) -> Floats:
        """Return the median of each group's `rows`, column by column: zeros if it is empty."""
        medians = np.zeros((len(self.sizes), rows.shape[1]), dtype=np.float32)
        width = -(-rows.shape[1] // _VECTOR) * _VECTOR
        scratch = np.zeros(self.sizes.max(initial=0) * width, dtype=np.float32)
        _fill_medians(np.ascontiguousarray(rows, np.float32), self.members, self.sizes, scratch, width, medians)
        return medians

    def table(self, values: Floats) -> Floats:
        """Return a row for each group with its members' `values`, filled up with NaN to at least two columns."""
        table = np.full((len(self.sizes), self.sizes.max(initial=2)), np.nan)
        table[self.owners, self.places] = values[self.members]
        return table


def middle_values(table: Floats) -> Floats:
    """Return the median of each row's values that are not NaN, or of an even number the upper middle one."""
    return np.sort(table, axis=1)[np.arange(len(table)), np.count_nonzero(~np.isnan(table), axis=1) // 2]


def true_medians(table: Floats) -> Floats:
    """Return the median of each row's values that are not NaN, as `np.nanmedian` does more slowly."""
    ranked, rows, counts = np.sort(table, axis=1), np.arange(len(table)), np.count_nonzero(~np.isnan(table), axis=1)
    return (ranked[rows, counts // 2] + ranked[rows, (counts - 1) // 2]) / 2


@compiled
def _fill_medians(rows: Floats, members: Ints, sizes: Ints, scratch: Floats, width: int, medians: Floats) -> None:
    first = 0
    for group in range(len(sizes)):
        size = sizes[group]
        for i in range(size):
            member, start = members[first + i], np.uint64(i * width)
            for k in range(np.uint64(rows.shape[1])):
                scratch[start + k] = rows[member, k]
        first += size
        _sort_columns(scratch, size, width)
        for k in range(rows.shape[1] if size else 0):
            medians[group, k] = (scratch[size // 2 * width + k] + scratch[(size - 1) // 2 * width + k]) / 2


@compiled
def _sort_columns(values: Floats, size: int, width: int) -> None:
    """Sort `size` rows by Batcher's merge exchange, whose steps are the same for every column.

    The letters are those of Knuth's algorithm 5.2.2M. Unsigned indices need no check of their sign.
    """
    top = 1
    while 2 * top < size:
        top *= 2
    p = top
    while p > 0:
        q, r, d = top, 0, p
        while d > 0:
            for i in range(r, size - d, 2 * p):
                low, high = np.uint64(i * width), np.uint64((i + d) * width)
                for k in range(np.uint64(min(p, size - d - i) * width)):
                    a, b = values[low + k], values[high + k]
                    values[low + k], values[high + k] = a if a < b else b, b if a < b else a
            q, r, d = q // 2, p, q - p
        p //= 2
