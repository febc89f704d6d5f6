"""The sampling step and the gaps behind timestamps that may be rounded, repeated, late or missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.io.decoded import NO_GAPS, Gaps
from ecgsift.io.tables.spool import Vector, extent, gather, pieces, spans

_NEIGHBOURS = 16  # timestamps on each side that a jump is judged by
_ROUGH_NEIGHBOURS = 32 * _NEIGHBOURS  # after it, where the steps are irregular
_ENOUGH = 200_000  # timestamps that statistics are taken from
_LONGEST_HOLD = 2**15  # timestamps within which rows that were held up must catch up
_MARGIN_ROWS = 2 * _LONGEST_HOLD  # read on both sides of a piece, to judge the jumps near its ends
_COUNTING_SHARE = 0.7  # of a sample counter's steps are single ones
_SMALLEST_JUMP, _SMALLEST_BLURRED_JUMP = 0.25, 1.1  # samples; rows that share a timestamp blur it by one
_MAX_FITS, _SETTLED = 4, 1e-3  # the step is fitted again until it changes by less than this share
_LONG_STEP, _SHORT_STEP = 1.6, 0.45  # of the usual step: a row is missing, or rows came in a burst
_MAX_LONG_SHARE, _MAX_SHORT_SHARE = 0.15, 0.01  # of the steps, where they count as regular
_HOUR_S, _DAY_S = 3600, 86400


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

    @property
    def gaps(self) -> Gaps:
        return Gaps(self.gap_rows, self.gap_sizes)


class Trend(NamedTuple):
    """How often the time rises, falls and stands from one row to the next, and its greatest fall."""

    rises: int
    falls: int
    ties: int
    setback: float
    setback_row: int


class _Stamps(NamedTuple):
    """Rows that have a new timestamp, and those timestamps, counted from the table's first."""

    rows: Ints
    times: Floats

    def lag(self, step: float) -> Floats:
        """Return how many samples each timestamp is later than its row."""
        return self.times / step - self.rows


def find_trend(times: Vector) -> Trend:
    rises = falls = ties = setback_row = 0
    setback = 0.0
    for span in spans(len(times)):
        steps = np.diff(times[span.start : span.stop + 1])
        rises += int(np.count_nonzero(steps > 0))
        falls += int(np.count_nonzero(steps < 0))
        ties += int(np.count_nonzero(steps == 0))
        if (fall := -np.fmin.reduce(steps, initial=0)) > setback:
            setback, setback_row = fall, span.start + int(np.nanargmin(steps)) + 1
    return Trend(rises, falls, ties, setback, setback_row)


def unwrap_clock(seconds: Vector) -> Vector:
    """Let a clock that rolls over at midnight, at noon or on the hour run on."""
    latest = extent(seconds)[1]
    if not latest <= _DAY_S + 1:  # a leap second
        return seconds
    period = _HOUR_S if latest < _HOUR_S else 12 * _HOUR_S if latest < 13 * _HOUR_S else _DAY_S

    def unwrapped() -> Iterator[list[Floats]]:
        previous, turns = np.nan, 0
        for piece in map(np.array, pieces(seconds)):
            if len(shown := piece[known := ~np.isnan(piece)]):
                rollovers = turns + np.cumsum(np.diff(shown, prepend=previous) < -period / 2)
                piece[known] += period * rollovers
                previous, turns = shown[-1], rollovers[-1]
            yield [piece]

    return gather(unwrapped(), 1)[0]


def counter_gaps(counts: Vector) -> Gaps:
    """Return where a sample counter skips. A column that does not count samples shows no gaps."""
    low, high = extent(counts)
    period = high - low + 1
    # Counters wrap at a power of two or ten. Any other step back is a new count, and tells nothing.
    wraps = np.log2(period) % 1 == 0 or np.log10(period) % 1 == 0
    found, n_steps, n_single = [NO_GAPS], 0, 0
    rows, values = NO_GAPS
    for span in spans(len(counts)):
        known = np.flatnonzero(~np.isnan(piece := counts[span]))
        rows, values = np.append(rows[-1:], span.start + known), np.append(values[-1:], piece[known])
        steps = np.diff(values)
        missing = np.where(steps < 0, steps + period if wraps else 1, steps) - np.diff(rows)
        n_steps, n_single = n_steps + len(missing), n_single + int(np.count_nonzero(missing == 0))
        if n_single < _COUNTING_SHARE * n_steps:
            return NO_GAPS
        found.append(Gaps(rows[1:][missing > 0], missing[missing > 0].round()))
    return Gaps(*map(np.concatenate, zip(*found, strict=True)))


