"""The rhythms that are patterns of beats, whether the beats were simulated, annotated or classified."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Strings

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
