"""A recording's questions and families, and its tables under any list of edits."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.corrections.applying import Relabelling, correct_timeline, list_given_rhythms
from ecgsift.corrections.descriptors import DescribedBeats
from ecgsift.corrections.edits import NO_BEAT, Edit
from ecgsift.corrections.families import BeatFamilies, find_families
from ecgsift.corrections.following import Followed, follow_answers
from ecgsift.corrections.matching import Matched, match_edits
from ecgsift.corrections.questions import choose_questions, count_represented
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.gaps import in_spans
from ecgsift.preprocess.readability import is_readable
from ecgsift.timeline import Timeline
from ecgsift.views.derivation import Derived, derive_tables

LABEL_SOURCES = ("model", "followed", "person")


class Corrected(NamedTuple):
    """The `tables`, whose beats end in ``label_source``; the `questions` with their present labels; and `counts`."""

    tables: Derived
    questions: pd.DataFrame
    counts: dict[str, int]


class Corrector:
    """Holds what the model found. Nothing that it returns depends on an earlier call.

    Parameters
    ----------
    timeline
        As the tasks wrote it.
    descriptors
        A row of `take_descriptors` for each beat that its ``signal`` track calls readable.
    """

    def __init__(self, timeline: Timeline, descriptors: Floats) -> None:
        self.timeline, self.uncorrected = timeline, derive_tables(timeline)
        self._labels = self.uncorrected.beats["label"].to_numpy("U1")
        # VF makes some described beats unreadable, and VT makes some readable that were not described.
        described = np.flatnonzero(is_readable(timeline.tracks["signal"], timeline.beats_s))
        is_kept = self.uncorrected.beats["readable"].to_numpy()[described]
        self._rows = described[is_kept]
        times_s, tracks = timeline.beats_s[self._rows], self.uncorrected.timeline.tracks
        chances = tracks["beat_labels"].chances[self._rows]
        descriptors = descriptors if is_kept.all() else descriptors[is_kept]
        self._described = DescribedBeats.of(times_s, descriptors, self._labels[self._rows], chances)
        # Most edits leave the answers as they were.
        self._follow = lru_cache(maxsize=2)(partial(_follow, self._described))

    @cached_property
    def questions(self) -> pd.DataFrame:
        rows = choose_questions(self._described)
        return self._tabulate(rows, stands_for=count_represented(self._described, rows))

    @cached_property
    def families(self) -> pd.DataFrame:
        of_beat, typical = self._families
        table = self._tabulate(typical, beats=np.bincount(of_beat, minlength=len(typical)))
        return table.rename_axis("family").reset_index()

    @cached_property
    def family_of_beat(self) -> Ints:
        families = np.full(len(self._labels), -1)
        families[self._rows] = self._families.of_beat
        return families

    def apply(self, edits: Sequence[Edit]) -> Corrected:
        """Derive the tables again. An edit that fits no beat or time of the recording raises an `InputError`."""
        matched = match_edits(edits, self.timeline)
        beats = self._relabel(matched)
        tables = self.uncorrected
        if edits:
            tables = derive_tables(correct_timeline(self.timeline, beats, matched.spans))

        # The stages can pass a correction on too, as when a beat is no longer within VT.
        labels, is_beat = beats.after.copy(), beats.after != NO_BEAT
        labels[is_beat] = tables.beats["label"].to_numpy("U1")
        is_persons = beats.is_persons[is_beat]
        is_corrected = (beats.is_settled | (labels != beats.before))[is_beat]
        counts = {
            "person": int(is_persons.sum()),
            "followed": int(np.sum(is_corrected & ~is_persons)),
            "added": len(matched.added),
            "removed": int(np.sum(~is_beat)),
            "spans": len(matched.spans),
        }
        tables = tables._replace(
            beats=tables.beats.assign(
                label_source=np.array(LABEL_SOURCES, dtype=object)[is_corrected.astype(int) + is_persons]
            ),
            windows=tables.windows.copy(),
            episodes=tables.episodes.copy(),
        )
        questions = self.questions.assign(label=labels[np.searchsorted(beats.samples, self.questions["sample"])])
        return Corrected(tables, questions, counts)

    @cached_property
    def _families(self) -> BeatFamilies:
        return find_families(self._described)

    def _tabulate(self, described: Ints, **counts: Ints) -> pd.DataFrame:
        beats, rows = self.uncorrected.beats, self._rows[described]
        return pd.DataFrame({name: beats[name].array.take(rows) for name in ("sample", "time_s", "label")} | counts)

    def _follow_edits(self, edits: Matched) -> Followed:
        """Return every detected beat's label after the edits that spread. Only described beats lead or follow."""
        spreading = [row for row, edit in edits.beats.items() if edit.spreads]
        rows, places, _ = np.intersect1d(self._rows, spreading, assume_unique=True, return_indices=True)
        answers = zip(places.tolist(), (edits.beats[row].label for row in rows), strict=True)
        labels, confidence = self._labels.astype("U4"), np.ones(len(self._labels))
        labels[self._rows], confidence[self._rows] = self._follow(frozenset(answers))
        return Followed(labels, confidence)

    def _relabel(self, edits: Matched) -> Relabelling:
        """A beat's own label comes before its family's, that before a span of VT, and that before following others."""
        labels, confidence = self._follow_edits(edits)
        is_settled = labels != self._labels

        def settle(rows: Ints | Bools | int, label: str) -> None:
            labels[rows], confidence[rows], is_settled[rows] = label, 1, True

        rhythms, beats_s = list_given_rhythms(self.timeline, edits.spans), self.timeline.beats_s
        settle(in_spans(beats_s, rhythms.spans_of(["VT"])), "V")
        # A family's last edit holds, whichever of its beats that names. A beat without a family stands for itself.
        named = {self.family_of_beat[row]: row for row in edits.families if self.family_of_beat[row] >= 0}
        loners = [row for row in edits.families if self.family_of_beat[row] < 0]
        for family, row in named.items():
            settle(self.family_of_beat == family, edits.families[row])
        # Where a person sees no beats to read, none follows.
        is_hidden = in_spans(beats_s, rhythms.spans_of(["VF", UNREADABLE]))
        labels[is_hidden], is_settled[is_hidden] = self._labels[is_hidden], False

        own = {row: edits.families[row] for row in (*named.values(), *loners)}
        own |= {row: edit.label for row, edit in edits.beats.items()}
        is_persons = np.zeros(len(labels), dtype=bool)
        for row, label in own.items():
            settle(row, label)
            is_persons[row] = True

        added = sorted(edits.added)
        places = np.searchsorted(self.timeline.beats, added)
        return Relabelling(
            samples=np.insert(self.timeline.beats, places, added),
            before=np.insert(self._labels.astype("U4"), places, NO_BEAT),
            after=np.insert(labels, places, [edits.added[sample] for sample in added]),
            is_settled=np.insert(is_settled, places, True),
            confidence=np.insert(confidence, places, 1),
            is_persons=np.insert(is_persons, places, True),
        )


def _follow(beats: DescribedBeats, answers: frozenset[tuple[int, str]]) -> Followed:
    return follow_answers(beats, dict(answers))
