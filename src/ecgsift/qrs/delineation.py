"""R polarity, Q and S points, and the onset, offset and width of each QRS complex.

Onset and offset come from `bounds`. Q and S come from both methods of the thesis, on the complex turned upright.
Departures:

- Section 4.2 takes the lowest point within 80 samples of R whenever it is lower than that within 20, which often
  lands on the T wave or the baseline. Here the wider search stops at the QRS onset and offset.
- Section 4.3 names no scale, and puts Q and S on the Haar transform's peaks, which are the flanks that lead into Q
  and out of S. Here the scale is 33 ms, and the point is the trough between that flank and R.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, gaussian_filter1d

from ecgsift.arrays import Floats, Ints, as_rate, as_signal
from ecgsift.errors import UsageError
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps
from ecgsift.qrs import bounds

POINTS = ("q_dom", "s_dom", "q_cwt", "s_cwt", "qrs_onset", "qrs_offset")
REACH_S = 80 / 360
NEAR_S = 20 / 360
SCALE_S = 0.033
BLUR_S = 0.0055
BATCH = 1000

# What `bounds` needs for single beats: tuned for accuracy on LUDB's records 1, 5, 9 and so on, and for steady widths on
# MIT-BIH. `evaluate widths` tests on the rest of LUDB.
# A single beat is noisier than a median beat, so it is smoothed more (by a Gaussian with this SD), loses more of its
# slope as noise, and counts as calm sooner.
BOUNDS_BLUR_S = 0.0085
NOISE_MULTIPLE = 2.0
CALM_SHARE = 0.1
# In a fast run its neighbours pass for noise, and without this limit would leave nothing of its slope.
MOST_NOISE_SHARE = 0.25
# Its baseline wanders, so a flat top must stand further off it.
OFF_BASELINE_SHARE = 0.2
# It is centred on R, which in a paced beat can lie at one end of a very wide complex.
BOUNDS_REACH_S = 0.26
# Cardiologists mark the first and last departure from the baseline, which lie this far beyond the steep part.
ONSET_MARGIN_S = 0.01
OFFSET_MARGIN_S = 0.008


def delineate_beats(signal: ArrayLike, fs: float, beats: ArrayLike) -> pd.DataFrame:
    """Measure the QRS complex around each R peak.

    Parameters
    ----------
    signal
        One lead, unfiltered, in any unit.
    fs
        Sampling rate in Hz.
    beats
        Sample indices of R peaks, as `detect_beats` gives them.

    Returns
    -------
    pandas.DataFrame
        One row per beat: ``sample``, ``time_s``, ``polarity`` (1 upright, -1 inverted), the samples named in
        `POINTS`, and ``qrs_width_ms``. A side of the complex that is cut by a gap or an end of the signal, or never
        calms down, has no points, and its beat no width.

    Examples
    --------
    >>> triangle = np.interp(np.arange(500), [230, 250, 270], [0, -1, 0])
    >>> int(delineate_beats(triangle, fs=500, beats=[250]).polarity[0])
    -1
    """
    values, fs, peaks = as_signal(signal), as_rate(fs), np.asarray(beats)
    if (
        peaks.ndim != 1
        or peaks.dtype.kind not in "iuf"
        or not np.all((peaks >= 0) & (peaks < len(values)) & (peaks == np.floor(peaks)))
    ):
        raise UsageError(f"The beats must be a list of whole sample indices from 0 to {len(values) - 1}.")
    peaks = peaks.astype(np.int64)
    gaps = find_gaps(values, fs)
    values = bridge_gaps(values, gaps)
    smooth = gaussian_filter1d(values, BOUNDS_BLUR_S * fs, mode="nearest")
    measured = np.empty((len(peaks), 1 + len(POINTS)))
    for start in range(0, len(peaks), BATCH):
        measured[start : start + BATCH] = _measure(values, smooth, fs, peaks[start : start + BATCH])

    table = pd.DataFrame(peaks[:, None] + measured[:, 1:], columns=POINTS)
    holes = np.r_[-np.inf, 1, gaps.ravel(), len(values) - 1, np.inf].clip(max=len(values) - 1)
    for side in (["q_dom", "q_cwt", "qrs_onset"], ["s_dom", "s_cwt", "qrs_offset"]):
        span = np.column_stack([table[side], peaks])
        first, last = np.searchsorted(holes, [span.min(axis=1), span.max(axis=1)], side="right")
        table.loc[(first != last) | (first % 2 == 1) | table[side[-1]].isna(), side] = np.nan
    width_ms = (1000 * (table["qrs_offset"] - table["qrs_onset"]) / fs).round(1)
    head = pd.DataFrame({"sample": peaks, "time_s": peaks / fs, "polarity": measured[:, 0].astype(np.int64)})
    return head.join(table.astype("Int64")).assign(qrs_width_ms=width_ms)


def _measure(signal: Floats, smooth: Floats, fs: float, peaks: Ints) -> Floats:
    """Return each beat's polarity, then its `POINTS` in samples from R."""
    reach = max(2, round(REACH_S * fs))
    waves = signal.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    waves = gaussian_filter1d(waves - waves[:, [reach]], BLUR_S * fs, mode="nearest")
    flank = min(reach, max(1, round(0.03 * fs)))
    polarity = np.where(2 * waves[:, reach] >= waves[:, reach - flank] + waves[:, reach + flank], 1, -1)
    waves *= polarity[:, None]

    before_r, after_r = _find_extent(smooth, fs, peaks)
    half_scale = max(1, round(SCALE_S * fs / 2))
    haar = correlate1d(waves, np.r_[np.ones(half_scale), 0, -np.ones(half_scale)], mode="nearest")

    sides = []
    for direction, scales, edge in ((-1, 2.5, before_r), (1, 2.0, after_r)):
        outward = np.s_[:, reach::direction]
        dom = _find_lowest(waves[outward], np.fmax(edge, round(NEAR_S * fs)))
        flank_at = _find_lowest(direction * haar[outward], np.full(len(peaks), round(scales * SCALE_S * fs)))
        sides.append(direction * np.column_stack([dom, _find_lowest(waves[outward], flank_at), edge]))
    return np.column_stack([polarity, np.stack(sides, axis=2).reshape(len(peaks), -1)])


