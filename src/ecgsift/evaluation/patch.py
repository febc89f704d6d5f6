"""Twelve rhythms against a committee's, by the sequence and set F1 of Hannun et al. (2019)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Strings
from ecgsift.labels import UNREADABLE

CLASSES = (
    *("AF", "block", "bigeminy", "ectopic_atrial", "idioventricular", "junctional"),
    *("noise", "sinus", "SVT", "trigeminy", "VT", "Wenckebach"),
)
NO_CLASS = "other"  # which is never right
_CLASS_OF_KIND = {
    "flutter": "AF",
    "AV_block": "block",
    "second_degree": "block",
    "complete": "block",
    "VF": "VT",
    "asystole": "sinus",  # as the committee labels a pause
    "paced": "sinus",
    UNREADABLE: "noise",
}
# The middle of each whole 1.28 s of a strip.
MOMENTS_S = np.arange(128, 5761, 256) / 200


class Reading(NamedTuple):
    """Episodes that cover a strip, in order: (start, end) rows in seconds, and a class for each."""

    spans: Floats
    classes: Strings

    def at_moments(self) -> Strings:
        return self.classes[np.searchsorted(self.spans[1:, 0], MOMENTS_S, "right")]


def name_classes(kinds: Iterable[str]) -> Strings:
    """Return the class that each kind of rhythm is scored as."""
    return np.array([_CLASS_OF_KIND.get(kind, kind) for kind in kinds], dtype=str)


def compare_classes(truth: Strings, called: Strings) -> pd.DataFrame:
    """Return each class's true ``moments`` and ``strips``, and its F1 over each. It has no F1 if it is never true.

    Both arrays have a row for each strip, and a column for each moment.
    """
    is_true, is_called = (labels[..., None] == np.array(CLASSES) for labels in (truth, called))
    in_strip = is_true.any(axis=1)
    columns = {
        "moments": is_true.sum(axis=(0, 1)),
        "sequence_f1": _f1(np.concatenate(is_true), np.concatenate(is_called)),
        "strips": in_strip.sum(axis=0),
        "set_f1": _f1(in_strip, is_called.any(axis=1)),
    }
    return pd.DataFrame(columns, pd.Index(CLASSES, name="class"))


def weighted_f1(by_class: pd.DataFrame) -> dict[str, float]:
    """Return the means of a table of `compare_classes`, weighted by how often each class is true.

    Examples
    --------
    >>> weighted_f1(compare_classes(np.array([["AF", "AF", "AF", "VT"]]), np.array([["AF", "other", "other", "VT"]])))
    {'sequence_f1': 0.625, 'set_f1': 1.0}
    """
    present = by_class[by_class["moments"] > 0]
    weights = {"sequence_f1": "moments", "set_f1": "strips"}
    return {name: float(np.average(present[name], weights=present[count])) for name, count in weights.items()}


def find_right_episodes(truth: Reading, reported: Reading) -> Bools:
    """Tell which reported episodes have their class in `truth` for over half of their time."""
    starts, ends = reported.spans.T
    shared = np.minimum(ends[:, None], truth.spans[:, 1]) - np.maximum(starts[:, None], truth.spans[:, 0])
    return (shared.clip(min=0) * (reported.classes[:, None] == truth.classes)).sum(axis=1) > (ends - starts) / 2


def _f1(is_true: Bools, is_called: Bools) -> Floats:
    true, called = is_true.sum(axis=0), is_called.sum(axis=0)
    return np.where(true > 0, 2 * (is_true & is_called).sum(axis=0) / np.maximum(true + called, 1), np.nan)
