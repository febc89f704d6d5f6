"""From a chosen candidate to the sample of its R peak."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.qrs.learned.trace import PAD, RATE, Trace, cut

SEARCH = 8  # samples of the trace either side of the candidate
FLANK = 20  # samples either side that give the baseline
SLOPE_REACH = 60
LAG = 6  # in steps of 4 samples
FIRST_BONUS = 0.25  # R comes before S, so the earlier of two similar deflections wins
CLOSE_CALL = 0.25
VOTERS = 4  # beats on each side
VOTE_REACH = 5 * RATE


def place_peaks(trace: Trace, at: Ints, fs: float) -> Ints:
    """Return the input's sample at the top of each beat's main deflection, whichever way it points."""
    # Adding the QRS band favours a sharp peak over a blunt one of the same height.
    waves = (
        cut(trace.smooth, at, SEARCH, SEARCH) - _fit_baseline(trace.smooth, at) + cut(trace.band, at, SEARCH, SEARCH)
    )
    rows, top, bottom = np.arange(len(at)), waves.argmax(axis=1), waves.argmin(axis=1)
    up, down = waves[rows, top], waves[rows, bottom]
    lean = (up + down) / (up - down + 1e-20) + FIRST_BONUS * np.sign(bottom - top)
    upright = _settle_close_calls(lean, at) > 0
    peaks = at - PAD - SEARCH + np.where(upright, top, bottom)
    return _climb(trace.native, np.rint(peaks * fs / RATE).astype(np.int64), np.where(upright, 1, -1), fs)


def _fit_baseline(smooth: Floats, at: Ints) -> Floats:
    """Return the line that each complex stands on, from the median slope and the median level around it."""
    around = cut(smooth, at, SLOPE_REACH, SLOPE_REACH, step=4)
    rises = np.sort(around[:, LAG:] - around[:, :-LAG])
    slope = rises[:, [rises.shape[1] // 2]] / (4 * LAG)
    # A beat at an end of the signal has baseline on one side only.
    centres = np.clip(at, PAD + FLANK + SEARCH, len(smooth) - PAD - FLANK - SEARCH)
    flanks = cut(smooth, centres, FLANK, FLANK, step=2) - slope * np.arange(-FLANK, FLANK + 1, 2, dtype=np.float32)
    level = np.sort(flanks)[:, [FLANK // 2]] + slope * (at - centres)[:, None].astype(np.float32)
    return level + slope * np.arange(-SEARCH, SEARCH + 1, dtype=np.float32)


def _settle_close_calls(lean: Floats, at: Ints) -> Floats:
    """Where R and S are about as large, let such beats nearby decide together, so the peak does not hop."""
    close = np.flatnonzero(np.abs(lean) < CLOSE_CALL)
    voters = np.clip(close[:, None] + np.arange(-VOTERS, VOTERS + 1), 0, len(at) - 1)
    counts = (np.abs(lean[voters]) < 2 * CLOSE_CALL) & (np.abs(at[voters] - at[close, None]) <= VOTE_REACH)
    settled = lean.copy()
    settled[close] = (lean[voters] * counts).sum(axis=1)
    return settled


def _climb(signal: Floats, peaks: Ints, signs: Ints, fs: float) -> Ints:
    """Move each peak to the extreme within 12 ms, after smoothing over about 10 ms."""
    reach, blur = max(1, round(0.012 * fs)), int(0.005 * fs)
    offsets = np.arange(-reach - blur, reach + blur + 1)
    kernel = np.maximum(blur + 1 - np.abs(offsets[:, None] - np.arange(-reach, reach + 1)), 0)
    heights = signal.take(peaks[:, None] + offsets, mode="clip") @ kernel.astype(np.float32)
    heights = (heights * signs[:, None]).T.copy()
    # Equal ADC counts tie, and rounding, which varies with the units, must not pick the winner.
    is_top = heights >= heights.max(axis=0) - 1e-3 * np.ptp(heights, axis=0)
    return np.clip(peaks - reach + is_top.argmax(axis=0), 0, len(signal) - 1)
