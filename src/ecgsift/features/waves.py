"""The waves of each window's usual beat, and the P waves that no beat follows."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features.grouping import Groups, middle_values
from ecgsift.features.shapes import FS, Columns, cut, median_beats
from ecgsift.waves.beats import BeatWaves
from ecgsift.waves.blocked import SHORTEST_PP_S, find_blocked
from ecgsift.waves.median import MEDIAN_SAMPLES, delineate_medians
from ecgsift.waves.network import BLOCK, RATE_HZ, P, find_chances, find_strip_chances
from ecgsift.waves.segments import Waves, find_segments

_FEWEST_BEATS = 3
# A beat whose intervals are further than this from the window's median has its T or P wave disturbed by a neighbour.
_STEADY_RATIO = 1.25
_LONGEST_RR_S = 3.0
_PROBE = 44 * BLOCK  # samples around an interval, which show the P waves on either side of it
_SLOW_RR_S = 1.4  # under such a rhythm the atria may run freely, and one interval can hide all its P waves
_MARGIN_S = 3.0


class WindowWaves(NamedTuple):
    """The `waves` of the median beat of some `windows`, each placed on one of the beats that it stands for."""

    windows: Ints
    waves: BeatWaves


def find_window_waves(prepared: Floats, centres: Ints, rr: Floats, windows: Groups, dominant: Groups) -> WindowWaves:
    """Delineate the median of the `dominant` beats of each of the `windows`, which list all their beats."""
    own_rr = windows.table(rr)
    has_median = (dominant.sizes >= _FEWEST_BEATS) & np.isfinite(own_rr).any(axis=1)
    own_rr, dominant = own_rr[has_median], dominant.chosen(has_median)
    usual_rr = middle_values(own_rr)

    beside = np.array([rr, np.append(rr[1:], np.nan)])[:, dominant.members]
    is_steady = ~(np.abs(np.log(beside / dominant.spread(usual_rr))) > np.log(_STEADY_RATIO)).any(axis=0)
    has_t = dominant.where(is_steady).sizes >= _FEWEST_BEATS
    chosen = dominant.where(is_steady | ~dominant.spread(has_t))
    usual_rr = np.minimum(np.where(has_t, usual_rr, np.nanmean(own_rr, axis=1)), _LONGEST_RR_S)

    centres = np.rint(centres * (RATE_HZ / FS)).astype(np.int64)
    waves = delineate_medians(median_beats(prepared, centres, chosen, MEDIAN_SAMPLES), usual_rr)
    waves = waves._replace(t=waves.t.at(np.where(has_t, np.arange(len(has_t)), -1)))
    return WindowWaves(np.flatnonzero(has_median), waves.later(centres[chosen.at(chosen.sizes // 2)] / RATE_HZ))


def describe_intervals(found: WindowWaves, count: int) -> Columns:
    """Return the lengths in seconds of the waves and intervals of `count` windows, with 0 for what one lacks."""
    p, qrs, t = found.waves
    values = {
        "p_s": p.offset_s - p.onset_s,
        "pr_s": qrs.onset_s - p.onset_s,
        "qrs_s": qrs.offset_s - qrs.onset_s,
        "qt_s": t.offset_s - qrs.onset_s,
    }
    return {f"interval_{name}": np.bincount(found.windows, np.nan_to_num(own), count) for name, own in values.items()}


def find_blocked_p_waves(prepared: Floats, beats_s: Floats, windows_s: Floats, kept: slice) -> Waves:
    """Return the P waves without a QRS in the `kept` windows.

    Only suspect windows are read in full, and then the neighbours of those that do have such a wave.
    """

    @cache
    def read(window: int) -> Waves:
        start_s, end_s = windows_s[window]
        start = max(0, round((start_s - _MARGIN_S) * RATE_HZ))
        strip = prepared[start : round((end_s + _MARGIN_S) * RATE_HZ)]
        blocked = find_blocked(strip, find_segments(strip, find_chances(strip)), beats_s - start / RATE_HZ)
        blocked = blocked.later(start / RATE_HZ)
        return blocked.chosen((blocked.peak_s >= start_s) & (blocked.peak_s < end_s))

    own = range(len(windows_s))[kept]
    first = max(own.start - 1, 0)
    suspects = (first + np.flatnonzero(_probe(prepared, beats_s, windows_s[first : own.stop + 1]))).tolist()
    chosen = {window + step for window in suspects if len(read(window).peak_s) for step in (-1, 0, 1)}
    found = [read(window) for window in own if window in chosen]
    return Waves(*map(np.concatenate, zip(np.zeros((4, 0)), *found, strict=True)))


def _probe(prepared: Floats, beats_s: Floats, windows_s: Floats) -> Bools:
    """Tell which windows are slow, or have a P wave in the midst of their longest interval."""
    intervals_s, windows = np.diff(beats_s), Groups.of_ranges(np.searchsorted(beats_s[1:], windows_s))
    own_s = intervals_s[windows.members]
    longest_s, mean_s = windows.reduce(np.maximum, own_s), windows.means(intervals_s[:, None])[:, 0]
    is_suspect = (windows.sizes == 0) | (mean_s > _SLOW_RR_S) | (longest_s > 2 * _SLOW_RR_S)
    has_room = ~is_suspect & (longest_s > 2 * SHORTEST_PP_S)
    if has_room.any():
        opening = windows.best(own_s)[has_room, None]
        start, end = RATE_HZ * beats_s[opening], RATE_HZ * beats_s[opening + 1]
        middles, around = np.rint((start + end) / 2).astype(int), np.arange(_PROBE) - _PROBE // 2
        chances = find_strip_chances(cut(prepared, middles[:, 0], around))[..., P]
        is_too_early = (middles + around > start) & (middles + around < end - SHORTEST_PP_S * RATE_HZ)
        is_suspect[has_room] = (chances * is_too_early).max(axis=1) > 0.5
    return is_suspect
