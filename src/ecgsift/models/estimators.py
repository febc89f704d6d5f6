"""The scikit-learn pipelines, and their freezing into plain arrays."""

import math
import warnings
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ecgsift.arrays import Floats, Strings
from ecgsift.models.predictor import LIMIT, Arrays, Predictor
from ecgsift.tasks.task import Recipe

_BATCH = 256


def make_pipeline(recipe: Recipe, columns: list[str], n_samples: int) -> Any:
    """Return an unfitted pipeline: PCA of each group of ``wave_`` columns, scaling, and the classifier."""
    from sklearn.compose import ColumnTransformer
    from sklearn.decomposition import PCA
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import FunctionTransformer, StandardScaler

    waves: dict[str, list[int]] = {}
    for index, column in enumerate(columns):
        if column.startswith("wave_"):
            waves.setdefault(column.rpartition("_")[0], []).append(index)
    reducers = [(name, PCA(recipe.pca_variance, svd_solver="covariance_eigh"), group) for name, group in waves.items()]
    return Pipeline(
        [
            ("pca", ColumnTransformer(reducers, remainder="passthrough")),
            ("scale", StandardScaler()),
            ("limit", FunctionTransformer(np.clip, kw_args={"a_min": -LIMIT, "a_max": LIMIT})),
            ("classify", _classifier(recipe, n_samples)),
        ]
    )


def _classifier(recipe: Recipe, n_samples: int) -> Any:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.ensemble import VotingClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neural_network import MLPClassifier
    from sklearn.svm import SVC

    if recipe.kind == "mlp":
        epochs = min(math.ceil(recipe.steps * _BATCH / n_samples), 40)
        settings = {"alpha": recipe.strength, "max_iter": epochs, "batch_size": min(_BATCH, n_samples)}
        settings["learning_rate_init"] = 0.002
        networks = [
            (f"network{i}", MLPClassifier(recipe.hidden, random_state=recipe.seed + i, **settings))
            for i in range(recipe.members)
        ]
        return VotingClassifier(networks, voting="soft")
    return {
        "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=recipe.strength),
        "svm": SVC(C=recipe.strength, gamma="auto", break_ties=True),
        "naive_bayes": GaussianNB(var_smoothing=recipe.strength),
        "logistic": LogisticRegression(C=recipe.strength, max_iter=300),
    }[recipe.kind]


def fit_pipeline(recipe: Recipe, features: pd.DataFrame, labels: Strings, weights: Floats | None = None) -> Any:
    """Fit a pipeline. LDA ignores `weights`."""
    from sklearn.exceptions import ConvergenceWarning

    pipeline = make_pipeline(recipe, list(features), len(features))
    weighted = {} if weights is None or recipe.kind == "lda" else {"classify__sample_weight": weights}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a fixed number of epochs is the networks' early stop
        warnings.filterwarnings("ignore", "Only one sample available")
        return pipeline.fit(features.to_numpy(np.float32), labels, **weighted)


def fit_predictor(recipe: Recipe, features: pd.DataFrame, labels: Strings, weights: Floats | None = None) -> Predictor:
    """Fit a pipeline and freeze it. With one class, or one example of each, only their shares can be learned."""
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) > 1 and counts.max() > 1:
        return freeze(fit_pipeline(recipe, features, labels, weights), recipe, list(features))
    arrays = {"projection": np.zeros((0, 0)), "offset": np.zeros(0), "weights0": np.zeros((0, len(classes)))}
    return Predictor("network", tuple(map(str, classes)), (), arrays | {"bias0": np.log(counts)})


def freeze(pipeline: Any, recipe: Recipe, columns: list[str]) -> Predictor:
    """Return the arrays that reproduce a fitted pipeline."""
    mapped = pipeline[:2].transform(np.vstack([np.zeros(len(columns)), np.eye(len(columns))]))
    classifier = pipeline[-1]
    if recipe.kind == "svm":
        kind, arrays = "support_vectors", _support_vectors(classifier)
    elif recipe.kind == "naive_bayes":
        kind = "gaussians"
        arrays = {"means": classifier.theta_, "variances": classifier.var_, "priors": classifier.class_prior_}
    elif recipe.kind == "mlp":
        kind, arrays = "network", _layers(*_merged(classifier.estimators_))
    else:
        kind, arrays = "network", _layers([classifier.coef_.T], [classifier.intercept_])
    arrays |= {"projection": mapped[1:] - mapped[0], "offset": mapped[0]}
    arrays = {name: np.array(values, dtype=np.float32, order="C") for name, values in arrays.items()}
    return Predictor(kind, tuple(map(str, classifier.classes_)), tuple(columns), arrays)


def _merged(networks: list[Any]) -> tuple[list[Floats], list[Floats]]:
    """Set networks side by side as one, whose output is the mean of theirs before the softmax."""
    first, *middle, last = zip(*(network.coefs_ for network in networks), strict=True)
    *inner, outer = zip(*(network.intercepts_ for network in networks), strict=True)
    weights = [np.hstack(first), *(block_diag(*layer) for layer in middle), np.vstack(last) / len(networks)]
    return weights, [*map(np.concatenate, inner), np.mean(outer, axis=0)]


def _layers(weights: list[Floats], biases: list[Floats]) -> Arrays:
    if weights[-1].shape[1] == 1:  # with two classes, scikit-learn scores only the second
        weights[-1], biases[-1] = np.pad(weights[-1], ((0, 0), (1, 0))), np.pad(biases[-1], (1, 0))
    return {f"weights{i}": w for i, w in enumerate(weights)} | {f"bias{i}": b for i, b in enumerate(biases)}


def _support_vectors(svm: Any) -> Arrays:
    """Unpack LIBSVM's coefficients into one column for each pair of classes."""
    n_classes = len(svm.classes_)
    owner = np.repeat(np.arange(n_classes), svm.n_support_)
    duals = [
        svm.dual_coef_[second - 1] * (owner == first) + svm.dual_coef_[first] * (owner == second)
        for first, second in combinations(range(n_classes), 2)
    ]
    sign = -1 if n_classes == 2 else 1  # scikit-learn turns the two-class case around
    return {
        "vectors": svm.support_vectors_,
        "duals": sign * np.column_stack(duals),
        "intercepts": sign * svm.intercept_,
        "gamma": np.array(1 / svm.n_features_in_),
        "n_classes": np.array(n_classes),
    }
