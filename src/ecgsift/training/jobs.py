"""One fit of one classifier: its recipe, its rows and its columns."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats, Strings
from ecgsift.cache import cached, digest_arrays, digest_json
from ecgsift.config import Config
from ecgsift.features.groups import in_groups
from ecgsift.models.estimators import fit_predictor
from ecgsift.models.predictor import Predictor
from ecgsift.tasks.beats import BEAT_NETWORK
from ecgsift.tasks.task import Lesson, Recipe, Task
from ecgsift.training.beat_network.job import BeatNetworkJob
from ecgsift.training.corpus import Corpus
from ecgsift.training.folds import Selection
from ecgsift.training.rhythm_network.job import NETWORK_PARTS, NetworkJob
from ecgsift.training.rhythm_network.leads import LabelledLeads
from ecgsift.training.timings import find_timings

STRENGTH_KEYS = {
    "lda": "lda_shrinkage",
    "svm": "svm_c",
    "naive_bayes": "naive_bayes_smoothing",
    "mlp": "mlp_alpha",
    "two_stage": "two_stage_c",
}
# An SVM's time grows with the square of its rows, so it gets a random sample of any more than these.
_MOST_SVM_ROWS = 12_000


@dataclass(frozen=True, eq=False)
class Job:
    """One fit, with all its data, so that it can run anywhere."""

    recipe: Recipe
    features: pd.DataFrame
    labels: Strings
    weights: Floats | None = None

    @cached_property
    def digest(self) -> str:
        arrays = [self.features.to_numpy(), self.labels, *([] if self.weights is None else [self.weights])]
        return digest_json([asdict(self.recipe), list(self.features), digest_arrays(arrays)])

    @property
    def size(self) -> int:
        return self.features.size

    def run(self) -> Predictor:
        return cached("fits", self.digest, lambda: fit_predictor(self.recipe, self.features, self.labels, self.weights))


@dataclass(frozen=True)
class Approach:
    """How one task is fitted. Models that agree on it share the fit.

    Attributes
    ----------
    inputs, left_out
        The groups of features that it reads, and those that it must not.
    as_published
        Whether it learns only from the first data set, as recorded.
    network_steps
        If not 0, the task's network is trained for up to this many batches.
    timings_from
        The data set whose beat times the simulator replays to the beat network, if any.
    """

    task: Task
    recipe: Recipe
    inputs: frozenset[str]
    left_out: frozenset[str] = frozenset()
    as_published: bool = False
    network_steps: int = 0
    timings_from: str = ""


def choose_recipe(task: Task, classifier: str | None, config: Config) -> Recipe:
    """Return the recipe of one of the compared classifiers, or with None the task's own."""
    own = task.recipe(config)
    if classifier is None:
        assert own is not None, f"{task.name} has no classifier of its own"
        return own
    strength = getattr(config.models, STRENGTH_KEYS[classifier])
    if own and own.kind == classifier:
        return replace(own, strength=strength)
    return Recipe(classifier, strength, config.features.pca_variance, config.training.seed)


def plan_jobs(corpus: Corpus, approach: Approach, rows: Selection) -> dict[str, Job | NetworkJob]:
    """Return the job of each of a task's parts that has anything to learn from. The task sees only these `rows`."""
    task, recipe = approach.task, approach.recipe
    if approach.network_steps and task.has_network:
        job = NetworkJob(_list_leads(corpus, rows), corpus.scores, approach.network_steps, recipe.seed)
        return dict.fromkeys(NETWORK_PARTS, job)
    if approach.as_published and not corpus.is_split_once:
        rows = rows.unaltered(corpus) & Selection.of_records(corpus, corpus.in_dataset(corpus.datasets[0].name))
    features = corpus.features(task.unit)
    left_out = set(in_groups(features, approach.left_out))
    columns = [column for column in in_groups(features, approach.inputs) if column not in left_out]
    lessons = task.lessons(corpus.rows(task, rows, columns), recipe.seed)
    jobs: dict[str, Job | NetworkJob] = {
        part: Job(recipe, *_bounded(lesson, recipe)) for part, lesson in lessons.items() if len(lesson.labels)
    }
    if approach.network_steps and jobs:
        timings = find_timings(approach.timings_from)
        replayed = timings.stretches if timings else []
        jobs[BEAT_NETWORK] = BeatNetworkJob(_list_leads(corpus, rows), replayed, approach.network_steps, recipe.seed)
    return jobs


def _list_leads(corpus: Corpus, rows: Selection) -> dict[str, LabelledLeads]:
    chosen = np.unique(corpus.windows["record"][rows.windows])
    return {corpus.records["digest"][row]: corpus.leads_of(row) for row in chosen}


def _bounded(lesson: Lesson, recipe: Recipe) -> Lesson:
    if recipe.kind != "svm" or len(lesson.labels) <= _MOST_SVM_ROWS:
        return lesson
    kept = np.random.default_rng(recipe.seed).choice(len(lesson.labels), _MOST_SVM_ROWS, replace=False)
    return Lesson(
        lesson.features.iloc[kept], lesson.labels[kept], None if lesson.weights is None else lesson.weights[kept]
    )
