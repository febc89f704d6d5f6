"""Out-of-fold predictions, for any task."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats
from ecgsift.errors import UsageError
from ecgsift.features.beat_inputs import describe_waveforms
from ecgsift.labels import BEAT_CLASSES
from ecgsift.models.calibration import Calibration, fit_calibration
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS
from ecgsift.tasks.beats import BEAT_NETWORK, read_beats
from ecgsift.tasks.task import Parts, Task
from ecgsift.training.corpus import Corpus
from ecgsift.training.fitting import Setup, fit_models
from ecgsift.training.folds import Fold, Selection
from ecgsift.views.labels import LABEL_TASKS, settle_labels


@dataclass(frozen=True, eq=False)
class Outcome:
    """Tested rows of a corpus's `windows` and `beats`, with their ``fold``, ``label`` and ``score``.

    `task` is the one that was tested. Beside the window label, windows have ``af_score``. `borrowed` names the
    tasks that any fold took from the included model.
    """

    windows: pd.DataFrame
    beats: pd.DataFrame
    task: str = "windows"
    borrowed: frozenset[str] = frozenset()

    @property
    def labelled(self) -> pd.DataFrame:
        """The rows of the tested task whose truth is known."""
        return _with_truth(self.beats if TASKS[self.task].unit == "beat" else self.windows)

    @property
    def in_classes(self) -> pd.DataFrame:
        """Those of them whose truth is one of its classes, as a false detection's is not."""
        rows = self.labelled
        return rows[rows["truth"].isin(TASKS[self.task].classes_in(rows))]

    @property
    def judged_beats(self) -> pd.DataFrame:
        return _with_truth(self.beats)

    def calibrations(self) -> tuple[Calibration, Calibration]:
        """Fit the confidence of windows, and that of beats."""
        tables = _with_truth(self.windows), self.judged_beats
        windows, beats = (fit_calibration(*scores_and_hits(table)) for table in tables)
        return windows, beats


def scores_and_hits(rows: pd.DataFrame) -> tuple[Floats, Bools]:
    """Return the score of each row of an `Outcome`, and whether its label is right."""
    return rows["score"].to_numpy(), (rows["label"] == rows["truth"]).to_numpy()


def _with_truth(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["truth"] != ""]


class Examiner:
    """Lets models label rows of a corpus. Where several share a task's parts, that task is run once."""

    def __init__(self, corpus: Corpus) -> None:
        self.corpus = corpus
        self._chances: dict[tuple, pd.DataFrame] = {}

    def predict_folds(self, models: Sequence[Model], tests: Sequence[Selection]) -> Outcome:
        """Let each model label its test rows, and pool them in the corpus's order."""
        folds = [self._predict(model, test, fold) for fold, (model, test) in enumerate(zip(models, tests, strict=True))]
        windows, beats = (pd.concat(tables).sort_index() for tables in zip(*folds, strict=True))
        borrowed = frozenset(task for model in models for task in model.info.get("borrowed", ()))
        return Outcome(windows, beats, self.corpus.task, borrowed)

    def _predict(self, model: Model, test: Selection, fold: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        blank = {"fold": fold, "label": "", "score": np.nan}
        windows = self.corpus.windows[test.windows].assign(**blank)
        beats = self.corpus.beats[test.beats].assign(**blank)
        chances = {name: self.classify(model, name, test) for name in model.tasks if TASKS[name].unit != "span"}
        task = TASKS[self.corpus.task]
        if task.name not in LABEL_TASKS or list(chances) == [task.name]:  # its answer depends on no other task
            found = chances[task.name]
            answers = {"label": found.columns[found.to_numpy().argmax(axis=1)], "score": found.max(axis=1).to_numpy()}
            return (windows, beats.assign(**answers)) if task.unit == "beat" else (windows.assign(**answers), beats)
        window_of_beat = (np.cumsum(test.windows) - 1)[beats["window"]]
        settled = settle_labels({name: table.to_numpy() for name, table in chances.items()}, window_of_beat)
        return (
            windows.assign(label=settled.windows, score=settled.window_scores, af_score=settled.af),
            beats.assign(label=settled.beats, score=settled.beat_scores),
        )

    def classify(self, model: Model, name: str, test: Selection) -> pd.DataFrame:
        """Return a task's chances for the `test` rows."""
        task, key = TASKS[name], (test.identity, *model.parts_of([name]).values())
        if key not in self._chances:
            if task.reads_waveform(model.parts):
                self._chances[key] = self._run_network(model, task, test)
            else:
                rows = test.of_unit(task.unit)
                chances = task.classify(model.parts, self.corpus.features(task.unit)[rows])
                if BEAT_NETWORK in model.parts_of([name]):
                    chances = (chances + self._run_beat_network(model.parts, test)) / 2
                self._chances[key] = task.join_by_record(chances, self.corpus.facts(task.unit)[rows])
        return self._chances[key]

    def _run_network(self, model: Model, task: Task, test: Selection) -> pd.DataFrame:
        """Return a network's mean chances over each window."""
        chances = []
        for record, windows in self.corpus.windows[test.windows].groupby("record"):
            track = task.read_waveform(model.parts, self.corpus.leads[record].as_waveform())
            chances.append(track.over(windows[["start_s", "end_s"]].to_numpy()).chances_of(task.classes))
        return pd.DataFrame(np.concatenate(chances), columns=task.classes)

    def _run_beat_network(self, parts: Parts, test: Selection) -> pd.DataFrame:
        chances: list[np.ndarray] = [np.zeros((0, len(BEAT_CLASSES)))]
        for record, beats in self.corpus.beats[test.beats].groupby("record"):
            beats_s = beats["start_s"].to_numpy()
            is_cut_off = self.corpus.beat_features["rr_before_is_unknown"][beats.index] > 0
            rr = np.where(is_cut_off, np.nan, np.diff(beats_s, prepend=np.nan))
            inputs = describe_waveforms(self.corpus.leads_of(record).leads, beats_s, rr)
            chances.append(read_beats(parts[BEAT_NETWORK], inputs))
        return pd.DataFrame(np.concatenate(chances), columns=BEAT_CLASSES)


def predict_folds(corpus: Corpus, models: Sequence[Model], tests: Sequence[Selection]) -> Outcome:
    """Let each model label its test rows, and pool them in the corpus's order."""
    return Examiner(corpus).predict_folds(models, tests)


def cross_validate(
    corpus: Corpus, plans: Sequence[tuple[Setup, Sequence[Fold]]], workers: Workers, description: str = "Fitting"
) -> list[Outcome]:
    """Return the outcome of each setup over its folds."""
    requests = [(setup, fold.train) for setup, folds in plans for fold in folds]
    return predict_plans(corpus, plans, fit_models(corpus, requests, workers, description))


def predict_plans(
    corpus: Corpus, plans: Sequence[tuple[Setup, Sequence[Fold]]], models: Sequence[Model]
) -> list[Outcome]:
    """Return the outcome of each plan, given a model for each fold of each plan in turn."""
    waiting, examiner = iter(models), Examiner(corpus)
    return [examiner.predict_folds([next(waiting) for _ in folds], [fold.test for fold in folds]) for _, folds in plans]


def inner_folds(folds: Sequence[Fold], outer: int) -> list[Fold]:
    """Split the training side of one fold by the other folds, so that nothing of its test side is seen."""
    if len(folds) < 3:
        raise UsageError(f"Nested folds need 3 patients or more, and there are {len(folds)}. Add patients.")
    return [Fold(fold.train & folds[outer].train, fold.test) for i, fold in enumerate(folds) if i != outer]
