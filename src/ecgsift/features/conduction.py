"""Conduction as a cardiologist reads it on the median beat: width, notches, slurring, T waves and pacing spikes.

Amplitudes are relative to the QRS and only the spike looks above 35 Hz, so gain and sampling rate do not matter.
An `activity` argument is the beats' `slopes.measure_activity`, for a caller that has it already.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features import shapes, slopes
from ecgsift.features.grouping import Groups
from ecgsift.features.shapes import FS, Columns

AROUND = shapes.offsets(-slopes.HALF_BEAT_S, slopes.HALF_BEAT_S, 1)
_QRS = np.abs(AROUND / FS) <= slopes.HALF_QRS_S
# The QRS starts and ends where its slope falls under this share of its steepest.
_CALM_SHARE = 0.08
# No bound lies further from the middle, so that the P and T waves beyond it stay within `AROUND`.
_FURTHEST_BOUND_S = 0.16


def median_beats(signal: Floats, centres: Ints, members: Groups | list[Ints]) -> Floats:
    """Return the median of each window's beats, sampled at `AROUND`; zeros for a window without beats."""
    return shapes.median_beats(signal, centres, Groups.of(members), AROUND).astype(float)


def stands_out(signal: Floats, centres: Ints, members: Groups | list[Ints]) -> Bools:
    """Tell in which windows the beats of a lead resemble each other, as they do not in a flat or noisy lead."""
    windows = Groups.of(members)
    rows = shapes.cut(signal, centres, AROUND[_QRS][:: shapes.STRIDE])
    first_height = np.ptp(windows.first(1).means(rows), axis=1)
    return (first_height > 0.02) & (shapes.norm(windows.means(shapes.unit(rows))) > 0.7)


def _activity_of(beats: Floats, known: Floats | None) -> Floats:
    return slopes.measure_activity(beats) if known is None else known


def _limited_bounds(activity: Floats, calm_share: float = _CALM_SHARE) -> slopes.Bounds:
    """Return the QRS bounds, which are finite even for a beat that never calms down."""
    onset, offset = slopes.find_bounds(activity, calm_share)
    return slopes.Bounds(np.maximum(onset, -_FURTHEST_BOUND_S), np.minimum(offset, _FURTHEST_BOUND_S))


def _at(beats: Floats, times: Floats) -> Floats:
    """Return each beat's values at its row of `times`, which lie within `AROUND`."""
    return beats[np.arange(len(beats))[:, None], (times * FS + (0.5 - AROUND[0])).astype(np.intp)]


def _span(beats: Floats, start: Floats, stop: Floats, points: int = 24) -> Floats:
    return _at(beats, start[:, None] + (stop - start)[:, None] * (np.arange(points) / (points - 1)))


def _levelled(beats: Floats, onset: Floats, offset: Floats) -> Floats:
    beats = beats - _span(beats, onset - 0.02, onset, 4).mean(axis=1, keepdims=True)
    return beats / (np.ptp(_span(beats, onset, offset, 48), axis=1, keepdims=True) + 1e-9)


