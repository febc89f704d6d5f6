"""A timeline as the tables `beats.csv` and `windows.csv`."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.flags import find_flags
from ecgsift.labels import UNREADABLE, WINDOW_CLASSES
from ecgsift.preprocess.readability import READABLE, explain_windows, find_pauses, is_readable, readable_intervals
from ecgsift.tasks import TASKS
from ecgsift.tasks.criteria import as_narrow
from ecgsift.timeline import Timeline, as_spans, overlaps
from ecgsift.views.columns import Columns
from ecgsift.views.labels import Corrected, Prediction, settle_labels


class Reading(NamedTuple):
    """What can be read of a recording, whatever the labels are.

    Attributes
    ----------
    readable, rr_s, window
        For each beat: whether it counts, its seconds since the one before, and its window.
    reasons, readable_s
        For each window: why it can have no class, or an empty string, and its readable seconds.
    pauses
        (start, end) rows in seconds.
    """

    readable: Bools
    rr_s: Floats
    window: Ints
    reasons: Strings
    readable_s: Floats
    pauses: Floats


class Tables(NamedTuple):
    """`ecgsift.Result` describes the columns. `flags` tells in which windows each flag is raised."""

    beats: Columns
    windows: Columns
    flags: dict[str, Bools]


def read_timeline(timeline: Timeline) -> Reading:
    """Return what follows from the quality track and the times of the beats."""
    quality, beats_s = timeline.tracks["quality"], timeline.beats_s
    readable = is_readable(quality, beats_s)
    if timeline.corrections:  # a person who names a beat has read it, whatever the signal's quality
        readable[timeline.is_corrected] |= timeline.corrections.beats.labels != "Q"
    return Reading(
        readable=readable,
        rr_s=readable_intervals(quality, beats_s).round(4),
        window=timeline.window_of(beats_s),
        reasons=explain_windows(quality, beats_s, timeline.windows),
        readable_s=quality.seconds(timeline.windows)[:, quality.classes.index(READABLE)].round(3),
        pauses=find_pauses(quality, beats_s),
    )


def tabulate(timeline: Timeline, reading: Reading) -> Tables:
    """Return a row for each detected beat, and one for each window."""
    prediction = _predict(timeline, reading)
    beats = _tabulate_beats(timeline, reading, prediction)
    windows = _tabulate_windows(timeline, reading, prediction, beats["label"])
    flags = find_flags(windows["mean_hr_bpm"], beats["label"], reading.rr_s, reading.window)
    # A pause counts in every window that it reaches into, also if no beat ends it.
    return Tables(beats, windows, flags | {"pause": overlaps(timeline.windows, reading.pauses)})


def tabulate_own_tasks(timeline: Timeline, reading: Reading) -> tuple[Columns, Columns]:
    """Return the label and the confidence of each of `own_columns`: those of the beats, and those of the windows."""
    beats: Columns = {}
    windows: Columns = {}
    for name in own_columns(timeline):
        if TASKS[name].unit == "beat":
            beats |= _task_columns(timeline, name, as_spans(timeline.beats_s), reading.readable)
        else:
            windows |= _task_columns(timeline, name, timeline.windows, reading.reasons == "")
    return beats, windows


def own_columns(timeline: Timeline) -> list[str]:
    """Return the tasks that the tables show in columns of their own."""
    return [name for name in timeline.tracks if name in TASKS and TASKS[name].has_column]


def _predict(timeline: Timeline, reading: Reading) -> Prediction:
    """Label the windows and the readable beats."""
    tracks, window = timeline.tracks, reading.window[reading.readable]
    if "windows" in tracks:
        chances = {"windows": _with_given_conduction(tracks["windows"].over(timeline.windows).chances, timeline)}
    else:
        chances = {"conduction": as_narrow(tracks["conduction_labels"].over(timeline.windows).chances)}
    chances["beats"] = tracks["beat_labels"].chances[reading.readable]
    if (corrections := timeline.corrections) is None:
        return settle_labels(chances, window)

    is_corrected = timeline.is_corrected[reading.readable]
    # Those are the windows whose ectopy or conduction a person has spoken of, or all of whose beats.
    must_agree = np.bincount(window[~is_corrected], minlength=len(timeline.windows)) == 0
    must_agree[timeline.window_of(corrections.ectopy_s)] = True
    must_agree |= timeline.has_given_conduction
    return settle_labels(chances, window, Corrected(is_corrected, must_agree))


def _with_given_conduction(chances: Floats, timeline: Timeline) -> Floats:
    """Return the chances of a model that labels windows directly, with a person's conduction in their place."""
    if not timeline.has_given_conduction.any():
        return chances
    track = timeline.tracks["conduction_labels"]
    given = np.where(np.isin(track.labels, WINDOW_CLASSES), track.labels, "normal")
    return np.where(timeline.has_given_conduction[:, None], given[:, None] == np.array(WINDOW_CLASSES), chances)


def _tabulate_beats(timeline: Timeline, reading: Reading, prediction: Prediction) -> Columns:
    readable = reading.readable
    labels, confidence = np.full(len(readable), "Q"), np.zeros(len(readable))
    labels[readable] = prediction.beats
    confidence[readable] = timeline.confidence("beats", prediction.beat_scores)
    if timeline.corrections:
        confidence[timeline.is_corrected] = timeline.corrections.beats.chances.max(axis=1)
    return {
        "sample": timeline.beats,
        "time_s": timeline.beats_s.round(4),
        "label": labels,
        "confidence": confidence.round(3),
        "rr_s": reading.rr_s,
        "readable": readable,
    }


def _tabulate_windows(timeline: Timeline, reading: Reading, prediction: Prediction, labels: Strings) -> Columns:
    spans, has_class, has_rr = timeline.windows, reading.reasons == "", np.isfinite(reading.rr_s)

    def count(is_counted: Bools) -> Ints:
        return np.bincount(reading.window[is_counted], minlength=len(spans))

    with np.errstate(invalid="ignore"):
        heart_rate = 60 * count(has_rr) / np.bincount(reading.window[has_rr], reading.rr_s[has_rr], len(spans))
    return {
        "start_s": spans[:, 0].round(4),
        "end_s": spans[:, 1].round(4),
        "label": np.where(has_class, prediction.windows, UNREADABLE),
        "confidence": np.where(has_class, timeline.confidence("windows", prediction.window_scores), 0).round(3),
        "flags": np.full(len(spans), ""),  # written once the episodes and the intervals have raised theirs
        "reason": reading.reasons,
        "beats": count(reading.readable),
        "s_beats": count(labels == "S"),
        "v_beats": count(labels == "V"),
        "mean_hr_bpm": np.where(has_class, heart_rate, np.nan).round(1),
        "readable_s": reading.readable_s,
    }


def _task_columns(timeline: Timeline, name: str, spans: Floats, readable: Bools) -> Columns:
    track = timeline.tracks[name].over(spans)
    total = track.chances.sum(axis=1)
    readable = readable & (total > 0)
    confidence = timeline.confidence(name, track.chances.max(axis=1) / np.where(readable, total, 1))
    return {
        name: np.where(readable, track.labels, UNREADABLE),
        f"{name}_confidence": np.where(readable, confidence, 0).round(3),
    }
