import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import accuracy_score, f1_score, recall_score

from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.evaluation.metrics import bootstrap_intervals, patient_table, window_metrics
from ecgsift.labels import WINDOW_CLASSES

LABEL = st.sampled_from(WINDOW_CLASSES)


@given(st.lists(st.tuples(LABEL, LABEL), min_size=1))
def test_metrics_agree_with_scikit_learn(pairs):
    truth, predicted = np.array(pairs).T
    metrics, over_present = window_metrics(truth, predicted), {"labels": np.unique(truth), "average": "macro"}
    assert metrics["accuracy"] == pytest.approx(accuracy_score(truth, predicted))
    assert metrics["macro_f1"] == pytest.approx(f1_score(truth, predicted, **over_present))
    assert metrics["ovr_se"] == pytest.approx(recall_score(truth, predicted, **over_present))


def test_the_papers_102_of_162_is_its_87_percent():
    truth = np.resize(WINDOW_CLASSES, 162)
    metrics = window_metrics(truth, np.where(np.arange(162) < 102, truth, np.roll(truth, 1)))
    assert (metrics["accuracy"], metrics["ovr_accuracy"]) == pytest.approx((0.63, 0.877), abs=0.001)


def test_intervals_come_from_patients_not_windows():
    truth, predicted = np.full(400, "PVC"), np.repeat(["PVC", "PVC", "PVC", "APB"], 100)
    few, many = (bootstrap_intervals(truth, predicted, np.arange(400) // size) for size in (100, 1))
    assert (few["accuracy_low"], few["accuracy_high"]) == (0.25, 1)
    assert (many["accuracy_low"], many["accuracy_high"]) == pytest.approx((0.708, 0.792), abs=0.01)


def test_the_worst_patient_comes_first():
    table = patient_table(["PVC", "LBBB", "LBBB"], ["PVC", "paced", "LBBB"], ["a", "b", "b"])
    assert table.to_numpy().tolist() == [["b", 2, 0.5, "LBBB", "LBBB as paced (1)"], ["a", 1, 1.0, "PVC", ""]]


def test_beats_are_scored_by_the_aami_rules():
    truth = np.array(["V", "F", "Q", "false", "", "S", "Q", "F", "N"])
    scores = score_beats(truth, np.array(list("VVVVVSSSS")), {"V": 2, "S": 1, "N": 1})
    assert scores.loc["V", ["se", "ppv"]].tolist() == [1 / 2, 1 / 2]
    assert scores.loc["S", ["se", "ppv"]].tolist() == [1, 1 / 3]
