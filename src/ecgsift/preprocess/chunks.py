"""Overlapping pieces of a long recording."""

from typing import NamedTuple

import numpy as np


class Chunk(NamedTuple):
    """Samples `start` to `stop` are read; results are kept from `keep_start` to `keep_stop`."""

    start: int
    stop: int
    keep_start: int
    keep_stop: int

    def within(self, samples: np.ndarray) -> slice:
        """Return which of these sorted samples are read."""
        return slice(*np.searchsorted(samples, [self.start, self.stop]))

    def kept(self, samples: np.ndarray) -> slice:
        """Return which of these sorted samples are kept."""
        return slice(*np.searchsorted(samples, [self.keep_start, self.keep_stop]))


def split_chunks(n_samples: int, fs: float, length_s: float, margin_s: float) -> list[Chunk]:
    """Cover a recording with chunks whose kept parts tile it. A short remainder joins the last chunk."""
    count = max(1, round(n_samples / fs / length_s))
    edges = [round(i * length_s * fs) for i in range(count)] + [n_samples]
    margin = round(margin_s * fs)
    return [
        Chunk(max(0, edges[i] - margin), min(n_samples, edges[i + 1] + margin), edges[i], edges[i + 1])
        for i in range(count)
    ]
