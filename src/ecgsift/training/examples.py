"""A labelled record's features, beside each task's truth. Annotations give labels only, never positions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Ints
from ecgsift.cache import cached
from ecgsift.config import Config
from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.fingerprints import Fingerprints, no_fingerprints, take_fingerprints
from ecgsift.features.extraction import describe_recording
from ecgsift.features.groups import PREFIXES
from ecgsift.features.survey import check_analysable, survey_recording
from ecgsift.features.waves import MEASURED
from ecgsift.features.windows import cover_with_windows, window_of
from ecgsift.io import open_record
from ecgsift.io.leads import pick_lead, standard_lead
from ecgsift.io.record import Record, Source
from ecgsift.labels import CONDUCTION_CLASSES
from ecgsift.tasks import TASKS
from ecgsift.tasks.beats import FALSE_BEAT
from ecgsift.tasks.checks import checked_truth
from ecgsift.tasks.criteria import CRITERIA
from ecgsift.tasks.task import Reference
from ecgsift.training.augmentation import altered_strips, annotate_as_normal, other_views, rearranged_strips
from ecgsift.training.records import (
    beat_classes,
    complete_reference,
    digest_record,
    read_analysed_leads,
    start_reference,
)
from ecgsift.training.rhythm_network.leads import LabelledLeads, load_leads
from ecgsift.training.timings import find_timings
from ecgsift.views.labels import LABEL_TASKS

__all__ = ["FALSE_BEAT", "Examples", "join_examples", "load_examples", "tasks_beside", "truth_column"]

# A tail is left out of training and testing. From this length on it is kept apart from the last window.
_SHORTEST_TAIL_S = 1.0
# This share of the normal records without annotations is rearranged too, or their device would pass for health.
_REARRANGED_SHARE = 0.4
_REARRANGED_FROM_S = 20.0  # a shorter record has too few beats
_FROM_WAVES = ("intervals", "leads", *PREFIXES["intervals"], *PREFIXES["leads"])


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows and readable beats, each as a table of facts and a table of features with the same rows.

    Attributes
    ----------
    windows
        ``start_s``, ``end_s``, ``readable``, ``lead``, ``augmented``, each task's `truth_column`, and the
        measurements that have the last word on conduction, which are NaN in a copy.
    beats
        ``sample``, ``start_s``, ``window`` (its row), ``augmented``, and each task's `truth_column`.
    reference
        The count of annotated beats by class, detected or not.
    digest
        Of the files' contents.
    leads
        The record as a network learns from it, if the task has one.
    fingerprints
        Those of the record as it is, by which its copies are found.
    """

    windows: pd.DataFrame
    window_features: pd.DataFrame
    beats: pd.DataFrame
    beat_features: pd.DataFrame
    reference: Counter[str]
    digest: str = ""
    leads: LabelledLeads | None = None
    fingerprints: Fingerprints = field(default_factory=no_fingerprints)


class _Described(NamedTuple):
    """A record, or an altered copy of it, with its features. Its windows `bounds` are left out unless `is_whole`."""

    reference: Reference
    lead: str
    augmented: bool
    bounds: Ints
    is_whole: Bools
    readable: Bools
    samples: Ints
    criteria: pd.DataFrame
    window_features: pd.DataFrame
    beat_features: pd.DataFrame


class _Needs(NamedTuple):
    """Which of the features that take time or memory a task reads."""

    spectra: bool
    oscillations: bool
    intervals: bool
    beats: bool
    criteria: bool


def tasks_beside(task: str) -> tuple[str, ...]:
    """Return the tasks that train together with one: the window and beat labels each depend on the other's."""
    return LABEL_TASKS if task in LABEL_TASKS else (task,)


def truth_column(task: str) -> str:
    """Return where a task's truth is: in ``truth``, except for the two tasks that only serve the labels."""
    return task if task in ("af", "conduction") else "truth"


def join_examples(parts: Sequence[Examples]) -> Examples:
    """Stack examples, keeping each beat with its window."""
    windows, window_features, beats, beat_features = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        for name in ("windows", "window_features", "beats", "beat_features")
    )
    firsts = np.cumsum([0] + [len(part.windows) for part in parts[:-1]])
    beats["window"] += np.repeat(firsts, [len(part.beats) for part in parts])
    return Examples(windows, window_features, beats, beat_features, sum((part.reference for part in parts), Counter()))


def load_examples(
    entry: Entry, config: Config, labels_windows: bool = True, task: str = "windows", labels_beats: bool = True
) -> Examples:
    """Return the examples of one record, and of its altered copies if the task learns from them. Cached."""
    digest = digest_record(entry)
    known = start_reference(entry, labels_windows, labels_beats)
    has_copies = config.training.augment and TASKS[task].learns_from_copies
    seed = [config.training.seed, int(digest[:8], 16)] if has_copies else None
    needs = _find_needs(task, labels_windows)
    key: list[Any] = [digest, entry.annotator, asdict(known), needs, config.feature_settings(), seed]
    if has_copies:
        timings = find_timings(config.training.intervals_from)
        key += [config.training.rhythms, timings and timings.digest]
    fingerprints, (original, *copies) = cached("features", key, lambda: _compute(entry, known, config, needs, seed))
    annotations = original.reference.annotations
    counts = Counter(beat_classes(annotations).tolist() if annotations and labels_beats else ())
    joined = join_examples([_with_truth(described, tasks_beside(task)) for described in (original, *copies)])
    leads = load_leads(entry, known, digest) if TASKS[task].has_network else None
    return replace(joined, reference=counts, digest=digest, leads=leads, fingerprints=fingerprints)


