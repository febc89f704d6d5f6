"""The examples of several data sets in one place."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.cache import digest_json
from ecgsift.config import Config
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.fingerprints import Fingerprints
from ecgsift.datasets.splits import is_set_aside
from ecgsift.errors import InputError
from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS
from ecgsift.tasks.checks import check_inputs
from ecgsift.tasks.task import Rows, Task
from ecgsift.training.copies import join_copies
from ecgsift.training.examples import Examples, join_examples, load_examples, truth_column
from ecgsift.training.folds import MIXED_FOLDS, PATIENT_FOLDS, Fold, Selection, hold_out, make_folds
from ecgsift.training.records import start_reference
from ecgsift.training.rhythm_network.leads import LabelledLeads, has_rhythm_labels, load_leads
from ecgsift.training.timings import Timing, load_timings

__all__ = ["MIXED_FOLDS", "PATIENT_FOLDS", "Corpus", "Fold", "Selection", "hold_out", "load_corpus", "make_folds"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Corpus:
    """The examples of the `datasets`, the main one first, with the truth that training a `task` needs.

    `windows` and `beats` are those of `Examples`, each with the row of its `record`. `records` has ``dataset``,
    ``name``, ``patient``, ``fold`` (where the data set fixes one), ``is_set_aside``, ``digest``, ``reference`` and
    ``recording``. Records whose `fingerprints` show them to be copies or excerpts share that number, and their patient.
    For a task with a network, `leads` has each record's, and `scores` are the timings of data sets that have
    only annotations. The beat network reads no more of a record than `most_leads`.
    """

    datasets: tuple[Dataset, ...]
    records: pd.DataFrame
    windows: pd.DataFrame
    window_features: pd.DataFrame
    beats: pd.DataFrame
    beat_features: pd.DataFrame
    task: str = "windows"
    leads: tuple[LabelledLeads, ...] = ()
    scores: tuple[Timing, ...] = ()
    fingerprints: tuple[Fingerprints, ...] = ()
    most_leads: int | None = None

    @property
    def digest(self) -> str:
        labels = [[entry.label for entry in dataset.entries] for dataset in self.datasets]
        return digest_json([self.records["digest"].tolist(), labels])[:16]

    @property
    def is_split_once(self) -> bool:
        """A network takes too long for folds, so its task is tested on the public records that are set aside for it."""
        return TASKS[self.task].has_network and self.records["is_set_aside"].nunique() > 1

    def facts(self, unit: str) -> pd.DataFrame:
        return self.beats if unit == "beat" else self.windows

    def features(self, unit: str) -> pd.DataFrame:
        return self.beat_features if unit == "beat" else self.window_features

    def rows(self, task: Task, selection: Selection, columns: list[str]) -> Rows:
        """Return some rows and some features, as a task learns from them."""
        chosen = selection.of_unit(task.unit)
        facts = self.facts(task.unit)[chosen]
        facts = facts.assign(
            truth=facts[truth_column(task.name)],
            patient=self.of(facts, "patient"),
            annotated=self.records["reference"].map(bool).to_numpy()[facts["record"]],
        )
        return Rows(facts, self.features(task.unit).loc[chosen, columns])

    def leads_of(self, record: int) -> LabelledLeads:
        """Return a record as the networks read it."""
        if self.leads:
            return self.leads[record]
        dataset, entry = self._entries[tuple(self.records.loc[record, ["dataset", "name"]])]
        known = start_reference(entry, dataset.labels_windows, dataset.labels_beats)
        found = load_leads(entry, known, self.records["digest"][record])
        return replace(found, leads=found.leads[: self.most_leads])

    @cached_property
    def _entries(self) -> dict[tuple, tuple[Dataset, Entry]]:
        return {(dataset.name, entry.name): (dataset, entry) for dataset in self.datasets for entry in dataset.entries}

    def of(self, table: pd.DataFrame, column: str) -> np.ndarray:
        """Return a column of `records` for each row of `windows` or `beats`."""
        return self.records[column].to_numpy()[table["record"]]

    def in_dataset(self, name: str) -> Bools:
        """Tell which records belong to a data set."""
        return (self.records["dataset"] == name).to_numpy()

    def originals(self, table: pd.DataFrame, records: Bools) -> Bools:
        """Tell which rows of `windows` or `beats` are unaltered ones of these records."""
        return records[table["record"]] & ~table["augmented"].to_numpy()

    def reference(self, records: Bools) -> Counter[str]:
        return sum(self.records["reference"][records], Counter())


def load_corpus(datasets: Sequence[Dataset], config: Config, workers: Workers, task: str = "windows") -> Corpus:
    """Compute or fetch the features of every record. A record that an earlier data set holds too is taken once."""
    rows: list[dict] = []
    parts: list[Examples] = []
    timings: list[Timing] = []
    used: list[Dataset] = []
    aliases: list[tuple[str, str]] = []
    for dataset in datasets:
        if not dataset.has_signals:
            timings += _load_timings(dataset, task, workers, is_main=not used)
            used.append(dataset)
            continue
        loaded, earlier = _load_records(dataset, config, task, workers), {row["digest"]: row["patient"] for row in rows}
        new = [(entry, part) for entry, part in loaded if part.digest not in earlier]
        # The two names of a repeated record are one person, whose other records must be held out with it.
        aliases += [(earlier[part.digest], entry.patient) for entry, part in loaded if part.digest in earlier]
        for entry, part in new:
            part.windows["record"] = part.beats["record"] = len(rows)
            rows.append(_describe_record(dataset, entry, part))
            parts.append(part)
        if new:
            used.append(dataset)
            if repeats := len(loaded) - len(new):
                _log.warning(
                    "%s: an earlier data set holds %d of its records, which count once.", dataset.name, repeats
                )
        elif used:
            _log.warning("%s adds no labelled record that the other data sets lack, and is left out.", dataset.name)
        else:
            raise InputError(f"{dataset.name}: no record has a label. Add .atr annotations or a labels.csv.")
    joined, fingerprints = join_examples(parts), tuple(part.fingerprints for part in parts)
    check_inputs(TASKS[task], joined.beat_features if TASKS[task].unit == "beat" else joined.window_features)
    return Corpus(
        datasets=tuple(used),
        records=join_copies(pd.DataFrame(rows), fingerprints, aliases),
        windows=joined.windows,
        window_features=joined.window_features,
        beats=joined.beats,
        beat_features=joined.beat_features,
        task=task,
        leads=tuple(part.leads for part in parts if part.leads),
        scores=tuple(timings),
        fingerprints=fingerprints,
    )


def _load_records(dataset: Dataset, config: Config, task: str, workers: Workers) -> list[tuple[Entry, Examples]]:
    has_network = TASKS[task].has_network
    entries = [entry for entry in dataset.entries if (has_rhythm_labels(entry) if has_network else entry.is_labelled)]
    load = partial(
        load_examples,
        config=config,
        labels_windows=dataset.labels_windows,
        task=task,
        labels_beats=dataset.labels_beats,
    )
    return list(zip(entries, workers.map(load, entries, f"Features of {dataset.name}"), strict=True))


def _describe_record(dataset: Dataset, entry: Entry, examples: Examples) -> dict[str, object]:
    return {
        "dataset": dataset.name,
        "name": entry.name,
        "patient": entry.patient,
        "fold": entry.fold,
        "is_set_aside": is_set_aside(dataset.name, entry.name),
        "digest": examples.digest,
        "reference": examples.reference,
    }


def _load_timings(dataset: Dataset, task: str, workers: Workers, is_main: bool) -> list[Timing]:
    if is_main or not TASKS[task].has_network:
        raise InputError(
            f"{dataset.name}: it has only annotations, which teach the rhythm network alone. "
            "Name it after a data set with signals, with --task rhythm."
        )
    return load_timings(dataset, workers)
