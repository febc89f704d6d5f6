"""QRS detectors against reference beats: counts per record, and gross totals."""

import logging
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints
from ecgsift.datasets import mitdb
from ecgsift.datasets.annotations import Annotations, read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError, UsageError, unknown
from ecgsift.evaluation.matching import TOLERANCE_S, match_beats
from ecgsift.evaluation.peers import PEERS, SLOW_PEERS, detect_with_peer, is_installed
from ecgsift.io import open_record
from ecgsift.parallel import Workers
from ecgsift.preprocess.gaps import in_spans
from ecgsift.qrs import CONTROLS, DETECTORS, PAPER_DETECTORS, detect_source_beats, list_detectors

LEARNING_S = 300.0
ON_TIME_MS = 10.0
SUMS = ["beats", "tp", "fp", "fn", "timing_sum_ms", "on_time"]

# Names for lists of MIT-BIH records: de Chazal's halves, and those of Anon. (n.d.) and of Rodríguez et al. (2015).
RECORD_LISTS = {
    "DS1": mitdb.DS1,
    "DS2": mitdb.DS2,
    "thesis": tuple(map(str, (200, 201, 202, 203, 205, 208, 209, 210, 212, 213, 215, 217, 219, 220, 221, 222, 223))),
    "rodriguez": tuple(
        map(str, (100, 101, 103, 108, 112, 116, 117, 121, 200, 202, 205, 209, 213, 215, 220, 223, 228, 231, 233))
    ),
}


def choose_detectors(names: Sequence[str]) -> list[str]:
    """Check detector names, and replace each group with its members.

    ``all`` is the default and the six with the picker, ``papers`` the six as published, ``controls`` the two without
    EMD, and ``peers`` the fast peers that are installed.
    """
    groups = {
        "all": list(DETECTORS),
        "papers": list(PAPER_DETECTORS),
        "controls": list(CONTROLS),
        "peers": [peer for peer in PEERS if peer not in SLOW_PEERS and is_installed(peer)],
    }
    chosen = list(dict.fromkeys(member for name in names for member in groups.get(name, [name])))
    for name in chosen:
        if name not in list_detectors() and name not in PEERS:
            raise unknown("detector", name, [*list_detectors(), *PEERS, *groups])
        if name in PEERS and not is_installed(name):
            raise UsageError(f"The detector {name} is not installed. Install it with: pip install {PEERS[name]}")
    if not chosen:
        raise UsageError("No detector to evaluate. Name one, or install the peers: pip install sleepecg neurokit2")
    return chosen


def choose_entries(dataset: Dataset, names: Sequence[str]) -> list[Entry]:
    """Return the named records, or all. On MIT-BIH a name may be one of `RECORD_LISTS`."""
    entries = {entry.name: entry for entry in dataset.entries if entry.annotator}
    if not entries:
        raise InputError(f"{dataset.name} has no beat annotations. Choose a data set that has, such as mitdb.")
    lists = RECORD_LISTS if dataset.name == "mitdb" else {}
    chosen = dict.fromkeys(member for name in names for member in lists.get(name, [name]))
    for name in chosen:
        if name not in entries:
            raise unknown(f"annotated record of {dataset.name}", name, [*lists, *entries])
    return [entries[name] for name in chosen or entries]


def count_beats(
    truth: Annotations, detected: Ints, fs: float, tolerance_s: float = TOLERANCE_S, skip_s: float = 0.0
) -> dict[str, float]:
    """Return the `SUMS` for one record, leaving out ventricular flutter and the first `skip_s` seconds.

    Beats are matched before any is left out, so a pair that straddles a boundary is no error.
    """
    matches = match_beats(truth.samples, detected, fs, tolerance_s)
    scored = (truth.samples >= skip_s * fs) & ~in_spans(truth.samples, truth.flutter)
    false = (matches < 0) & (detected >= skip_s * fs) & ~in_spans(detected, truth.flutter)
    hits = np.flatnonzero(matches >= 0)
    hits = hits[scored[matches[hits]]]
    timing_ms = 1000 * np.abs(detected[hits] - truth.samples[matches[hits]]) / fs
    beats = int(scored.sum())
    return {
        "beats": beats,
        "tp": len(hits),
        "fp": int(false.sum()),
        "fn": beats - len(hits),
        "timing_sum_ms": float(timing_ms.sum()),
        "on_time": int(np.sum(timing_ms <= ON_TIME_MS)),
    }


def compare_detectors(
    entries: Sequence[Entry],
    detectors: Sequence[str],
    workers: Workers,
    tolerance_s: float = TOLERANCE_S,
    skip_s: float = 0.0,
) -> pd.DataFrame:
    """Run each detector on the first channel of each record, and return one row of `SUMS` for each pair."""
    if not 0 <= tolerance_s < math.inf:
        raise UsageError(f"The tolerance is {1000 * tolerance_s:g} ms. Give 0 or more.")
    measure = partial(_measure, detectors=detectors, tolerance_s=tolerance_s, skip_s=skip_s)
    counts = pd.DataFrame([row for rows in workers.map(measure, entries, "Detecting") for row in rows])
    for row in counts[counts["failure"] != ""].itertuples():
        logging.getLogger(__name__).warning(
            "%s failed on record %s, whose beats count as missed: %s", row.detector, row.record, row.failure
        )
    if not counts["beats"].any():
        raise InputError(
            f"The records have no reference beats after {skip_s:g} s. Check --records and --learning-period."
        )
    return counts.drop(columns="failure")


def summarize_counts(counts: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Add up the counts in each group, and give Se, +P, F1 and the error rate in percent.

    ``timing_ms`` is the mean distance of a true beat from its reference, and ``within_10_ms`` a percentage of them.
    """
    total = counts.groupby(list(by), sort=False)[SUMS].sum()
    tp, wrong = total["tp"], total["fp"] + total["fn"]
    table = total[["beats", "tp", "fp", "fn"]].assign(
        errors=wrong,
        se=100 * tp / total["beats"],
        ppv=100 * tp / (tp + total["fp"]),
        f1=200 * tp / (2 * tp + wrong),
        error_rate=100 * wrong / total["beats"].where(total["beats"] > 0),
        timing_ms=total["timing_sum_ms"] / tp,
        within_10_ms=100 * total["on_time"] / tp,
    )
    return table.reset_index()


def total_counts(counts: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Return each detector's gross totals over all the records, and on MIT-BIH over DS2 too if it is among them."""
    parts = [counts.assign(records="all")]
    if dataset.name == "mitdb" and set(counts["record"]) > set(mitdb.DS2):
        parts.append(counts[counts["record"].isin(mitdb.DS2)].assign(records="DS2"))
    return summarize_counts(pd.concat(parts), ["records", "detector"])


def _measure(entry: Entry, detectors: Sequence[str], tolerance_s: float, skip_s: float) -> list[dict[str, object]]:
    source = open_record(entry.path)
    truth = read_annotations(entry.path, str(entry.annotator), source.n_samples)
    rows: list[dict[str, object]] = []
    for name in detectors:
        failure = ""
        if name in list_detectors():
            beats = detect_source_beats(source, 0, name)
        else:
            signal = source.read(0, source.n_samples, [0])[:, 0]
            try:
                beats = detect_with_peer(signal, source.fs, name)
            except Exception as error:  # another package's fault must not end the comparison
                beats, failure = np.empty(0, dtype=np.int64), repr(error)
        counts = count_beats(truth, beats, source.fs, tolerance_s, skip_s)
        rows.append({"detector": name, "record": entry.name, "failure": failure, **counts})
    return rows