def fit_timeline(times: Vector, expected_step: float | None = None) -> Timeline | None:
    """Fit a step to all the timestamps of a table. Return None if they do not advance.

    A jump is a gap only if the later timestamps stay late. Jitter, rounding and rows that arrive in bursts catch up.
    The fit starts from `expected_step`, or else from the steps between the first rows.
    """
    origin = next((piece[~np.isnan(piece)][0] for piece in pieces(times) if not np.isnan(piece).all()), np.nan)
    opening, sample = _sample_stamps(times, origin)
    if len(opening.rows) < 2:
        return None
    step, orderly = (expected_step, False) if expected_step else _first_step(*opening)
    if not 0 < step < np.inf:
        return None
    reach = _NEIGHBOURS if orderly else _ROUGH_NEIGHBOURS
    stamps_each_row = opening.rows[-1] < 1.5 * len(opening.rows)
    least = _SMALLEST_JUMP if orderly and stamps_each_row else _SMALLEST_BLURRED_JUMP
    for _ in range(_MAX_FITS):
        cuts = np.concatenate([_find_jumps(times, origin, span, step, reach, least) for span in spans(len(times))])
        parts = np.searchsorted(cuts, sample.rows, side="right")
        stretch = 1 + _common_slope(sample.rows, sample.lag(step), parts)
        if not 0 < stretch < np.inf:
            return None
        step *= stretch
        if abs(stretch - 1) < _SETTLED:
            break
    sizes = np.concatenate([_measure_gaps(times, origin, span, step, reach, cuts) for span in spans(len(times))])
    errors = sample.lag(step) - np.concatenate([[0], sizes.cumsum()])[parts]
    stray = np.abs(errors - np.median(errors)).max()
    return Timeline(float(step), cuts, sizes, float(_centred(errors, parts).std()), float(stray))


def _read_stamps(times: Vector, origin: float, span: slice, margin: int = 0) -> _Stamps:
    start = max(0, span.start - margin - 1)
    piece = times[start : span.stop + margin]
    new = ~np.isnan(piece)
    new[1:] &= piece[1:] != piece[:-1]
    new[0] &= span.start <= margin  # otherwise this row is read only to compare the next with
    places = np.flatnonzero(new)
    if start == 0 and len(places) > 3 and places[2] - places[1] > 2:
        places = places[1:]  # a coarse clock had its first tick before the recording began
    return _Stamps(start + places, piece[places] - origin)


def _sample_stamps(times: Vector, origin: float) -> tuple[_Stamps, _Stamps]:
    """Return the first timestamps, and a sample from all over."""
    opening, thinned = _Stamps(*NO_GAPS), []
    all_spans = spans(len(times))
    for span in all_spans:
        stamps = _read_stamps(times, origin, span)
        if (room := _ENOUGH - len(opening.rows)) > 0:
            opening = _Stamps(*(np.append(held, more[:room]) for held, more in zip(opening, stamps, strict=True)))
        stride = len(stamps.rows) * len(all_spans) // _ENOUGH + 1
        thinned.append([values[::stride].copy() for values in stamps])
    return opening, _Stamps(*map(np.concatenate, zip(*thinned, strict=True)))


