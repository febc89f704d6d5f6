"""The waves of each window's usual beat, and all that is measured from them."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features.borders import delineate_across
from ecgsift.features.grouping import Groups, middle_values
from ecgsift.features.lead_medians import take_medians
from ecgsift.features.measurements import AMPLITUDES, Beats
from ecgsift.features.shapes import FS, Columns, median_beats
from ecgsift.features.stretch import Leads, Stretch
from ecgsift.waves.beats import BeatWaves
from ecgsift.waves.median import MEDIAN_SAMPLES
from ecgsift.waves.network import RATE_HZ, prepare_signal

# Columns that start so are no features, as they may be NaN or absent. They make the track ``measurements``.
MEASURED = "measured_"
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_FEWEST_BEATS = 3
# A beat whose intervals are further than this from the window's median has its T or P wave disturbed by a neighbour.
_STEADY_RATIO = 1.25
_LONGEST_RR_S = 3.0


class _UsualBeats(NamedTuple):
    """The `beats` that go into the median of some `windows`, their interval, and whether they have a clean T wave."""

    windows: Ints
    beats: Groups
    rr_s: Floats
    has_t: Bools


def describe_waves(stretch: Stretch) -> tuple[Columns, BeatWaves]:
    """Return the columns of the kept windows, and their waves in seconds from the start of the recording.

    The waves of a median beat are placed on one of the beats that it stands for.
    """
    leads, families = stretch.leads, stretch.families
    is_kept = np.zeros(len(stretch.by_window.sizes), dtype=bool)
    is_kept[stretch.kept_windows] = True
    usual = _choose_beats(stretch.rr, stretch.by_window.chosen(is_kept), families.by_window.chosen(is_kept))
    centres = np.rint(families.centres * (RATE_HZ / FS)).astype(np.int64)

    names = leads.names[: 1 if leads.is_forced else None]
    medians = take_medians(leads, len(names), centres, usual.beats)
    # The wave network reads the lead in its own way, whatever a model's filter is.
    main = median_beats(prepare_signal(leads.raw(0), leads.fs), centres, usual.beats, MEDIAN_SAMPLES)
    waves, main_qrs_s = delineate_across(main, medians, names, usual.rr_s)
    waves = waves._replace(t=waves.t.at(np.where(usual.has_t, np.arange(len(usual.has_t)), -1)))

    beats = Beats(medians, names, waves)
    amplitudes = np.where(leads.calibrated, beats.measure_amplitudes(), np.nan)
    measured = {"qrs_s": beats.width_s, "main_qrs_s": main_qrs_s} | beats.measure_axes() | beats.measure_blocks()
    features = _describe_intervals(waves) | _describe_leads(amplitudes, names, measured)
    measured |= _by_channel(amplitudes, leads)
    count = int(is_kept.sum())
    columns = _spread(features, usual.windows, count, "", 0) | _spread(measured, usual.windows, count, MEASURED, np.nan)
    return columns, waves.later(centres[usual.beats.at(usual.beats.sizes // 2)] / RATE_HZ).later(leads.start_s)


def _choose_beats(rr: Floats, windows: Groups, dominant: Groups) -> _UsualBeats:
    """Choose among the `dominant` beats of each of the `windows`, which list all their beats."""
    own_rr = windows.table(rr)
    has_median = (dominant.sizes >= _FEWEST_BEATS) & np.isfinite(own_rr).any(axis=1)
    own_rr, dominant = own_rr[has_median], dominant.chosen(has_median)
    usual_rr = middle_values(own_rr)

    beside = np.array([rr, np.append(rr[1:], np.nan)])[:, dominant.members]
    is_steady = ~(np.abs(np.log(beside / dominant.spread(usual_rr))) > np.log(_STEADY_RATIO)).any(axis=0)
    has_t = dominant.where(is_steady).sizes >= _FEWEST_BEATS
    chosen = dominant.where(is_steady | ~dominant.spread(has_t))
    usual_rr = np.minimum(np.where(has_t, usual_rr, np.nanmean(own_rr, axis=1)), _LONGEST_RR_S)
    return _UsualBeats(np.flatnonzero(has_median), chosen, usual_rr, has_t)


def _describe_intervals(waves: BeatWaves) -> Columns:
    p, qrs, t = waves
    return {
        "interval_p_s": p.offset_s - p.onset_s,
        "interval_pr_s": qrs.onset_s - p.onset_s,
        "interval_qrs_s": qrs.offset_s - qrs.onset_s,
        "interval_qt_s": t.offset_s - qrs.onset_s,
    }


def _describe_leads(amplitudes: Floats, names: list[str | None], measured: Columns) -> Columns:
    """Return the same features whatever the leads are. An axis is a sine and a cosine, which do not jump at 180."""
    absent = np.zeros((len(AMPLITUDES), len(amplitudes)))
    columns: Columns = {}
    for name in TWELVE_LEADS:
        own = amplitudes[:, names.index(name)].T if name in names else absent
        columns |= {f"lead_{name}_{wave}": values for wave, values in zip(AMPLITUDES, own, strict=True)}
    for wave in ("qrs", "t"):
        angle = np.radians(measured[f"{wave}_axis_deg"])
        columns |= {f"axis_{wave}_cos": np.cos(angle), f"axis_{wave}_sin": np.sin(angle)}
    return columns


def _by_channel(amplitudes: Floats, leads: Leads) -> Columns:
    """Name each amplitude by its channel, in an order that does not depend on which is the main lead."""
    return {
        f"{leads.channels[lead]}_{wave}": values
        for lead in np.argsort(leads.channels[: amplitudes.shape[1]])
        for wave, values in zip(AMPLITUDES, amplitudes[:, lead].T, strict=True)
    }


def _spread(columns: Columns, windows: Ints, count: int, prefix: str, missing: float) -> Columns:
    """Turn the columns of some `windows` into those of all `count`, with `missing` for what one lacks."""
    table = np.full((len(columns), count), np.nan)
    table[:, windows] = list(columns.values())
    return dict(zip((prefix + name for name in columns), np.nan_to_num(table, nan=missing), strict=True))
