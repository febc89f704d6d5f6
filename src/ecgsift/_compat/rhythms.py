"""The rearranged rhythms of b4a5572, which had one lead."""

from collections.abc import Iterator

import numpy as np

from ecgsift.datasets.annotations import Annotations
from ecgsift.io.record import Record
from ecgsift.training import rearranging

Rhythm = Iterator[tuple[float, str]]


def rearrange_beats(
    source: Record, annotations: Annotations, length_s: float, rng: np.random.Generator
) -> tuple[Record, Annotations] | None:
    """Return the first lead in a random rhythm, with its annotations; None if it has too few steady sinus beats."""
    first_lead = Record(source.signals[:, 0], source.fs, source.leads[:1])
    return rearranging.rearrange_beats(first_lead, annotations, length_s, rng)
