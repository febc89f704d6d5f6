"""Which windows are unreadable, and why."""

import numpy as np

from ecgsift.arrays import Floats, Ints


def assess_windows(raw: Floats, filtered: Floats, fs: float, bounds: Ints, beats: Ints, gaps: Ints) -> list[str]:
    """Return the reason that each window is unreadable, or an empty string where it is readable."""
    reasons = []
    for start, stop in bounds:
        lost = np.clip(gaps, start, stop) @ [-1, 1]
        count = np.diff(np.searchsorted(beats, [start, stop]))[0]
        reasons.append("mostly gap" if lost.sum() > (stop - start) / 2 else "too few beats" if count < 3 else "")
    return reasons
