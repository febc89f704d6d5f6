"""The rhythms that are patterns of beats, by the rules that MIT-BIH's annotators used."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgsift.flags import TACHYCARDIA_BPM
from ecgsift.views.columns import Table, columns_of

# Each beat is one letter, and `|` stands before one whose interval is unknown. `x` is any beat that is not V.
_PATTERNS = {"trigeminy": r"V(?:xxV){2,}", "bigeminy": r"V(?:xV){2,}", "SVT": r"S{3,}", "VT": r"V{3,}"}
_MARGIN_S = 0.2  # from a beat's peak to the edge of its episode


class Pattern(NamedTuple):
    rhythm: str
    start_s: float
    end_s: float
    confidence: float


def find_patterns(beats: Table) -> Iterator[Pattern]:
    """Yield bigeminy and trigeminy of three V beats or more, and runs of three S or V beats or more.

    A run of over 100 a minute is SVT or VT. A slower ventricular one is ``other``, and a slower atrial one is nothing.
    Later patterns overrule earlier ones.
    """
    columns = columns_of(beats)
    times_s, confidence, is_joined = columns["time_s"], columns["confidence"], ~np.isnan(columns["rr_s"])
    row_of = np.repeat(np.arange(len(times_s)), np.where(is_joined, 1, 2))
    text = "".join(np.insert(columns["label"], np.flatnonzero(~is_joined), "|").tolist())
    for rhythm, pattern in _PATTERNS.items():
        for match in re.finditer(pattern.replace("x", "[NSFQ]"), text):
            first, last = row_of[match.start()], row_of[match.end() - 1]
            is_slow = 60 * (last - first) / (times_s[last] - times_s[first]) <= TACHYCARDIA_BPM
            if not (rhythm == "SVT" and is_slow):
                name = "other" if rhythm == "VT" and is_slow else rhythm
                span_s = times_s[first] - _MARGIN_S, times_s[last] + _MARGIN_S
                yield Pattern(name, *span_s, confidence[first : last + 1].mean())
