"""Checks on what a task declares, so that a slip in a new one gets a message before any fitting."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ecgsift.arrays import Strings
from ecgsift.errors import UsageError, unknown
from ecgsift.features.groups import PREFIXES, in_groups
from ecgsift.tasks.task import Task

# A task's name becomes a column of the tables and a key of the summary, beside these.
TAKEN_NAMES = frozenset(
    """
    alternans beats category confidence corrections episodes error flags fs headline input kind kinds label lead model
    output pauses readable reason rhythm rhythms sample status truth warnings windows edits faults pacing patterns
    signal
    """.split()  # noqa: SIM905
)


def index_tasks(tasks: Iterable[Task]) -> dict[str, Task]:
    """Return the tasks by name, or refuse one whose name or unit cannot work."""
    found: dict[str, Task] = {}
    for task in tasks:
        kind, parts = type(task).__name__, {part for other in found.values() for part in other.parts}
        if task.unit not in ("beat", "window", "span"):
            raise UsageError(f"{kind}: {unknown('unit', task.unit, ['beat', 'window'])}")
        # The figures and columns that score writes all have an underscore, or are among the taken names.
        is_taken = task.has_column and (task.name in TAKEN_NAMES or not task.name.isalnum())
        if is_taken or task.name in found or parts & set(task.parts):
            raise UsageError(f"{kind}: the name {task.name!r} is taken. Choose another, of letters and digits alone.")
        if isinstance(task.inputs, str) or isinstance(task.classes, str):
            raise UsageError(f"{kind}: `inputs` and `classes` must be tuples. One of a single name needs a comma.")
        found[task.name] = task
    return found


def check_inputs(task: Task, features: pd.DataFrame) -> None:
    """Refuse an input that names no group of these features and no single one."""
    for name in task.inputs:
        if name not in ("emd", "v1") and not in_groups(features, [name]):  # some records have neither of those two
            groups = [group for group in PREFIXES if in_groups(features, [group])]
            raise UsageError(f"{type(task).__name__}: {unknown(f'input of a {task.unit} task', name, groups)}")


def checked_truth(task: Task, truth: object, count: int) -> Strings:
    """Return what `read_truth` gave for `count` rows, if it is one of the task's classes or nothing for each."""
    labels, where = np.asarray(truth).astype(str), f"{type(task).__name__}.read_truth"
    if labels.shape != (count,):
        raise UsageError(f"{where} gave an array of {labels.shape} for {count} {task.unit}s. Give one class for each.")
    if task.classes and (strays := set(np.unique(labels).tolist()) - {"", *task.classes, *task.other_truths}):
        raise UsageError(f"{where}: {unknown('class', min(strays), task.classes)}")
    return labels
