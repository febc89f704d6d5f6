"""Out-of-fold predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgsift.errors import UsageError
from ecgsift.models.calibration import Calibration, fit_calibration
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.training.corpus import Corpus, Fold, Selection
from ecgsift.training.fitting import Setup, fit_models


@dataclass(frozen=True, eq=False)
class Outcome:
    """Tested rows of a corpus's `windows` and `beats`, with their ``fold``, ``label`` and ``score``.

    Windows also have ``af_score``, and beats ``readable``.
    """

    windows: pd.DataFrame
    beats: pd.DataFrame

    @property
    def labelled(self) -> pd.DataFrame:
        return self.windows[self.windows["truth"] != ""]

    @property
    def judged_beats(self) -> pd.DataFrame:
        return self.beats[(self.beats["truth"] != "") & self.beats["readable"]]

    def calibrations(self) -> tuple[Calibration, Calibration]:
        """Fit the confidence of windows, and that of beats."""
        windows, beats = (
            fit_calibration(table["score"].to_numpy(), (table["label"] == table["truth"]).to_numpy())
            for table in (self.labelled, self.judged_beats)
        )
        return windows, beats


def predict_folds(corpus: Corpus, models: Sequence[Model], tests: Sequence[Selection]) -> Outcome:
    """Let each model label its test rows, and pool them in the corpus's order."""
    window_parts, beat_parts = [], []
    for fold, (model, test) in enumerate(zip(models, tests, strict=True)):
        windows, beats = corpus.windows[test.windows], corpus.beats[test.beats]
        window_of_beat = np.append(np.cumsum(test.windows) - 1, -1)[beats["window"]]
        found = model.predict(corpus.window_features[test.windows], corpus.beat_features[test.beats], window_of_beat)
        window_parts.append(
            windows.assign(fold=fold, label=found.windows, score=found.window_scores, af_score=found.af)
        )
        readable = np.append(windows["readable"], True)[window_of_beat]  # as in scoring, the others are Q
        beat_parts.append(
            beats.assign(
                fold=fold, readable=readable, label=np.where(readable, found.beats, "Q"), score=found.beat_scores
            )
        )
    return Outcome(pd.concat(window_parts).sort_index(), pd.concat(beat_parts).sort_index())


def cross_validate(
    corpus: Corpus, plans: Sequence[tuple[Setup, Sequence[Fold]]], workers: Workers, description: str = "Fitting"
) -> list[Outcome]:
    """Return the outcome of each setup over its folds."""
    requests = [(setup, fold.train) for setup, folds in plans for fold in folds]
    models = iter(fit_models(corpus, requests, workers, description))
    return [predict_folds(corpus, [next(models) for _ in folds], [fold.test for fold in folds]) for _, folds in plans]


def inner_folds(folds: Sequence[Fold], outer: int) -> list[Fold]:
    """Split the training side of one fold by the other folds, so that nothing of its test side is seen."""
    if len(folds) < 3:
        raise UsageError(f"Nested folds need 3 patients or more, and there are {len(folds)}. Add patients.")
    return [Fold(fold.train & folds[outer].train, fold.test) for i, fold in enumerate(folds) if i != outer]
