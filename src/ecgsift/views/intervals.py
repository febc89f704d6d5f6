"""PR, QRS and QT for each window and for the recording, and the flags that follow from them."""

from statistics import median
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Bools, Floats
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.gaps import fill_spans
from ecgsift.timeline import Timeline, as_spans
from ecgsift.views.columns import Columns, Table, columns_of
from ecgsift.waves.beats import INTERVALS, BeatWaves, assign_waves, measure_intervals
from ecgsift.waves.network import WAVES
from ecgsift.waves.segments import Segments, Waves

LONG_PR_MS = 200  # the definition of first-degree block
LONG_QTC_MS = 480  # well above the usual upper limits of 450 to 460, since one lead is less exact
WIDE_QRS_MS = 120  # a wider QRS lengthens QT by itself, so the limit does not apply
_LASTING_WINDOWS = 15  # a flag needs the median of this many, or one noisy minute would flag a whole day
# The rhythms in which a P wave starts the usual beat, and those in which that beat is not conducted from the atria.
_WITH_PR = ("sinus", "bigeminy", "trigeminy")
_WITHOUT_QT = ("VT", "VF", "idioventricular", "paced", "asystole", "other", UNREADABLE)
_NEAR_QRS_S = 0.2  # the track stands on few of the beats, and those farther from its complexes need no look
_MOST_WINDOWS_WITHOUT = 0.9  # P waves in fewer windows than are left by this are mistakes


def find_measured_beats(timeline: Timeline, beats: Table) -> tuple[Floats, BeatWaves]:
    """Return the times of the normal beats that the ``waves`` track stands on, and their waves."""
    track = timeline.tracks["waves"]
    kinds, (onsets_s, offsets_s) = track.chances.argmax(axis=1), track.spans.T
    waves = Waves(onsets_s, (onsets_s + offsets_s) / 2, offsets_s, track.chances.max(axis=1))
    segments = Segments(*(waves.chosen(kinds == kind) for kind in range(len(WAVES))))
    beats_s, qrs = timeline.beats_s, segments.qrs
    around_qrs = np.searchsorted(beats_s, np.column_stack([qrs.onset_s - _NEAR_QRS_S, qrs.offset_s + _NEAR_QRS_S]))
    normal_s = beats_s[fill_spans(around_qrs, len(beats_s)) & (columns_of(beats)["label"] == "N")]
    measured_s = normal_s[np.isfinite(assign_waves(segments, normal_s).qrs.chance)]
    return measured_s, assign_waves(segments, measured_s)


def tabulate_intervals(timeline: Timeline, beats: Columns, windows: Columns) -> Columns:
    """Return the columns `INTERVALS` of the windows: each from the first measured beat that has it."""
    columns = {name: np.full(len(timeline.windows), np.nan) for name in INTERVALS}
    if "waves" not in timeline.tracks:
        return columns
    beats_s, waves = find_measured_beats(timeline, beats)
    rows, rhythms = timeline.window_of(beats_s), timeline.tracks["kinds"].over(as_spans(beats_s)).labels
    has_qt = ~np.isin(rhythms, _WITHOUT_QT) & (windows["reason"][rows] == "")
    has_pr = has_qt & np.isin(rhythms, _WITH_PR) & np.isin(windows["rhythm"][rows], _WITH_PR)
    for name, values in measure_intervals(waves, 60 / windows["mean_hr_bpm"][rows]).items():
        usable = np.flatnonzero((has_pr if name == "pr_ms" else has_qt) & ~np.isnan(values))
        own_rows, firsts = np.unique(rows[usable], return_index=True)
        columns[name][own_rows] = values[usable[firsts]]
    return columns


def flag_intervals(windows: Columns) -> dict[str, Bools]:
    """Tell which windows have the flags ``first_degree_block`` and ``long_qtc``."""
    is_narrow = (windows["qrs_ms"] < WIDE_QRS_MS) & (windows["label"] != "LBBB") & (windows["label"] != "RBBB")
    return {
        "first_degree_block": _stays_above(windows["pr_ms"], LONG_PR_MS),
        "long_qtc": _stays_above(np.where(is_narrow, windows["qtc_ms"], np.nan), LONG_QTC_MS),
    }


def summarize_intervals(windows: Columns) -> dict[str, Any]:
    """Return the median of each of `INTERVALS` over the windows that have it, or None."""
    known: dict[str, list[float]] = {name: [] for name in INTERVALS}
    known |= {name: windows[name][~np.isnan(windows[name])].tolist() for name in INTERVALS if name in windows}
    fewest = (1 - _MOST_WINDOWS_WITHOUT) * len(known["qrs_ms"])
    return {name: round(median(values), 1) if len(values) > fewest else None for name, values in known.items()}


def _stays_above(values: Floats, limit: float) -> Bools:
    """Tell which values are over a limit, as is the median of their neighbours, half of which or more are known."""
    is_above, reach = values > limit, _LASTING_WINDOWS // 2
    if len(rows := np.flatnonzero(is_above)):
        nearby = sliding_window_view(np.pad(values, reach, constant_values=np.nan), _LASTING_WINDOWS)[rows]
        within = np.minimum(rows + reach + 1, len(values)) - np.maximum(rows - reach, 0)
        is_above[rows] = (np.nanmedian(nearby, axis=1) > limit) & (2 * np.isfinite(nearby).sum(axis=1) >= within)
    return is_above
