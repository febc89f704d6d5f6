"""Heart rate variability in sinus rhythm: for each five minutes, and for the recording."""

from hashlib import blake2b
from itertools import pairwise
from typing import Any

import numpy as np

from ecgsift import variability
from ecgsift.arrays import Floats
from ecgsift.timeline import Timeline
from ecgsift.variability import BANDS, SEGMENT_S
from ecgsift.views.columns import Columns, Table
from ecgsift.views.normal_intervals import NN_RANGE_S, normal_intervals, sift_intervals

__all__ = ["NN_RANGE_S", "SegmentMemory", "normal_intervals", "summarize_hrv", "tabulate_hrv"]

_LEAST_SHARE = 0.5  # of a segment in normal intervals, for its mean to stand for it
# By the start of each segment, a digest of its intervals and their measures.
SegmentMemory = dict[float, tuple[bytes, dict[str, float]]]


def tabulate_hrv(timeline: Timeline, beats: Table, memory: SegmentMemory | None = None) -> Columns:
    """Return the table `hrv.csv`: a row for each `SEGMENT_S`, of which the last may be shorter.

    Given the same `memory` each time, it measures again only the segments that have changed.
    """
    nn_s, is_doubtful = sift_intervals(beats, timeline)
    beats_s, memory = timeline.beats_s, {} if memory is None else memory
    edges_s = np.append(np.arange(0, max(timeline.duration_s - 1, 1), SEGMENT_S), timeline.duration_s)
    rows = []
    for start_s, end_s in pairwise(edges_s):
        own = slice(*np.searchsorted(beats_s, [start_s, end_s]))
        content = blake2b(beats_s[own].tobytes() + nn_s[own].tobytes()).digest()
        known_content, measures = memory.get(start_s, (b"", {}))
        if content != known_content:
            memory[start_s] = content, (measures := _measure_segment(beats_s[own], nn_s[own]))
        rows.append({"start_s": start_s, "end_s": end_s} | measures)
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    table["lf_hf"] = table["lf_ms2"] / np.where(table["hf_ms2"] > 1e-6, table["hf_ms2"], np.nan)
    table["doubtful_intervals"] = np.diff(np.searchsorted(beats_s[is_doubtful], edges_s))
    return {name: values.round(3) for name, values in table.items()}


def _measure_segment(beats_s: Floats, nn_s: Floats) -> dict[str, float]:
    known_s = nn_s[np.isfinite(nn_s)]
    counts = {"nn_intervals": len(known_s), "mean_nn_ms": 1000 * known_s.mean() if len(known_s) else np.nan}
    return counts | variability.measure_time_domain(nn_s) | variability.measure_bands(beats_s, nn_s)


def summarize_hrv(nn_s: Floats, segments: Columns | None) -> dict[str, Any]:
    """Return the measures of a whole recording, None where there is too little for one.

    The power in each band is its mean over the rows of `tabulate_hrv`, weighed by their time in normal intervals.
    """
    measures = variability.measure_time_domain(nn_s)
    measures["triangular_index"] = variability.measure_triangular_index(nn_s)
    if segments is not None:
        seconds = segments["nn_intervals"] * segments["mean_nn_ms"] / 1000
        means_ms = segments["mean_nn_ms"][seconds >= _LEAST_SHARE * SEGMENT_S]
        measures["sdann_ms"] = variability.measure_sdann(means_ms)
        for band in BANDS:
            known = ~np.isnan(segments[band])
            measures[band] = np.average(segments[band][known], weights=seconds[known]) if known.any() else np.nan
    rounded = {name: round(float(value), 1) if np.isfinite(value) else None for name, value in measures.items()}
    counts = (segments or {}).get("doubtful_intervals")  # a table of an earlier release lacks it
    doubtful = None if counts is None else int(counts.sum())
    return {"nn_intervals": int(np.isfinite(nn_s).sum())} | rounded | {"doubtful_intervals": doubtful}
