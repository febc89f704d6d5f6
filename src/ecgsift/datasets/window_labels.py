"""The label that a window's reference beats give it."""

from collections import Counter

import numpy as np

from ecgsift.arrays import Ints, Strings
from ecgsift.datasets.annotations import Annotations

MIN_BEATS = 5


def label_window(symbols: Strings) -> str:
    """Return the class of a window with these beat symbols, or an empty string if it is left out."""
    count, total = Counter(symbols.tolist()), len(symbols)
    if total < MIN_BEATS:
        return ""
    for label, beats in (("paced", count["/"] + count["f"]), ("LBBB", count["L"]), ("RBBB", count["R"])):
        if 2 * beats > total:
            return label
    atrial = count["A"] + count["a"]
    if count["V"] or atrial:
        return "PVC" if count["V"] >= atrial else "APB"
    return "normal" if count["N"] == total else ""


def label_windows(annotations: Annotations, bounds: Ints) -> Strings:
    """Label each (start, stop) window. One that overlaps ventricular flutter is left out."""
    flutter = annotations.flutter
    labels = [
        "" if np.any((flutter[:, 0] < stop) & (flutter[:, 1] >= start)) else label_window(annotations.symbols[a:b])
        for (start, stop), (a, b) in zip(bounds, np.searchsorted(annotations.samples, bounds), strict=True)
    ]
    return np.array(labels, dtype="U10")
