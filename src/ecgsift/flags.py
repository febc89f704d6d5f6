"""Findings that the six classes do not cover."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings, find_runs
from ecgsift.patterns import TACHYCARDIA_BPM
from ecgsift.preprocess.readability import PAUSE_S

BRADYCARDIA_BPM = 60
RUN_BEATS = 3
# These are events in the readable seconds, and so count even in a window that has too few of those for a class.
EVENT_FLAGS = ("pause", "ventricular_run", "ventricular_fibrillation")
# An episode of one of these kinds says more exactly what the flag says.
RHYTHMS_OF_FLAG = {
    "possible_af": {"AF", "flutter"},
    "ventricular_run": {"VT", "idioventricular"},
    "ventricular_fibrillation": {"VF"},
}
_ORDER = ("possible_af", "bradycardia", "tachycardia", *EVENT_FLAGS, "first_degree_block", "long_qtc")


def flag_windows(af: Bools, heart_rate: Floats, labels: Strings, rr: Floats, window_of_beat: Ints) -> list[str]:
    """Return each window's flags, joined by ``;``.

    Parameters
    ----------
    af, heart_rate
        Whether each window is in atrial fibrillation, and its beats per minute.
    labels, rr, window_of_beat
        Each beat's class, its seconds since the one before (NaN if unknown) and its window.
    """
    return join_flags({"possible_af": af} | find_flags(heart_rate, labels, rr, window_of_beat)).tolist()


def find_flags(heart_rate: Floats, labels: Strings, rr: Floats, window_of_beat: Ints) -> dict[str, Bools]:
    """Tell, for each flag that follows from the beats, in which windows it is raised."""

    def holding(is_chosen: Bools) -> Bools:
        return np.isin(np.arange(len(heart_rate)), window_of_beat[is_chosen])

    return {
        "bradycardia": heart_rate < BRADYCARDIA_BPM,
        "tachycardia": heart_rate > TACHYCARDIA_BPM,
        "pause": holding(rr >= PAUSE_S),
        "ventricular_run": holding(_in_ventricular_run(labels, rr)),
    }


def join_flags(raised: Mapping[str, Bools]) -> Strings:
    """Return each window's flags, joined by ``;``, given the windows in which each flag is raised."""
    names = sorted(raised, key=_ORDER.index)
    rows = list(zip(*(raised[name].tolist() for name in names), strict=True))
    texts = {row: ";".join(compress(names, row)) for row in set(rows)}
    return np.array([texts[row] for row in rows], dtype=str)


def _in_ventricular_run(labels: Strings, rr: Floats) -> Bools:
    is_ventricular, in_run = labels == "V", np.zeros(len(labels), dtype=bool)
    # Runs of links between V beats, so that a gap breaks one.
    links = find_runs(is_ventricular[:-1] & is_ventricular[1:] & np.isfinite(rr[1:]))
    for first, stop in links[links[:, 1] - links[:, 0] + 1 >= RUN_BEATS]:
        in_run[first : stop + 1] = True
    return in_run
