"""Findings that the six classes do not cover."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings, find_runs

BRADYCARDIA_BPM = 60
TACHYCARDIA_BPM = 100
PAUSE_S = 2.0
RUN_BEATS = 3


def flag_windows(af: Bools, heart_rate: Floats, labels: Strings, rr: Floats, window_of_beat: Ints) -> list[str]:
    """Return each window's flags, joined by ``;``. A pause belongs to the window of the beat that ends it."""
    in_run = np.zeros(len(labels), dtype=bool)
    ventricular = labels == "V"
    # Runs of links between V beats, so that a gap breaks one.
    for first, stop in find_runs(ventricular[:-1] & ventricular[1:] & np.isfinite(rr[1:])):
        in_run[first : stop + 1] = stop - first + 1 >= RUN_BEATS
    numbers = np.arange(len(af))
    raised = {
        "possible_af": af,
        "bradycardia": heart_rate < BRADYCARDIA_BPM,
        "tachycardia": heart_rate > TACHYCARDIA_BPM,
        "pause": np.isin(numbers, window_of_beat[rr >= PAUSE_S]),
        "ventricular_run": np.isin(numbers, window_of_beat[in_run]),
    }
    return [";".join(name for name, where in raised.items() if where[number]) for number in numbers]
