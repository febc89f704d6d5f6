"""The rhythms that are patterns of beats, whether the beats were simulated, annotated or classified."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings, find_runs

TACHYCARDIA_BPM = 100
# Each beat is one letter, and `|` stands before one whose interval is unknown. `x` is any beat that is not V.
_PATTERNS = {"trigeminy": r"(?:xx)?V(?:xxV){2,}", "bigeminy": r"x?V(?:xV){2,}", "SVT": r"S{3,}", "VT": r"V{3,}"}
_IF_SLOW = {"SVT": "ectopic_atrial", "VT": "idioventricular"}
BEAT_S = (-0.2, 0.3)  # from a beat's peak to the edges of its episode


class Pattern(NamedTuple):
    """An episode of some `kind` of rhythm, and the rows of its `beats`."""

    kind: str
    start_s: float
    end_s: float
    beats: slice


def find_fast_runs(times_s: Floats, is_chosen: Bools, is_joined: Bools, count: int) -> Ints:
    """Return the (first, stop) rows of the stretches in which every `count` chosen beats in a row are a tachycardia.

    Examples
    --------
    >>> is_chosen = np.array(list("NVVVVVV")) == "V"
    >>> find_fast_runs(np.array([0, 1, 2, 3, 3.4, 3.8, 4.2]), is_chosen, np.ones(7, dtype=bool), 3).tolist()
    [[3, 7]]
    """
    links = np.cumsum(is_chosen & np.roll(is_chosen, 1) & is_joined)
    gaps, last = count - 1, max(len(times_s) - count + 1, 0)
    is_fast = (links[gaps:] - links[:last] == gaps) & (60 * gaps > TACHYCARDIA_BPM * (times_s[gaps:] - times_s[:last]))
    return find_runs(np.convolve(np.append(is_fast, 0), np.ones(count))[: len(times_s)] > 0)


def find_patterns(times_s: Floats, labels: Strings, is_joined: Bools | None = None) -> Iterator[Pattern]:
    """Yield bigeminy and trigeminy of three V beats or more, and then runs of three S or V beats or more.

    `is_joined` tells which beats are known to follow the one before directly. By default, all do.

    Examples
    --------
    >>> [found.kind for found in find_patterns(0.4 * np.arange(11), np.array(list("NVNVNVNNSSS")))]
    ['bigeminy', 'SVT']
    """
    is_joined = np.ones(len(labels), dtype=bool) if is_joined is None else is_joined
    row_of = np.repeat(np.arange(len(labels)), np.where(is_joined, 1, 2))
    text = "".join(np.insert(labels, np.flatnonzero(~is_joined), "|").tolist())
    for kind, pattern in _PATTERNS.items():
        for match in re.finditer(pattern.replace("x", "[NSFQ]"), text):
            first, last = row_of[match.start()], row_of[match.end() - 1]
            is_slow = 60 * (last - first) <= TACHYCARDIA_BPM * (times_s[last] - times_s[first])
            name = _IF_SLOW.get(kind, kind) if is_slow else kind
            yield Pattern(name, times_s[first] + BEAT_S[0], times_s[last] + BEAT_S[1], slice(first, last + 1))
