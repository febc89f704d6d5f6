"""A review as it stands after some edits. It never changes, so requests read it without a lock."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints
from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import NO_BEAT, AddBeat, Edit, LabelBeat, LabelConduction, LabelFamily, LabelSpan
from ecgsift.corrections.matching import MATCH_S, find_nearest
from ecgsift.labels import SURE
from ecgsift.result import Result
from ecgsift.review.journal import History
from ecgsift.views.words import name_rhythm

NO_FAMILY = -1


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`edits` are those of the `history` that gave the `result`: all, unless another model found other beats."""

    assessment: Assessment
    history: History
    edits: list[Edit]
    result: Result

    @classmethod
    def of(cls, assessment: Assessment, history: History) -> "Snapshot":
        edits = _with_a_beat(history.edits, assessment)
        return cls(assessment, history, edits, assessment.result(edits))

    @cached_property
    def beats(self) -> pd.DataFrame:
        """The result's beats with their ``family``, and with the label ``none`` those that were removed."""
        detected, present = self.assessment.beats, self.result.beats
        removed = detected[_find_rows(present, detected) < 0]
        source = np.where(np.isin(removed["sample"], self._edited_samples), "person", "followed")
        removed = removed.assign(label=NO_BEAT, label_source=source, rr_s=np.nan)
        beats = pd.concat([present, removed]).sort_values("sample", ignore_index=True) if len(removed) else present
        families = np.append(self.assessment.family_of_beat, NO_FAMILY)[_find_rows(detected, beats)]
        shown = beats[["sample", "time_s", "label", "label_source", "confidence", "rr_s", "readable"]]
        return shown.assign(family=families)

    @cached_property
    def rhythms(self) -> pd.DataFrame:
        """The episodes, cut where a person's span ends, with whose each is and its title."""
        episodes = self.result.episodes
        assert episodes is not None
        spans = [(edit.start_s, edit.end_s) for edit in self.edits if isinstance(edit, LabelSpan)]
        ends_s = episodes["end_s"].to_numpy()
        edges = np.unique(np.concatenate([[0], ends_s, np.ravel(spans)]).round(4).clip(0, ends_s[-1]))
        middles = (edges[:-1] + edges[1:]) / 2
        is_persons = np.zeros(len(middles), dtype=bool)
        for span in spans:
            is_persons[slice(*np.searchsorted(middles, span))] = True
        episode = np.searchsorted(ends_s, middles)
        firsts = np.flatnonzero(np.diff(episode, prepend=-1) | np.diff(is_persons, prepend=False))
        own = episodes.iloc[episode[firsts]]
        columns = {
            "start_s": edges[firsts],
            "end_s": np.append(edges[firsts[1:]], edges[-1]),
            "rhythm": own["rhythm"].to_numpy(),
            "label_source": np.where(is_persons[firsts], "person", "model"),
            "kind": own["kind"].to_numpy(),
            "title": list(map(name_rhythm, own["kind"], is_persons[firsts] | (own["confidence"] >= SURE))),
        }
        return pd.DataFrame(columns)

    @cached_property
    def families(self) -> pd.DataFrame:
        """Each family's typical ``sample``, its number of ``beats`` and its ``counts`` by label, largest first."""
        counts = self.beats.groupby(["family", "label"]).size().sort_values(ascending=False, kind="stable")
        by_family: dict[int, dict[str, int]] = {}  # the commonest label comes first, and gives a card its colour
        for (family, label), count in counts.items():
            by_family.setdefault(family, {})[label] = count
        families = self.assessment.families[["family", "sample", "beats"]]
        return families.assign(
            counts=[by_family.get(family, {}) for family in families["family"]],
            is_labelled=families["family"].isin(self._labelled_families),
        ).sort_values("beats", ascending=False, kind="stable")

    @cached_property
    def questions(self) -> pd.DataFrame:
        """The questions' beats. One `is_answered` once a person has labelled it, or its whole family."""
        questions = self.assessment.questions
        beats = self.beats.iloc[self.beats["sample"].searchsorted(questions["sample"])]
        is_answered = (beats["label_source"] == "person") | beats["family"].isin(self._labelled_families)
        return beats.assign(stands_for=questions["stands_for"].to_numpy(), is_answered=is_answered)

    @property
    def _edited_samples(self) -> list[int]:
        return [edit.sample for edit in self.edits if isinstance(edit, LabelBeat | LabelFamily | AddBeat)]

    @cached_property
    def _labelled_families(self) -> list[int]:
        detected = self.assessment.beats["sample"].to_numpy()
        rows = [find_nearest(detected, edit.sample)[0] for edit in self.edits if isinstance(edit, LabelFamily)]
        return self.assessment.family_of_beat[rows].tolist()


def _find_rows(table: pd.DataFrame, beats: pd.DataFrame) -> Ints:
    """Return each beat's row in another table of beats, or -1."""
    known, samples = table["sample"].to_numpy(), beats["sample"].to_numpy()
    rows = np.searchsorted(known, samples)
    return np.where(np.append(known, -1)[rows] == samples, rows, -1)


def _with_a_beat(edits: Sequence[Edit], assessment: Assessment) -> list[Edit]:
    """Leave out labels of beats that an earlier model or version found, and this one does not."""
    detected, reach = assessment.beats["sample"].to_numpy(), MATCH_S * assessment.source.fs
    added = np.sort([edit.sample for edit in edits if isinstance(edit, AddBeat)])
    return [
        edit
        for edit in edits
        if isinstance(edit, LabelSpan | LabelConduction | AddBeat)
        or any(find_nearest(beats, edit.sample)[1] <= reach for beats in (detected, added))
    ]
