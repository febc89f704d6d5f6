"""What the included model's window and beat labels are trained on. It is more than the default train has time for."""

from dataclasses import replace

from ecgsift.config import Config
from ecgsift.datasets import cinc2017
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.dataset import Dataset
from ecgsift.datasets.splits import without_reserved
from ecgsift.training.data_choice import list_training_side

_SETTINGS = {
    "models": {"classifiers": ["two_stage"], "beat_classifier": "network", "network_steps": 12_000},
    "training": {"rhythms": 12, "intervals_from": "ltafdb"},
}


def choose_label_training() -> tuple[list[Dataset], Config]:
    """Return the data sets, MIT-BIH first and without any reserved record, and the configuration."""
    config = Config().updated(_SETTINGS)
    load_dataset(config.training.intervals_from)  # training would go on without it
    # Only its normal recordings have a label, and they teach what handheld artefacts look like.
    handheld = load_dataset(cinc2017.NAME)
    normal = tuple(entry for entry in list_training_side(handheld) if entry.label)
    datasets = [*map(load_dataset, ("mitdb", *config.training.extra_data)), replace(handheld, entries=normal)]
    return [without_reserved(dataset) for dataset in datasets], config


def train_as_included(tested: Dataset) -> tuple[list[Dataset], Config]:
    """Return `choose_label_training` with a data set in the first place, where a study holds its patients out."""
    datasets, config = choose_label_training()
    return [tested, *(dataset for dataset in datasets if dataset.name != tested.name)], config
