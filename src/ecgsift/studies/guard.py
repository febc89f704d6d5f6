"""The one guard of every study: nothing that is measured was fitted on the records that it is measured on.

A study fits its models with `fit_for_test` or `cross_validate_unseen`. Of a finished one it asks `training.seen`.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgsift.arrays import Ints
from ecgsift.errors import InputError
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import Outcome, predict_plans
from ecgsift.training.fitting import Setup, fit_models
from ecgsift.training.folds import Fold, Selection
from ecgsift.training.seen import find_seen

_log = logging.getLogger(__name__)


def fit_for_test(
    corpus: Corpus,
    requests: Sequence[tuple[Setup, Fold]],
    workers: Workers,
    description: str = "Fitting",
    *,
    measures_beats: bool = False,
    is_mixed: bool = False,
) -> list[Model]:
    """Fit each setup on the training side of its fold, and refuse if any part of it knows the test side.

    Parameters
    ----------
    measures_beats
        Whether the study reads beat labels. If not, only the two-stage model depends on what it borrows.
    is_mixed
        Whether the folds split recordings on purpose, which the study must then call optimistic.
    """
    if not is_mixed:
        for _, fold in requests:
            _refuse_shared_recordings(corpus, fold)
    models = fit_models(corpus, [(setup, fold.train) for setup, fold in requests], workers, description)
    borrowers = [
        (model, fold)
        for (setup, fold), model in zip(requests, models, strict=True)
        if model.info["borrowed"] and (measures_beats or setup.is_two_stage)
    ]
    if borrowers:
        _check_borrowing(corpus, borrowers, workers)
    return models


def cross_validate_unseen(
    corpus: Corpus,
    plans: Sequence[tuple[Setup, Sequence[Fold]]],
    workers: Workers,
    description: str = "Fitting",
    *,
    measures_beats: bool = False,
    is_mixed: bool = False,
) -> list[Outcome]:
    """Return the outcome of each setup over its folds, with the checks and options of `fit_for_test`."""
    requests = [(setup, fold) for setup, folds in plans for fold in folds]
    models = fit_for_test(corpus, requests, workers, description, measures_beats=measures_beats, is_mixed=is_mixed)
    return predict_plans(corpus, plans, models)


def _records_of(corpus: Corpus, selection: Selection) -> Ints:
    return np.unique(corpus.windows["record"][selection.windows])


def _refuse_shared_recordings(corpus: Corpus, fold: Fold) -> None:
    trained, tested = (corpus.records.iloc[_records_of(corpus, side)] for side in (fold.train, fold.test))
    shared = tested.merge(trained, on="recording", suffixes=("", "_trained"))
    if len(shared):
        pair = shared.iloc[0]
        raise InputError(
            f"{pair['dataset']}: the test record {pair['name']} shares its signal with the training record "
            f"{pair['name_trained']} of {pair['dataset_trained']}. Take one of them out."
        )


def _check_borrowing(corpus: Corpus, borrowers: Sequence[tuple[Model, Fold]], workers: Workers) -> None:
    """Refuse parts of the included model if it knows a test record, and else say that they are used."""
    rows = np.unique(np.concatenate([_records_of(corpus, fold.test) for _, fold in borrowers]))
    names = set(corpus.records.iloc[rows][["dataset", "name"]].itertuples(index=False, name=None))
    tested = [
        replace(dataset, entries=tuple(entry for entry in dataset.entries if (dataset.name, entry.name) in names))
        for dataset in corpus.datasets
    ]
    tasks = " and of ".join(sorted({task for model, _ in borrowers for task in model.info["borrowed"]}))
    lack = f"the training patients lack a class of the task {tasks}"
    if seen := find_seen([dataset for dataset in tested if dataset.entries], load_pretrained(), workers):
        raise InputError(
            f"{corpus.datasets[0].name}: {lack}, and the included model cannot stand in, since it was fitted on "
            f"{len(seen)} of the test records, such as {min(entry.name for entry in seen)}. "
            "Add a --dataset of other patients who have it."
        )
    _log.warning("The included model stands in where %s. None of the test records was found among its own.", lack)
