"""What the page may ask and command. Arguments are checked against the annotations, and answers are JSON values."""

import os
import shlex
import subprocess
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, validate_call

from ecgsift.corrections.edits import NO_BEAT, AddBeat, LabelBeat, LabelConduction, LabelFamily, LabelSpan
from ecgsift.errors import UsageError
from ecgsift.labels import KINDS, RHYTHM_OF_KIND
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.report.findings import BEAT_TITLES, NOTICE
from ecgsift.review import traces
from ecgsift.review.findings import find_next
from ecgsift.review.journal import Entry
from ecgsift.review.session import Review
from ecgsift.review.snapshot import NO_FAMILY
from ecgsift.review.state import CONDUCTION_TITLES, as_rows, describe_state, time_families
from ecgsift.timeline import overlaps
from ecgsift.views.words import TITLES, duration

Route = Callable[..., Any]
QUERIES: dict[str, Route] = {}
COMMANDS: dict[str, Route] = {}

_LONGEST_PAGE_S = 3600
_MOST_BEATS_OF_A_STEP = 5000  # each is an edit, and all edits are applied again after every later one
Seconds = Annotated[float, Field(allow_inf_nan=False, ge=-1, le=1e9)]
Direction = Annotated[int, Field(ge=-1, le=1)]


def _route(table: dict[str, Route]) -> Callable[[Route], Route]:
    def add(function: Route) -> Route:
        table[function.__name__] = validate_call(config={"arbitrary_types_allowed": True})(function)
        return function

    return add


@_route(QUERIES)
def recording(review: Review) -> dict[str, Any]:
    """Return what no edit changes."""
    source = review.source
    reaches = (traces.measure_lead(source, channel) for channel in range(len(source.leads)))
    return {
        "name": source.name,
        "fs": source.fs,
        "duration_s": source.n_samples / source.fs,
        "duration": duration(source.n_samples / source.fs),
        "calibrated": source.calibrated,
        "leads": [
            {"name": name, "low": low, "high": high} for name, (low, high) in zip(source.leads, reaches, strict=True)
        ],
        "channel": review.channel,
        "family_rr_ms": time_families(review.now.assessment),
        "warnings": review.warnings,
        "notice": NOTICE,
        "beat_titles": BEAT_TITLES | {NO_BEAT: "Not a beat"},
        "rhythm_titles": {kind: TITLES[kind] for kind in KINDS},
        "rhythm_of_kind": RHYTHM_OF_KIND,
        "conduction_titles": CONDUCTION_TITLES,
    }


@_route(QUERIES)
def state(review: Review) -> dict[str, Any]:
    return describe_state(review.now)


@_route(QUERIES)
def revision(review: Review) -> int:
    return review.now.history.revision


@_route(QUERIES)
def trace(
    review: Review,
    channel: int,
    start_s: Seconds,
    length_s: Annotated[float, Field(gt=0, le=_LONGEST_PAGE_S)],
    points: Annotated[int, Field(ge=2, le=200_000)],
    steady: bool = True,
) -> dict[str, Any]:
    """Return a stretch of one lead, as about `points` values at most."""
    source = review.source
    review.check_unchanged()
    start = min(max(0, int(start_s * source.fs)), source.n_samples - 1)
    stop = min(source.n_samples, start + int(length_s * source.fs) + 2)
    values, step = traces.thin_trace(traces.read_trace(source, _checked(review, channel), start, stop, steady), points)
    return {"start_s": start / source.fs, "step_s": step / source.fs, "values": traces.as_json(values)}


@_route(QUERIES)
def beats(review: Review, start_s: Seconds, end_s: Seconds) -> list[dict[str, Any]]:
    table = review.now.beats
    return as_rows(table.iloc[slice(*table["time_s"].searchsorted([start_s, end_s]))])


@_route(QUERIES)
def beat(review: Review, time_s: Seconds, step: Direction = 0, family: int | None = None) -> dict[str, Any] | None:
    """Return the beat after a time, before it (-1) or nearest to it (0); of one family, if that is given."""
    table = review.now.beats
    lags_s = (table["time_s"].to_numpy() - time_s).round(4)
    is_ahead = lags_s * step > 0 if step else np.ones(len(table), dtype=bool)
    rows = np.flatnonzero(is_ahead if family is None else is_ahead & (table["family"].to_numpy() == family))
    return as_rows(table.iloc[[rows[np.abs(lags_s[rows]).argmin()]]])[0] if len(rows) else None


@_route(QUERIES)
def finding(review: Review, kind: str, time_s: Seconds, step: Direction) -> dict[str, Any] | None:
    found = find_next(review.now, kind, time_s, step)
    return found._asdict() if found else None


