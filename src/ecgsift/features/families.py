"""Which beats look alike, and which of them stand for the underlying rhythm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features import shapes
from ecgsift.features.rhythm import log_intervals, shifted
from ecgsift.features.shapes import FS, centred

AROUND = shapes.offsets(-0.3, 0.4)
# Two complexes are of one family within about this squared distance, relative to their size.
_FAMILY_TOLERANCE = 0.15


def part_of_beat(start_s: float, stop_s: float) -> slice:
    """Return the columns of a beat cut at `AROUND` that lie between two times from its centre."""
    return slice(*np.searchsorted(AROUND, [start_s * FS, stop_s * FS]))


QRS, COMPLEX = part_of_beat(-0.1, 0.11), part_of_beat(-0.1, 0.25)


class Context(NamedTuple):
    """The beats `own` are compared with the beats `around`, which include them."""

    own: slice
    around: slice

    @property
    def inner(self) -> slice:
        """Where `own` lies within `around`."""
        return slice(self.own.start - self.around.start, self.own.stop - self.around.start)


class Neighbourhood(NamedTuple):
    """The families within one `context`.

    Attributes
    ----------
    similarity
        From 0 to 1, with a row for each beat of its `own` and a column for each one `around`.
    dominant
        The beats that make up the template.
    relatives
        Every beat that resembles those, early or not.
    """

    context: Context
    similarity: Floats
    dominant: Ints
    relatives: Ints


@dataclass(frozen=True, eq=False)
class Families:
    """The aligned `centres` of beats and their waveforms, `rows`. `by_window` lists each window's dominant beats."""

    centres: Ints
    rows: Floats
    neighbourhoods: list[Neighbourhood]
    by_window: list[Ints]


def list_contexts(spans: Ints, reach: int | None, count: int) -> list[Context]:
    """Give each window's beats those of `reach` windows either way as their context, or with None all `count` beats.

    A context that moves with its window makes the features independent of where a recording starts or is split.
    """
    if reach is None or not np.diff(spans).any():
        return [Context(slice(0, count), slice(0, count))]
    firsts = [0, *spans[1:, 0].tolist(), count]
    return [
        Context(
            slice(firsts[k], firsts[k + 1]), slice(firsts[max(k - reach, 0)], firsts[min(k + 1 + reach, len(spans))])
        )
        for k in range(len(spans))
        if firsts[k + 1] > firsts[k]
    ]


def group_beats(
    signal: Floats, beats: Ints, rr: Floats, spans: Ints, contexts: list[Context] | None = None
) -> Families:
    """Align the beats and find the dominant ones, in each context and in each window."""
    contexts = contexts or list_contexts(spans, None, len(beats))
    rough = shapes.centre_beats(signal, beats)
    weights = _weigh_beats(signal, rough, rr)
    centres = np.concatenate(
        [shapes.align_beats(signal, rough[c.around], weights[c.around], c.inner) for c in contexts]
    )
    rows = cut_beats(signal, centres)
    complexes = centred(rows[:, COMPLEX])

    neighbourhoods = []
    for context in contexts:
        similarity = shapes.likeness(complexes[context.around], _FAMILY_TOLERANCE)
        dominant = shapes.dominant_members(similarity, weights[context.around])
        relatives = np.flatnonzero(similarity[dominant[:20]].max(axis=0) > shapes.SAME_FAMILY)
        first = context.around.start
        own_rows = similarity[context.inner].copy()
        neighbourhoods.append(Neighbourhood(context, own_rows, first + dominant, first + relatives))

    def dominant_in(first: int, stop: int) -> Ints:
        similarity = shapes.likeness(complexes[first:stop], _FAMILY_TOLERANCE)
        return first + shapes.dominant_members(similarity, weights[first:stop])

    by_window = [dominant_in(first, stop) if stop > first else np.arange(0) for first, stop in spans]
    return Families(centres, rows, neighbourhoods, by_window)


def cut_beats(signal: Floats, centres: Ints) -> Floats:
    """Return each beat's waveform at `AROUND`, less its mean."""
    return centred(shapes.cut(signal, centres, AROUND).astype(np.float32))


def _weigh_beats(signal: Floats, centres: Ints, rr: Floats) -> Floats:
    """Early and wide beats count for less, so that ectopic ones do not become the template even in bigeminy."""
    before, after = log_intervals(rr)
    earliness = np.clip(np.maximum(after, shifted(before, -1)) - before, 0, 0.5)
    bluntness = shapes.bluntness(shapes.cut(signal, centres, AROUND[QRS]))
    return (np.exp(-3 * earliness) / (bluntness + 1e-3)).astype(np.float32)