def _find_extent(smooth: Floats, fs: float, peaks: Ints) -> tuple[Floats, Floats]:
    """Return how many samples before R each QRS starts, and how many after R it ends, or NaN."""
    half = max(2, round(bounds.HALF_BEAT_S * fs))
    beats = smooth.take(peaks[:, None] + np.arange(-half, half + 1), mode="clip")
    # At a height of 1 and without their offset, beats in any unit fit single precision, which is faster.
    beats -= beats.min(axis=1, keepdims=True)
    heights = beats.max(axis=1, keepdims=True)
    beats = (beats / np.where(heights > 0, heights, 1)).astype(np.float32)

    settings = bounds.Settings(
        noise_multiple=NOISE_MULTIPLE,
        most_noise_share=MOST_NOISE_SHARE,
        off_baseline_share=OFF_BASELINE_SHARE,
        short_bridge=_odd_samples(bounds.SHORT_BRIDGE_S, fs),
        long_bridge=_odd_samples(bounds.LONG_BRIDGE_S, fs),
        reach_s=BOUNDS_REACH_S,
    )
    onset_s, offset_s = bounds.find_bounds(bounds.measure_activity(beats, fs, settings), fs, CALM_SHARE)
    before_r, after_r = np.rint(-onset_s * fs), np.rint(offset_s * fs)
    # Bounds that leave R out are those of noise, or of a flat line.
    encloses_r = (before_r > 0) & (after_r > 0)
    # The margins round down, as the first calm sample already lies half a sample beyond the steep part on average.
    return (
        np.where(encloses_r & np.isfinite(before_r), before_r + int(ONSET_MARGIN_S * fs), np.nan),
        np.where(encloses_r & np.isfinite(after_r), after_r + int(OFFSET_MARGIN_S * fs), np.nan),
    )


def _odd_samples(seconds: float, fs: float) -> int:
    """Return the odd number of samples nearest to a duration."""
    return 2 * int(seconds * fs / 2) + 1


def _find_lowest(rows: Floats, limits: np.ndarray) -> Ints:
    """Return the position of each row's lowest value, from 1 to its limit."""
    return 1 + np.where(np.arange(1, rows.shape[1]) <= limits[:, None], rows[:, 1:], np.inf).argmin(axis=1)
