"""Stretches of real patients' beats for the simulator to replay, from a data set of annotations alone, like ltafdb."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgsift.arrays import Floats, Strings
from ecgsift.cache import cached, digest_files, digest_json
from ecgsift.datasets.annotations import Annotations
from ecgsift.datasets.catalog import find_dataset
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.locations import data_dir
from ecgsift.parallel import Workers
from ecgsift.simulation.heart import Heart
from ecgsift.simulation.rhythms import replay
from ecgsift.tasks.rhythm_truth import annotated_kinds
from ecgsift.tasks.task import Reference
from ecgsift.training.records import beat_classes, list_annotation_files, read_without_signal

LENGTH_S = 64.0
_OF_A_KIND = 12  # stretches from one person
_LONGEST_GAP_S = 3.0  # a longer one is mostly signal that could not be read
_PLAIN_ODDS, _MOST_ATRIAL = 0.5, 15  # a stretch's odds are these, and its count of atrial beats


class Timing(NamedTuple):
    """Each beat's time in seconds, its AAMI class, and the kind of rhythm that it is in."""

    times_s: Floats
    classes: Strings
    kinds: Strings


class Timings(NamedTuple):
    """A data set's `stretches`, their `chances` of being played to the beat classifier, and a digest of its files."""

    stretches: list[Timing]
    chances: Floats
    digest: str

    def play(self, heart: Heart, end_s: float) -> None:
        """Replay a random stretch, which outlasts any `end_s` up to `LENGTH_S`."""
        replay(heart, *self.stretches[heart.rng.choice(len(self.stretches), p=self.chances)])


def find_timings(name: str) -> Timings | None:
    """Return the stretches of a data set; None without a name, or if it is not on this machine."""
    return _find(name, data_dir()) if name else None


@cache
def _find(name: str, folder: Path) -> Timings | None:
    """Every training record asks, so the answer is kept for as long as the data `folder` is the same."""
    dataset = find_dataset(name)
    entries = [entry for entry in (dataset.entries if dataset else ()) if entry.annotator]
    stretches = [timing for entry in entries for timing in _load_record(entry)]
    odds = np.array([_PLAIN_ODDS + min(np.sum(timing.classes == "S"), _MOST_ATRIAL) for timing in stretches])
    digest = digest_json([digest_files(list_annotation_files(entry)) for entry in entries])
    return Timings(stretches, odds / odds.sum(), digest) if stretches else None


def load_timings(dataset: Dataset, workers: Workers) -> list[Timing]:
    """Return stretches of `LENGTH_S` from each record. Cached."""
    by_record = workers.map(_load_record, dataset.entries, f"Rhythms of {dataset.name}")
    return [timing for timings in by_record for timing in timings]


def _load_record(entry: Entry) -> list[Timing]:
    return cached("timings", digest_files(list_annotation_files(entry)), lambda: _cut(*read_without_signal(entry)))


def _cut(annotations: Annotations, fs: float) -> list[Timing]:
    """Return some stretches of one person's beats: in fibrillation, at its ends, around ectopic beats, and anywhere."""
    rng = np.random.default_rng(len(annotations.samples))
    times_s, classes = annotations.samples / fs, beat_classes(annotations)
    kinds = annotated_kinds(Reference(fs, annotations), annotations.samples)
    in_af, is_atrial, is_ventricular = kinds == "AF", classes == "S", classes == "V"
    is_frequent = is_atrial & (uniform_filter1d(is_atrial.astype(float), 15) > 0.3)
    places = (in_af, in_af & is_ventricular, np.diff(in_af, prepend=in_af[:1]), ~in_af, is_atrial, is_frequent)
    timings = []
    for wanted in filter(np.any, (*places, ~in_af & is_ventricular, kinds == "SVT")):
        for start_s in rng.choice(times_s[wanted], _OF_A_KIND) - rng.uniform(0, LENGTH_S / 2, _OF_A_KIND):
            beats = slice(*np.searchsorted(times_s, [start_s, start_s + LENGTH_S]))
            intervals = np.diff([start_s, *times_s[beats], start_s + LENGTH_S])
            if intervals.max() < _LONGEST_GAP_S and "" not in kinds[beats]:
                timings.append(Timing(times_s[beats] - start_s, classes[beats], kinds[beats]))
    return timings
