"""Charts of a whole recording, drawn from its tables. Their size does not grow with its length."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, find_runs
from ecgsift.flags import EVENT_FLAGS, RHYTHMS_OF_FLAG
from ecgsift.labels import KINDS, RHYTHM_OF_KIND, SURE, UNREADABLE
from ecgsift.preprocess.readability import FAULTS, FIBRILLATION, find_pauses
from ecgsift.report.drawing import PAGE_MM, Drawing, Scale
from ecgsift.report.findings import title
from ecgsift.result import Result
from ecgsift.timeline import overlaps
from ecgsift.views.columns import Columns, Table, columns_of
from ecgsift.views.words import TIME_UNITS

MAX_COLUMNS = 480
BEAT_BY_BEAT_S = 600
LEFT_MM, _RIGHT_MM, _ROW_MM = 42, PAGE_MM - 5, 4.6
_RANKED = "NQSFV"  # from the least ectopic beat to the most
_TIME_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(3600 * h for h in (1, 2, 3, 6, 12, 24, 48, 120, 240, 720)))


def has_flag(windows: Table, flag: str) -> Bools:
    """Tell which windows carry a flag."""
    windows = columns_of(windows)
    texts = windows["flags"].tolist()
    carrying = {text for text in set(texts) if flag in text.split(";")}
    is_raised = np.array([text in carrying for text in texts], dtype=bool)
    return is_raised & ((windows["label"] != UNREADABLE) | (flag in EVENT_FLAGS))


def draw_timeline(result: Result) -> Drawing:
    """One row for each rhythm, label and flag that occurs.

    A rhythm is pale where it is only possible, and a label where under half a column has it.
    """
    windows, summary = columns_of(result.windows), result.summary
    rows = {label: windows["label"] == label for label, count in summary["window_counts"].items() if count}
    rows |= {flag: has_flag(windows, flag) for flag in summary["flags"]}
    exact = _exact_spans(result)
    rhythms = [name for name in KINDS if name in exact and name != UNREADABLE]
    names = [
        name for name in dict.fromkeys([*rhythms, *rows, *exact]) if not RHYTHMS_OF_FLAG.get(name, set()) & set(rhythms)
    ]
    height = _ROW_MM * len(names)
    drawing = Drawing(PAGE_MM, height + 5, "Timeline of rhythms, window labels and flags")
    x, ticks = time_axis(result)
    drawing.axes(x, Scale(0, 1, height, 0), ticks, {})
    first, last = window_columns(len(result.windows))
    by_window = np.column_stack([windows["start_s"][first], windows["end_s"][last]])
    edges = np.linspace(0, summary["duration_s"], MAX_COLUMNS + 1)
    evenly = np.column_stack([edges[:-1], edges[1:]])
    for i, name in enumerate(names):
        top, is_flag = i * _ROW_MM + 0.6, name in summary["flags"]
        drawing.text("end name", LEFT_MM - 1.5, top + 2.6, title(name))
        drawing.boxes("track", x.start, top, x.stop, top + _ROW_MM - 1.2)
        if name in exact:
            columns, share = evenly, overlaps(evenly, exact[name]).astype(float)
        else:
            columns, share = by_window, np.add.reduceat(rows[name].astype(float), first) / (last - first + 1)
        solid = share > 0 if is_flag else share >= 0.5
        if name in rhythms:
            solid = overlaps(evenly, _sure_spans(result, name))
        colour = "flag" if is_flag else RHYTHM_OF_KIND.get(name, name)
        for shade, chosen in (("pale", (share > 0) & ~solid), ("", solid)):
            if not chosen.any():
                continue
            start, stop = find_runs(chosen).T
            left, right = x(columns[start, 0]), x(columns[stop - 1, 1])
            drawing.boxes(f"fill {colour} {shade}", left, top, right, top + _ROW_MM - 1.2)
    return drawing


def _exact_spans(result: Result) -> dict[str, Floats]:
    """Return the rows whose times are known more closely than by window."""
    if result.timeline is None:
        return {}
    quality = result.timeline.tracks["quality"]
    spans = {"pause": find_pauses(quality, result.timeline.beats_s)}
    spans[UNREADABLE] = quality.spans_of(set(FAULTS) - {FIBRILLATION})
    spans |= {name: result.timeline.tracks["kinds"].spans_of([name]) for name in KINDS if name != UNREADABLE}
    return {name: found for name, found in spans.items() if len(found)}


def _sure_spans(result: Result, kind: str) -> Floats:
    assert result.timeline is not None
    track = result.timeline.tracks["kinds"]
    return track.spans[track.chance_of_any([kind]) >= SURE]


def draw_trend(result: Result) -> Drawing | None:
    """The heart rate: of each beat in a short recording, else of each window, with the range where they are joined."""
    windows, beats = columns_of(result.windows), columns_of(result.beats)
    rates = np.where(windows["label"] != UNREADABLE, windows["mean_hr_bpm"], np.nan)
    if not np.isfinite(rates).any():
        return None
    by_beat = result.summary["duration_s"] <= BEAT_BY_BEAT_S
    beat_rates = 60 / _counted_intervals(beats)
    shown = np.append(rates, beat_rates) if by_beat else rates
    y = Scale(10 * np.floor(np.nanmin(shown) / 10 - 0.3), 10 * np.ceil(np.nanmax(shown) / 10 + 0.3), 34, 2)
    x, ticks = time_axis(result)
    drawing = Drawing(PAGE_MM, 39, "Heart-rate trend")
    drawing.axes(x, y, ticks, {value: f"{value:g}" for value in y.ticks(5)})
    drawing.text("end name", LEFT_MM - 9, 17, "Heart rate")
    drawing.text("end", LEFT_MM - 9, 20.5, "per minute")
    first, last = window_columns(len(rates))
    left, right = x(windows["start_s"][first]), x(windows["end_s"][last])
    if len(first) < len(rates):
        drawing.boxes("band", left, y(np.fmin.reduceat(rates, first)), right, y(np.fmax.reduceat(rates, first)))
    known = np.add.reduceat(np.isfinite(rates).astype(float), first)
    means = y(np.add.reduceat(np.nan_to_num(rates), first) / np.where(known > 0, known, np.nan))
    if by_beat:
        drawing.segments("trend", left, means, right, means)
        for name in dict.fromkeys(beats["label"].tolist()):
            own = (beats["label"] == name) & np.isfinite(beat_rates)
            drawing.dots(f"dot large {name}", x(beats["time_s"][own]), y(beat_rates[own]))
    else:
        drawing.line("trend", (left + right) / 2, means)
    return drawing


def draw_poincare(beats: Table) -> Drawing | None:
    """Each RR interval against the one before, coloured by the most ectopic of their three beats."""
    beats = columns_of(beats)
    rr = _counted_intervals(beats)
    middle = np.flatnonzero(np.isfinite(rr[:-1]) & np.isfinite(rr[1:]))
    if not len(middle):
        return None
    before, after = rr[middle], rr[middle + 1]
    low = max(0.0, np.floor(10 * min(before.min(), after.min()) - 0.5) / 10)
    high = max(low + 0.2, min(3.0, np.ceil(10 * max(before.max(), after.max()) + 0.5) / 10))
    x, y = Scale(low, high, 10, 70), Scale(low, high, 64, 4)
    ticks = {value: f"{value:.1f}" for value in x.ticks(6, (0.1, 0.2, 0.5, 1))}
    drawing = Drawing(74, 72, "Poincaré plot of successive RR intervals")
    drawing.axes(x, y, ticks, ticks)
    drawing.segments("rule", x.start, y.start, x.stop, y.stop)
    drawing.text("middle name", 40, 71.2, "RR interval (s)")
    drawing.text("name", 0, 1.4, "Next RR interval (s)")
    rank = sum((beats["label"] == name) * i for i, name in enumerate(_RANKED))
    worst = np.maximum.reduce([np.take(rank, middle + shift, mode="clip") for shift in (-1, 0, 1)])
    few = len(middle) < 1000
    for i in np.flatnonzero(np.bincount(worst)):
        across, up = x(np.minimum(before[worst == i], high)), y(np.minimum(after[worst == i], high))
        drawing.dots(f"dot {_RANKED[i]} {'large' if few else ''}", across, up, 0.1 if few else 0.4)
    return drawing


def _counted_intervals(beats: Columns) -> Floats:
    return np.where(beats["readable"], beats["rr_s"], np.nan)


def window_columns(n_windows: int) -> tuple[Ints, Ints]:
    """Return the first and the last window of each column."""
    first = np.arange(0, n_windows, max(1, -(-n_windows // MAX_COLUMNS)))
    return first, np.append(first[1:], n_windows)[: len(first)] - 1


def time_axis(result: Result) -> tuple[Scale, dict[float, str]]:
    x = Scale(0, result.summary["duration_s"], LEFT_MM, _RIGHT_MM)
    ticks = x.ticks(8, _TIME_STEPS_S)
    unit, size = next(((unit, size) for unit, size in TIME_UNITS if not (ticks % size).any()), TIME_UNITS[-1])
    return x, {time: f"{time / size:g} {unit}" for time in ticks}
