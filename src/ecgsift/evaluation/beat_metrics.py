"""Beat classes scored on detected beats, by the AAMI rules."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgsift.arrays import Strings

# Calling these beats by the key's class is no error.
_EXCUSED = {"N": [], "S": ["Q"], "V": ["F", "Q"], "F": [], "Q": []}


def score_beats(truth: Strings, predicted: Strings, reference: Mapping[str, int]) -> pd.DataFrame:
    """Return each class's count, Se, +P and F1.

    `truth` holds each detection's reference class, anything else for a false detection, or an empty string for one
    that is not counted. `reference` counts the annotated beats, so that missed ones lower Se.

    Examples
    --------
    >>> score_beats(np.array(["V", "F", "N"]), np.array(["V", "V", "V"]), {"V": 4}).loc["V", ["se", "ppv"]].tolist()
    [0.25, 0.5]
    """
    rows = {}
    for name, excused in _EXCUSED.items():
        called = truth[predicted == name]
        right, total = int(np.sum(called == name)), reference.get(name, 0)
        counted = int(np.sum(~np.isin(called, [*excused, ""])))
        rows[name] = {
            "beats": total,
            "se": right / total if total else np.nan,
            "ppv": right / counted if counted else np.nan,
            "f1": 2 * right / (total + counted) if total else np.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("class")
