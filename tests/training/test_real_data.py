"""The figures on real recordings must not fall under what the project promises.

To be quick, the models learn from less than those of docs/results.md do. They are tested on all of MIT-BIH.
"""

from dataclasses import replace

import pytest

from ecgsift import Config
from ecgsift.labels import CONDUCTION_CLASSES
from ecgsift.parallel import Workers
from ecgsift.studies.beats import study_beats
from ecgsift.studies.paper import study_paper
from ecgsift.studies.windows import study_af, study_transfer
from ecgsift.training.comparison import compare_classifiers
from ecgsift.training.corpus import load_corpus
from ecgsift.training.data_choice import choose_datasets

CONFIG = Config().updated({"models": {"classifiers": ["svm", "two_stage"], "beat_networks": 1}})


def thin_out(dataset, every):
    """Keep some of the records, and all with a block or pacing, which are few."""
    kept = (entry for n, entry in enumerate(dataset.entries) if n % every == 0 or entry.label in CONDUCTION_CLASSES)
    return replace(dataset, entries=tuple(kept))


def test_patients_held_out(real_data):
    for name in ("mitdb", "svdb", "ptbxl-subset", "ludb"):
        real_data(name)
    mitdb, svdb, ptbxl, ludb = choose_datasets([], CONFIG)
    svdb, ptbxl = thin_out(svdb, 6), thin_out(ptbxl, 4)
    with Workers(2) as workers:
        comparison = compare_classifiers([mitdb, svdb, ptbxl, ludb], CONFIG, workers)
        af = study_af(comparison.corpus, CONFIG, workers).metrics
        beats = study_beats(load_corpus([mitdb, svdb], CONFIG, workers), CONFIG, workers).metrics
        transfer = study_transfer(load_corpus([ptbxl, mitdb, svdb, ludb], CONFIG, workers), CONFIG, workers).metrics
        paper = study_paper(load_corpus([mitdb], CONFIG, workers), CONFIG, workers)

    metrics, predictions = comparison.table().set_index("classifier"), comparison.predictions()
    folds = predictions.groupby("record")["fold"].first()
    assert len(predictions) == 4253 and folds[["100", "101", "103", "201", "202"]].tolist() == [0, 1, 2, 3, 3]
    assert all(metrics.loc["two_stage", ["accuracy", "macro_f1", "lowest_se"]] >= [0.85, 0.80, 0.6])
    assert all(metrics.loc["svm", ["accuracy", "macro_f1"]] >= [0.70, 0.55])
    assert af["se"] >= 0.90 and af["specificity"] >= 0.95
    assert beats["V_f1"] >= 0.94 and beats["S_f1"] >= 0.60
    assert transfer["mean_recall_unpaced"] >= 0.70
    assert paper.files["windows.csv"].groupby("record").size().tolist() == [6] * 27
    assert paper.metrics["mixed_lda_ovr_accuracy"] >= 0.87
    assert paper.metrics["patient_lda_accuracy"] != pytest.approx(paper.metrics["mixed_lda_accuracy"], abs=0.1)
