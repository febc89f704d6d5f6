"""Fitting many models at once, for any task. Parts that they share are fitted once."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from ecgsift.config import Config
from ecgsift.errors import InputError, UsageError
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS
from ecgsift.tasks.task import Recipe, Task
from ecgsift.training.corpus import Corpus
from ecgsift.training.examples import tasks_beside, truth_column
from ecgsift.training.folds import Selection
from ecgsift.training.jobs import Approach, Job, choose_recipe, plan_jobs
from ecgsift.training.provenance import DIGEST_KEY, remember_corpus
from ecgsift.training.rhythm_network.job import NetworkJob
from ecgsift.training.torch_extra import has_torch, require_torch
from ecgsift.views.labels import LABEL_TASKS

NETWORK = "network"
PAPER_CLASSIFIERS = ("lda", "svm", "naive_bayes")
_ENOUGH_PATIENTS = 4
_ENOUGH_OF_A_PATIENT = {"beat": 5, "window": 1}


@dataclass(frozen=True)
class Setup:
    """One model to train.

    For ablations, `toggled` names groups of features to leave out, or an unused ``emd``. A model that `is_bare` has
    only its main task: enough to test a plain classifier's window labels, but not to score with.
    """

    name: str
    classifier: str
    config: Config
    toggled: frozenset[str] = frozenset()
    task: str = "windows"
    is_bare: bool = False

    @property
    def is_two_stage(self) -> bool:
        """Whether the window label comes from conduction and beats, rather than from a classifier of its own."""
        return self.classifier == "two_stage" or self.task == "beats"

    @property
    def has_beat_network(self) -> bool:
        chosen = self.classifier if self.task == "beats" else self.config.models.beat_classifier
        return chosen == NETWORK and self.task in LABEL_TASKS

    @property
    def main_task(self) -> str:
        """The task that makes this model differ from the others in its comparison."""
        return "conduction" if self.classifier == "two_stage" else self.task

    def approaches(self) -> list[Approach]:
        """Return how each task of the model is fitted."""
        if self.is_bare:
            return [self._approach(TASKS[self.main_task])]
        unneeded = "windows" if self.is_two_stage else "conduction"
        return [self._approach(TASKS[name]) for name in tasks_beside(self.task) if name != unneeded]

    def _approach(self, task: Task) -> Approach:
        is_main, inputs = task.name == self.main_task, frozenset(task.inputs)
        if task.name == "beats" and self.has_beat_network:
            steps, timings_from = self.config.models.beat_network_steps, self.config.training.intervals_from
            recipe = choose_recipe(task, None, self.config)
            return Approach(task, recipe, inputs, network_steps=steps, timings_from=timings_from)
        if self.classifier == NETWORK and task.has_network:
            recipe = Recipe(NETWORK, 0, seed=self.config.training.seed)
            return Approach(task, recipe, frozenset(), network_steps=self.config.models.network_steps)
        recipe = choose_recipe(task, self.classifier if task.name == self.task else None, self.config)
        if is_main and self.config.features.set == "paper" and "emd" in inputs:
            return Approach(task, recipe, frozenset({"emd"}), as_published=True)
        if not is_main and not self.is_two_stage:  # the label does not depend on this task
            return Approach(task, recipe, inputs)
        # Toggling EMD adds it to the one task that could read it and does not. Any other toggle leaves a group out.
        added = (self.toggled & {"emd"}) - inputs if is_main else frozenset()
        return Approach(task, recipe, inputs | added, self.toggled - added)


def count_network_steps(config: Config, task: str) -> int:
    """Return the batches of the network that joins a task's comparison, or 0 if none does."""
    if task == "beats":  # it learns from whole records, which a mixed split has on both sides
        return config.models.beat_network_steps * (config.training.split == "patient")
    return config.models.network_steps * TASKS[task].has_network


