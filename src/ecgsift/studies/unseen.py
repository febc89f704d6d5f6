"""Whole models, and records that no part of them was fitted on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import NamedTuple

from ecgsift.cache import cached
from ecgsift.config import Config
from ecgsift.datasets import cinc2015, cinc2017, irhythm
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_out_of_view, is_set_aside, without_reserved
from ecgsift.errors import InputError
from ecgsift.models.calibration import Calibration
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.studies.guard import fit_for_test
from ecgsift.studies.study import Halves
from ecgsift.tasks import TASKS
from ecgsift.timeline import Timeline
from ecgsift.training.confidences import add_confidences, analyse_entry
from ecgsift.training.corpus import load_corpus
from ecgsift.training.cross_validation import predict_folds
from ecgsift.training.data_choice import find_present
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import hold_out
from ecgsift.training.included import choose_label_training
from ecgsift.training.rhythm_network.job import NETWORK_PARTS, NetworkJob, plan_network
from ecgsift.training.seen import find_seen

_TUNED_ON = (irhythm.NAME, cinc2015.NAME)
_CALIBRATED_ON = (irhythm.NAME, cinc2017.NAME)
TUNING_SHARE = 0.1  # of the first training's batches, for each half of the patch strips


class HeldOut(NamedTuple):
    """The `models`, the job of the network that they were both tuned from, and what they made of unseen records.

    `beat_calibration` is fitted on the beats of the records that are set aside.
    """

    models: Halves
    base: NetworkJob
    analysed: list[tuple[Entry, Timeline]]
    beat_calibration: Calibration


def train_without_set_aside(workers: Workers) -> HeldOut:
    """Make models as the included one is made, but without the patients that each is to be tested on.

    One network learns without any record that is set aside. For each half of those, a copy of it is tuned on the other
    half's patch strips and alarms, and gets confidences that are fitted on the other half.
    """
    label_data, config = choose_label_training()
    datasets = [without_reserved(dataset) for dataset in find_present(TASKS["rhythm"].usual_data)]
    base = plan_held_out_network(datasets, config, workers)
    corpus = load_corpus(label_data, config, workers)
    fold = hold_out(corpus, corpus.records["is_set_aside"].to_numpy())
    (labeller,) = fit_for_test(corpus, [(Setup("two_stage", "two_stage", config), fold)], workers)
    if borrowed := labeller.info["borrowed"]:
        raise InputError(f"Too few patients are left to teach {', '.join(borrowed)}. Add the data of the model card.")

    def list_half(names: Sequence[str], half: bool) -> list[Dataset]:
        own = [dataset for dataset in datasets if dataset.name in names]
        return _keep(own, lambda name, e: is_set_aside(name, e.name) and is_out_of_view(name, e.name) == half)

    base.fit()
    jobs = [
        base.tuned(plan_network(list_half(_TUNED_ON, other), config, workers), TUNING_SHARE) for other in (True, False)
    ]
    models, analysed = [], []
    for half, network in enumerate(workers.map(methodcaller("run"), jobs, "Tuning")):
        model = replace(labeller, parts=labeller.parts | dict.fromkeys(NETWORK_PARTS, network), name="a held-out model")
        entries = [entry for dataset in list_half(_CALIBRATED_ON, bool(half)) for entry in dataset.entries]
        analyse = partial(workers.map, partial(analyse_entry, model=model), entries, "Reading unseen records")
        key = [jobs[half].digest, corpus.digest, [entry.name for entry in entries]]
        analysed.append(list(zip(entries, cached("timelines", key, analyse), strict=True)))
        models.append(model)
    _, of_beats = predict_folds(corpus, [labeller], [fold.test]).calibrations()
    return HeldOut(Halves(*map(add_confidences, models, analysed[::-1])), base, [*analysed[0], *analysed[1]], of_beats)


def _keep(datasets: Sequence[Dataset], is_kept: Callable[[str, Entry], bool]) -> list[Dataset]:
    return [replace(each, entries=tuple(e for e in each.entries if is_kept(each.name, e))) for each in datasets]


def plan_held_out_network(datasets: Sequence[Dataset], config: Config, workers: Workers) -> NetworkJob:
    """Return the job of the rhythm network on these data sets, without the patients that are set aside."""
    aside = {entry.patient for each in datasets for entry in each.entries if is_set_aside(each.name, entry.name)}
    return plan_network(_keep(datasets, lambda _, entry: entry.patient not in aside), config, workers)


def choose_unseen(datasets: Sequence[Dataset], model: Model | None, workers: Workers) -> list[Dataset]:
    """Return the records that `model` was not trained on; with None, those that `train_without_set_aside` is for."""
    seen = find_seen(datasets, model, workers)
    if not (kept := [dataset for dataset in _keep(datasets, lambda _, entry: entry not in seen) if dataset.entries]):
        raise InputError(
            f"{', '.join(dataset.name for dataset in datasets) or 'ECGSIFT_DATA'}: no record is new to the model. "
            "Give a --dataset that it has not seen, or leave out --model to train one without the records set aside."
        )
    return kept
