"""What the tasks found in a recording, as tracks in seconds from its first sample to its last."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints, Strings, find_runs


@dataclass(frozen=True, eq=False)
class Track:
    """One task's answers, in order of time.

    Attributes
    ----------
    spans
        A (start, end) row in seconds for each answer. They do not overlap, and that of a beat has no length.
    classes, chances
        The possible labels, and for each answer a row with the chance of each.
    """

    spans: Floats
    classes: tuple[str, ...]
    chances: Floats

    @classmethod
    def of_labels(cls, spans: Floats, classes: Sequence[str], labels: Strings) -> "Track":
        """Return a track whose labels are certain."""
        return cls(spans, tuple(classes), (labels[:, None] == np.array(classes)).astype(np.float32))

    @classmethod
    def join(cls, pieces: Sequence["Track"]) -> "Track":
        """Return consecutive pieces as one track."""
        spans = np.concatenate([piece.spans for piece in pieces])
        return cls(spans, pieces[0].classes, np.concatenate([piece.chances for piece in pieces]))

    @property
    def labels(self) -> Strings:
        return np.array(self.classes)[self.chances.argmax(axis=1)]

    def only(self, classes: Sequence[str]) -> "Track":
        """Return the track without the chances of any other class."""
        kept = [place for place, name in enumerate(self.classes) if name in classes]
        return Track(self.spans, tuple(self.classes[place] for place in kept), self.chances[:, kept])

    def chances_of(self, classes: Sequence[str]) -> Floats:
        """Return one column for each of `classes`: 0 for those that this track lacks."""
        return self.chances @ (np.array(self.classes)[:, None] == np.array(list(classes)))

    def chance_of_any(self, classes: Collection[str]) -> Floats:
        """Return, for each answer, the chance that it is one of `classes`."""
        total = np.zeros(len(self.chances), self.chances.dtype)
        for name, column in zip(self.classes, self.chances.T, strict=True):
            if name in classes:
                total += column
        return total

    def spans_of(self, labels: Collection[str]) -> Floats:
        """Return the stretches with any of these labels, for a track without gaps. Neighbours are joined."""
        wanted = frozenset(labels) & self._found_labels
        if wanted not in self._stretches:
            is_wanted = np.array([name in wanted for name in self.classes])
            first, stop = find_runs(is_wanted[self.chances.argmax(axis=1)]).T
            self._stretches[wanted] = np.column_stack([self.spans[first, 0], self.spans[stop - 1, 1]])
        return self._stretches[wanted].copy()

    @cached_property
    def _found_labels(self) -> set[str]:
        return {self.classes[place] for place in set(self.chances.argmax(axis=1).tolist())}

    @cached_property
    def _stretches(self) -> dict[frozenset[str], Floats]:
        """What `spans_of` has found: the views ask for the same few dozens of times."""
        return {}

    def overwritten(self, spans: Floats, label: str, keep: Collection[str] = ()) -> "Track":
        """Return this track, which has no gaps, with `label` within `spans` in place of any but those to `keep`."""
        edges = np.unique(np.concatenate([self.spans.ravel(), spans.ravel()]))
        pieces = np.column_stack([edges[:-1], edges[1:]])
        labels = self.labels[np.searchsorted(self.spans[1:, 0], pieces.mean(axis=1))]
        labels = np.where(overlaps(pieces, spans) & ~np.isin(labels, list(keep)), label, labels)
        return Track.of_labels(pieces, self.classes, labels).merged()

    def merged(self) -> "Track":
        """Return a track without gaps in which neighbours with the same label are one."""
        firsts = np.flatnonzero(np.diff(self.chances.argmax(axis=1), prepend=-1))
        edges = np.append(self.spans[firsts, 0], self.spans[-1, 1])
        return Track(np.column_stack([edges[:-1], edges[1:]]), self.classes, self.chances[firsts])

    def between(self, start_s: float, end_s: float) -> "Track":
        """Return the part that lies between two times."""
        rows = slice(np.searchsorted(self.spans[:, 1], start_s, "right"), np.searchsorted(self.spans[:, 0], end_s))
        return Track(self.spans[rows].clip(start_s, end_s), self.classes, self.chances[rows])

    def patched(self, patches: Sequence[tuple[Floats, "Track"]]) -> "Track":
        """Return it with another track in place of each of some (start, end) seconds, which are in order."""
        edges = [-np.inf, *(time_s for span, _ in patches for time_s in span.tolist()), np.inf]
        # A beat on a border belongs to what starts there.
        shift = 0 if np.diff(self.spans).any() else 1e-9
        own = [
            self.between(start - shift, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if end > start
        ]
        pieces = [piece for piece in (*own, *(track for _, track in patches)) if len(piece.spans)]
        return Track.join(sorted(pieces, key=lambda piece: piece.spans[0, 0])) if patches and pieces else self

    def over(self, spans: Floats) -> "Track":
        """Return the track on other spans: the mean over each of them, or for a beat the nearest answer."""
        if spans is self.spans or np.array_equal(spans, self.spans):
            return self
        if not len(self.spans):
            return Track(spans, self.classes, np.zeros((len(spans), len(self.classes))))
        lengths = np.diff(spans)
        if lengths.any():
            return Track(spans, self.classes, self.seconds(spans) / lengths)
        return Track(spans, self.classes, self.at(spans[:, 0]))

    def at(self, times_s: Floats) -> Floats:
        """Return the chances of the answer that is nearest to each time."""
        return self.chances[np.searchsorted(self._borders_s, times_s, "right")]

    @cached_property
    def _borders_s(self) -> Floats:
        return (self.spans[:-1, 1] + self.spans[1:, 0]) / 2

    def seconds(self, spans: Floats) -> Floats:
        """Return how long each class holds within each of `spans`, one column per class."""
        lengths = self.spans[:, 1] - self.spans[:, 0]
        # The last answer that starts before each border, and how much of it lies beyond that.
        rows = np.maximum(np.searchsorted(self.spans[:, 0], spans, "right") - 1, 0)
        beyond = np.clip(self.spans[rows, 1] - spans, 0, lengths[rows])
        seconds = np.zeros((len(spans), len(self.classes)))
        for place in np.flatnonzero([own.any() for own in self.chances.T]):
            own = self.chances[:, place]
            until = np.cumsum(lengths * own)[rows] - beyond * own[rows]
            seconds[:, place] = until[:, 1] - until[:, 0]
        return seconds

    def table(self) -> pd.DataFrame:
        """Return ``start_s``, ``end_s`` and ``label``, one row per answer."""
        start_s, end_s = self.spans.round(4).T
        return pd.DataFrame({"start_s": start_s, "end_s": end_s, "label": self.labels})


@dataclass(frozen=True, eq=False)
class Corrections:
    """What overrules the tracks of a timeline. All times are in seconds.

    Attributes
    ----------
    beats
        The beats whose class is settled. The chance of that class is its confidence.
    rhythms
        The kind of rhythm that was given to each moment, or an empty label.
    denied_s, added_s
        The beats that were changed to N or S or were removed, and those that were added.
    ectopy_s
        The times at which an ectopic beat was confirmed, found or taken back.
    conduction
        A row for each window, which is all zeros unless its conduction was given.
    """

    beats: Track
    rhythms: Track
    denied_s: Floats
    added_s: Floats
    ectopy_s: Floats
    conduction: Track | None = None


@dataclass(frozen=True, eq=False)
class Timeline:
    """Everything that is known of a recording. It does not depend on the pieces that the recording was read in.

    Attributes
    ----------
    fs, beats
        The recording's rate in Hz, and the sample of each detected beat, readable or not.
    windows
        (start, end) rows in seconds, which cover the recording.
    tracks
        Each stage's track, under the stage's name.
    calibrations
        Under the same names, what turns the chance of a label into the confidence that it is right.
    silences
        (start, end) rows in seconds where the signal is tiny beside the beats. A network sees only the nearby scale.
    corrections
        What a person said, and what follows from it. The stages keep to that, whatever the tracks say.
    parts
        The model's classifiers, for the tasks that read other tracks.
    """

    fs: float
    beats: Ints
    windows: Floats
    tracks: Mapping[str, Track]
    calibrations: Mapping[str, Callable[[Floats], Floats]] = field(default_factory=dict)
    silences: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    corrections: Corrections | None = None
    parts: Mapping[str, Any] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return float(self.windows[-1, 1])

    @cached_property
    def beats_s(self) -> Floats:
        return self.beats / self.fs

    @cached_property
    def is_corrected(self) -> Bools:
        """Which beats have a label that `corrections` settle."""
        settled_s = self.corrections.beats.spans[:, 0] if self.corrections else np.zeros(0)
        is_corrected = np.zeros(len(self.beats), dtype=bool)
        is_corrected[np.searchsorted(self.beats_s, settled_s)] = True
        return is_corrected

    @cached_property
    def has_given_conduction(self) -> Bools:
        """For which windows `corrections` settle the conduction."""
        given = self.corrections and self.corrections.conduction
        return np.count_nonzero(given.chances, axis=1) > 0 if given else np.zeros(len(self.windows), dtype=bool)

    def chances_of_beats(self, name: str) -> Floats:
        """Return a new array with a track's chances for every beat, in which `corrections` replace their own."""
        chances = self.tracks[name].over(as_spans(self.beats_s)).chances.copy()
        if self.corrections:
            chances[self.is_corrected] = self.corrections.beats.chances
        return chances

    def window_of(self, times_s: Floats) -> Ints:
        """Return the window that holds each time."""
        return np.searchsorted(self.windows[1:, 0], times_s, "right")

    def confidence(self, name: str, scores: Floats) -> Floats:
        """Return the confidence of a task's labels, whose chances are `scores`."""
        return self.calibrations[name](scores) if name in self.calibrations else scores


def as_spans(times: np.ndarray) -> Floats:
    """Return instants, such as beats, as spans without length."""
    return np.column_stack([times, times])


def overlaps(spans: Floats, others: Floats) -> Bools:
    """Tell which `spans` share some time with one of the sorted, disjoint `others`."""
    return np.searchsorted(others[:, 0], spans[:, 1]) > np.searchsorted(others[:, 1], spans[:, 0], "right")
