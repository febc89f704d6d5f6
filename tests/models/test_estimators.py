import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from ecgsift.models.estimators import Recipe, fit_pipeline, fit_predictor, freeze

COLUMNS = ["a", "b", *(f"wave_usual_{i}ms" for i in range(6))]


def examples(n_classes, seed):
    rng = np.random.default_rng(seed)
    numbers = rng.integers(n_classes, size=300)
    values = np.random.default_rng(9).normal(size=(n_classes, 8))[numbers] + rng.normal(size=(300, 8)) + 5
    values[0, 0] = 40  # beyond the limit
    return pd.DataFrame(values, columns=COLUMNS, dtype=np.float32), np.array(list("ABCD"))[numbers]


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("kind", ["lda", "svm", "naive_bayes", "logistic", "mlp"])
def test_the_frozen_arrays_predict_as_scikit_learn_does(kind, n_classes):
    recipe, (test, _) = Recipe(kind, 0.5, 0.8), examples(n_classes, 1)
    pipeline = fit_pipeline(recipe, *examples(n_classes, 0))
    chances = freeze(pipeline, recipe, COLUMNS).probabilities(test[COLUMNS[::-1]], "ABCD")
    assert_array_equal(np.array(list("ABCD"))[chances.argmax(axis=1)], pipeline.predict(test.to_numpy()))
    if kind != "svm":
        assert_allclose(chances[:, :n_classes], pipeline.predict_proba(test.to_numpy()), atol=1e-4)
    assert not chances[:, n_classes:].any()
    assert pipeline["scale"].n_features_in_ < len(COLUMNS)


def test_merged_networks_give_the_geometric_mean_of_their_members():
    recipe, (features, labels) = Recipe("mlp", 0.1, hidden=(5, 4), members=3), examples(3, 0)
    pipeline = fit_pipeline(recipe, features, labels)
    inputs = pipeline[:-1].transform(features.to_numpy())
    logs = np.mean([network.predict_log_proba(inputs) for network in pipeline[-1].estimators_], axis=0)
    assert_allclose(freeze(pipeline, recipe, COLUMNS).probabilities(features, "ABC"), softmax(logs, axis=1), atol=1e-4)


def test_one_class_is_predicted_always():
    features, _ = examples(2, 0)
    assert_allclose(
        fit_predictor(Recipe("svm", 1), features, np.full(300, "B")).probabilities(features, "AB"), [[0, 1]] * 300
    )
