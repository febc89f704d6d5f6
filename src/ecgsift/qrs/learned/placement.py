"""From a chosen candidate to the sample of its R peak."""

import numpy as np
from numpy import float32, uintp

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.trace import PAD, RATE, Trace, cut

SEARCH = 8  # samples of the trace either side of the candidate
FLANK = 20  # samples either side that give the baseline
SLOPE_REACH = 60  # samples either side that give its slope
LAG = 6  # steps over which a slope is taken
FIRST_BONUS = 0.25  # R comes before S, so the earlier of two similar deflections wins
CLOSE_CALL = 0.25  # of the lean
VOTERS = 4  # beats on each side
VOTE_REACH = 5 * RATE

_SLOPE_STEP = 4  # samples
_CLIMB_S, _BLUR_S = 0.012, 0.005  # either side: how far a peak may move in the input, and how far that is smoothed
# Heights within this share of their range are equal, and the first wins. Equal ADC counts tie, and rounding, which
# varies with the units, must not pick the winner.
_TIE = 1e-3


def place_peaks(trace: Trace, at: Ints, fs: float) -> Ints:
    """Return the input's sample at the top of each beat's main deflection, whichever way it points."""
    top, bottom, lean = np.empty_like(at), np.empty_like(at), np.empty(len(at))
    _find_extremes(trace.smooth, trace.band, at, *_fit_baseline(trace.smooth, at), top, bottom, lean)
    upright = _settle_close_calls(lean, at) > 0
    peaks = np.rint((np.where(upright, top, bottom) - PAD) * fs / RATE).astype(np.int64)
    return _climb(trace.native, peaks, upright, fs)


def _fit_baseline(smooth: Floats, at: Ints) -> tuple[Floats, Floats]:
    """Return the level and slope of the line that each complex stands on. Both are medians of the signal around it."""
    around = cut(smooth, at, SLOPE_REACH, SLOPE_REACH, _SLOPE_STEP)
    slope = _middle(around[:, LAG:] - around[:, :-LAG]) / (_SLOPE_STEP * LAG)
    # A beat at an end of the signal has baseline on one side only.
    centres = np.minimum(np.maximum(at, PAD + FLANK + SEARCH), len(smooth) - PAD - FLANK - SEARCH)
    flanks = cut(smooth, centres, FLANK, FLANK, step=2)
    flanks -= slope[:, None] * np.arange(-FLANK, FLANK + 1, 2, dtype=float32)
    return _middle(flanks) + slope * (at - centres).astype(float32), slope


def _middle(rows: Floats) -> Floats:
    """Sort rows of an odd length in place, and return their medians."""
    rows.sort()
    return rows[:, rows.shape[1] // 2]


@compiled
def _find_extremes(
    smooth: Floats, band: Floats, at: Ints, level: Floats, slope: Floats, top: Ints, bottom: Ints, lean: Floats
) -> None:
    """Write where each complex is highest and lowest, and its lean: about 1 if it only rises, -1 if it only falls."""
    for beat in range(len(at)):
        up, down, highest, lowest = float32(-np.inf), float32(np.inf), 0, 0
        for offset in range(-SEARCH, SEARCH + 1):
            i = uintp(at[beat] + offset)
            # Adding the QRS band favours a sharp peak over a blunt one of the same height.
            height = smooth[i] - (level[beat] + slope[beat] * float32(offset)) + band[i]
            if height > up:
                up, highest = height, offset
            if height < down:
                down, lowest = height, offset
        top[beat], bottom[beat] = at[beat] + highest, at[beat] + lowest
        lean[beat] = (up + down) / (up - down + float32(1e-20)) + FIRST_BONUS * np.sign(lowest - highest)


def _settle_close_calls(lean: Floats, at: Ints) -> Floats:
    """Where R and S are about as large, let such beats nearby decide together, so the peak does not hop."""
    close = np.flatnonzero(np.abs(lean) < CLOSE_CALL)
    voters = np.clip(close[:, None] + np.arange(-VOTERS, VOTERS + 1), 0, len(at) - 1)
    counts = (np.abs(lean[voters]) < 2 * CLOSE_CALL) & (np.abs(at[voters] - at[close, None]) <= VOTE_REACH)
    settled = lean.copy()
    settled[close] = (lean[voters] * counts).sum(axis=1)
    return settled


def _climb(signal: Floats, peaks: Ints, upright: Bools, fs: float) -> Ints:
    """Move each peak to the extreme of the input nearby, after a triangular smoothing."""
    reach, blur = max(1, round(_CLIMB_S * fs)), int(_BLUR_S * fs)
    offsets = np.arange(-reach - blur, reach + blur + 1)
    triangles = np.maximum(blur + 1 - np.abs(offsets - np.arange(-reach, reach + 1)[:, None]), 0).astype(float32)
    heights = triangles @ signal.take(peaks[:, None] + offsets, mode="clip").T  # a column for each peak
    heights *= np.where(upright, float32(1), float32(-1))
    highest = heights.max(axis=0)
    is_top = heights >= highest - _TIE * (highest - heights.min(axis=0))
    return (peaks - reach + is_top.argmax(axis=0)).clip(0, len(signal) - 1)
