"""Each beat against the beats near it: a matrix of which only a band around the diagonal is worked out and kept."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.grouping import Groups
from ecgsift.jit import compiled, vectorised

FLAT_SIZE = 1e-4  # rows that are this small count as flat, and as alike


class Band(NamedTuple):
    """A matrix with a (first, stop) range of `columns` in each row. Row `i` lies in `values` from `starts[i]` on.

    Examples
    --------
    >>> band = Band.packed(np.float32([1, 2, 3, 4]), columns=np.array([[0, 2], [1, 3]]))
    >>> band.weigh(np.array([[1, 10, 100]])).tolist()
    [[21.0, 430.0]]
    """

    values: Floats
    starts: Ints
    columns: Ints

    @classmethod
    def packed(cls, values: Floats, columns: Ints) -> "Band":
        """Return the band whose rows follow each other in `values` without a gap."""
        lengths = columns[:, 1] - columns[:, 0]
        return cls(values, np.cumsum(lengths) - lengths, columns)

    @classmethod
    def of_columns(cls, values: Floats, columns: Ints) -> "Band":
        """Return the packed band in which every row has `values[j]` in column `j`."""
        return cls(values.astype(np.float32), columns[:, 0].copy(), columns).copy()

    @property
    def lengths(self) -> Ints:
        return self.columns[:, 1] - self.columns[:, 0]

    def places(self, columns: Ints) -> Ints:
        """Return where in `values` one column of each row lies."""
        return self.starts + columns - self.columns[:, 0]

    def part(self, rows: Ints, columns: Ints) -> "Band":
        """Return a view of some rows, each within narrower `columns`."""
        return Band(self.values, (self.starts - self.columns[:, 0])[rows] + columns[:, 0], columns)

    def copy(self) -> "Band":
        """Return a packed copy."""
        lengths = self.lengths
        return Band.packed(self._overlay(np.cumsum(lengths) - lengths, lengths.sum()), self.columns)

    def maxima(self, rows: Groups) -> Floats:
        """Return each group's maximum over its consecutive `rows`, which have the same columns, end to end."""
        widths = rows.reduce(np.maximum, self.lengths)
        return self._overlay(rows.spread(np.cumsum(widths) - widths), widths.sum())

    def totals(self) -> Floats:
        """Return the sum of each row."""
        return self.weigh(np.ones((1, self.columns.max(initial=0)), dtype=np.float32))[0]

    def weigh(self, table: Floats) -> Floats:
        """Return the sum of each row of `table` under the weights of each of these rows, as `table @ band.T` would."""
        sums = np.empty((len(table), len(self.starts)), dtype=np.float32)
        _fill_sums(self.values, self.starts, self.columns, np.ascontiguousarray(table, np.float32), sums)
        return sums

    def _overlay(self, targets: Ints, size: int) -> Floats:
        highest = np.full(size, -np.inf, dtype=np.float32)
        _raise_to(self.values, self.starts, self.lengths, targets, highest)
        return highest


def compare_rows(rows: Floats, columns: Ints, tolerance: float, flat_size: Floats | float = FLAT_SIZE) -> Band:
    """Return the similarity of each row to the (first, stop) rows in its `columns`.

    It is 1 for equal rows, and 1/e at a squared distance of `tolerance` times the sum of their squared lengths, halved.
    """
    padded = np.zeros((-(-rows.shape[1] // 4) * 4, len(rows)), dtype=np.float32)
    padded[: rows.shape[1]] = rows.T
    energies = np.einsum("ij,ij->j", padded, padded)
    floors = np.full(len(rows), flat_size**2, dtype=np.float32)
    band = Band.packed(np.zeros((columns[:, 1] - columns[:, 0]).sum(), dtype=np.float32), columns)
    _fill_exponents(padded, energies, floors, np.float32(1 / tolerance), band.starts, columns, band.values)
    np.exp(band.values, out=band.values)
    return band


@vectorised
def _fill_exponents(
    samples: Floats, energies: Floats, floors: Floats, steepness: np.float32, starts: Ints, columns: Ints, out: Floats
) -> None:
    for i in range(len(starts)):
        first, stop = columns[i, 0], columns[i, 1]
        dots = out[starts[i] : starts[i] + stop - first]
        for k in range(0, len(samples), 4):  # four samples at once spare most of the loads and stores
            a, b, c, d = samples[k, i], samples[k + 1, i], samples[k + 2, i], samples[k + 3, i]
            w, x = samples[k, first:stop], samples[k + 1, first:stop]
            y, z = samples[k + 2, first:stop], samples[k + 3, first:stop]
            for j in range(len(dots)):
                dots[j] += a * w[j] + b * x[j] + c * y[j] + d * z[j]
        own, others, floor = energies[i], energies[first:stop], floors[i] + floors[i]
        for j in range(len(dots)):
            dots[j] = steepness * (dots[j] + dots[j] + floor) / (own + others[j] + floor) - steepness


@vectorised
def _fill_sums(values: Floats, starts: Ints, columns: Ints, table: Floats, sums: Floats) -> None:
    for i in range(len(starts)):
        first, stop = columns[i, 0], columns[i, 1]
        weights = values[starts[i] : starts[i] + stop - first]
        for k in range(len(table)):
            row, total = table[k, first:stop], np.float32(0)
            for j in range(len(weights)):
                total += weights[j] * row[j]
            sums[k, i] = total


@compiled
def _raise_to(values: Floats, starts: Ints, lengths: Ints, targets: Ints, highest: Floats) -> None:
    for i in range(len(starts)):
        row, target = values[starts[i] : starts[i] + lengths[i]], highest[targets[i] : targets[i] + lengths[i]]
        for j in range(len(row)):
            target[j] = row[j] if row[j] > target[j] else target[j]
