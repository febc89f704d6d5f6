"""Which seconds of a recording show each finding best."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, find_runs
from ecgsift.flags import RHYTHMS_OF_FLAG
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.quality import NOISE
from ecgsift.preprocess.readability import FIBRILLATION
from ecgsift.report.charts import has_flag
from ecgsift.report.findings import name_flags, title
from ecgsift.result import Result
from ecgsift.views.columns import Columns, columns_of
from ecgsift.views.episodes import get_kinds, has_sure_episode
from ecgsift.views.verdict import GRAVITY
from ecgsift.views.words import in_sentence, name_rhythm

STRIP_S = 7.0
WHOLE_UP_TO_S = 42.0
_EPISODES = 3
_ECTOPIC_BEAT = {"PVC": "V", "APB": "S"}


class Example(NamedTuple):
    """A strip's caption and its start in seconds."""

    caption: str
    start_s: float
    readable: bool = True


def choose_examples(result: Result) -> list[Example]:
    """Return a strip for each rhythm, the gravest first, and each label, flag, kind of ectopic beat and fault.

    Findings that fall on the same seconds share a strip.
    """
    examples: list[Example] = []
    for caption, centre_s, readable in _candidates(result):
        start_s = max(0.0, min(centre_s - STRIP_S / 2, result.summary["duration_s"] - STRIP_S))
        same = next(
            (i for i, e in enumerate(examples) if abs(e.start_s - start_s) < 1 and e.readable == readable), None
        )
        if same is None:
            examples.append(Example(caption, start_s, readable))
        elif caption.lower() not in examples[same].caption.lower():
            examples[same] = examples[same]._replace(caption=f"{examples[same].caption}; {in_sentence(caption)}")
    return examples


def choose_headline_example(summary: dict[str, Any], examples: list[Example]) -> Example | None:
    """Return the strip of the gravest finding, or of the commonest beats if it has no time."""
    at_s = summary.get("headline_at_s")
    if "headline" not in summary or not examples:
        return None
    holding = (example for example in examples if at_s is not None and 0 <= at_s - example.start_s < STRIP_S)
    return next(holding, examples[0])


def cover_recording(result: Result) -> list[Example]:
    """Return strips of the whole of a recording that is as short as a watch's, but longer than one strip."""
    length_s = result.summary["duration_s"]
    if not STRIP_S < length_s <= WHOLE_UP_TO_S:
        return []
    readable = result.summary["label"] != UNREADABLE
    return [Example("", start_s, readable) for start_s in np.arange(0, length_s - 0.1, STRIP_S).tolist()]


def clearest_window(windows: pd.DataFrame, label: str) -> pd.Series:
    """Return the most confident window with a label, preferring one without flags."""
    return windows.iloc[find_clearest_window(columns_of(windows), label)]


def find_clearest_window(windows: Columns, label: str) -> int:
    """Return the row of `clearest_window`."""
    rows = np.flatnonzero(windows["label"] == label)
    return int(rows[np.argmax(np.fmax(windows["confidence"][rows], 0) + (windows["flags"][rows] == ""))])


def _candidates(result: Result) -> Iterator[tuple[str, float, bool]]:
    beats, windows, summary = columns_of(result.beats), columns_of(result.windows), result.summary
    for name in GRAVITY:
        if figures := get_kinds(summary).get(name):
            caption = name_rhythm(name, has_sure_episode(figures))
            yield caption, _from_onset(figures["longest_start_s"], figures["longest_s"]), True
    if summary.get("pauses"):
        yield title("pause"), _from_onset(summary["longest_pause_start_s"], summary["longest_pause_s"]), True
    counts = {label: count for label, count in summary["window_counts"].items() if label != UNREADABLE}
    for label in sorted(counts, key=lambda name: name != summary["label"]):
        if summary["beat_counts"].get(_ECTOPIC_BEAT.get(label)):
            yield title(label), _clearest_beat(beats, windows, label), True
        elif counts[label]:
            row = find_clearest_window(windows, label)
            flags = [flag for flag in summary["flags"] if flag in windows["flags"][row].split(";")]
            yield title(label) + name_flags(label, flags if label == "normal" else []), _centre(windows, row), True
    for flag in summary["flags"]:
        as_episodes = RHYTHMS_OF_FLAG.get(flag, set()) & get_kinds(summary).keys()
        is_shown = summary.get("pauses") if flag == "pause" else as_episodes
        if not is_shown:
            yield title(flag), _flag_time(flag, windows, beats), True
    for reason, spans in _unreadable_spans(result).items():
        # Ventricular flutter can pass for noise, so more than one episode is worth a look.
        longest = np.argsort(spans[:, 0] - spans[:, 1], kind="stable")[: _EPISODES if reason == NOISE else 1]
        for centre_s in spans[np.sort(longest)].mean(axis=1).tolist():
            yield f"Unreadable: {reason}", centre_s, False


def _from_onset(start_s: float, length_s: float) -> float:
    """Return the centre of a strip that shows an event: whole if it fits, and else from just before its onset."""
    return start_s + min(length_s, STRIP_S - 3) / 2


def _unreadable_spans(result: Result) -> dict[str, Floats]:
    """Return (start, end) rows in seconds for each reason: from the quality track, or without one from the windows."""
    if result.timeline:
        return {
            reason: result.timeline.tracks["quality"].spans_of([reason])
            for reason in result.summary["unreadable_s"]
            if reason != FIBRILLATION
        }
    windows, spans = columns_of(result.windows), {}
    for reason in result.summary["unreadable_reasons"]:
        first, stop = find_runs(windows["reason"] == reason).T
        spans[reason] = np.column_stack([windows["start_s"][first], windows["end_s"][stop - 1]])
    return spans


def _clearest_beat(beats: Columns, windows: Columns, label: str) -> float:
    """Return the time of the most confident ectopic beat, from a window with that label if there is one."""
    own = beats["readable"] & (beats["label"] == _ECTOPIC_BEAT[label])
    times_s = beats["time_s"][own]
    fitting = windows["label"][np.searchsorted(windows["start_s"], times_s, side="right") - 1] == label
    return times_s[np.argmax(np.fmax(beats["confidence"][own], 0) + fitting)]


def _flag_time(flag: str, windows: Columns, beats: Columns) -> float:
    marked = has_flag(windows, flag)
    times, rr = beats["time_s"], np.where(beats["readable"], np.fmax(beats["rr_s"], 0), 0)
    is_ventricular = beats["label"] == "V"
    linked = is_ventricular[:-1] & is_ventricular[1:] & (rr[1:] > 0)
    # An event longer than the strip is shown from its onset.
    if flag == "pause" and rr.max(initial=0) >= 2:
        return times[rr.argmax()] - rr.max() + min(rr.max(), STRIP_S - 1) / 2
    if flag == "ventricular_run" and linked.any():
        first, last = _longest_run(linked)
        return times[first] + min(times[last] - times[first], STRIP_S - 3) / 2
    if flag in ("bradycardia", "tachycardia"):
        rates = windows["mean_hr_bpm"][marked] * (1 if flag == "tachycardia" else -1)
        return _centre(windows, np.flatnonzero(marked)[np.fmax(rates, -np.inf).argmax()])
    return _centre(windows, sum(_longest_run(marked)) // 2)


def _longest_run(mask: Bools) -> tuple[int, int]:
    runs = find_runs(mask)
    start, stop = runs[np.diff(runs).argmax()].tolist()
    return start, stop


def _centre(windows: Columns, row: int) -> float:
    return (windows["start_s"][row] + windows["end_s"][row]) / 2