def list_setups(config: Config, task: str = "windows") -> list[Setup]:
    """Return the configured classifiers and, beside the `full` ones, those of Izci et al. (2018) on their features."""
    chosen = [name for name in dict.fromkeys(config.models.classifiers) if name != "two_stage" or task == "windows"]
    published = [name for name in chosen if name in PAPER_CLASSIFIERS and "emd" in TASKS[task].inputs]
    if not chosen:
        raise UsageError(f"two_stage is for --task windows alone. Add another of models.classifiers for --task {task}.")
    if config.features.set == "paper":
        if "emd" not in TASKS[task].inputs:
            raise UsageError(f"The task {task} reads no EMD features. Leave out --features paper.")
        if not published:
            raise UsageError(f"--features paper is for {', '.join(PAPER_CLASSIFIERS)}. Add one to models.classifiers.")
        return [Setup(name, name, config, task=task) for name in published]
    has_network = count_network_steps(config, task) > 0 and has_torch()
    paper = config.updated({"features": {"set": "paper"}})
    return [
        *(Setup(name, name, config, task=task) for name in chosen),
        *(Setup(f"{name}_paper", name, paper, task=task) for name in published),
        *(
            Setup(f"{name}_{ablation}", name, config, frozenset(groups), task)
            for ablation, groups in TASKS[task].ablations
            for name in published
        ),
        *([Setup(NETWORK, NETWORK, config, task=task)] if has_network else []),
    ]


def fit_models(
    corpus: Corpus, requests: Sequence[tuple[Setup, Selection]], workers: Workers, description: str = "Fitting"
) -> list[Model]:
    """Fit each setup on its selection, and on nothing else.

    Where the selection has too few patients to teach a task that only serves the main one, that task is the included
    model's, and ``info["borrowed"]`` says so. A model of the whole corpus also has the digest of its provenance.
    """
    for setup in (setup for setup, _ in requests if setup.has_beat_network):
        require_torch("beat")
        if setup.config.training.split == "mixed":
            raise UsageError("The beat network needs patients held out. Leave out --split or models.beat_classifier.")
    plans = _plan(corpus, requests)
    jobs = {job.digest: job for plan in plans for parts in plan.values() for job in parts.values()}
    order = sorted(jobs, key=lambda digest: -jobs[digest].size)
    results = workers.map(methodcaller("run"), [jobs[digest] for digest in order], description)
    fitted = dict(zip(order, results, strict=True))
    models = []
    for (setup, rows), plan in zip(requests, plans, strict=True):
        borrowed = [name for name in TASKS if name in plan and not plan[name]]
        parts = {part: fitted[job.digest] for parts in plan.values() for part, job in parts.items()}
        info = {"task": setup.task, "classifier": setup.name, "borrowed": borrowed}
        if rows.windows.all():
            info[DIGEST_KEY] = corpus.digest
        models.append(Model(setup.config, parts | load_pretrained().parts_of(borrowed), info))
    if any(DIGEST_KEY in model.info for model in models):
        remember_corpus(corpus)
    return models


def _plan(corpus: Corpus, requests: Sequence[tuple[Setup, Selection]]) -> list[dict[str, dict[str, Job | NetworkJob]]]:
    """Return, for each request, the jobs of each task's parts. A task that is to be borrowed has none."""
    made: dict[tuple[bytes, Approach, bool], dict[str, Job | NetworkJob]] = {}
    plans = []
    for setup, rows in requests:
        plan, identity = {}, rows.identity
        for approach in setup.approaches():
            task = approach.task
            is_main = task.name == setup.main_task
            if (key := (identity, approach, is_main)) not in made:
                made[key] = plan_jobs(corpus, approach, rows) if is_main or _can_teach(corpus, task, rows) else {}
            if is_main and not made[key]:
                raise InputError(
                    f"{corpus.datasets[0].name}: with the test patients held out, no readable labelled {task.unit} is "
                    "left to train on. Add records of other patients."
                )
            plan[task.name] = made[key]
        plans.append(plan)
    return plans


def _can_teach(corpus: Corpus, task: Task, rows: Selection) -> bool:
    """Tell whether enough patients show each essential class, in their unaltered recordings."""
    # A model that is to be tested borrows only if it must, since the included one may know its test patients.
    is_final = rows.windows.all()
    patients, examples = (_ENOUGH_PATIENTS, _ENOUGH_OF_A_PATIENT[task.unit]) if is_final else (1, 1)
    facts = corpus.facts(task.unit)[rows.unaltered(corpus).of_unit(task.unit)]

    def count_patients(name: str) -> int:
        counts = np.bincount(facts["record"][facts[truth_column(task.name)] == name], minlength=len(corpus.records))
        return corpus.records["patient"][counts >= examples].nunique()

    return all(count_patients(name) >= patients for name in task.essential)
