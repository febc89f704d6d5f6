"""A whole model, and records that no part of it was fitted on."""

from collections.abc import Sequence
from dataclasses import replace

from ecgsift.config import Config
from ecgsift.datasets.dataset import Dataset
from ecgsift.datasets.splits import is_set_aside
from ecgsift.errors import InputError
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.studies.guard import fit_for_test
from ecgsift.tasks import TASKS
from ecgsift.training.corpus import load_corpus
from ecgsift.training.data_choice import find_present, list_training_side
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import hold_out
from ecgsift.training.included import choose_label_training
from ecgsift.training.rhythm_network.job import NETWORK_PARTS, NetworkJob, plan_network
from ecgsift.training.seen import find_seen


def train_without_set_aside(workers: Workers) -> Model:
    """Return a model made as the included one is, but without the patients that are set aside."""
    label_data, config = choose_label_training()
    network_job = plan_held_out_network(config, workers)
    corpus = load_corpus(label_data, config, workers)
    fold = hold_out(corpus, corpus.records["is_set_aside"].to_numpy())
    (model,) = fit_for_test(corpus, [(Setup("two_stage", "two_stage", config), fold)], workers)
    if borrowed := model.info["borrowed"]:
        raise InputError(f"Too few patients are left to teach {', '.join(borrowed)}. Add the data of the model card.")
    parts = model.parts | dict.fromkeys(NETWORK_PARTS, network_job.run())
    return replace(model, parts=parts, name="a model without them")


def plan_held_out_network(config: Config, workers: Workers) -> NetworkJob:
    """Return the job of the rhythm network on its usual data, without the patients that are set aside."""
    datasets = find_present(TASKS["rhythm"].usual_data)
    aside = {entry.patient for each in datasets for entry in each.entries if is_set_aside(each.name, entry.name)}
    sides = [
        replace(dataset, entries=tuple(entry for entry in list_training_side(dataset) if entry.patient not in aside))
        for dataset in datasets
    ]
    return plan_network(sides, config, workers)


def choose_unseen(datasets: Sequence[Dataset], model: Model | None, workers: Workers) -> list[Dataset]:
    """Return the records that `model` was not trained on; with None, those that `train_without_set_aside` is not."""
    seen = find_seen(datasets, model, workers)
    kept = [replace(d, entries=tuple(entry for entry in d.entries if entry not in seen)) for d in datasets]
    if not (kept := [dataset for dataset in kept if dataset.entries]):
        raise InputError(
            f"{', '.join(dataset.name for dataset in datasets) or 'ECGSIFT_DATA'}: no record is new to the model. "
            "Give a --dataset that it has not seen, or leave out --model to train one without the records set aside."
        )
    return kept
