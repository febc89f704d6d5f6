"""Real rhythms to use beside the made-up `patterns`, from a data set of annotations alone, such as ltafdb."""

from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Strings
from ecgsift.cache import cached, digest_files, digest_json
from ecgsift.datasets.catalog import find_dataset
from ecgsift.datasets.dataset import Entry
from ecgsift.locations import data_dir
from ecgsift.preprocess.gaps import in_spans
from ecgsift.training.patterns import Rhythm
from ecgsift.training.records import beat_classes, list_annotation_files, read_without_signal

_BEATS = 150  # of an excerpt
_EXCERPTS = 60  # of a person
# Outside this range, in seconds, an interval is mostly a false beat or unreadable signal.
_PLAUSIBLE_S = (0.25, 2.5)
# An excerpt's odds of being drawn are its count of atrial beats, up to this, or else one of the two small numbers.
_MOST_ATRIAL, _PLAIN_ODDS, _FIBRILLATION_ODDS = 15, 0.1, 0.5


class Excerpts(NamedTuple):
    """One row per excerpt: each beat's seconds since the one before, and its `patterns.Origin`."""

    intervals: Floats
    origins: Strings
    digest: str

    def play(self, usual: float, rng: np.random.Generator) -> Rhythm:
        """Be a `patterns.Pattern` that repeats a random excerpt at its own rate."""
        row = rng.integers(len(self.intervals))
        while True:
            yield from zip(self.intervals[row].tolist(), self.origins[row].tolist(), strict=True)


def find_excerpts(name: str) -> Excerpts | None:
    """Return as many excerpts of each person in a data set; None without a name, or if it is not on this machine."""
    return _load(name, data_dir()) if name else None


@cache
def _load(name: str, folder: Path) -> Excerpts | None:
    """Every training record asks, so the answer is kept for as long as the data `folder` is the same."""
    dataset = find_dataset(name)
    entries = [entry for entry in (dataset.entries if dataset else ()) if entry.annotator]
    digests = [digest_files(list_annotation_files(entry)) for entry in entries]
    drawn = [cached("excerpts", digest, partial(_draw, entry)) for entry, digest in zip(entries, digests, strict=True)]
    if not any(len(intervals) for intervals, _ in drawn):
        return None
    intervals, origins = map(np.concatenate, zip(*drawn, strict=True))
    return Excerpts(intervals, origins, digest_json(digests))


def _draw(entry: Entry) -> tuple[Floats, Strings]:
    annotations, fs = read_without_signal(entry)
    samples, classes, spans = annotations.samples[1:], beat_classes(annotations)[1:], annotations.atrial_fibrillation
    in_af: Bools = np.zeros(len(samples), dtype=bool) if spans is None else in_spans(samples, spans)
    origins = np.select([classes == "V", in_af, classes == "S"], ["ventricular", "fibrillation", "atrial"], "sinus")
    intervals = np.diff(annotations.samples) / fs
    whole = len(samples) // _BEATS * _BEATS
    intervals, origins = intervals[:whole].reshape(-1, _BEATS), origins[:whole].reshape(-1, _BEATS)
    in_af = in_af[:whole].reshape(-1, _BEATS)

    is_plausible = ((intervals > _PLAUSIBLE_S[0]) & (intervals < _PLAUSIBLE_S[1])).all(axis=1)
    is_af, is_sinus = in_af.all(axis=1), ~in_af.any(axis=1)
    atrial = np.minimum((origins == "atrial").sum(axis=1), _MOST_ATRIAL)
    odds = is_plausible * (is_af * _FIBRILLATION_ODDS + is_sinus * (_PLAIN_ODDS + atrial))
    if not odds.any():
        return intervals[:0], origins[:0]
    rows = np.random.default_rng(0).choice(len(odds), _EXCERPTS, p=odds / odds.sum())
    return intervals[rows], origins[rows]
