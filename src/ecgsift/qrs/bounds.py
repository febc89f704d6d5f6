"""Where a QRS complex starts and ends, for single beats and median beats alike.

1. `measure_slope`: the absolute slope, less the noise, as a share of the complex's steepest.
2. `measure_activity`: that slope with its dips bridged, since it is zero at the top of every wave.
3. `find_bounds`: the nearest calm sample on either side of the steepest one.

Beats are rows of odd length, low-pass filtered, that reach `HALF_BEAT_S` either side of the QRS in their middle. Their
unit, offset and polarity do not matter. Released models read features that rest on every constant here.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ecgsift.arrays import Floats

# Enough of a beat that most of it is not QRS, and tells its noise.
HALF_BEAT_S = 0.5
# Even a wide complex has its steep slopes this close to its middle.
HALF_QRS_S = 0.14
# The search starts at the steepest point this close to the middle, so never on a P or T wave.
START_WITHIN_S = 0.05
# The baseline is the median of this stretch before the QRS, of which the P wave is the lesser part.
BASELINE_FROM_S, BASELINE_TO_S = -0.3, -0.07
# A dip in the slope this short is the turning point of a wave, not the end of the complex.
SHORT_BRIDGE_S = 0.025
# Away from the baseline, so is one this long: the flat top or the notch of a bundle branch block.
LONG_BRIDGE_S = 0.06


class Settings(NamedTuple):
    """What differs between kinds of beats.

    Attributes
    ----------
    noise_multiple
        How many times the median slope outside the QRS is taken off as noise.
    most_noise_share
        The most that is taken off, as a share of the steepest slope.
    off_baseline_share
        How far from the baseline the long bridge applies, as a share of the complex's peak-to-peak height.
    short_bridge, long_bridge
        `SHORT_BRIDGE_S` and `LONG_BRIDGE_S` in whole samples. An even length delays the activity by one sample.
    reach_s
        How far from the middle of the beat the bounds are sought, in seconds.
    """

    noise_multiple: float
    most_noise_share: float
    off_baseline_share: float
    short_bridge: int
    long_bridge: int
    reach_s: float


class Bounds(NamedTuple):
    """Each beat's QRS onset and offset in seconds from its middle; -inf and inf for a side that never calms down."""

    onset_s: Floats
    offset_s: Floats


def measure_slope(beats: Floats, fs: float, settings: Settings) -> Floats:
    """Return the absolute slope above the noise, as a share of the steepest slope in the QRS.

    Parameters
    ----------
    beats
        One beat per row, in a unit in which the QRS is not far smaller than 1.
    fs
        Sampling rate in Hz.
    settings
        Those for this kind of beat.
    """
    in_qrs = np.abs(_times(beats, fs)) <= HALF_QRS_S
    slope = np.zeros_like(beats)
    slope[:, 1:-1] = np.abs(beats[:, 2:] - beats[:, :-2]) / 2
    steepest = slope[:, in_qrs].max(axis=1, keepdims=True) + 1e-9  # never zero, even in a flat beat
    # What slope the rest of the beat has is noise, and would otherwise widen the QRS.
    median_outside = np.sort(slope[:, ~in_qrs], axis=1)[:, [np.sum(~in_qrs) // 2]]
    noise = np.minimum(settings.noise_multiple * median_outside, settings.most_noise_share * steepest)
    return np.maximum(slope - noise, 0) / steepest


def measure_activity(beats: Floats, fs: float, settings: Settings) -> Floats:
    """Return the slope within reach of the QRS, bridged over turning points, and over flat tops far from the baseline.

    Parameters
    ----------
    beats
        One beat per row, in a unit in which the QRS is not far smaller than 1.
    fs
        Sampling rate in Hz.
    settings
        Those for this kind of beat.
    """
    time = _times(beats, fs)
    in_reach = np.abs(time) <= settings.reach_s
    slope, near = measure_slope(beats, fs, settings)[:, in_reach], beats[:, in_reach]
    baseline = np.median(beats[:, (time > BASELINE_FROM_S) & (time < BASELINE_TO_S)], axis=1, keepdims=True)
    is_off_baseline = np.abs(near - baseline) > settings.off_baseline_share * np.ptp(near, axis=1, keepdims=True)
    return np.where(is_off_baseline, _bridge(slope, settings.long_bridge), _bridge(slope, settings.short_bridge))


def find_bounds(activity: Floats, fs: float, calm_share: float) -> Bounds:
    """Return the last calm moment before the steepest part of each QRS, and the first one after it.

    Parameters
    ----------
    activity
        One row per beat, from `measure_activity`. The maximum over several leads gives their joint bounds.
    fs
        Sampling rate in Hz.
    calm_share
        The share of the steepest slope under which the activity is calm.

    Examples
    --------
    >>> bounds = find_bounds(np.array([[0, 0, 0.5, 1, 0.5, 0.5, 0.5]]), fs=100, calm_share=0.1)
    >>> bounds.onset_s.tolist(), bounds.offset_s.tolist()
    ([-0.02], [inf])
    """
    time, is_calm = _times(activity, fs), activity < calm_share
    start = time[np.where(np.abs(time) < START_WITHIN_S, activity, -1).argmax(axis=1), None]
    return Bounds(
        onset_s=np.where(is_calm & (time < start), time, -np.inf).max(axis=1),
        offset_s=np.where(is_calm & (time > start), time, np.inf).min(axis=1),
    )


def _times(rows: Floats, fs: float) -> Floats:
    """Return each column's time in seconds from the middle one."""
    return (np.arange(rows.shape[1]) - rows.shape[1] // 2) / fs


def _bridge(slope: Floats, length: int) -> Floats:
    """Fill the dips that are shorter than `length` samples: a morphological closing."""
    return minimum_filter1d(maximum_filter1d(slope, length), length)
