"""Which data sets a training uses, and which of their records."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from ecgsift.config import Config
from ecgsift.datasets.catalog import DatasetUnavailable, find_dataset, load_dataset
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_set_aside, without_reserved
from ecgsift.errors import UsageError
from ecgsift.tasks import TASKS, find_offered_task
from ecgsift.views.labels import LABEL_TASKS

_log = logging.getLogger(__name__)


def choose_datasets(names: Sequence[str], config: Config, task: str = "windows") -> list[Dataset]:
    """Return the named data sets, or MIT-BIH, and then those of `training.extra_data` that are on this machine.

    With no name and no MIT-BIH, the simulated cohort stands in. Real data never join it unasked. The extra sets
    teach only the window and beat labels, so any other `task` gets just the named ones.
    """
    names = [names] if isinstance(names, str) else names
    any_label = task not in LABEL_TASKS
    if find_offered_task(task).usual_data and not names:
        return find_usual_data(TASKS[task].usual_data)
    if not TASKS[task].classes and not names:
        raise UsageError(f"--task {task} learns the words of your own labels.csv. Name its folder with --dataset.")
    try:
        datasets = [load_dataset(name, any_label) for name in names or ["mitdb"]]
    except DatasetUnavailable as error:
        if names:
            raise
        _log.warning("%s\nTraining on the SIMULATED cohort instead: its figures say nothing about real ECGs.", error)
        datasets = [load_dataset("simulated")]
    if not datasets[0].simulated and config.features.set == "full" and task in LABEL_TASKS:
        datasets += filter(None, map(find_dataset, config.training.extra_data))
    distinct = {tuple(entry.path.resolve() for entry in dataset.entries): dataset for dataset in datasets}
    taken: list[Dataset] = []
    for dataset in distinct.values():  # two folders may share a name
        clash = any(other.name == dataset.name for other in taken)
        taken.append(replace(dataset, name=f"{dataset.name}-{len(taken) + 1}") if clash else dataset)
    return taken


def find_usual_data(names: Sequence[str]) -> list[Dataset]:
    """Return those of these data sets that are on this machine. Only the first is downloaded if need be."""
    return [load_dataset(names[0]), *find_present(names[1:], "Name every data set with --dataset to download them.")]


def find_present(names: Sequence[str], advice: str = "`ecgsift fetch` gathers them.") -> list[Dataset]:
    """Return those of these data sets that are on this machine, and warn of the others with `advice`."""
    found = {name: find_dataset(name) for name in names}
    if missing := [name for name, dataset in found.items() if dataset is None]:
        _log.warning("Going on without %s. %s", ", ".join(missing), advice)
    return [dataset for dataset in found.values() if dataset]


def list_training_side(dataset: Dataset) -> list[Entry]:
    """Return the records that are neither reserved nor set aside."""
    return [entry for entry in without_reserved(dataset).entries if not is_set_aside(dataset.name, entry.name)]