@_route(QUERIES)
def shapes(review: Review, channel: int, family: int | None = None, sample: int | None = None) -> list[list[Any]]:
    """Return the shapes of some of a family's beats, or the shape of one beat."""
    review.check_unchanged()
    table = review.now.beats
    samples = table.loc[table["sample"] == sample if family is None else table["family"] == family, "sample"]
    return list(map(traces.as_json, traces.read_shapes(review.source, _checked(review, channel), samples.to_numpy())))


@_route(COMMANDS)
def label_beat(review: Review, revision: int, sample: int, label: str, spreads: bool = False) -> dict[str, Any]:
    _family_of(review, sample)
    return _record(review, (LabelBeat(sample, label, spreads),), revision)


@_route(COMMANDS)
def label_family(review: Review, revision: int, sample: int, label: str) -> dict[str, Any]:
    if _family_of(review, sample) == NO_FAMILY:
        raise UsageError("This beat has no family, since it was added or lies in unreadable signal.")
    return _record(review, (LabelFamily(sample, label),), revision)


@_route(COMMANDS)
def label_beats(review: Review, revision: int, start_s: Seconds, end_s: Seconds, label: str) -> dict[str, Any]:
    table = review.now.result.beats
    samples = table.loc[table["time_s"].between(start_s, end_s), "sample"].tolist()
    if not samples:
        raise UsageError("There is no beat in this span.")
    if len(samples) > _MOST_BEATS_OF_A_STEP:
        raise UsageError(f"The span has over {_MOST_BEATS_OF_A_STEP:,} beats. Label their families instead.")
    return _record(review, tuple(LabelBeat(sample, label, spreads=False) for sample in samples), revision)


@_route(COMMANDS)
def add_beat(review: Review, revision: int, time_s: Seconds, channel: int, label: str) -> dict[str, Any]:
    sample = traces.find_peak(review.source, _checked(review, channel), max(time_s, 0))
    return _record(review, (AddBeat(sample, label),), revision)


@_route(COMMANDS)
def label_rhythm(review: Review, revision: int, start_s: Seconds, end_s: Seconds, rhythm: str) -> dict[str, Any]:
    # Episodes start and end on a grid, so the edit is stored as it will take effect.
    first, last = (round(round(time_s / STEP_S) * STEP_S, 1) for time_s in (start_s, end_s))
    if first == last:
        raise UsageError(f"A rhythm lasts at least {STEP_S} s. Select a longer span.")
    reaches_the_end = end_s >= review.source.n_samples / review.source.fs
    return _record(review, (LabelSpan(first, max(last, end_s) if reaches_the_end else last, rhythm),), revision)


@_route(COMMANDS)
def label_conduction(
    review: Review, revision: int, start_s: Seconds, end_s: Seconds, conduction: str
) -> dict[str, Any]:
    # It is a matter of whole windows, so the edit is stored as it will take effect.
    windows = review.now.assessment.timeline.windows
    if not len(reached := windows[overlaps(windows, np.array([[start_s, end_s]]))]):
        raise UsageError("This span lies outside the recording.")
    return _record(review, (LabelConduction(float(reached[0, 0]), float(reached[-1, 1]), conduction),), revision)


@_route(COMMANDS)
def travel(review: Review, revision: int, way: Literal["undo", "redo"]) -> dict[str, Any]:
    return _record(review, way, revision)


@_route(COMMANDS)
def export(review: Review) -> dict[str, str]:
    folder, record = (path.absolute() for path in review.export())
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    command = join(["ecgsift", "train", "--task", "beats", "--dataset", str(record.parent)])
    return {"folder": str(folder), "record": str(record), "command": command}


def _record(review: Review, entry: Entry, revision: int) -> dict[str, Any]:
    """Return the state after an entry, with the number of beats that it ``changed``."""
    before, after = review.now, review.record(entry, revision)
    old, new = (each.beats.set_index("sample")["label"] for each in (before, after))
    old, new = old.align(new, fill_value=NO_BEAT)
    return describe_state(after) | {"changed": int((old != new).sum())}


def _family_of(review: Review, sample: int) -> int:
    table = review.now.beats
    families = table.loc[table["sample"] == sample, "family"]
    if families.empty:
        raise UsageError(f"There is no beat at sample {sample}.")
    return int(families.iloc[0])


def _checked(review: Review, channel: int) -> int:
    if not 0 <= channel < len(review.source.leads):
        raise UsageError(f"There is no lead number {channel}.")
    return channel