def _find_needs(task: str, labels_windows: bool) -> _Needs:
    together = [TASKS[name] for name in tasks_beside(task)]
    return _Needs(
        spectra=labels_windows or task not in LABEL_TASKS,  # the beat task reads none
        oscillations=bool({"oscillation", "modes"} & set(TASKS[task].inputs)),
        intervals=any(name.startswith(_FROM_WAVES) for each in together for name in each.inputs),
        beats=any(each.unit == "beat" for each in together),
        criteria=labels_windows and task in LABEL_TASKS,
    )


def _compute(
    entry: Entry, known: Reference, config: Config, needs: _Needs, seed: list[int] | None
) -> tuple[Fingerprints, list[_Described]]:
    source = open_record(entry.path)
    check_analysable(source, config, entry.path)
    record = read_analysed_leads(source)
    reference = complete_reference(known, entry, record)
    copies = _altered_copies(source, record, reference, config, np.random.default_rng(seed)) if seed else ()
    return take_fingerprints(record.signals, record.fs), [
        _describe(source, reference, config, needs, augmented=False),
        *(
            _describe(copy, its_reference, config, needs, augmented=True)
            for copy, its_reference in copies
            if copy.duration_s >= config.windows.shortest_s
        ),
    ]


def _altered_copies(
    source: Source, record: Record, reference: Reference, config: Config, rng: np.random.Generator
) -> Iterator[tuple[Record, Reference]]:
    # Of a label for the whole record, only a block holds for any piece of it and any rearranged rhythm.
    label = reference.label if reference.label in CONDUCTION_CLASSES else None
    annotations, rhythms = reference.annotations, min(config.training.rhythms, round(record.duration_s / 60))
    if annotations:
        for copy, moved, is_main in altered_strips(record, annotations, rng):
            yield copy, replace(reference, fs=copy.fs, annotations=moved, label=label, is_main_lead=is_main)
    elif reference.label:
        for copy in other_views(source, reference.label, rng):
            yield copy, replace(reference, fs=copy.fs)
        if reference.label == "normal" and record.duration_s >= _REARRANGED_FROM_S and rng.random() < _REARRANGED_SHARE:
            annotations, rhythms = annotate_as_normal(record), min(config.training.rhythms, 1)
    if annotations:
        timings = find_timings(config.training.intervals_from)
        for copy, moved in rearranged_strips(record, annotations, rhythms, timings, rng):
            yield copy, replace(reference, fs=copy.fs, annotations=moved, label=label)


def _describe(record: Source, reference: Reference, config: Config, needs: _Needs, augmented: bool) -> _Described:
    settings, main = config.windows, 0 if augmented else pick_lead(record)
    bounds = cover_with_windows(
        record.n_samples, record.fs, settings.model_copy(update={"shortest_s": _SHORTEST_TAIL_S})
    )
    # A copy is never tested on, so its tail may teach. The first window counts even if it is all that the record has.
    is_whole = np.diff(bounds)[:, 0] >= (settings.shortest_s if augmented else settings.length_s) * record.fs - 1
    is_whole[0] = True
    survey = survey_recording(record, main, config)
    intervals = needs.intervals or (needs.criteria and not augmented)
    wanted = {"spectra": needs.spectra, "oscillations": needs.oscillations, "intervals": intervals}
    stretches = list(describe_recording(survey, bounds, config, **wanted))
    kept = slice(None if needs.beats else 0)
    windows = pd.concat([stretch.windows for stretch in stretches], ignore_index=True)
    unread = MEASURED if needs.intervals else (MEASURED, *_FROM_WAVES)
    return _Described(
        reference=reference,
        lead=standard_lead(record.leads[main]) or "",
        augmented=augmented,
        bounds=bounds,
        is_whole=is_whole,
        readable=np.array([not reason for stretch in stretches for reason in stretch.reasons]),
        samples=np.concatenate([stretch.samples[kept] for stretch in stretches]),
        criteria=windows.reindex(columns=[MEASURED + name for name in (*CRITERIA, "main_qrs_s")]),
        window_features=windows.loc[:, ~windows.columns.str.startswith(unread)],
        beat_features=pd.concat([stretch.beats[kept].copy() for stretch in stretches], ignore_index=True),
    )


def _with_truth(described: _Described, tasks: Sequence[str]) -> Examples:
    reference, bounds, samples = described.reference, described.bounds, described.samples
    windows: dict[str, Any] = {
        "start_s": bounds[:, 0] / reference.fs,
        "end_s": bounds[:, 1] / reference.fs,
        "readable": described.readable,
        "lead": described.lead,
        **dict(described.criteria.items()),
    }
    beats: dict[str, Any] = {"sample": samples, "start_s": samples / reference.fs, "window": window_of(samples, bounds)}
    for facts in (windows, beats):
        facts |= {"augmented": described.augmented, "truth": ""}
    for task in (TASKS[name] for name in tasks):
        where = samples if task.unit == "beat" else bounds
        truth = checked_truth(task, task.read_truth(reference, where), len(where))
        if task.unit == "beat":
            beats[truth_column(task.name)] = truth
        else:
            windows[truth_column(task.name)] = np.where(described.is_whole, truth, "")
    tables = pd.DataFrame(windows), described.window_features, pd.DataFrame(beats), described.beat_features
    return Examples(*tables, Counter())
