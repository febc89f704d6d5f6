"""The waves of each window's usual beat."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features.grouping import Groups, middle_values
from ecgsift.features.shapes import FS, Columns, median_beats
from ecgsift.features.stretch import Stretch
from ecgsift.waves.beats import BeatWaves
from ecgsift.waves.median import MEDIAN_SAMPLES, delineate_medians
from ecgsift.waves.network import RATE_HZ, prepare_signal

_FEWEST_BEATS = 3
# A beat whose intervals are further than this from the window's median has its T or P wave disturbed by a neighbour.
_STEADY_RATIO = 1.25
_LONGEST_RR_S = 3.0


class WindowWaves(NamedTuple):
    """The `waves` of the median beat of some `windows`, each placed on one of the beats that it stands for."""

    windows: Ints
    waves: BeatWaves


def describe_waves(stretch: Stretch) -> tuple[Columns, BeatWaves]:
    """Return the features of the kept windows, and their waves in seconds from the start of the recording."""
    leads, families = stretch.leads, stretch.families
    is_kept = np.zeros(len(stretch.by_window.sizes), dtype=bool)
    is_kept[stretch.kept_windows] = True
    # The wave network reads the lead in its own way, whatever a model's filter is.
    prepared = prepare_signal(leads.raw(0), leads.fs)
    all_beats, dominant = stretch.by_window.chosen(is_kept), families.by_window.chosen(is_kept)
    found = find_window_waves(prepared, families.centres, stretch.rr, all_beats, dominant)
    return describe_intervals(found, int(is_kept.sum())), found.waves.later(leads.start_s)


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
