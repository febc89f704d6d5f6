"""The figures of docs/results.md must not fall under what the project promises."""

import pytest

from ecgsift import Config
from ecgsift.parallel import Workers
from ecgsift.studies.beats import study_beats
from ecgsift.studies.paper import study_paper
from ecgsift.studies.windows import study_af, study_transfer
from ecgsift.training.comparison import choose_datasets, compare_classifiers
from ecgsift.training.corpus import load_corpus


def test_patients_held_out(real_data):
    for name in ("mitdb", "svdb", "ptbxl-subset", "ludb"):
        real_data(name)
    config = Config().updated({"models": {"classifiers": ["svm", "two_stage"]}})
    with Workers(2) as workers:
        mitdb, svdb, ptbxl, ludb = datasets = choose_datasets([], config)
        comparison = compare_classifiers(datasets, config, workers)
        metrics, predictions = comparison.table().set_index("classifier"), comparison.predictions()
        assert len(predictions) == 4253
        assert predictions.groupby("record")["fold"].first()[["100", "101", "103", "201", "202"]].tolist() == [
            0,
            1,
            2,
            3,
            3,
        ]
        assert all(metrics.loc["two_stage", ["accuracy", "macro_f1", "lowest_se"]] >= [0.85, 0.80, 0.6])
        assert all(metrics.loc["svm", ["accuracy", "macro_f1"]] >= [0.70, 0.55])

        af = study_af(comparison.corpus, config, workers).metrics
        assert af["se"] >= 0.90 and af["specificity"] >= 0.95
        beats = study_beats(load_corpus([mitdb, svdb], config, workers), config, workers).metrics
        assert beats["V_f1"] >= 0.94 and beats["S_f1"] >= 0.60
        transfer = study_transfer(load_corpus([ptbxl, mitdb, svdb, ludb], config, workers), config, workers).metrics
        assert transfer["mean_recall_unpaced"] >= 0.70
        paper = study_paper(load_corpus([mitdb], config, workers), config, workers)
        assert paper.files["windows.csv"].groupby("record").size().tolist() == [6] * 27
        assert paper.metrics["mixed_lda_ovr_accuracy"] >= 0.87
        assert paper.metrics["patient_lda_accuracy"] != pytest.approx(paper.metrics["mixed_lda_accuracy"], abs=0.1)
