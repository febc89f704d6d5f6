"""Reported rhythms against annotated ones, by duration and by episode."""

from collections.abc import Collection

import numpy as np

from ecgsift.arrays import Bools, Strings, find_runs

# An episode under this length is a short run.
SHORT_RUN_S = 5.0


def compare_rhythm(
    truth: Strings, reported: Strings, is_counted: Bools, rhythms: Collection[str], step_s: float
) -> dict[str, float]:
    """Return the seconds and episodes of a group of `rhythms` that were there, were reported, and were right.

    `truth` and `reported` have one rhythm for each `step_s` seconds, of which only those that are counted matter.
    An episode is found, or true, if it shares any time with one of the other kind.

    Examples
    --------
    >>> truth, reported = np.array(["VT", "VT", "sinus", "sinus"]), np.array(["sinus", "VF", "sinus", "VF"])
    >>> figures = compare_rhythm(truth, reported, np.ones(4, dtype=bool), ["VT", "VF"], step_s=1)
    >>> [figures[key] for key in ("true_s", "reported_s", "right_s", "found_episodes", "false_episodes")]
    [2, 2, 1, 1, 1]
    """
    is_true, is_reported = np.isin(truth, list(rhythms)) & is_counted, np.isin(reported, list(rhythms)) & is_counted
    true_runs, reported_runs = find_runs(is_true), find_runs(is_reported)
    is_found = np.array([is_reported[first:stop].any() for first, stop in true_runs], dtype=bool)
    is_short = (true_runs[:, 1] - true_runs[:, 0]) * step_s < SHORT_RUN_S
    return {
        "counted_s": step_s * int(is_counted.sum()),
        "true_s": step_s * int(is_true.sum()),
        "reported_s": step_s * int(is_reported.sum()),
        "right_s": step_s * int((is_true & is_reported).sum()),
        "episodes": len(true_runs),
        "found_episodes": int(is_found.sum()),
        "short_runs": int(is_short.sum()),
        "found_short_runs": int((is_found & is_short).sum()),
        "false_episodes": sum(not is_true[first:stop].any() for first, stop in reported_runs),
    }
