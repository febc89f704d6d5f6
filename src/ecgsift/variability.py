"""Heart rate variability, by the definitions of the Task Force of the ESC and NASPE, "Heart rate variability: standards
of measurement, physiological interpretation and clinical use" (1996, doi:10.1161/01.CIR.93.5.1043).

Each function takes the intervals `nn_s` in seconds, in order, with NaN for one that is not normal-to-normal. A
difference is taken only between neighbours that both are. A measure is NaN where there is too little for it.
"""

from functools import lru_cache

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.jit import compiled

SEGMENT_S = 300.0
TIME_MEASURES = ("sdnn_ms", "rmssd_ms", "pnn50_pct", "sd1_ms", "sd2_ms")
# Each band in Hz, and the seconds of intervals that it needs. The Task Force asks for a minute for HF and two for LF.
BANDS = {"vlf_ms2": (0.0033, 0.04, 270.0), "lf_ms2": (0.04, 0.15, 120.0), "hf_ms2": (0.15, 0.4, 60.0)}
FEWEST_INTERVALS = 3
_FEWEST_DIFFERENCES = 10  # for a share, and for the shape of a cloud
_LEAST_COVER = 0.8  # of the time, by normal intervals. With less, a spectrum is mostly that of the interpolation
_SPECTRUM_HZ = 4.0
_TRIANGLE_S, _TRIANGLE_BIN_S = 1200.0, 1 / 128
_FEWEST_SEGMENTS = 3


def measure_time_domain(nn_s: Floats) -> dict[str, float]:
    """Return `TIME_MEASURES`. SD1 and SD2 are the spread of the Poincaré plot across and along its diagonal.

    Examples
    --------
    >>> measure_time_domain(np.array([0.8, 0.9, np.nan, 0.5, 0.6, 0.5]))["rmssd_ms"].round(1).item()
    100.0
    """
    nn_ms = 1000 * nn_s
    earlier, later = nn_ms[:-1], nn_ms[1:]
    is_pair = np.isfinite(later - earlier)
    known, steps, sums = nn_ms[np.isfinite(nn_ms)], (later - earlier)[is_pair], (later + earlier)[is_pair]
    measures = dict.fromkeys(TIME_MEASURES, np.nan)
    if len(known) >= FEWEST_INTERVALS:
        measures["sdnn_ms"] = known.std(ddof=1)
    if len(steps) >= FEWEST_INTERVALS - 1:
        measures["rmssd_ms"] = np.sqrt(np.mean(steps**2))
    if len(steps) >= _FEWEST_DIFFERENCES:
        # At 360 Hz, 50 ms is a whole number of samples, and rounding must not tip it over.
        measures["pnn50_pct"] = 100 * np.sum(np.abs(steps) > 50.15) / len(known)
        measures["sd1_ms"], measures["sd2_ms"] = steps.std(ddof=1) / np.sqrt(2), sums.std(ddof=1) / np.sqrt(2)
    return measures


def measure_bands(ends_s: Floats, nn_s: Floats) -> dict[str, float]:
    """Return the power in ms² of each of `BANDS`, for about five minutes of intervals that end at the times `ends_s`.

    A cubic spline resamples them, a straight line crosses what is left out, and Welch's method gives the spectrum.
    """
    is_known = np.isfinite(nn_s)
    ends_s, nn_s = ends_s[is_known], nn_s[is_known]
    length_s = ends_s[-1] - ends_s[0] + nn_s[0] if len(nn_s) else 0.0
    if length_s < min(needed_s for *_, needed_s in BANDS.values()) or nn_s.sum() < _LEAST_COVER * length_s:
        return dict.fromkeys(BANDS, np.nan)
    grid_s, is_gap = np.arange(ends_s[0], ends_s[-1], 1 / _SPECTRUM_HZ), np.diff(np.flatnonzero(is_known)) > 1
    frequencies, density = _welch(_resample(ends_s, 1000 * nn_s, is_gap, grid_s))
    # Each bin reaches half way to its neighbours, and a band takes the part of it that lies within.
    edges_hz, power_below = frequencies + frequencies[1] / 2, np.cumsum(density) * frequencies[1]
    at_limits = np.interp([band[:2] for band in BANDS.values()], edges_hz, power_below)
    return {
        name: below_high - below_low if length_s >= needed_s else np.nan
        for (name, (*_, needed_s)), (below_low, below_high) in zip(BANDS.items(), at_limits, strict=True)
    }


def measure_triangular_index(nn_s: Floats) -> float:
    """Return the number of intervals over the height of their histogram. It needs 20 minutes of them."""
    known = nn_s[np.isfinite(nn_s)]
    if known.sum() < _TRIANGLE_S:
        return np.nan
    # A value that was rounded to just under the edge of its bin stays in it.
    return len(known) / np.bincount(((known + 1e-4) / _TRIANGLE_BIN_S).astype(int)).max()


def measure_sdann(segment_means_ms: Floats) -> float:
    """Return the standard deviation of the mean intervals of segments of `SEGMENT_S`."""
    return segment_means_ms.std(ddof=1) if len(segment_means_ms) >= _FEWEST_SEGMENTS else np.nan


@compiled
def _resample(times_s: Floats, values: Floats, is_gap: Bools, grid_s: Floats) -> Floats:
    """Evaluate a natural cubic spline. Importing scipy.interpolate would add a tenth to scoring a short file."""
    # The second derivatives solve a tridiagonal system: eliminate forwards, then substitute backwards.
    last = len(times_s) - 1
    bends, ratios = np.zeros(last + 1), np.zeros(last + 1)
    for i in range(1, last):
        before, after = times_s[i] - times_s[i - 1], times_s[i + 1] - times_s[i]
        turn = (values[i + 1] - values[i]) / after - (values[i] - values[i - 1]) / before
        pivot = 2 * (before + after) - before * ratios[i - 1]
        ratios[i], bends[i] = after / pivot, (6 * turn - before * bends[i - 1]) / pivot
    for i in range(last - 1, 0, -1):
        bends[i] -= ratios[i] * bends[i + 1]

    series, piece = np.zeros(len(grid_s)), 0
    for i in range(len(grid_s)):
        while piece < last - 1 and times_s[piece + 1] <= grid_s[i]:
            piece += 1
        width = times_s[piece + 1] - times_s[piece]
        share = (grid_s[i] - times_s[piece]) / width
        series[i] = values[piece] + share * (values[piece + 1] - values[piece])
        if not is_gap[piece]:
            rest = 1 - share
            series[i] += (bends[piece] * (rest**3 - rest) + bends[piece + 1] * (share**3 - share)) * width**2 / 6
    return series


def _welch(series: Floats) -> tuple[Floats, Floats]:
    """Return the mean periodogram of three overlapping halves under a Hann window."""
    length = len(series) // 2
    window, centred = _hann(length), series - series.mean()
    halves = np.array([centred[start : start + length] for start in range(0, len(series) - length + 1, length // 2)])
    power = np.abs(np.fft.rfft(halves * window, 2 * length)) ** 2
    return np.fft.rfftfreq(2 * length, 1 / _SPECTRUM_HZ), 2 * power.mean(axis=0) / (_SPECTRUM_HZ * (window @ window))


@lru_cache(maxsize=16)
def _hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1]
