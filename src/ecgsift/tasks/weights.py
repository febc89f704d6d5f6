"""Patients, not beats or windows, are what a model has few of. So no patient may count for too much."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats, Ints, Strings

_WINDOWS_OF_A_KIND = 30


def group_sizes(*keys: np.ndarray) -> Ints:
    """Return, for each row, how many rows have the same keys."""
    return pd.Series(np.zeros(len(keys[0]))).groupby(list(keys)).transform("size").to_numpy()


def weigh_windows(patients: np.ndarray, labels: Strings, evenness: float) -> Floats:
    """Weigh windows so that a Holter counts little more than a strip. With `evenness` 1, all classes count the same."""
    sizes = group_sizes(patients, labels)
    weights = np.minimum(sizes, _WINDOWS_OF_A_KIND) ** 0.25 / sizes
    weights /= pd.Series(weights).groupby(labels).transform("sum").to_numpy() ** evenness
    total = np.minimum(1, _WINDOWS_OF_A_KIND / sizes).sum()
    return weights * total / (weights.sum() or 1)
