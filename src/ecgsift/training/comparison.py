"""The main job: cross-validate every classifier, and refit each on everything."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecgsift.config import Config
from ecgsift.datasets.dataset import Dataset
from ecgsift.errors import EcgsiftError, InputError, UsageError
from ecgsift.evaluation.metrics import bootstrap_intervals
from ecgsift.models.calibration import calibration_error
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS, find_offered_task
from ecgsift.tasks.task import Task
from ecgsift.training.corpus import Corpus, load_corpus
from ecgsift.training.cross_validation import Examiner, Outcome, scores_and_hits
from ecgsift.training.data_choice import choose_datasets
from ecgsift.training.fitting import NETWORK, Setup, count_network_steps, fit_models, list_setups
from ecgsift.training.folds import Selection, make_folds
from ecgsift.training.history import mark_records, name_test_data
from ecgsift.training.torch_extra import INSTALL_TORCH, has_torch
from ecgsift.training.tuning import Search, search_settings
from ecgsift.views.labels import LABEL_TASKS

__all__ = ["Comparison", "Contestant", "choose_datasets", "compare_classifiers", "measure"]

_log = logging.getLogger(__name__)
# A lead counts as trained on if this share of the tested windows is from it.
_LEAD_SHARE = 0.1
_UNREADABLE_SHARE = 0.02
_BORROWED = {"beats": "S and V beats", "af": "atrial fibrillation", "conduction": "bundle branch blocks and pacing"}


@dataclass(frozen=True, eq=False)
class Contestant:
    """One classifier's out-of-fold predictions, their metrics, and its model refitted on everything.

    `held_out` is its outcome with patients held out, whatever the split, unless none could be.
    """

    setup: Setup
    outcome: Outcome
    metrics: dict[str, float]
    model: Model
    search: Search | None
    held_out: Outcome | None = None

    @property
    def merit(self) -> float:
        """Its macro-F1 with patients held out, if there is one."""
        return self.metrics.get("held_out_macro_f1", self.metrics["macro_f1"])


@dataclass(frozen=True, eq=False)
class Comparison:
    """The contestants, what they learnt from, and how long that took them together."""

    corpus: Corpus
    contestants: list[Contestant]
    duration_s: float | None = None

    @property
    def champion(self) -> Contestant:
        return max(self.contestants, key=lambda contestant: contestant.merit)

    @property
    def task(self) -> Task:
        return TASKS[self.corpus.task]

    def cautions(self) -> list[str]:
        """Return what limits these figures and the champion."""
        corpus, info, tested = self.corpus, self.champion.model.info, self.champion.outcome.labelled
        cautions = []
        classes, unit, facts = self.task.classes_in(tested), self.task.unit, corpus.facts(self.task.unit)
        if missing := [name for name in classes if name not in info["classes"]]:
            cautions.append(f"There are no {', '.join(missing)} {unit}s to learn from: the champion will miss those.")
        originals = facts[~facts["augmented"]]
        patients = pd.Series(corpus.of(originals, "patient")).groupby(originals["truth"].to_numpy()).nunique()
        if invented := [name for name in classes if name not in patients and (facts["truth"] == name).any()]:
            cautions.append(f"No patient has {', '.join(invented)}, which the model learns from altered copies alone.")
        if alone := [name for name in classes if patients.get(name) == 1]:
            cautions.append(f"Only one patient has {', '.join(alone)}, so a model that holds them out cannot learn it.")
        if unit == "window" and not self.task.has_network and (~tested["readable"]).mean() > _UNREADABLE_SHARE:
            cautions.append(
                f"{(~tested['readable']).sum()} of {len(tested)} labelled windows are unreadable. They train nothing, "
                "but are tested like the rest; `ecgsift evaluate quality` gives the reasons."
            )
        if borrowed := " and ".join(_BORROWED[part] for part in info["borrowed"]):
            cautions.append(
                f"Too few patients show {borrowed}, so those come from the included model. If your records are among "
                "its training data (docs/model-card.md), the figures that rest on those may be optimistic."
            )
        return cautions

    def table(self) -> pd.DataFrame:
        """Return one row of metrics per classifier, the champion first."""
        ranked = sorted(self.contestants, key=lambda entry: -entry.merit)
        return pd.DataFrame([{"classifier": entry.setup.name} | entry.metrics for entry in ranked])

    def predictions(self) -> pd.DataFrame:
        """Return the main data set's labelled windows or beats, with each classifier's out-of-fold label."""
        rows = self.champion.outcome.labelled
        labels = {entry.setup.name: entry.outcome.labelled["label"] for entry in self.contestants}
        table = rows[["record", "start_s", "fold", "truth"]]
        return table.assign(record=self.corpus.of(rows, "name"), **labels).reset_index(drop=True)


def compare_classifiers(
    datasets: Sequence[Dataset], config: Config, workers: Workers, tune: bool = False, task: str = "windows"
) -> Comparison:
    """Test each classifier on the folds of the first data set. The other sets only ever train.

    The mixed split changes what is reported and nothing else: the models are tuned, calibrated and ranked with
    patients held out all the same.
    """
    started = time.monotonic()
    setups = list_setups(config, find_offered_task(task).name)
    if TASKS[task].has_network and (tune or config.training.split == "mixed"):
        raise UsageError(
            f"--task {task} is tested on patients held out, and is not tuned. Leave out --tune and --split."
        )
    if tune:  # a network has nothing to tune, and would be trained in every nested fold
        setups = [setup for setup in setups if setup.classifier != NETWORK]
    elif count_network_steps(config, task) and not has_torch():
        _log.warning("The network needs PyTorch, and is left out of the comparison. %s", INSTALL_TORCH)
    corpus = load_corpus(datasets, config, workers, task)
    contestants = _hold_contest(corpus, setups, config.training.split, workers, tune)
    if config.training.split == "mixed":
        try:
            held_out = _hold_contest(corpus, setups, "patient", workers, tune)
        except (InputError, UsageError) as error:
            _log.warning("The champion is chosen on the mixed split, and may fail on new people. %s", _cause(error))
        else:
            contestants = [_report_mixed(*pair) for pair in zip(contestants, held_out, strict=True)]
    return Comparison(corpus, contestants, time.monotonic() - started)


def _cause(error: EcgsiftError) -> str:
    """Return an error's message without its last sentence, which is advice for a run that it has stopped."""
    return str(error).rpartition(". ")[0] + "."


