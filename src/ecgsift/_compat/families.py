"""The families of beats of b4a5572. 439f876 offered other ones under the same names, and its calls work too."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ecgsift._compat.shapes import align_beats, dominant_members, likeness
from ecgsift.arrays import Floats, Ints
from ecgsift.features import families as current
from ecgsift.features import shapes
from ecgsift.features.contexts import Contexts
from ecgsift.features.families import AROUND, COMPLEX, QRS, cut_beats
from ecgsift.features.rhythm import log_intervals, shifted


class _OfEitherRelease(type):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        is_later = len(args) + len(kwargs) == len(fields(current.Families))
        return current.Families(*args, **kwargs) if is_later else super().__call__(*args, **kwargs)


@dataclass(frozen=True, eq=False)
class Families(metaclass=_OfEitherRelease):
    """Which beats look alike, and which stand for the underlying rhythm.

    `dominant` lists those of the whole stretch and `by_window` those of each window, as indices into `centres`.
    """

    centres: Ints
    rows: Floats
    alike: Floats
    dominant: Ints
    by_window: list[Ints]


@dataclass(frozen=True, eq=False)
class _Grouped(Families):
    """Also has the attributes that only 439f876's families had."""

    later: current.Families

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "later"), name)


def group_beats(
    signal: Floats, beats: Ints, rr: Floats, spans: Ints, contexts: Contexts | None = None
) -> Families | current.Families:
    """Find the dominant beats. Early and wide ones count for less, so that ectopics lose even in bigeminy."""
    later = current.group_beats(signal, beats, rr, spans, contexts)
    if contexts is not None:  # only 439f876 took them
        return later
    centres = shapes.centre_beats(signal, beats)
    before, after = log_intervals(rr)
    early = np.clip(np.maximum(after, shifted(before, -1)) - before, 0, 0.5)
    bluntness = shapes.bluntness(shapes.cut(signal, centres, AROUND[QRS]))
    weights = (np.exp(-3 * early) / (bluntness + 1e-3)).astype(np.float32)
    centres = align_beats(signal, centres, weights)
    rows = cut_beats(signal, centres)
    alike = likeness(shapes.centred(rows[:, COMPLEX]), 0.15)
    by_window = [a + dominant_members(alike[a:b, a:b], weights[a:b]) if b > a else np.arange(0) for a, b in spans]
    return _Grouped(centres, rows, alike, dominant_members(alike, weights), by_window, later)
