"""The episodes as a table, and as figures for each rhythm."""

from typing import Any

import numpy as np

from ecgsift.arrays import Strings
from ecgsift.labels import KINDS, RHYTHM_OF_KIND, RHYTHMS, SURE
from ecgsift.timeline import Timeline, Track
from ecgsift.views.columns import Columns


def tabulate_episodes(timeline: Timeline, beats: Columns) -> Columns:
    """Return the table `episodes.csv`."""
    track, rr_s = timeline.tracks["episodes"], beats["rr_s"]
    episode, count = np.searchsorted(track.spans[1:, 0], timeline.beats_s, "right"), len(track.spans)
    # An interval counts only if it lies within one episode.
    has_rr = (np.diff(episode, prepend=-1) == 0) & np.isfinite(rr_s)
    intervals, seconds = (np.bincount(episode[has_rr], weights, count) for weights in (None, rr_s[has_rr]))
    with np.errstate(invalid="ignore"):
        heart_rate = 60 * intervals / seconds
    return {
        "start_s": track.spans[:, 0].round(4),
        "end_s": track.spans[:, 1].round(4),
        "rhythm": track.labels,
        "confidence": track.chances.max(axis=1).astype(float).round(3),
        "beats": np.bincount(episode[beats["readable"]], minlength=count),
        "mean_hr_bpm": heart_rate.round(1),
        "kind": timeline.tracks["kinds"].labels,
    }


def name_windows(timeline: Timeline) -> tuple[Strings, Strings]:
    """Return the rhythm that fills most of each window, and the commonest kind of that rhythm there."""
    kinds, rhythm_of_kind = timeline.tracks["kinds"], np.array([RHYTHM_OF_KIND[kind] for kind in KINDS])
    kind_s = Track.of_labels(kinds.spans, KINDS, kinds.labels).seconds(timeline.windows)
    rhythms = np.array(RHYTHMS)[(kind_s @ (rhythm_of_kind[:, None] == np.array(RHYTHMS))).argmax(axis=1)]
    return rhythms, np.array(KINDS)[(kind_s * (rhythm_of_kind == rhythms[:, None])).argmax(axis=1)]


def get_kinds(summary: dict[str, Any]) -> dict[str, dict[str, float]]:
    """Return a summary's figures for each kind of rhythm. One from an earlier release has only rhythms, or neither."""
    return summary.get("kinds", summary.get("rhythms", {}))


def has_sure_episode(figures: dict[str, float] | None) -> bool:
    """Tell from one class's `summarize_episodes` whether any of its episodes is more than possible."""
    return figures is not None and figures.get("possible_episodes", 0) < figures["episodes"]


def summarize_episodes(track: Track) -> dict[str, dict[str, float]]:
    """Return each class's seconds, its share of the recording, its count of episodes, and the longest of them.

    ``possible_episodes`` counts those that are nowhere `SURE`.
    """
    figures, sure_s = {}, track.spans[track.chances.max(axis=1) >= SURE, 0]
    for name in track.classes:
        if len(spans := track.spans_of([name])):
            lengths = spans[:, 1] - spans[:, 0]
            figures[name] = {
                "seconds": round(float(lengths.sum()), 3),
                "burden_pct": round(float(100 * lengths.sum() / track.spans[-1, 1]), 3),
                "episodes": len(spans),
                "longest_s": round(float(lengths.max()), 3),
                "longest_start_s": round(float(spans[lengths.argmax(), 0]), 3),
                "possible_episodes": int(np.sum(np.diff(np.searchsorted(sure_s, spans)) == 0)),
            }
    return figures
