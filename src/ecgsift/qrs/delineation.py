"""R polarity, Q and S points, and the onset, offset and width of each QRS complex.

Q and S come from both methods of the thesis, on the complex turned upright. Departures:

- Section 4.2 takes the lowest point within 80 samples of R whenever it is lower than that within 20, which often
  lands on the T wave or the baseline. Here the wider search stops at the QRS onset and offset.
- Section 4.3 names no scale, and puts Q and S on the Haar transform's peaks, which are the flanks that lead into Q
  and out of S. Here the scale is 33 ms, and the point is the trough between that flank and R.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, gaussian_filter1d, maximum_filter1d

from ecgsift.arrays import Bools, Floats, Ints, as_rate, as_signal
from ecgsift.errors import UsageError
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps

POINTS = ("q_dom", "s_dom", "q_cwt", "s_cwt", "qrs_onset", "qrs_offset")
REACH_S = 80 / 360
NEAR_S = 20 / 360
SCALE_S = 0.033
BATCH = 1000

# Tuned on the first of each pair of LUDB records; `evaluate widths` reports on the second.
BLUR_S = 0.0055
ONSET = (0.05, 2.0, 0.012, 0.004)  # share of the steepest slope, multiple of the usual slope, calm and margin in s
OFFSET = (0.05, 2.0, 0.03, 0.0)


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
    measured = np.empty((len(peaks), 1 + len(POINTS)))
    for start in range(0, len(peaks), BATCH):
        measured[start : start + BATCH] = _measure(values, fs, peaks[start : start + BATCH])

    table = pd.DataFrame(peaks[:, None] + measured[:, 1:], columns=POINTS)
    holes = np.r_[-np.inf, 1, gaps.ravel(), len(values) - 1, np.inf].clip(max=len(values) - 1)
    for side in (["q_dom", "q_cwt", "qrs_onset"], ["s_dom", "s_cwt", "qrs_offset"]):
        span = np.column_stack([table[side], peaks])
        first, last = np.searchsorted(holes, [span.min(axis=1), span.max(axis=1)], side="right")
        table.loc[(first != last) | (first % 2 == 1) | table[side[-1]].isna(), side] = np.nan
    width_ms = (1000 * (table["qrs_offset"] - table["qrs_onset"]) / fs).round(1)
    head = pd.DataFrame({"sample": peaks, "time_s": peaks / fs, "polarity": measured[:, 0].astype(np.int64)})
    return head.join(table.astype("Int64")).assign(qrs_width_ms=width_ms)


def _measure(signal: Floats, fs: float, peaks: Ints) -> Floats:
    """Return each beat's polarity, then its `POINTS` in samples from R."""
    reach = max(2, round(REACH_S * fs))
    waves = signal.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    waves = gaussian_filter1d(waves - waves[:, [reach]], BLUR_S * fs, mode="nearest")
    flank = min(reach, max(1, round(0.03 * fs)))
    polarity = np.where(2 * waves[:, reach] >= waves[:, reach - flank] + waves[:, reach + flank], 1, -1)
    waves *= polarity[:, None]

    slope = np.abs(np.gradient(waves, axis=1))
    steepest = slope[:, reach - 2 * flank : reach + 2 * flank + 1].max(axis=1, keepdims=True)
    usual = np.median(slope, axis=1, keepdims=True)
    half_scale = max(1, round(SCALE_S * fs / 2))
    haar = correlate1d(waves, np.r_[np.ones(half_scale), 0, -np.ones(half_scale)], mode="nearest")

    sides = []
    for direction, scales, (share, multiple, calm_s, margin_s) in ((-1, 2.5, ONSET), (1, 2.0, OFFSET)):
        outward = np.s_[:, reach::direction]
        is_steep = slope[outward] > np.maximum(share * steepest, np.minimum(multiple * usual, 0.3 * steepest))
        edge = _find_edge(is_steep, max(1, round(calm_s * fs))) + round(margin_s * fs)
        dom = _find_lowest(waves[outward], np.fmax(edge, round(NEAR_S * fs)))
        flank_at = _find_lowest(direction * haar[outward], np.full(len(peaks), round(scales * SCALE_S * fs)))
        sides.append(direction * np.column_stack([dom, _find_lowest(waves[outward], flank_at), edge]))
    return np.column_stack([polarity, np.stack(sides, axis=2).reshape(len(peaks), -1)])


def _find_edge(is_steep: Bools, calm: int) -> Floats:
    """Return where each row's first `calm` samples without a steep slope begin, past the rounded top of R, or NaN."""
    busy = maximum_filter1d(is_steep, calm, origin=-(calm // 2), mode="nearest")
    is_edge = ~busy & np.logical_or.accumulate(is_steep, axis=1)
    return np.where(is_edge.any(axis=1), is_edge.argmax(axis=1), np.nan)


def _find_lowest(rows: Floats, limits: np.ndarray) -> Ints:
    """Return the position of each row's lowest value, from 1 to its limit."""
    return 1 + np.where(np.arange(1, rows.shape[1]) <= limits[:, None], rows[:, 1:], np.inf).argmin(axis=1)
