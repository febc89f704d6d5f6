"""The places in a recording that are worth a look, by kind."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, find_runs
from ecgsift.labels import RHYTHM_OF_KIND, SURE, UNREADABLE
from ecgsift.preprocess.gaps import in_spans
from ecgsift.preprocess.readability import PAUSE_S, find_pauses
from ecgsift.report.findings import BEAT_TITLES
from ecgsift.review.snapshot import Snapshot
from ecgsift.timeline import as_spans
from ecgsift.views.columns import Columns, columns_of
from ecgsift.views.verdict import GRAVITY
from ecgsift.views.words import name_rhythm

ANY = "any"
_ECTOPIC = ("V", "F", "S")


class Kind(NamedTuple):
    """The (start, end) seconds of each finding of one kind, in order. That of a beat has no length."""

    title: str
    spans: Floats


@lru_cache(maxsize=1)
def list_kinds(snapshot: Snapshot) -> dict[str, Kind]:
    """Return the kinds that the recording has, gravest first, under the name of their kind of rhythm or beat class."""
    episodes, timeline = snapshot.result.episodes, snapshot.result.timeline
    assert episodes is not None and timeline is not None
    spans, rhythms = episodes[["start_s", "end_s"]].to_numpy(), episodes["kind"].to_numpy(str)
    is_sure = episodes["confidence"].to_numpy() >= SURE
    kinds = {name: Kind(name_rhythm(name, is_sure[rhythms == name].any()), spans[rhythms == name]) for name in GRAVITY}
    kinds["pause"] = Kind(f"Pause of {PAUSE_S:g} s or more", find_pauses(timeline.tracks["quality"], timeline.beats_s))
    beats = columns_of(snapshot.result.beats)
    for label in _ECTOPIC:
        kinds[label] = Kind(f"{BEAT_TITLES[label]} beat", as_spans(beats["time_s"][beats["label"] == label]))
    kinds[UNREADABLE] = Kind("Unreadable signal", spans[rhythms == UNREADABLE])
    return {name: kind for name, kind in kinds.items() if len(kind.spans)}


class Finding(NamedTuple):
    """One finding, which is number `place`, from 1, of the `total` that are stepped through."""

    kind: str
    title: str
    start_s: float
    end_s: float
    place: int
    total: int


def find_next(snapshot: Snapshot, kind: str, time_s: float, step: int) -> Finding | None:
    """Return the first finding of a kind, or of `ANY`, that starts after a time, or with a `step` of -1 before it.

    A rhythm stands for all of its kinds.
    """
    kinds = list_kinds(snapshot)
    chosen = (
        _told_once(kinds, columns_of(snapshot.result.beats))
        if kind == ANY
        else {name: each.spans for name, each in kinds.items() if kind in (name, RHYTHM_OF_KIND.get(name))}
    )
    if not chosen:
        return None
    spans = np.concatenate(list(chosen.values())).round(4)
    names = np.repeat(list(chosen), list(map(len, chosen.values())))
    starts_s, rows = np.unique(spans[:, 0], return_index=True)  # of two that start together, the graver stays
    place = int(np.searchsorted(starts_s, time_s, "right") if step > 0 else np.searchsorted(starts_s, time_s) - 1)
    if not 0 <= place < len(rows):
        return None
    name, (start_s, end_s) = str(names[rows[place]]), spans[rows[place]].tolist()
    title, episodes = kinds[name].title, snapshot.result.episodes
    if name in GRAVITY and episodes is not None:
        title = name_rhythm(name, episodes["confidence"].iloc[episodes["start_s"].searchsorted(start_s)] >= SURE)
    return Finding(name, title, start_s, end_s, place + 1, len(rows))


def _told_once(kinds: dict[str, Kind], beats: Columns) -> dict[str, Floats]:
    """Leave out all but the first beat of a run, the beats that make up an episode, and the pauses that are one."""
    made_of = {
        "V": ("VT", "idioventricular", "other", "bigeminy", "trigeminy"),
        "S": ("SVT", "ectopic_atrial"),
        "pause": ("asystole",),
    }
    chosen = {name: kind.spans for name, kind in kinds.items()}
    for label in kinds.keys() & _ECTOPIC:
        chosen[label] = as_spans(beats["time_s"][find_runs(beats["label"] == label)[:, 0]])
    for name in made_of.keys() & kinds.keys():
        for episode in kinds.keys() & made_of[name]:
            chosen[name] = chosen[name][~in_spans(chosen[name].mean(axis=1), kinds[episode].spans)]
    return chosen
