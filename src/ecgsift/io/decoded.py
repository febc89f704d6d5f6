"""Samples that are decoded already, and the gaps that belong between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.io.channels import Samples

UNKNOWN_PAUSE_S = 10.0  # stands for a pause of unknown length; no interval between beats is measured across it


class Gaps(NamedTuple):
    """`sizes` samples are missing before `rows`."""

    rows: Ints
    sizes: Floats

    @property
    def total(self) -> int:
        return int(self.sizes.sum())


NO_GAPS = Gaps(np.empty(0, np.int64), np.empty(0))


class _Column(Protocol):
    def __getitem__(self, rows: slice, /) -> Floats: ...


@dataclass(frozen=True, eq=False)
class InMemory:
    """The samples of each channel: an array, or the spool of a long table."""

    columns: Mapping[int, _Column]

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        return [self.columns[channel][start:stop] for channel in channels]


def insert_gaps(recorded: InMemory, n_rows: int, gaps: Gaps) -> Samples:
    """Return the `n_rows` recorded samples with NaN in the gaps, which take no memory."""
    if not len(gaps.rows):
        return recorded
    edges = np.concatenate([[0], gaps.rows, [n_rows]])
    missing_before = np.concatenate([[0], gaps.sizes.cumsum()]).astype(np.int64)
    return _WithGaps(recorded, edges, edges[:-1] + missing_before)


@dataclass(frozen=True, eq=False)
class _WithGaps:
    """Stretch ``i`` has the rows from ``edges[i]`` to ``edges[i + 1]``, and begins at the sample ``onsets[i]``."""

    recorded: InMemory
    edges: Ints
    onsets: Ints

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        samples = np.arange(start, stop)
        stretches = np.searchsorted(self.onsets, samples, side="right") - 1
        rows = self.edges[stretches] + samples - self.onsets[stretches]
        is_recorded = rows < self.edges[stretches + 1]
        signals = np.full((len(channels), len(samples)), np.nan)
        if len(rows := rows[is_recorded]):
            signals[:, is_recorded] = self.recorded.read(rows[0], rows[-1] + 1, channels)
        return list(signals)
