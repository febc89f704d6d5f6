"""The intervals of a recording: marked on its average normal beat, and over time."""

import numpy as np

from ecgsift.io.record import Source
from ecgsift.report.charts import LEFT_MM, time_axis, window_columns
from ecgsift.report.drawing import PAGE_MM, Drawing, Scale
from ecgsift.report.traces import MM_PER_S, Panel, choose_gain, draw_paper, find_quartiles
from ecgsift.result import Result
from ecgsift.views.columns import columns_of
from ecgsift.views.intervals import LONG_PR_MS, LONG_QTC_MS, WIDE_QRS_MS, find_measured_beats
from ecgsift.views.words import plural

_MM_PER_S = 3 * MM_PER_S
_ROW_MM = 4.2
_TRENDS = {"pr_ms": ("PR", LONG_PR_MS), "qrs_ms": ("QRS", WIDE_QRS_MS), "qtc_ms": ("QTc", LONG_QTC_MS)}
_TREND_MM, _LEAST_RANGE_MS = 19, 50
_FEWEST_WINDOWS = 4


def draw_marked_beat(result: Result, source: Source, channel: int) -> Panel | None:
    """Draw the median normal beat, with a bar for each of the summary's intervals."""
    summary, timeline = result.summary, result.timeline
    if timeline is None or summary.get("qrs_ms") is None:
        return None
    beats = columns_of(result.beats)
    measured_s, waves = find_measured_beats(timeline, beats)
    onset_s = float(np.median(waves.qrs.onset_s - measured_s))
    lengths_s = {name: (summary[f"{name.lower()}_ms"] or np.nan) / 1000 for name in ("PR", "QRS", "QT")}
    start_s = onset_s - np.fmax(lengths_s["PR"] + 0.08, 0.3)
    width = 5 * np.ceil(_MM_PER_S * (onset_s + np.fmax(lengths_s["QT"] + 0.1, 0.6) - start_s) / 5)

    is_counted = (beats["label"] == "N") & beats["readable"]
    was_measured = np.isfinite(result.windows["qrs_ms"].to_numpy())[timeline.window_of(timeline.beats_s)]
    span_s = start_s, start_s + width / _MM_PER_S
    if not (found := find_quartiles(source, channel, timeline.beats[is_counted & was_measured], span_s)):
        return None
    count, (_, median, _) = found
    gain, scale = choose_gain(np.ptp(median), source.calibrated, times=2)
    height = 5 * np.ceil(max(np.ptp(median) * gain + 4, 25) / 5)

    drawing = draw_paper(width, height, "The average normal beat, with its intervals")
    x = Scale(*span_s, 0, width)
    drawing.trace(
        "ecg", np.linspace(0, width, len(median)), height / 2 - gain * (median - median.min() - np.ptp(median) / 2)
    )
    for name, length_s in lengths_s.items():
        if np.isfinite(length_s):
            left, right = np.sort(x([onset_s, onset_s + (-length_s if name == "PR" else length_s)]))
            level = drawing.height = drawing.height + _ROW_MM
            drawing.segments("border", [left, right], 0, [left, right], level - 1)
            drawing.segments("interval", left, level - 1.6, right, level - 1.6)
            drawing.text("end name", left - 1, level - 0.8, name)
    return Panel("Average normal beat", f"{plural(count, 'beat')} · {_MM_PER_S} mm/s · {scale}", drawing)


def draw_interval_trends(result: Result) -> Drawing | None:
    """Draw each window's PR, QRS and QTc, or their medians where windows are joined, and any limit that is near."""
    windows = result.windows
    if len(windows) < _FEWEST_WINDOWS:
        return None
    shown = [name for name in _TRENDS if result.summary.get(name) and windows[name].count() >= _FEWEST_WINDOWS]
    if not shown:
        return None
    drawing, (x, ticks) = Drawing(PAGE_MM, _TREND_MM * len(shown) + 3, "Trend of the intervals"), time_axis(result)
    first, last = window_columns(len(windows))
    middles = x((windows["start_s"].to_numpy()[first] + windows["end_s"].to_numpy()[last]) / 2)
    medians = windows[shown].groupby(np.repeat(first, last - first + 1)).median()
    for row, name in enumerate(shown):
        (title, limit), values, top = _TRENDS[name], medians[name].to_numpy(), row * _TREND_MM + 1
        margin = max(_LEAST_RANGE_MS - (np.nanmax(values) - np.nanmin(values)), 10) / 2
        y = Scale(np.nanmin(values) - margin, np.nanmax(values) + margin, top + _TREND_MM - 4, top)
        labels = ticks if name == shown[-1] else dict.fromkeys(ticks, "")
        drawing.axes(x, y, labels, {value: f"{value:g}" for value in y.ticks(4)})
        drawing.text("end name", LEFT_MM - 9, top + 8, f"{title} (ms)")
        if y.low < limit < y.high:
            drawing.segments("border", x.start, y(limit), x.stop, y(limit))
        is_known = np.isfinite(values)
        drawing.dots(f"dot N {'large' if len(values) < 100 else ''}", middles[is_known], y(values[is_known]))
    return drawing
