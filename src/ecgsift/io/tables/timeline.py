"""The sampling step and the gaps behind timestamps that may be rounded, repeated, late or missing."""

from dataclasses import dataclass

import numpy as np

from ecgsift.arrays import Floats, Ints

_BLOCK = 2**20
_NEIGHBOURS = 16
_ENOUGH = 200_000  # timestamps that statistics are taken from


@dataclass(frozen=True)
class Timeline:
    """`step` is in the timestamps' own unit, the rest in samples.

    `gap_sizes` samples are missing before `gap_rows`. The timestamps lie `scatter` (a standard deviation), and at
    most `stray`, from even spacing.
    """

    step: float
    gap_rows: Ints
    gap_sizes: Floats
    scatter: float
    stray: float


def unwrap_clock(seconds: Floats) -> None:
    """Let a clock that rolls over at midnight, at noon or on the hour run on, in place."""
    known = np.flatnonzero(~np.isnan(seconds))
    if len(known) and (latest := seconds[known].max()) <= 86401:
        period = 3600 if latest < 3600 else 43200 if latest < 46800 else 86400
        seconds[known[1:]] += period * np.cumsum(np.diff(seconds[known]) < -period / 2)


def counter_gaps(counts: Floats) -> tuple[Ints, Floats] | None:
    """Return the rows before which a sample counter skips, and by how much; None if it does not count samples."""
    rows = np.flatnonzero(~np.isnan(counts))
    steps = np.diff(counts[rows])
    if len(steps) == 0:
        return None
    if (steps < 0).any():
        period = np.nanmax(counts) - np.nanmin(counts) + 1
        # Counters wrap at a power of two or ten. Any other step back is a new count, and tells nothing.
        wraps = np.log2(period) % 1 == 0 or np.log10(period) % 1 == 0
        steps = np.where(steps < 0, steps + period if wraps else 1, steps)
    missing = steps - np.diff(rows)
    if (missing == 0).mean() < 0.7:
        return None
    return rows[1:][missing > 0], missing[missing > 0].round()


def fit_timeline(times: Floats) -> Timeline | None:
    """Fit a step to all the timestamps of a table, which are overwritten. Return None if they do not advance.

    A jump is a gap only if the later timestamps stay late. Jitter, rounding and rows that arrive in bursts catch up.
    """
    rows, lag = _distinct_stamps(times)
    if len(rows) < 2:
        return None
    step, orderly = _first_step(rows[:_ENOUGH], lag[:_ENOUGH])
    if not 0 < step < np.inf:
        return None
    # From here on, `lag` is how many samples each timestamp is later than its row.
    lag -= lag[0]
    _rescale(lag, rows, 1 / step, 0)
    reach = _NEIGHBOURS if orderly else 32 * _NEIGHBOURS
    least = 0.25 if orderly and rows[-1] < 1.5 * len(rows) else 1.1  # rows that share a stamp blur it by one
    some = np.arange(0, len(rows), len(rows) // _ENOUGH + 1)
    for _ in range(4):
        cuts = _find_jumps(lag, reach, least)
        parts = np.searchsorted(cuts, some, side="right")
        across, down = _centred(rows[some], parts), _centred(lag[some], parts)
        stretch = 1 + (float(across @ down / (across @ across)) if across.any() else 0)
        if not 0 < stretch < np.inf:
            return None
        step *= stretch
        _rescale(lag, rows, 1 / stretch, 1)
        if abs(stretch - 1) < 1e-3:
            break
    edges = np.concatenate([[0], cuts, [len(rows)]])
    before = _reduce(np.minimum, lag, np.maximum(edges[:-2], cuts - reach), cuts)
    after = _reduce(np.minimum, lag, cuts, np.minimum(edges[2:], cuts + reach))
    sizes = np.maximum(1, (after - before).round())
    errors = lag[some] - np.concatenate([[0], sizes.cumsum()])[parts]
    stray = np.abs(errors - np.median(errors)).max()
    return Timeline(float(step), rows[cuts], sizes, float(_centred(errors, parts).std()), float(stray))


def _distinct_stamps(times: Floats) -> tuple[Ints, Floats]:
    """Return the rows that have a new timestamp, and those timestamps."""
    new = ~np.isnan(times)
    new[1:] &= times[1:] != times[:-1]
    if new.all():
        return np.arange(len(times), dtype=np.int32), times
    rows = np.flatnonzero(new)
    if len(rows) > 3 and rows[2] - rows[1] > 2:
        rows = rows[1:]  # a coarse clock had its first tick before the recording began
    return rows, times[rows]


def _first_step(rows: Ints, times: Floats) -> tuple[float, bool]:
    """Return a rough step, and whether single steps are regular enough to show one missing row."""
    spans, counts = np.diff(times), np.diff(rows)
    steps = spans / counts
    usual = np.median(steps)
    if usual > 0:
        long = steps > 1.6 * usual
        # A rate a little under 1000 Hz, stamped in whole milliseconds, doubles its step at even intervals.
        intervals = np.diff(np.flatnonzero(long))
        rounded = len(intervals) >= 10 and (np.abs(intervals - np.median(intervals)) <= 1).mean() > 0.9
        rounded = rounded and abs(np.log10(usual) - np.log10(usual).round()) < 1e-3
        if (steps < 0.45 * usual).mean() < 0.01 and long.mean() < 0.15 and not rounded:
            plain = ~long & (steps > 0)
            return spans[plain].sum() / counts[plain].sum(), True
    apart = max(1, min(2000, len(rows) // 8))
    return float(np.median((times[apart:] - times[:-apart]) / (rows[apart:] - rows[:-apart]))), False


def _rescale(lag: Floats, rows: Ints, factor: float, add_rows: int) -> None:
    for start in range(0, len(lag), _BLOCK):
        block = slice(start, start + _BLOCK)
        lag[block] = lag[block] * factor + rows[block] * (add_rows * factor - 1)


def _find_jumps(lag: Floats, reach: int, least: float) -> Ints:
    """Return where all following timestamps are at least `least` later than all those just before."""
    starts = range(0, len(lag), _BLOCK)
    cuts = np.concatenate([s + 1 + np.flatnonzero(np.diff(lag[s : s + _BLOCK + 1]) > max(0.5, least)) for s in starts])
    # A near look first rules out most of them cheaply. Rows held up for long need as long again to catch up.
    for far in (False, True):
        ahead = reach + np.minimum(2 * (lag[cuts] - lag[cuts - 1]), 2**15).astype(int) if far else 4
        after = _reduce(np.minimum, lag, cuts, np.minimum(cuts + ahead, len(lag)))
        before = _reduce(np.maximum, lag, np.maximum(cuts - _NEIGHBOURS, 0), cuts)
        cuts = cuts[after - before > least]
    return cuts


def _reduce(function: np.ufunc, values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Apply a minimum or maximum to each of the stretches ``values[start:stop]``."""
    if len(starts) == 0:
        return np.empty(0)
    return function(function.reduceat(values, np.column_stack([starts, stops - 1]).ravel())[::2], values[stops - 1])


def _centred(values: np.ndarray, parts: Ints) -> Floats:
    return values - (np.bincount(parts, values) / np.maximum(1, np.bincount(parts)))[parts]
