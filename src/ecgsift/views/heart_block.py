"""Second- and third-degree heart block, from the P waves that no QRS follows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgsift.labels import BEAT_CLASSES
from ecgsift.preprocess.gaps import in_spans
from ecgsift.timeline import Timeline
from ecgsift.views.columns import Columns
from ecgsift.views.patterns import Pattern

# A P wave this soon after a beat finds the ventricles refractory in any heart. After a wide one, that lasts longer.
_REFRACTORY_S, _REFRACTORY_AFTER_WIDE_S = 0.25, 0.6
_LONGEST_BREAK_S = 8.0  # between two dropped beats of one episode, as in Wenckebach's cycles
_MARGIN_S = 0.2


def find_heart_block(timeline: Timeline, beats: Columns) -> Iterator[Pattern]:
    """Yield the stretches from the beat before a blocked P wave to the beat after the last one that follows soon."""
    if (track := timeline.tracks.get("blocked")) is None or not len(track.spans):
        return
    beats_s, p_s = timeline.beats_s, track.spans.mean(axis=1)
    after = np.searchsorted(beats_s, p_s)
    is_between = (after > 0) & (after < len(beats_s))
    p_s, after, chances = p_s[is_between], after[is_between], track.chances[is_between, 0]

    follows_normal = np.isin(beats["label"][after - 1], ["N", "S"])
    is_late_enough = p_s - beats_s[after - 1] > np.where(follows_normal, _REFRACTORY_S, _REFRACTORY_AFTER_WIDE_S)
    counts = is_late_enough & ~np.isnan(beats["rr_s"][after])
    starts_s, ends_s, chances = beats_s[after[counts] - 1], beats_s[after[counts]], chances[counts]
    for rows in np.split(np.arange(len(starts_s)), 1 + np.flatnonzero(starts_s[1:] - ends_s[:-1] > _LONGEST_BREAK_S)):
        if len(rows):
            yield Pattern("AV_block", starts_s[rows[0]] + _MARGIN_S, ends_s[rows[-1]] + _MARGIN_S, chances[rows].mean())


def yield_to_heart_block(timeline: Timeline) -> Timeline:
    """Return the timeline without S beats in its episodes of block, where a beat only looks early beside a pause."""
    track = timeline.tracks["beats"]
    in_block = in_spans(track.spans[:, 0], timeline.tracks["episodes"].spans_of(["AV_block"]))
    chances, normal, atrial = track.chances.copy(), BEAT_CLASSES.index("N"), BEAT_CLASSES.index("S")
    chances[in_block, normal] += chances[in_block, atrial]
    chances[in_block, atrial] = 0
    return replace(timeline, tracks={**timeline.tracks, "beats": replace(track, chances=chances)})