def _first_step(rows: Ints, times: Floats) -> tuple[float, bool]:
    """Return a rough step, and whether single steps are regular enough to show one missing row."""
    durations, counts = np.diff(times), np.diff(rows)
    steps = durations / counts
    usual = np.median(steps)
    if usual > 0:
        is_long, is_short = steps > _LONG_STEP * usual, steps < _SHORT_STEP * usual
        is_regular = is_short.mean() < _MAX_SHORT_SHARE and is_long.mean() < _MAX_LONG_SHARE
        if is_regular and not _is_rounded(usual, is_long):
            is_plain = ~is_long & (steps > 0)
            return durations[is_plain].sum() / counts[is_plain].sum(), True
    apart = max(1, min(2000, len(rows) // 8))
    return float(np.median((times[apart:] - times[:-apart]) / (rows[apart:] - rows[:-apart]))), False


def _is_rounded(usual_step: float, is_long: Bools) -> bool:
    """A rate a little under 1000 Hz, stamped in whole milliseconds, doubles its step at even intervals."""
    intervals = np.diff(np.flatnonzero(is_long))
    are_even = len(intervals) >= 10 and (np.abs(intervals - np.median(intervals)) <= 1).mean() > 0.9
    is_power_of_ten = abs(np.log10(usual_step) - np.log10(usual_step).round()) < 1e-3
    return bool(are_even and is_power_of_ten)


def _find_jumps(times: Vector, origin: float, span: slice, step: float, reach: int, least: float) -> Ints:
    """Return the rows of a span from which on the timestamps are at least `least` later than all those just before."""
    stamps = _read_stamps(times, origin, span, _MARGIN_ROWS)
    lag = stamps.lag(step)
    cuts = 1 + np.flatnonzero(np.diff(lag) > max(0.5, least))
    # A near look first rules out most of them cheaply. Rows held up for long need as long again to catch up.
    for far in (False, True):
        ahead = reach + np.minimum(2 * (lag[cuts] - lag[cuts - 1]), _LONGEST_HOLD).astype(int) if far else 4
        after = _reduce(np.minimum, lag, cuts, np.minimum(cuts + ahead, len(lag)))
        before = _reduce(np.maximum, lag, np.maximum(cuts - _NEIGHBOURS, 0), cuts)
        cuts = cuts[after - before > least]
    rows = stamps.rows[cuts]
    # Times with a fixed number of digits lose a decimal as they pass 10 or 100, and then seem up to one tick late.
    tick_before = (stamps.rows[cuts - 1] - stamps.rows[np.maximum(cuts - 1 - _NEIGHBOURS, 0)]) / _NEIGHBOURS
    tick_after = (stamps.rows[np.minimum(cuts + _NEIGHBOURS, len(lag) - 1)] - rows) / _NEIGHBOURS
    coarsened = (cuts > _NEIGHBOURS) & (tick_after > 2 * tick_before) & (lag[cuts] - lag[cuts - 1] < tick_after)
    rows = rows[~coarsened]
    return rows[(rows >= span.start) & (rows < span.stop)]


def _measure_gaps(times: Vector, origin: float, span: slice, step: float, reach: int, gap_rows: Ints) -> Floats:
    """Return the size in samples of each gap in a span, from the least late timestamps on its two sides."""
    own = np.arange(*np.searchsorted(gap_rows, [span.start, span.stop]))
    if len(own) == 0:
        return np.empty(0)
    stamps = _read_stamps(times, origin, span, _MARGIN_ROWS)
    lag = stamps.lag(step)
    edges = np.concatenate([[0], np.searchsorted(stamps.rows, gap_rows), [len(lag)]])
    previous, cuts, following = edges[own], edges[own + 1], edges[own + 2]
    before = _reduce(np.minimum, lag, np.maximum(previous, cuts - reach), cuts)
    after = _reduce(np.minimum, lag, cuts, np.minimum(following, cuts + reach))
    return np.maximum(1, (after - before).round())


def _reduce(function: np.ufunc, values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Apply a minimum or maximum to each of the stretches ``values[start:stop]``."""
    if len(starts) == 0:
        return np.empty(0)
    return function(function.reduceat(values, np.column_stack([starts, stops - 1]).ravel())[::2], values[stops - 1])


def _common_slope(rows: Ints, lag: Floats, parts: Ints) -> float:
    """Return the least-squares slope of the lag, with an offset of its own for each part between gaps."""
    across, down = _centred(rows, parts), _centred(lag, parts)
    return float(across @ down / (across @ across)) if across.any() else 0.0


def _centred(values: np.ndarray, parts: Ints) -> Floats:
    return values - (np.bincount(parts, values) / np.maximum(1, np.bincount(parts)))[parts]
