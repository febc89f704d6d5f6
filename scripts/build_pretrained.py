"""Rebuild the model that comes with the package. It needs the `networks` extra and the model card's data sets."""

from dataclasses import replace

import numpy as np

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.splits import without_reserved
from ecgsift.models.storage import PRETRAINED, save_model
from ecgsift.parallel import Workers
from ecgsift.studies.unseen import TUNING_SHARE, train_without_set_aside
from ecgsift.tasks import TASKS
from ecgsift.training.comparison import compare_classifiers
from ecgsift.training.confidences import add_confidences
from ecgsift.training.fitting import Setup, fit_models
from ecgsift.training.folds import Selection
from ecgsift.training.included import choose_label_training
from ecgsift.training.rhythm_network.job import NETWORK_PARTS, plan_network

if __name__ == "__main__":
    label_data, config = choose_label_training()
    rhythm_data = [without_reserved(load_dataset(name)) for name in TASKS["rhythm"].usual_data]
    with Workers(progress=True) as workers:
        # Only a network that has not seen some records can show how far to trust it.
        held_out = train_without_set_aside(workers)
        # A beat network for each fold would take long, and move the windows' figures little.
        tested = compare_classifiers(label_data, config.updated({"models": {"beat_classifier": "mlp"}}), workers)
        everything = Selection.of_records(tested.corpus, np.ones(len(tested.corpus.records), dtype=bool))
        (labeller,) = fit_models(tested.corpus, [(Setup("two_stage", "two_stage", config), everything)], workers)
        network = held_out.base.tuned(plan_network(rhythm_data, config, workers), 2 * TUNING_SHARE).run()
    trained_on = list(dict.fromkeys(dataset.name for dataset in (*label_data, *rhythm_data)))
    parts, model = labeller.parts | dict.fromkeys(NETWORK_PARTS, network), tested.champion.model
    info = model.info | {"trained_on": trained_on}
    model = replace(model, config=config, parts=parts, info=info, beat_calibration=held_out.beat_calibration)
    save_model(add_confidences(model, held_out.analysed), PRETRAINED)
    print(f"Wrote {PRETRAINED} ({PRETRAINED.stat().st_size / 1000:.0f} kB): {model.info}")
