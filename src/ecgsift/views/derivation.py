"""All tables of a recording, read from its timeline."""

from typing import NamedTuple

import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.flags import join_flags
from ecgsift.labels import UNREADABLE
from ecgsift.stages import run_stages
from ecgsift.timeline import Timeline, Track, overlaps
from ecgsift.views.episodes import name_windows, tabulate_episodes
from ecgsift.views.intervals import flag_intervals, tabulate_intervals
from ecgsift.views.tables import Tables, read_timeline, tabulate, tabulate_own_tasks

_AF_OF_A_WINDOW_S = 2.0  # less is the edge of an episode


class Derived(NamedTuple):
    """The tables, and the timeline that they were read from, which has the track of every stage."""

    timeline: Timeline
    beats: pd.DataFrame
    windows: pd.DataFrame
    episodes: pd.DataFrame


def derive_tables(timeline: Timeline) -> Derived:
    """Return the beats, windows and episodes of a timeline that has the tracks of its tasks."""
    timeline = run_stages(timeline)
    reading, (rhythms, kinds) = read_timeline(timeline), name_windows(timeline)
    tables = tabulate(timeline, reading)
    own_of_beats, own_of_windows = tabulate_own_tasks(timeline, reading)
    beats = tables.beats | own_of_beats
    windows = tables.windows | {"rhythm": rhythms} | own_of_windows
    windows |= tabulate_intervals(timeline, beats, windows) | {"kind": kinds}
    windows["flags"] = join_flags(tables.flags | _flag_episodes(timeline, tables) | flag_intervals(windows))
    return Derived(timeline, *map(pd.DataFrame, (beats, windows, tabulate_episodes(timeline, beats))))


def _flag_episodes(timeline: Timeline, tables: Tables) -> dict[str, Bools]:
    """Make the flags tell of every grave episode that reaches into a window."""
    episodes, spans = timeline.tracks["episodes"], timeline.windows
    af_s = Track.of_labels(episodes.spans, ["AF", "flutter"], episodes.labels).seconds(spans).sum(axis=1)
    return {
        "possible_af": (tables.windows["label"] != UNREADABLE) & (af_s >= _AF_OF_A_WINDOW_S),
        "ventricular_run": tables.flags["ventricular_run"] | overlaps(spans, episodes.spans_of(["VT"])),
        "ventricular_fibrillation": overlaps(spans, episodes.spans_of(["VF"])),
    }
