"""Fitting many models at once. Parts that they share are fitted once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.config import Config
from ecgsift.errors import InputError, UsageError
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.training.corpus import Corpus, Selection
from ecgsift.training.jobs import Job, af_job, beat_job, conduction_job, window_job

PAPER_CLASSIFIERS = ("lda", "svm", "naive_bayes")
_ENOUGH_PATIENTS = 4
_ENOUGH_BEATS = 5


@dataclass(frozen=True)
class Setup:
    """One model to train. For ablations, `toggled` names groups of features to leave out, or to add if unused."""

    name: str
    classifier: str
    config: Config
    toggled: frozenset[str] = frozenset()


def list_setups(config: Config) -> list[Setup]:
    """Return the configured classifiers and, beside the `full` ones, the paper's three on the paper's features."""
    chosen = list(dict.fromkeys(config.models.classifiers))
    published = [name for name in chosen if name in PAPER_CLASSIFIERS]
    if config.features.set == "paper":
        if not published:
            raise UsageError(
                f"The paper's features are for {', '.join(PAPER_CLASSIFIERS)}. Add one to models.classifiers."
            )
        return [Setup(name, name, config) for name in published]
    paper = config.updated({"features": {"set": "paper"}})
    return [
        *(Setup(name, name, config) for name in chosen),
        *(Setup(f"{name}_paper", name, paper) for name in published),
    ]


def fit_models(
    corpus: Corpus, requests: Sequence[tuple[Setup, Selection]], workers: Workers, description: str = "Fitting"
) -> list[Model]:
    """Fit each setup on its selection, and on nothing else.

    Where the selection has too few patients with ectopic beats, or with atrial fibrillation, that part is the
    packaged model's, and ``info["borrowed"]`` says so.
    """
    made: dict[Hashable, Job] = {}
    lacking: dict[bytes, set[str]] = {}
    plans = []
    for setup, rows in requests:
        identity = rows.windows.tobytes() + rows.beats.tobytes()
        if identity not in lacking:
            lacking[identity] = _cannot_teach(corpus, rows)
        plan = {}
        for part, (key, make) in _parts(corpus, setup, rows).items():
            if part in lacking[identity]:
                continue
            if (identity, part, key) not in made:
                made[identity, part, key] = make()
            plan[part] = made[identity, part, key]
        plans.append(_feasible(plan, corpus))
    jobs = {job.digest: job for plan in plans for job in plan.values()}
    order = sorted(jobs, key=lambda digest: -jobs[digest].features.size)
    fitted = dict(zip(order, workers.map(Job.run, [jobs[digest] for digest in order], description), strict=True))
    models = []
    for (setup, _), plan in zip(requests, plans, strict=True):
        borrowed = {part: load_pretrained().parts[part] for part in ("beats", "af") if part not in plan}
        parts = {part: fitted[job.digest] for part, job in plan.items()} | borrowed
        model = Model(setup.config, parts, {"classifier": setup.name, "borrowed": list(borrowed)})
        models.append(
            replace(model, beat_calibration=load_pretrained().beat_calibration) if "beats" in borrowed else model
        )
    return models


def _parts(corpus: Corpus, setup: Setup, rows: Selection) -> dict[str, tuple[Hashable, Callable[[], Job]]]:
    """Return how to make each part's job, after what it depends on besides its rows."""
    config, toggled, two_stage = setup.config, setup.toggled, setup.classifier == "two_stage"
    shared = (config.training.seed, config.features.pca_variance, toggled if two_stage else frozenset[str]())
    parts: dict[str, tuple[Hashable, Callable[[], Job]]] = {
        "beats": (shared, partial(beat_job, corpus, rows.beats, config, shared[2])),
        "af": (shared, partial(af_job, corpus, rows.windows, config)),
    }
    if not two_stage:
        return parts | {
            "windows": (setup, partial(window_job, corpus, rows.windows, setup.classifier, config, toggled))
        }
    names = ["width", "block"] + ([] if "v1" in toggled else ["width_v1", "block_v1"])
    return parts | {
        name: (setup, partial(conduction_job, corpus, rows.windows, name, config, toggled)) for name in names
    }


def _cannot_teach(corpus: Corpus, rows: Selection) -> set[str]:
    """Return which of ``beats`` and ``af`` too few patients show, in their unaltered recordings."""
    # A model that is to be tested borrows only if it must, since the packaged one may know its test patients.
    enough, enough_beats = (_ENOUGH_PATIENTS, _ENOUGH_BEATS) if rows.windows.all() else (1, 1)
    real = rows.unaltered(corpus)

    def patients(table: pd.DataFrame, chosen: Bools, examples: int) -> int:
        counts = np.bincount(table["record"].to_numpy()[chosen], minlength=len(corpus.records))
        return corpus.records["patient"][counts >= examples].nunique()

    beats, windows = corpus.beats, corpus.windows
    fewest = {
        "beats": min(patients(beats, real.beats & (beats["truth"] == name).to_numpy(), enough_beats) for name in "NSV"),
        "af": min(patients(windows, real.windows & (windows["af"] == value).to_numpy(), 1) for value in (0, 1)),
    }
    return {part for part, count in fewest.items() if count < enough}


def _feasible(plan: dict[str, Job], corpus: Corpus) -> dict[str, Job]:
    """Drop the parts that lack a class to learn."""
    classes = {part: set(job.labels.tolist()) for part, job in plan.items()}
    if not classes.get("windows", classes.get("width")):
        raise InputError(
            f"{corpus.datasets[0].name}: with the test patients held out, no readable labelled window is left to "
            "train on. Add records of other patients."
        )
    kept = {part for part in plan if classes[part]}
    # The two-lead parts replace the one-lead ones where they apply, and so must know as many classes.
    if any(classes.get(f"{part}_v1") != classes.get(part) for part in ("width", "block")):
        kept -= {"width_v1", "block_v1"}
    return {part: job for part, job in plan.items() if part in kept}