def cut_waves(beats: Floats, activity: Floats | None = None) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the stretches of median beats that hold P, QRS and T, in units of the QRS, and the QRS width."""
    onset, offset = _limited_bounds(_activity_of(beats, activity))
    beats = _levelled(beats, onset, offset)
    p_wave, t_wave = _span(beats, onset - 0.26, onset - 0.01, 48), _span(beats, offset + 0.04, offset + 0.34, 48)
    return p_wave, _span(beats, onset, offset, 48), t_wave, offset - onset


def describe_lead(beats: Floats, partner: Floats | None = None, activity: Floats | None = None) -> Columns:
    """Describe median beats of one lead. Those of a `partner` lead help to find where the QRS starts and ends."""
    joint = _activity_of(beats, activity)
    if partner is not None:
        joint = np.maximum(joint, slopes.measure_activity(partner))
    onset, offset = _limited_bounds(joint)
    beats = _levelled(beats, onset, offset)
    return _widths(beats, joint) | _qrs_shape(beats, onset, offset) | _other_waves(beats, onset, offset)


def _widths(beats: Floats, joint: Floats) -> Columns:
    columns = {}
    for calm_share in (0.04, 0.08, 0.15, 0.3):
        onset, offset = _limited_bounds(joint, calm_share)
        columns[f"width_at_{calm_share:.0%}_slope"] = np.log(offset - onset + 0.01)
    energy = np.cumsum(slopes.measure_slope(beats)[:, _QRS] ** 2 + 1e-12, axis=1)
    passed = [(energy < share * energy[:, -1:]).sum(axis=1) / FS for share in (0.03, 0.15, 0.5, 0.85, 0.97)]
    return columns | {
        "width_of_energy": np.log(passed[4] - passed[0] + 0.01),
        "width_of_core": np.log(passed[3] - passed[1] + 0.01),
        "width_skew": (passed[4] + passed[0] - 2 * passed[2]) / (passed[4] - passed[0] + 0.01),
        "width_by_bluntness": np.log(shapes.bluntness(beats[:, _QRS], 1)),
        "width_by_steepness": np.log(shapes.slope_duration(beats[:, _QRS], 1) + 0.01),
    }


def _qrs_shape(beats: Floats, onset: Floats, offset: Floats) -> Columns:
    qrs, width = _span(beats, onset, offset, 48), offset - onset
    steps = np.diff(qrs, axis=1)
    speed = shapes.steepness(beats) * FS
    columns = {
        "r_height": qrs.max(axis=1),
        "r_time": qrs.argmax(axis=1) / 47 * width * qrs.max(axis=1),
        "s_time": qrs.argmin(axis=1) / 47 * width * -qrs.min(axis=1),
        "area": qrs.mean(axis=1) * width,
        "absolute_area": np.log(np.abs(qrs).mean(axis=1) * width + 1e-3),
        "time_above": (qrs > 0.1).mean(axis=1) * width,
        "time_below": (qrs < -0.1).mean(axis=1) * width,
        "notches": np.minimum((steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1), 6),
        "path_length": np.abs(steps).sum(axis=1),
        "initial_slope": np.log(_span(speed, onset, onset + 0.04).mean(axis=1) + 1),
        "terminal_slope": np.log(_span(speed, offset - 0.04, offset).mean(axis=1) + 1),
        "terminal_level": _span(beats, offset - 0.05, offset - 0.01).mean(axis=1) - qrs[:, -1],
    }
    levels = _span(beats, onset, onset + 0.16, 48).reshape(-1, 8, 6).mean(axis=2)
    # A slurred last wave can be too slow to count as QRS, but it still stands off the ST segment.
    late = _span(beats, onset + 0.08, onset + 0.12).mean(axis=1) - _span(beats, onset + 0.15, onset + 0.18).mean(axis=1)
    columns |= {"late_wave": np.tanh(5 * late), "late_wave_size": np.log(np.abs(late) + 0.03)}
    return columns | {f"level_at_{20 * i + 10}ms": level for i, level in enumerate(levels.T)}


def _other_waves(beats: Floats, onset: Floats, offset: Floats) -> Columns:
    area = np.tanh(8 * _span(beats, onset, offset).mean(axis=1))
    t_wave = np.tanh(3 * _span(beats, offset + 0.06, offset + 0.22).mean(axis=1))
    st = np.tanh(5 * _span(beats, offset + 0.01, offset + 0.06).mean(axis=1))
    p_wave = _span(beats, onset - 0.22, onset - 0.02)
    p_wave -= (p_wave[:, -1:] - p_wave[:, :1]) * (np.arange(p_wave.shape[1]) / (p_wave.shape[1] - 1))
    return {
        "st_level": st,
        "t_level": t_wave,
        "st_discordance": -st * area,
        "t_discordance": -t_wave * area,
        "p_size": np.log(np.ptp(p_wave, axis=1) + 0.02),
    }


def describe_spikes(unfiltered: Floats, smooth: Floats, activity: Floats | None = None) -> Columns:
    """Measure how much sharper than the rest of the beat its start is, on median beats that no low-pass has touched."""
    onset, offset = _limited_bounds(_activity_of(smooth, activity))
    sharp = np.abs(unfiltered - gaussian_filter1d(unfiltered, 0.004 * FS, axis=1))
    sharp /= np.ptp(smooth[:, _QRS], axis=1, keepdims=True) + 1e-9
    spike = _span(sharp, onset - 0.04, onset + 0.025, 24).max(axis=1) + 0.01
    return {
        "spike_size": np.log(spike),
        "spike_over_qrs": np.log(spike / (_span(sharp, onset + 0.035, offset, 48).max(axis=1) + 0.01)),
    }