def _hold_contest(
    corpus: Corpus, setups: Sequence[Setup], split: str, workers: Workers, tune: bool
) -> list[Contestant]:
    seed = setups[0].config.training.seed
    folds = make_folds(corpus, split, seed)
    searches: Sequence[Search | None] = (
        search_settings(corpus, setups, folds, workers) if tune else [None] * len(setups)
    )
    # Each contestant is fitted in every fold and then on everything, with the setting that tuning chose there.
    sides = [*(fold.train for fold in folds), Selection.of_records(corpus, np.ones(len(corpus.records), dtype=bool))]
    chosen = [
        [*search.by_fold, search.overall] if search else [setup] * len(sides)
        for setup, search in zip(setups, searches, strict=True)
    ]
    models = iter(fit_models(corpus, [pair for row in chosen for pair in zip(row, sides, strict=True)], workers))
    contestants, examiner = [], Examiner(corpus)
    for (*_, setup), search in zip(chosen, searches, strict=True):
        outcome = examiner.predict_folds([next(models) for _ in folds], [fold.test for fold in folds])
        metrics = measure(corpus, outcome, seed)
        model = _finish(next(models), corpus, outcome, metrics)
        contestants.append(Contestant(setup, outcome, metrics, model, search, outcome if split == "patient" else None))
    return contestants


def _report_mixed(mixed: Contestant, held_out: Contestant) -> Contestant:
    """Return the contestant that was made with patients held out, with the figures of the mixed split."""
    figures = {f"held_out_{name}": held_out.metrics[name] for name in ("accuracy", "macro_f1")}
    info = mixed.model.info | {"held_out_macro_f1": round(held_out.merit, 4)}
    model = replace(held_out.model, info=info)
    return replace(held_out, outcome=mixed.outcome, metrics=mixed.metrics | figures, model=model)


def measure(corpus: Corpus, outcome: Outcome, seed: int) -> dict[str, float]:
    """Return the metrics that every classifier's run has."""
    task, tested = TASKS[corpus.task], outcome.labelled
    classes, rows = task.classes_in(tested), outcome.in_classes
    metrics = task.measure(tested, corpus.reference(corpus.in_dataset(corpus.datasets[0].name)))
    metrics |= bootstrap_intervals(rows["truth"], rows["label"], corpus.of(rows, "patient"), seed, classes)
    return metrics | {"raw_calibration_error": calibration_error(*scores_and_hits(rows))}


def _finish(model: Model, corpus: Corpus, outcome: Outcome, metrics: dict[str, float]) -> Model:
    """Add to the final model what its cross-validation showed: its description and its calibration."""
    task = TASKS[corpus.task]
    leads = outcome.windows["lead"].value_counts(normalize=True)
    info = model.info | {
        "unit": task.unit,
        "trained_on": [dataset.name for dataset in corpus.datasets],
        "classes": model.classes_of(task.name),
        "simulated": corpus.datasets[0].simulated,
        "leads": sorted(lead for lead, share in leads.items() if lead and share >= _LEAD_SHARE),
        "split": model.config.training.split,
        "accuracy": round(metrics["accuracy"], 4),
        "macro_f1": round(metrics["macro_f1"], 4),
        "test_data": name_test_data(corpus),
    }
    model = replace(model, marks=mark_records(corpus))
    windows, beats = outcome.calibrations()
    if task.name not in LABEL_TASKS:
        return replace(model, info=info, task_calibrations={task.name: beats if task.unit == "beat" else windows})
    if "beats" in model.info["borrowed"]:
        beats = load_pretrained().beat_calibration
    return replace(model, info=info, window_calibration=windows, beat_calibration=beats)
