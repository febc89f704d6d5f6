"""One-to-one matching of detected beats with reference beats."""

import numpy as np

from ecgsift.arrays import Ints

TOLERANCE_S = 0.15


def match_beats(reference: Ints, detected: Ints, fs: float, tolerance_s: float = TOLERANCE_S) -> Ints:
    """Return, for each detection, the index of its reference beat, or -1 for a false one.

    Both arrays are sorted sample indices. The closest pairs are matched first.

    Examples
    --------
    >>> match_beats(np.array([100, 400]), np.array([90, 105, 700]), fs=360).tolist()
    [-1, 0, -1]
    """
    reach = tolerance_s * fs + 1e-9
    first = np.searchsorted(reference, detected - reach, side="left")
    count = np.searchsorted(reference, detected + reach, side="right") - first
    ours = np.repeat(np.arange(len(detected)), count)
    theirs = np.repeat(first - np.cumsum(count) + count, count) + np.arange(len(ours))
    order = np.argsort(np.abs(reference[theirs] - detected[ours]), kind="stable")
    matches, taken = [-1] * len(detected), set()
    for i, j in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if matches[i] < 0 and j not in taken:
            matches[i] = j
            taken.add(j)
    return np.array(matches, dtype=np.int64)
