"""All tables of a recording, read from its timeline."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.flags import join_flags
from ecgsift.labels import RHYTHMS, UNREADABLE
from ecgsift.stages import run_stages
from ecgsift.timeline import Timeline, Track, overlaps
from ecgsift.views.episodes import tabulate_episodes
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
    reading, episodes = read_timeline(timeline), timeline.tracks["episodes"]
    tables = tabulate(timeline, reading)
    rhythm_s = Track.of_labels(episodes.spans, RHYTHMS, episodes.labels).seconds(timeline.windows)
    in_af = rhythm_s[:, np.isin(RHYTHMS, ["AF", "flutter"])].sum(axis=1) >= _AF_OF_A_WINDOW_S
    own_of_beats, own_of_windows = tabulate_own_tasks(timeline, reading)
    beats = tables.beats | own_of_beats
    windows = tables.windows | {"rhythm": np.array(RHYTHMS)[rhythm_s.argmax(axis=1)]} | own_of_windows
    windows |= tabulate_intervals(timeline, beats, windows)
    windows["flags"] = join_flags(tables.flags | _flag_episodes(timeline, tables, in_af) | flag_intervals(windows))
    return Derived(timeline, *map(pd.DataFrame, (beats, windows, tabulate_episodes(timeline, beats))))


def _flag_episodes(timeline: Timeline, tables: Tables, in_af: Bools) -> dict[str, Bools]:
    """Make the flags tell of every grave episode that reaches into a window."""
    episodes, spans = timeline.tracks["episodes"], timeline.windows
    return {
        "possible_af": (tables.windows["label"] != UNREADABLE) & in_af,
        "ventricular_run": tables.flags["ventricular_run"] | overlaps(spans, episodes.spans_of(["VT"])),
        "ventricular_fibrillation": overlaps(spans, episodes.spans_of(["VF"])),
    }
