"""Which beats look alike, and which of them stand for the underlying rhythm."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.config import Config
from ecgsift.features import shapes
from ecgsift.features.alignment import align_to_templates
from ecgsift.features.band import Band, compare_rows
from ecgsift.features.contexts import FAMILY_TOLERANCE, SAME_FAMILY, Contexts, find_dominant, list_contexts
from ecgsift.features.grouping import Groups
from ecgsift.features.rhythm import log_intervals, shifted
from ecgsift.features.shapes import FS, centred

AROUND = shapes.offsets(-0.3, 0.4)
_TYPICAL_BEATS = 20  # a beat is related to the dominant ones if it resembles one of the first so many
# A little of a beat's own weight is left in its family's mean, so that one without a family stands for itself.
_OWN_WEIGHT = 0.1
_SHORTEST_RR_S = 0.15


def part_of_beat(start_s: float, stop_s: float) -> slice:
    """Return the columns of a beat cut at `AROUND` that lie between two times from its centre."""
    return slice(*np.searchsorted(AROUND, [start_s * FS, stop_s * FS]))


QRS, COMPLEX = part_of_beat(-0.1, 0.11), part_of_beat(-0.1, 0.25)


class FamilyMeans(NamedTuple):
    """The `means` of some values over each beat's family, and the log of the `share` of its context in that family."""

    means: Floats
    share: Floats


@dataclass(frozen=True, eq=False)
class Families:
    """The beats of a stretch, and how they resemble each other.

    Attributes
    ----------
    centres, rows
        Each aligned beat's sample, and its waveform at `AROUND`.
    similarity
        From 0 to 1, of each beat to each one of its context.
    dominant, relatives
        For each of the `contexts`: the beats that make up its template, and all that resemble those, early or not.
    by_window
        The dominant beats of each window.
    """

    centres: Ints
    rows: Floats
    contexts: Contexts
    similarity: Band
    dominant: Groups
    relatives: Groups
    by_window: Groups

    @cached_property
    def itself(self) -> Ints:
        """Where in the values of `similarity` each beat meets itself."""
        return self.similarity.places(np.arange(len(self.centres)))

    def average(self, values: Floats, likeness: Band | None = None) -> FamilyMeans:
        """Average each row of `values` over the beats of the same shape, further weighted by any `likeness`."""
        weights = self.similarity.values * (likeness or self.similarity).values
        weights[self.itself] = _OWN_WEIGHT
        band = self.similarity._replace(values=weights)
        totals = band.totals()
        return FamilyMeans(band.weigh(values) / totals, np.log(totals / band.lengths + 0.003))


def align_beats(signal: Floats, peaks: Ints, rr: Floats, spans: Ints, config: Config) -> tuple[Families, Floats]:
    """Return `group_beats` in the configured contexts, and the intervals between the aligned beats.

    Those do not jump when the peak moves from R to S.
    """
    families = group_beats(signal, peaks, rr, spans, list_contexts(spans, count_context(config), len(peaks)))
    return families, np.maximum(rr + np.diff(families.centres - peaks, prepend=0) / FS, _SHORTEST_RR_S)


def count_context(config: Config) -> int | None:
    """Return how many windows either way a beat's context reaches, or None for all."""
    return math.ceil(config.features.context_s / config.windows.length_s) or None


def group_beats(signal: Floats, beats: Ints, rr: Floats, spans: Ints, contexts: Contexts | None = None) -> Families:
    """Align the beats and find the dominant ones, in each context and in each window's (first, stop) `spans`."""
    contexts = contexts or list_contexts(spans, None, len(beats))
    rough = shapes.centre_beats(signal, beats)
    weights = _weigh_beats(signal, rough, rr)
    centres = align_to_templates(signal, rough, weights, contexts)
    rows = cut_beats(signal, centres)

    similarity = compare_rows(centred(rows[:, COMPLEX]), contexts.companions, FAMILY_TOLERANCE)
    dominant = find_dominant(similarity, weights, contexts.around)
    typical = dominant.first(_TYPICAL_BEATS)
    to_typical = similarity.part(typical.members, typical.spread(contexts.ranges)).maxima(typical)
    return Families(
        centres,
        rows,
        contexts,
        similarity=similarity.part(contexts.own.members, contexts.own.spread(contexts.ranges)).copy(),
        dominant=dominant,
        relatives=contexts.around.where(to_typical > SAME_FAMILY),
        by_window=find_dominant(similarity, weights, Groups.of_ranges(spans)),
    )


def cut_beats(signal: Floats, centres: Ints) -> Floats:
    """Return each beat's waveform at `AROUND`, less its mean."""
    return centred(shapes.cut(signal, centres, AROUND))


def _weigh_beats(signal: Floats, centres: Ints, rr: Floats) -> Floats:
    """Early and wide beats count for less, so that ectopic ones do not become the template even in bigeminy."""
    before, after = log_intervals(rr)
    earliness = np.clip(np.maximum(after, shifted(before, -1)) - before, 0, 0.5)
    bluntness = shapes.bluntness(shapes.cut(signal, centres, AROUND[QRS]))
    return (np.exp(-3 * earliness) / (bluntness + 1e-3)).astype(np.float32)
