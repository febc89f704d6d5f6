"""Whether a new champion falls short of the model that it replaces, by what can honestly be compared.

Classes can always be compared. Figures can be if both models were tested on the same data with patients held out, or
on those of the new patients that the old model was not trained on.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats
from ecgsift.errors import EcgsiftError, InputError, MissingFeature
from ecgsift.models.model import Model
from ecgsift.models.storage import load_model, load_pretrained
from ecgsift.parallel import Workers
from ecgsift.tracking.registry import INCLUDED, REAL_MODEL, Shortfall, fetch_model, read_champion
from ecgsift.training.comparison import Comparison
from ecgsift.training.corpus import Corpus, load_corpus
from ecgsift.training.cross_validation import Outcome, predict_folds
from ecgsift.training.examples import tasks_beside
from ecgsift.training.folds import hold_out
from ecgsift.training.history import held_out_macro_f1, name_test_data, recall_test_data
from ecgsift.training.seen import find_new_patients

# One of MIT-BIH's patients moves macro-F1 by about this much. In a smaller data set, one patient's share is the limit.
SMALLEST_LOSS = 0.02
_FEWEST_PATIENTS = 4  # with fewer, drawing patients again says nothing of chance
_RESAMPLES = 1000
_CHANCE = 0.025  # one end of a 95% interval


class Succession(NamedTuple):
    """How a new champion compares with the one before it.

    Attributes
    ----------
    remarks
        A sentence for each figure that showed no loss, or could not be compared.
    shortfall
        What it lacks, if anything.
    """

    remarks: list[str]
    shortfall: Shortfall | None = None


class _Figures(NamedTuple):
    """The macro-F1 of both models, what it was measured on, and whether the new one's is lower beyond chance."""

    new: float
    old: float
    tested_on: str
    is_worse: bool


class _Incomparable(Exception):
    """No figure of the two models can be compared. The message says why."""


def judge_succession(comparison: Comparison, name: str, workers: Workers) -> Succession:
    """Compare a comparison's champion with that of the registered model `name`, or else with the included model."""
    remarks = []
    for uri in _list_rivals(name):
        title = "the included model" if uri == INCLUDED else f"the earlier champion {uri}"
        try:
            old = load_pretrained() if uri == INCLUDED else load_model(fetch_model(uri), uri)
        except EcgsiftError as error:
            remarks.append(f"It cannot be compared with {title}. {error}")
            continue
        faults = []
        if lost := _lost_classes(comparison.champion.model, old, comparison.task.name):
            faults.append(f"knows fewer classes (no {', '.join(lost)})")
        try:
            figures = _compare_figures(comparison, old, workers)
        except _Incomparable as reason:
            remarks.append(f"Its figures cannot be compared with those of {title}: {reason}.")
        else:
            measured = f"macro-F1 {figures.new:.3f} against {figures.old:.3f} on {figures.tested_on}"
            if figures.is_worse:
                faults.append(f"is measurably worse ({measured})")
            elif not lost:  # a figure on the classes that are left would only reassure
                remarks.append(f"It is not measurably worse than {title}: {measured}.")
        if faults:
            return Succession(remarks, Shortfall(f"Compared with {title}, this model {' and '.join(faults)}.", uri))
    return Succession(remarks)


def _list_rivals(name: str) -> list[str]:
    """Return the champion, and the model that it fell short of: training twice must not hide a loss."""
    if (champion := read_champion(name)) is None:
        return [INCLUDED] if name == REAL_MODEL else []  # no other model is score's default
    return [champion.uri, champion.shortfall.way_back] if champion.shortfall else [champion.uri]


def _lost_classes(new: Model, old: Model, task: str) -> list[str]:
    kept = {name.casefold() for name in new.classes_of(task)}
    return [name for name in old.classes_of(task) if name.casefold() not in kept]


