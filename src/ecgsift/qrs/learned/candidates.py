"""Every deflection that could be a beat, and what it looks like on its own."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32, uintp

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.levels import LEVEL_S as LEVEL_S  # programs may import it from here
from ecgsift.qrs.learned.levels import Levels, measure_levels
from ecgsift.qrs.learned.scalars import clip
from ecgsift.qrs.learned.trace import PAD, RATE, WORD_BITS, Trace

SPACING = 8  # a candidate is the largest deflection within this many samples
MIN_HEIGHT = 0.04  # of the beats' level on the quieter side
ALONE = 30  # times the median of the nearby seconds' peaks

_HALF_SECOND = RATE // 2  # in samples; they must fit the bits of a word
_WAVE = np.r_[-44:-20:4, -20:-8:2, -8:9, 10:21:2, 24:49:4]  # in samples, closest together in the QRS complex
_CORE = np.arange(-16, 17, 2)  # the samples that give a wave its level and spread
_DETAILS = 6  # samples around the peak
_SIDE_BINS = np.digitize(np.arange(2 * RATE) / RATE, [0.15, 0.25, 0.36, 0.5, 0.75, 1.2])  # by distance in samples
_NO_NEIGHBOUR = -3.0  # the log ratio of heights in an empty bin

# Where each group of features starts in a row.
_DETAIL_COLUMN = len(_WAVE)
_SIDE_COLUMN = _DETAIL_COLUMN + _DETAILS
_LEVEL_COLUMN = _SIDE_COLUMN + 2 * (int(_SIDE_BINS[-1]) + 1)
_SPREAD_COLUMN = _LEVEL_COLUMN + len(Levels._fields)
_END_COLUMN = _SPREAD_COLUMN + 1
_COLUMNS = _END_COLUMN + 2


class Candidates(NamedTuple):
    """Positions in the trace, the logarithm of each height, a row of features each, and which tower over a silence."""

    at: Ints
    log_height: Floats
    features: Floats
    is_alone: Bools


def find_candidates(trace: Trace) -> Candidates:
    """List the peaks of the QRS band, with features that ignore units and polarity."""
    levels = measure_levels(trace.band)
    at = np.empty(len(trace.band) // SPACING, dtype=np.int64)
    at = at[: _find_peaks(trace.band, MIN_HEIGHT * np.minimum(levels.beats_before, levels.beats_after), at)]
    height = np.abs(trace.band[at])
    log_height = np.log(height)
    features = np.empty((len(at), _COLUMNS), dtype=float32)
    _describe(trace.coarse, trace.smooth, trace.band, at, log_height, np.log(levels), features)
    return Candidates(at, log_height, features, height > ALONE * levels.median_peak[(at - PAD) // RATE])


@compiled
def _find_peaks(band: Floats, floors: Floats, at: Ints) -> int:
    """Write and count the deflections that pass their second's floor, and are the first largest within `SPACING`."""
    count = 0
    for start in range(PAD, len(band) - PAD, _HALF_SECOND):
        floor, peaks = floors[(start - PAD) // RATE], 0
        # Each sample gets a bit, so that this loop has no branch and runs in whole vector registers.
        for bit in range(min(WORD_BITS, len(band) - PAD - start)):
            i, left, right = start + bit, floor, float32(0)
            for j in range(1, SPACING + 1):
                left, right = max(left, abs(band[uintp(i - j)])), max(right, abs(band[uintp(i + j)]))
            size = abs(band[uintp(i)])
            peaks |= int((size > left) & (size >= right) & (bit < _HALF_SECOND)) << bit
        while peaks:
            at[count] = start + trailing_zeros(peaks)  # type: ignore[call-arg]
            count += 1
            peaks &= peaks - 1  # clears the lowest bit
    return count


@compiled
def _describe(
    coarse: Floats, smooth: Floats, band: Floats, at: Ints, log_height: Floats, log_levels: Floats, out: Floats
) -> None:
    """Write each candidate's row of features."""
    for row, i in enumerate(at):
        spread = _copy_wave(coarse, smooth, band, i, out[row])
        _compare_sides(at, log_height, row, out)
        for j in range(len(log_levels)):
            out[row, _LEVEL_COLUMN + j] = clip(log_levels[j, (i - PAD) // RATE] - log_height[row], 5.0)
        out[row, _SPREAD_COLUMN] = np.log(spread) - log_height[row]
        out[row, _END_COLUMN] = 12 / (i - PAD + 4)  # 3 on the first sample, and 0.1 a second later
        out[row, _END_COLUMN + 1] = 12 / (len(band) - PAD - i + 3)


@compiled
def _copy_wave(coarse: Floats, smooth: Floats, band: Floats, i: int, out: Floats) -> float32:
    """Write the wave at `i` upright and at unit spread, then what smoothing took from its peak. Return the spread."""
    mean = deviation = float32(0)
    for j in range(len(_CORE)):
        mean += smooth[uintp(i + _CORE[j])]
    mean /= float32(len(_CORE))
    for j in range(len(_CORE)):
        deviation += abs(smooth[uintp(i + _CORE[j])] - mean)
    spread = float32(deviation / len(_CORE) + 0.1 * abs(band[i]))

    for j in range(len(_WAVE)):
        out[j] = smooth[uintp(i + _WAVE[j])] - mean
    for j in range(_DETAILS):
        k = i + j - 2
        out[_DETAIL_COLUMN + j] = coarse[uintp(k)] - float32(0.5) * (smooth[uintp(k - 1)] + smooth[uintp(k)])
    scale = float32(np.copysign(0.7 / spread, band[i]))
    wave = out[:_SIDE_COLUMN]
    for j in range(len(wave)):
        wave[j] = clip(wave[j] * scale, 5.0)
    return spread


@compiled
def _compare_sides(at: Ints, log_height: Floats, row: int, out: Floats) -> None:
    """Compare a candidate with those before it, in its row and in theirs.

    Each bin of time has two columns: the relative height of the tallest other candidate before, and after.
    """
    for column in range(_SIDE_COLUMN, _LEVEL_COLUMN):
        out[row, column] = _NO_NEIGHBOUR
    for earlier in range(row - 1, -1, -1):
        distance = at[row] - at[uintp(earlier)]
        if distance >= len(_SIDE_BINS):
            break
        before = uintp(_SIDE_COLUMN + 2 * _SIDE_BINS[uintp(distance)])
        after = before + uintp(1)
        ratio = clip(log_height[uintp(earlier)] - log_height[row], 4.0)
        out[row, before] = max(out[row, before], ratio)
        out[uintp(earlier), after] = max(out[uintp(earlier), after], -ratio)
