"""All tables of a recording, derived from its tasks' tracks in the order in which they depend on each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats
from ecgsift.flags import join_flags
from ecgsift.labels import RHYTHMS, UNREADABLE
from ecgsift.timeline import Timeline, Track, overlaps
from ecgsift.views.episodes import find_episodes, tabulate_episodes
from ecgsift.views.heart_block import yield_to_heart_block
from ecgsift.views.intervals import flag_intervals, tabulate_intervals
from ecgsift.views.tables import Tables, read_timeline, tabulate, tabulate_own_tasks
from ecgsift.views.ventricular import find_ventricular_rhythms, yield_to_ventricular_rhythms

# The fibrillation task's flag stands without an episode only if the rhythm track gives fibrillation this much chance.
_DOUBT_OF_AF = 0.25
_AF_OF_A_WINDOW_S = 5.0  # half the shortest episode, so that each is flagged somewhere
_ATRIAL = ("AF", "flutter")


class Derived(NamedTuple):
    """The tables, and the timeline that they agree with: it has ``episodes``, and yields to VT and VF."""

    timeline: Timeline
    beats: pd.DataFrame
    windows: pd.DataFrame
    episodes: pd.DataFrame


def derive_tables(timeline: Timeline) -> Derived:
    """Return the beats, windows and episodes of a timeline."""
    ventricular = find_ventricular_rhythms(timeline)
    timeline = yield_to_ventricular_rhythms(timeline, ventricular)
    reading = read_timeline(timeline)
    tables = tabulate(timeline, reading)
    episodes = find_episodes(timeline, tables, reading.pauses, ventricular)
    timeline = replace(timeline, tracks={**timeline.tracks, "episodes": episodes})
    if len(episodes.spans_of(["AV_block"])):
        timeline = yield_to_heart_block(timeline)
        tables = tabulate(timeline, reading)

    rhythm_s = Track.of_labels(episodes.spans, RHYTHMS, episodes.labels).seconds(timeline.windows)
    own_of_beats, own_of_windows = tabulate_own_tasks(timeline, reading)
    beats = tables.beats | own_of_beats
    windows = tables.windows | {"rhythm": np.array(RHYTHMS)[rhythm_s.argmax(axis=1)]} | own_of_windows
    windows |= tabulate_intervals(timeline, beats, windows)
    windows["flags"] = join_flags(tables.flags | _flag_episodes(timeline, tables, rhythm_s) | flag_intervals(windows))
    return Derived(timeline, *map(pd.DataFrame, (beats, windows, tabulate_episodes(timeline, beats))))


def _flag_episodes(timeline: Timeline, tables: Tables, rhythm_s: Floats) -> dict[str, Bools]:
    """Make the flags tell of every grave episode that reaches into a window. `rhythm_s` is its seconds in each."""
    episodes, spans = timeline.tracks["episodes"], timeline.windows
    in_af = rhythm_s[:, [RHYTHMS.index(name) for name in _ATRIAL]].sum(axis=1) >= _AF_OF_A_WINDOW_S
    is_suspect = tables.flags["possible_af"]
    if (is_suspect & ~in_af).any():
        chances = timeline.tracks["rhythm"].only(_ATRIAL).over(spans).chance_of_any(_ATRIAL)
        is_suspect = is_suspect & (chances >= _DOUBT_OF_AF)
    return {
        "possible_af": (tables.windows["label"] != UNREADABLE) & (in_af | is_suspect),
        "ventricular_run": tables.flags["ventricular_run"] | overlaps(spans, episodes.spans_of(["VT"])),
        "ventricular_fibrillation": overlaps(spans, episodes.spans_of(["VF"])),
    }
