"""Every deflection that could be a beat, and what it looks like on its own."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.trace import PAD, RATE, Trace, cut

SPACING = 8  # a candidate is the largest deflection within this many samples
MIN_HEIGHT = 0.04  # of the beats' level on the quieter side
LEVEL_S = 7
ALONE = 30  # times the median of the nearby seconds' peaks

_WAVE = np.r_[-44:-20:4, -20:-8:2, -8:9, 10:21:2, 24:49:4]  # in samples, closest together in the QRS complex
_SIDE_BINS = np.digitize(np.arange(2 * RATE) / RATE, [0.15, 0.25, 0.36, 0.5, 0.75, 1.2])
_SIDES = 2 * (_SIDE_BINS[-1] + 1)


class Candidates(NamedTuple):
    """Positions in the trace, the logarithm of each height, a row of features each, and which tower over a silence."""

    at: Ints
    log_height: Floats
    features: Floats
    is_alone: Bools


def find_candidates(trace: Trace) -> Candidates:
    """List the peaks of the QRS band, with features that ignore units and polarity."""
    size = np.abs(trace.band)
    levels = _measure_levels(size[PAD:-PAD])
    at = np.empty(len(size) // SPACING, dtype=np.int64)
    at = at[: _find_peaks(size, MIN_HEIGHT * levels[:, :2].min(axis=1), at)]
    log_height = np.log(size[at])

    features = np.empty((len(at), len(_WAVE) + 6 + _SIDES + levels.shape[1] + 3), dtype=np.float32)
    wave, sides, rest = np.split(features, [len(_WAVE) + 6, len(_WAVE) + 6 + _SIDES], axis=1)
    spread = np.empty(len(at), dtype=np.float32)
    _copy_waves(trace.smooth, trace.coarse, trace.band, at, _WAVE, wave, spread)
    _compare_sides(at, log_height, _SIDE_BINS, sides)
    rest[:, :-3] = np.clip(np.log(levels)[(at - PAD) // RATE] - log_height[:, None], -5, 5)
    rest[:, -3] = np.log(spread) - log_height
    rest[:, -2] = 12 / (at - PAD + 4)
    rest[:, -1] = 12 / (len(size) - PAD - at + 3)
    return Candidates(at, log_height, features, size[at] > ALONE * levels[(at - PAD) // RATE, 3])


def _measure_levels(size: Floats) -> Floats:
    """Give each second the height of beats before and after it, the range of heights, and the level of noise."""
    seconds = -(-len(size) // RATE)
    size = np.pad(size, (0, seconds * RATE - len(size)), mode="reflect")
    peak = np.maximum.reduceat(size, np.arange(0, len(size), RATE))
    sixths = np.sort((size.reshape(-1, RATE // 6) @ np.full(RATE // 6, 6 / RATE, np.float32)).reshape(seconds, 6))
    centres = np.arange(seconds) + LEVEL_S
    peaks, quiet = (cut(np.pad(v, LEVEL_S, mode="reflect"), centres, LEVEL_S, LEVEL_S) for v in (peak, sixths[:, 1]))
    before, after = np.sort(peaks[:, LEVEL_S - 4 : LEVEL_S + 1]), np.sort(peaks[:, LEVEL_S : LEVEL_S + 5])
    peaks.sort()
    levels = [
        before[:, 2],
        after[:, 2],
        *peaks[:, [2, LEVEL_S, -3]].T,
        np.sort(quiet)[:, LEVEL_S],
        *sixths[:, [1, 3]].T,
    ]
    # The floor keeps rounding errors on a noiseless baseline from becoming candidates.
    return np.maximum(np.column_stack(levels), 1e-3 * peaks[:, -3:-2] + 1e-12)


@compiled
def _find_peaks(size: Floats, floor: Floats, at: Ints) -> int:
    count, i, stop = 0, PAD, len(size) - PAD
    while i < stop:
        if (size[i] > floor[(i - PAD) // RATE]) & (size[i] > size[i - 1]) & (size[i] >= size[i + 1]):
            left = right = np.float32(0)
            for j in range(1, SPACING + 1):
                left, right = max(left, size[i - j]), max(right, size[i + j])
            if size[i] > left and size[i] >= right:
                at[count] = i
                count += 1
                i += SPACING
        i += 1
    return count


@compiled
def _copy_waves(
    smooth: Floats, coarse: Floats, band: Floats, at: Ints, offsets: Ints, out: Floats, spread: Floats
) -> None:
    """Write each wave upright and at unit spread, then the detail that smoothing took from its peak."""
    for row in range(len(at)):
        i = at[row]
        mean = total = np.float32(0)
        for j in range(-16, 17, 2):
            mean += smooth[i + j]
        mean /= np.float32(17)
        for j in range(-16, 17, 2):
            total += abs(smooth[i + j] - mean)
        spread[row] = total / 17 + 0.1 * abs(band[i])
        scale = np.float32((0.7 if band[i] > 0 else -0.7) / spread[row])
        for j in range(len(offsets)):
            out[row, j] = min(max((smooth[np.uint64(i + offsets[j])] - mean) * scale, np.float32(-5)), np.float32(5))
        for j in range(6):
            detail = coarse[i + j - 2] - np.float32(0.5) * (smooth[i + j - 3] + smooth[i + j - 2])
            out[row, len(offsets) + j] = min(max(detail * scale, np.float32(-5)), np.float32(5))


@compiled
def _compare_sides(at: Ints, log_height: Floats, bins: Ints, out: Floats) -> None:
    """Write the height of the tallest other candidate in each bin of time before and after, relative to this one."""
    for i in range(len(at)):
        for j in range(_SIDES):
            out[i, j] = -3
        j = i - 1
        while j >= 0 and at[i] - at[j] < len(bins):
            column, ratio = (
                2 * bins[at[i] - at[j]],
                min(max(log_height[j] - log_height[i], np.float32(-4)), np.float32(4)),
            )
            out[i, column] = max(out[i, column], ratio)
            out[j, column + 1] = max(out[j, column + 1], -ratio)
            j -= 1
