"""A fitted classifier as plain arrays, so that scoring needs no scikit-learn and a model outlives its versions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import softmax

from ecgsift.arrays import Floats, Ints
from ecgsift.errors import MissingFeature

Arrays = dict[str, np.ndarray]

# Standardised features are cut off here, so that one wild value cannot decide a label.
LIMIT = 5.0
_BATCH = 512  # rows at once, whose hidden layer, or kernel values in an SVM, stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Predictor:
    """Named `columns` go through one affine map (PCA and scaling) and then the classifier of this `kind`."""

    kind: str
    classes: tuple[str, ...]
    columns: tuple[str, ...]
    arrays: Arrays

    def probabilities(self, features: pd.DataFrame, classes: Sequence[str]) -> Floats:
        """Return one column for each of `classes`: 0 for those that were not among the training labels."""
        values = features.to_numpy(np.float32).T[_find_places(self.columns, tuple(features.columns.tolist()))].T
        inputs = np.clip(values @ self.arrays["projection"] + self.arrays["offset"], -LIMIT, LIMIT)
        batches = np.split(inputs, range(_BATCH, len(inputs), _BATCH))
        known = softmax(np.concatenate([KINDS[self.kind](batch, self.arrays) for batch in batches]), axis=1)
        return known @ (np.array(self.classes)[:, None] == np.array(list(classes)))


@lru_cache(maxsize=64)
def _find_places(wanted: tuple[str, ...], columns: tuple[str, ...]) -> Ints:
    places = {name: place for place, name in enumerate(columns)}
    if missing := set(wanted) - places.keys():
        raise MissingFeature(min(missing))
    return np.array([places[name] for name in wanted], dtype=int)


def _network(inputs: Floats, arrays: Arrays) -> Floats:
    """Linear models are networks without a hidden layer."""
    for layer in range(sum(name.startswith("weights") for name in arrays)):
        inputs = (np.maximum(inputs, 0, out=inputs) if layer else inputs) @ arrays[f"weights{layer}"]
        inputs += arrays[f"bias{layer}"]
    return inputs


def _gaussians(inputs: Floats, arrays: Arrays) -> Floats:
    distances = ((inputs[:, None] - arrays["means"]) ** 2 / arrays["variances"]).sum(axis=2)
    return np.log(arrays["priors"]) - (distances + np.log(arrays["variances"]).sum(axis=1)) / 2


def _support_vectors(inputs: Floats, arrays: Arrays) -> Floats:
    """One-against-one votes, with ties broken by the margins as scikit-learn breaks them."""
    vectors, n_classes = arrays["vectors"], int(arrays["n_classes"])
    distances = (inputs**2).sum(axis=1)[:, None] - 2 * inputs @ vectors.T + (vectors**2).sum(axis=1)
    margins = np.exp(-arrays["gamma"] * distances) @ arrays["duals"] + arrays["intercepts"]
    votes, total = np.zeros((2, len(inputs), n_classes))
    for margin, (first, second) in zip(margins.T, combinations(range(n_classes), 2), strict=True):
        votes[:, first] += margin >= 0
        votes[:, second] += margin < 0
        total[:, first] += margin
        total[:, second] -= margin
    return votes + total / (3 * (np.abs(total) + 1))


KINDS: dict[str, Callable[[Floats, Arrays], Floats]] = {
    "network": _network,
    "gaussians": _gaussians,
    "support_vectors": _support_vectors,
}
