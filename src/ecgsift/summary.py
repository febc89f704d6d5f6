"""A recording's beats and windows, reduced to a few figures."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.flags import EVENT_FLAGS
from ecgsift.labels import BEAT_CLASSES, UNREADABLE, WINDOW_CLASSES
from ecgsift.timeline import Timeline
from ecgsift.variability import FEWEST_INTERVALS as MIN_INTERVALS
from ecgsift.views.columns import Columns, Table, columns_of
from ecgsift.views.coverage import summarize_coverage
from ecgsift.views.episodes import summarize_episodes
from ecgsift.views.hrv import NN_RANGE_S, normal_intervals, summarize_hrv
from ecgsift.views.intervals import summarize_intervals
from ecgsift.views.measurements import summarize_measurements
from ecgsift.views.tables import own_columns
from ecgsift.views.verdict import give_verdict

__all__ = ["FLAGS", "MIN_INTERVALS", "NN_RANGE_S", "normal_intervals", "summarize"]

FLAGS = (
    *("ventricular_fibrillation", "possible_af", "ventricular_run", "pause"),
    *("long_qtc", "first_degree_block", "bradycardia", "tachycardia"),
)


def summarize(
    beats: Table, windows: Table, timeline: Timeline | None = None, hrv: Table | None = None
) -> dict[str, Any]:
    """Summarise the tables of a `Result`, and its timeline. Unreadable beats enter no count and no heart rate.

    Returns
    -------
    dict
        Values that JSON can hold; a figure that cannot be measured is None.

        - ``label``: the commonest readable window label, else ``unreadable``. A tie goes to a class other than
          ``normal``, then to the one that covers more time.
        - ``flags``, ``flag_windows``: the flags raised, and in how many windows each.
        - ``label_with_flags``: the two as one line. Show this rather than ``label``.
        - ``beats``, ``beat_counts``: readable beats, in all and by class.
        - ``mean_hr_bpm``: over all RR intervals. ``min_hr_bpm``, ``max_hr_bpm``: the slowest and fastest window.
        - ``ectopic_burden_pct``, ``s_burden_pct``, ``v_burden_pct``: S and V beats, in percent of all beats.
        - ``nn_intervals``, ``sdnn_ms`` and the other measures of `summarize_hrv`. Some need the table `hrv`.
        - ``pr_ms``, ``qrs_ms``, ``qt_ms``, ``qtc_ms``, ``qtc_bazett_ms``: the medians over the windows.
        - ``longest_rr_s``: the longest time without a beat.
        - ``windows``, ``window_counts``, ``readable_s``, ``unreadable_reasons``.
        - With a timeline: those of `give_verdict`, `summarize_coverage` and `summarize_measurements`, ``rhythms``,
          ``kinds``, and the answer of each task that has its own column.
    """
    beats, windows = columns_of(beats), columns_of(windows)
    is_readable, lengths_s = windows["label"] != UNREADABLE, windows["end_s"] - windows["start_s"]
    labels = Counter(windows["label"].tolist())
    seconds = {name: math.fsum(lengths_s[windows["label"] == name]) for name in sorted(labels.keys() - {UNREADABLE})}
    label = max(seconds, key=lambda name: (labels[name], name != "normal", seconds[name]), default=UNREADABLE)
    raised = Counter(
        flag
        for text, has_class in zip(windows["flags"].tolist(), is_readable, strict=True)
        for flag in text.split(";")
        if flag and (has_class or flag in EVENT_FLAGS)
    )
    flags = [flag for flag in dict.fromkeys((*FLAGS, *raised)) if flag in raised]

    counted = beats["label"][beats["readable"]]
    counts = {name: int(np.count_nonzero(counted == name)) for name in BEAT_CLASSES}
    rr = _known(beats["rr_s"][beats["readable"]])
    mean_hr = [60 / rr.mean()] if len(rr) else []
    # The mean is among the extremes, since intervals that span two windows count in it alone.
    rates = [*_known(windows["mean_hr_bpm"][is_readable]).tolist(), *mean_hr]

    def burden(*classes: str) -> float | None:
        return round(100 * sum(counts[name] for name in classes) / len(counted), 3) if len(counted) else None

    summary: dict[str, Any] = {
        "label": str(label),
        "flags": flags,
        "label_with_flags": f"{label} ({', '.join(flags)})" if flags else str(label),
        "flag_windows": {flag: raised[flag] for flag in flags},
        "beats": len(counted),
        "beat_counts": counts,
        "mean_hr_bpm": _rounded(mean_hr[0]) if mean_hr else None,
        "min_hr_bpm": _rounded(min(rates)) if rates else None,
        "max_hr_bpm": _rounded(max(rates)) if rates else None,
        "longest_rr_s": _rounded(rr.max(), 3) if len(rr) else None,
        "ectopic_burden_pct": burden("S", "V"),
        "s_burden_pct": burden("S"),
        "v_burden_pct": burden("V"),
        **summarize_hrv(normal_intervals(beats, timeline), None if hrv is None else columns_of(hrv)),
        **summarize_intervals(windows),
        "windows": len(is_readable),
        "window_counts": {name: labels[name] for name in (*WINDOW_CLASSES, UNREADABLE)},
        "readable_s": _rounded(sum(seconds.values()), 3),
        "unreadable_reasons": dict(Counter(windows["reason"][~is_readable].tolist()).most_common()),
    }
    if timeline is None:
        return summary
    summary |= summarize_coverage(timeline) | summarize_measurements(timeline, windows)
    # An interval is at least as long as a pause within it, even if noise or an end of the recording cuts it.
    summary["longest_rr_s"] = max(filter(None, [summary["longest_rr_s"], summary["longest_pause_s"]]), default=None)
    for name in own_columns(timeline):
        summary |= _sum_up(name, beats if name in beats else windows)
    summary["rhythms"] = summarize_episodes(timeline.tracks["episodes"])
    summary["kinds"] = summarize_episodes(timeline.tracks["kinds"])
    return give_verdict(summary, timeline, beats) | summary


def _sum_up(name: str, table: Columns) -> dict[str, Any]:
    """Return a task's answer for the recording, which is the label with the most confidence in all, and its counts."""
    is_readable = table["readable"] if "readable" in table else table["reason"] == ""
    labels, confidence = table[name][is_readable], table[f"{name}_confidence"][is_readable]
    counts = dict(Counter(labels.tolist()).most_common())
    answer = max(sorted(counts), key=lambda label: math.fsum(confidence[labels == label]), default=UNREADABLE)
    return {name: str(answer), f"{name}_counts": counts}


def _known(values: Floats) -> Floats:
    values = values.astype(float)
    return values[~np.isnan(values)]


def _rounded(value: float, digits: int = 1) -> float:
    return round(float(value), digits)
