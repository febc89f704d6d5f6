"""Which rows of a corpus a model trains on, and which test it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Ints
from ecgsift.errors import InputError
from ecgsift.tasks import TASKS

if TYPE_CHECKING:
    from ecgsift.training.corpus import Corpus

PATIENT_FOLDS = 4
MIXED_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Selection:
    """Some rows of a corpus's windows and beats."""

    windows: Bools
    beats: Bools

    @classmethod
    def of_records(cls, corpus: "Corpus", records: Bools) -> "Selection":
        return cls(records[corpus.windows["record"]], records[corpus.beats["record"]])

    @property
    def identity(self) -> bytes:
        """Equal for equal selections."""
        return np.packbits(self.windows).tobytes() + np.packbits(self.beats).tobytes()

    def of_unit(self, unit: str) -> Bools:
        return self.beats if unit == "beat" else self.windows

    def unaltered(self, corpus: "Corpus") -> "Selection":
        return Selection(
            self.windows & ~corpus.windows["augmented"].to_numpy(), self.beats & ~corpus.beats["augmented"].to_numpy()
        )

    def __and__(self, other: "Selection") -> "Selection":
        return Selection(self.windows & other.windows, self.beats & other.beats)


@dataclass(frozen=True, eq=False)
class Fold:
    train: Selection
    test: Selection


def make_folds(corpus: "Corpus", split: str, seed: int) -> list[Fold]:
    """Split the main data set. The other sets join the training side of every fold."""
    if corpus.is_split_once:
        return [hold_out(corpus, corpus.records["is_set_aside"].to_numpy())]
    name = corpus.datasets[0].name
    main = corpus.in_dataset(name)
    unit = TASKS[corpus.task].unit
    facts = corpus.facts(unit)
    labelled = facts[corpus.originals(facts, main) & (facts["truth"] != "").to_numpy()]
    classes = sorted(set(labelled["truth"]))
    if len(classes) < 2:
        raise InputError(
            f"{name}: its {unit}s have {f'only the label {classes[0]}' if classes else 'no class labels'}, and the "
            "first data set needs two classes or more. Add records, or name it after one that has them."
        )
    if split == "mixed":
        return _mixed_folds(corpus, main, seed)
    numbers = _patient_numbers(corpus, main, labelled)
    return [hold_out(corpus, numbers == number) for number in np.unique(numbers[main])]


def hold_out(corpus: "Corpus", records: Bools) -> Fold:
    """Test on these records, and train on those of all other patients."""
    patients = corpus.records["patient"]
    others = ~patients.isin(patients[records]).to_numpy()
    return Fold(Selection.of_records(corpus, others), Selection.of_records(corpus, records).unaltered(corpus))


def _patient_numbers(corpus: "Corpus", main: Bools, labelled: pd.DataFrame) -> Ints:
    fixed = corpus.records["fold"][main]
    if fixed.notna().all() and fixed.nunique() > 1:
        return np.where(main, corpus.records["fold"].fillna(-1).to_numpy(int), -1)
    counts = pd.crosstab(corpus.of(labelled, "patient"), labelled["truth"].to_numpy())
    if len(counts) < 2:
        raise InputError(
            f"{corpus.datasets[0].name}: all labelled windows are of one patient, so none can be held out. "
            "Add patients, or use --split mixed."
        )
    # Deal patients out like cards, sorted by their main class, so that each fold gets its share of every class.
    main_class = (counts / counts.sum()).idxmax(axis=1)
    order = pd.DataFrame({"class": main_class, "size": -counts.sum(axis=1)}).sort_values(["class", "size"]).index
    numbers = pd.Series(np.arange(len(order)) % PATIENT_FOLDS, index=order)
    return np.where(main, corpus.records["patient"].map(numbers).fillna(0).to_numpy(int), -1)


def _mixed_folds(corpus: "Corpus", main: Bools, seed: int) -> list[Fold]:
    windows = np.flatnonzero(corpus.originals(corpus.windows, main))
    windows = np.random.default_rng(seed).permutation(windows)
    windows = windows[np.argsort(corpus.windows["truth"].to_numpy(str)[windows], kind="stable")]
    # Windows are dealt out one by one, but those of a recording that has copies all go together.
    recordings = corpus.of(corpus.windows, "recording")
    has_copies = np.bincount(corpus.records["recording"])[recordings] > 1
    groups = np.where(has_copies, -1 - recordings, np.arange(len(recordings)))
    cards = pd.factorize(groups[windows])[0]
    is_labelled = (corpus.windows["truth"].to_numpy()[windows] != "") | (TASKS[corpus.task].unit == "beat")
    labelled = len(np.unique(cards[is_labelled]))
    if labelled < 2:
        raise InputError(
            f"{corpus.datasets[0].name}: it has one labelled window, or only copies of one recording. Add records."
        )
    of_windows = np.full(len(corpus.windows), -1)
    of_windows[windows] = cards % min(MIXED_FOLDS, labelled)

    def make_fold(number: int) -> Fold:
        is_test = of_windows == number
        # An altered copy of a test window would leak, so only the other data sets keep theirs.
        is_other = ~main[corpus.windows["record"]] & ~np.isin(recordings, recordings[is_test])
        is_train = is_other | ((of_windows >= 0) & ~is_test)
        return Fold(*(Selection(side, side[corpus.beats["window"]]) for side in (is_train, is_test)))

    return [make_fold(number) for number in range(of_windows.max() + 1)]
