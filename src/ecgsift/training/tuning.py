"""A search over each classifier's regularisation, nested inside the folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import cross_validate, inner_folds
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import Fold
from ecgsift.training.jobs import STRENGTH_KEYS

GRIDS = {
    "lda": (0.005, 0.05, 0.3),
    "svm": (0.3, 3.0, 30.0),
    "naive_bayes": (0.001, 0.01, 0.3),
    "mlp": (0.1, 1.0, 5.0),
    "two_stage": (0.01, 0.05, 0.3),
}


@dataclass(frozen=True)
class Search:
    """`scores[i][k]` is the macro-F1 of `candidates[i]` within the training side of fold `k`."""

    candidates: list[Setup]
    scores: list[list[float]]

    @property
    def by_fold(self) -> list[Setup]:
        return [self.candidates[i] for i in np.argmax(self.scores, axis=0)]

    @property
    def overall(self) -> Setup:
        return self.candidates[int(np.argmax(np.mean(self.scores, axis=1)))]


def search_settings(corpus: Corpus, setups: Sequence[Setup], folds: Sequence[Fold], workers: Workers) -> list[Search]:
    """Score each setup's grid, and its configured value, without the test side of any fold."""
    grids = [_candidates(setup) for setup in setups]
    scores: dict[Setup, list[float]] = {candidate: [] for grid in grids for candidate in grid}
    for outer in range(len(folds)):
        plans = [(candidate, inner_folds(folds, outer)) for candidate in scores]
        outcomes = cross_validate(corpus, plans, workers, f"Tuning in fold {outer}")
        for found, outcome in zip(scores.values(), outcomes, strict=True):
            found.append(TASKS[corpus.task].measure(outcome.labelled, {})["macro_f1"])
    return [Search(grid, [scores[candidate] for candidate in grid]) for grid in grids]


def _candidates(setup: Setup) -> list[Setup]:
    key = STRENGTH_KEYS[setup.classifier]
    values = dict.fromkeys([getattr(setup.config.models, key), *GRIDS[setup.classifier]])
    return [replace(setup, config=setup.config.updated({"models": {key: value}})) for value in values]