def _compare_figures(comparison: Comparison, old: Model, workers: Workers) -> _Figures:
    corpus, champion = comparison.corpus, comparison.champion
    if champion.held_out is None:
        raise _Incomparable("no patient could be held out")
    if not old.classes_of(comparison.task.name):
        raise _Incomparable("that was trained for another task")
    if comparison.task.unit == "window" and old.config.windows.length_s != champion.model.config.windows.length_s:
        raise _Incomparable("their windows differ in length")
    new_rows = _with_patients(corpus, champion.held_out)
    old_figure, new_figure = held_out_macro_f1(old), held_out_macro_f1(champion.model)
    if old_figure is not None and new_figure is not None and recall_test_data(old) == name_test_data(corpus):
        is_worse = _is_loss(old_figure - new_figure, new_rows["patient"].nunique())
        return _Figures(new_figure, old_figure, f"{corpus.datasets[0].name} with patients held out", is_worse)

    new_rows = new_rows[new_rows["patient"].isin(find_new_patients(old, corpus))]
    if new_rows["patient"].nunique() < _FEWEST_PATIENTS:
        raise _Incomparable(
            "that has no held-out figure on these same data, and may have been trained on all or nearly all their "
            "patients"
        )
    return _compare_by_patient(new_rows, _examine(old, comparison, set(new_rows["patient"]), workers))


def _is_loss(drop: float, patients: int) -> bool:
    return drop > max(SMALLEST_LOSS, 1 / patients)


def _with_patients(corpus: Corpus, outcome: Outcome) -> pd.DataFrame:
    rows = outcome.in_classes
    return rows[["truth", "label"]].assign(patient=corpus.of(rows, "patient"))


def _examine(old: Model, comparison: Comparison, patients: set[str], workers: Workers) -> pd.DataFrame:
    """Return the old model's labels for these patients, from features that are computed as its own training's were."""
    corpus, task = comparison.corpus, comparison.task.name
    tested = corpus.records.iloc[np.unique(comparison.champion.outcome.labelled["record"])]
    patient_of = {(row.dataset, row.name): row.patient for row in tested.itertuples() if row.patient in patients}
    try:
        if old.config.feature_settings() != comparison.champion.model.config.feature_settings():
            datasets = [
                replace(dataset, entries=entries)
                for dataset in corpus.datasets
                if (entries := tuple(entry for entry in dataset.entries if (dataset.name, entry.name) in patient_of))
            ]
            corpus = load_corpus(datasets, old.config.updated({"training": {"augment": False}}), workers, task)
        # A corpus of fewer records may name its patients otherwise.
        known_as = [patient_of.get((row.dataset, row.name), "") for row in corpus.records.itertuples()]
        corpus = replace(corpus, records=corpus.records.assign(patient=known_as))
        test = hold_out(corpus, np.array(known_as) != "").test
        outcome = predict_folds(corpus, [replace(old, parts=old.parts_of(tasks_beside(task)))], [test])
    except (InputError, MissingFeature):
        raise _Incomparable("that cannot read these records") from None
    return _with_patients(corpus, outcome)


def _compare_by_patient(new_rows: pd.DataFrame, old_rows: pd.DataFrame) -> _Figures:
    """Draw the same patients for both models, so that a hard patient counts against both."""
    patients, classes = pd.Index(new_rows["patient"].unique()), sorted(set(new_rows["truth"]))
    count = len(patients)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    weights = np.vstack([np.ones(count), draws])
    new, *new_drawn = _macro_f1(new_rows, patients, classes, weights)
    old, *old_drawn = _macro_f1(old_rows, patients, classes, weights)
    is_beyond_chance = bool(np.quantile(np.subtract(old_drawn, new_drawn), _CHANCE) > 0)
    tested_on = f"{count} patients that it had held out and the other is not known to have seen"
    return _Figures(float(new), float(old), tested_on, is_beyond_chance and _is_loss(old - new, count))


def _macro_f1(rows: pd.DataFrame, patients: pd.Index, classes: list[str], weights: Floats) -> Floats:
    """Return macro-F1 for each row of `weights`, which says how often each patient counts."""
    truth, label = (rows[column].str.casefold().to_numpy() for column in ("truth", "label"))
    names = np.array([name.casefold() for name in classes], dtype=object)
    is_true, is_called = truth[:, None] == names, label[:, None] == names

    def total(marks: np.ndarray) -> Floats:
        by_patient = pd.DataFrame(marks).groupby(rows["patient"].to_numpy()).sum()
        return weights @ by_patient.reindex(patients, fill_value=0).to_numpy(float)

    right, true, called = total(is_true & is_called), total(is_true), total(is_called)
    f1 = 2 * right / np.maximum(true + called, 1)
    return f1.sum(axis=1) / np.maximum((true > 0).sum(axis=1), 1)
