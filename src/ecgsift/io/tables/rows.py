"""The rows of a table: those that stand for no sample are dropped, and the rest put in order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Request
from ecgsift.io.tables.spool import Vector, extent, gather, spans
from ecgsift.io.tables.timeline import find_trend, unwrap_clock

_MAX_BLANK_STRIDE = 4  # double and triple spacing, as stray carriage returns leave it
_MAX_ADJACENT_SHARE = 0.01  # of the samples follow one another, where faster channels have the rows between
_REVERSED_FALLS = 9  # for each rise of the time, where the newest row comes first


@dataclass(frozen=True, eq=False)
class Rows:
    """The leads of a table, and its time or counter column, which has no values if there is none."""

    leads: list[Vector]
    times: Vector

    def __len__(self) -> int:
        return len(self.leads[0])

    def empty(self, span: slice) -> np.ndarray:
        """Tell which rows have no value in any lead."""
        return np.logical_and.reduce([np.isnan(lead[span]) for lead in self.leads])

    def where(self, keep: Callable[[slice], np.ndarray]) -> "Rows":
        """Return the rows that `keep` picks. It is called on each span in turn."""
        return self._rewritten((span, keep(span)) for span in spans(len(self)))

    def reversed(self) -> "Rows":
        return self._rewritten((span, slice(None, None, -1)) for span in spans(len(self))[::-1])

    def _rewritten(self, picks: Iterable[tuple[slice, np.ndarray | slice]]) -> "Rows":
        columns = [*self.leads, self.times] if len(self.times) else self.leads
        kept = gather(([column[span][pick] for column in columns] for span, pick in picks), len(columns))
        return Rows(kept[:-1], kept[-1]) if len(self.times) else Rows(kept, self.times)


class _Spacing(NamedTuple):
    """Where some of the rows lie. All their distances are multiples of `stride`."""

    number: int
    first: int
    last: int
    stride: int


def drop_layout_rows(rows: Rows, blank_lines: bool, request: Request) -> Rows:
    """Without timestamps an empty row is a missing sample, unless it ends the file or such rows form a pattern."""
    filled = _find_spacing(lambda span: ~rows.empty(span), len(rows))
    end, stride = filled.last + 1, 1
    if blank_lines and end - filled.number >= 3:
        blanks = _find_spacing(rows.empty, end)
        evenly_spaced = blanks.stride > 1 and blanks.last - blanks.first == blanks.stride * (blanks.number - 1)
        if 1 < filled.stride <= _MAX_BLANK_STRIDE:
            stride = filled.stride
        elif evenly_spaced and blanks.number + 2 >= end / blanks.stride:
            request.warn(
                f"An empty row follows every {blanks.stride - 1} samples. These are taken for layout, not for gaps."
            )
            return rows.where(lambda span: ~rows.empty(span))

    def is_sample(span: slice) -> np.ndarray:
        numbers = np.arange(span.start, span.stop)
        return (numbers < end) & ((numbers - filled.first) % stride == 0)

    return rows if (end, stride) == (len(rows), 1) else rows.where(is_sample)


def _find_spacing(pick: Callable[[slice], np.ndarray], n_rows: int) -> _Spacing:
    number = first = last = stride = 0
    for span in spans(n_rows):
        if len(found := span.start + np.flatnonzero(pick(span))):
            first = first if number else int(found[0])
            number, last = number + len(found), int(found[-1])
            stride = 1 if stride == 1 else int(np.gcd.reduce(found - first, initial=stride))
    return _Spacing(number, first, last, stride)


def drop_idle_rows(rows: Rows, counts: bool) -> Rows:
    """Drop the rows that stand for no sample. If that is wrong, the timestamps bring the gap back."""
    # The rows with a value; of those, the ones without a time and the ones below another; and the rows with neither.
    filled = untimed = adjacent = void = np.intp(0)
    for span in spans(len(rows)):
        has_value, has_time = ~rows.empty(span), ~np.isnan(rows.times[span])
        filled += np.count_nonzero(has_value)
        untimed += np.count_nonzero(has_value & ~has_time)
        adjacent += np.count_nonzero(has_value[1:] & has_value[:-1])
        void += np.count_nonzero(~has_value & ~has_time)
    if adjacent + 1 < _MAX_ADJACENT_SHARE * filled and not (counts or untimed):
        return rows.where(lambda span: ~rows.empty(span))  # the rows between the samples belong to faster channels
    drops_void = void > 0 and untimed < filled / 2
    last_times = rows.times[-2:]
    cut_short = rows.empty(slice(-1, None))[0] and not last_times[-1] > last_times[0]

    def is_sample(span: slice) -> np.ndarray:
        idle = rows.empty(span) & np.isnan(rows.times[span]) & drops_void
        idle[-1] |= cut_short and span.stop == len(rows)
        return ~idle

    return rows.where(is_sample) if drops_void or cut_short else rows


def order_rows(rows: Rows, clock: bool, request: Request) -> Rows:
    """Put the oldest row first, and drop rows that were written twice."""
    trend = find_trend(rows.times)
    if not (trend.falls or trend.ties):
        return rows
    if trend.falls >= _REVERSED_FALLS * (trend.rises + 1):
        request.warn("The rows run from newest to oldest, and are read in reverse.")
        rows = rows.reversed()
    if clock and trend.falls:
        rows = Rows(rows.leads, unwrap_clock(rows.times))
    repeats = _count_repeats(rows)
    if repeats and any(low < high for low, high in map(extent, rows.leads)):
        request.warn(f"{repeats:,} rows repeat earlier rows, time and values alike, and are left out.")
        stale = _find_stale(rows.times)
        return rows.where(lambda _: ~next(stale)[0])
    return rows


def _find_stale(times: Vector) -> Iterator[tuple[np.ndarray, float]]:
    """For each span, yield which rows are no later than an earlier one, and the latest time up to its end."""
    before = -np.inf
    for span in spans(len(times)):
        latest = _running_max(times[span], before)
        yield times[span] <= latest[:-1], (before := latest[-1])


def _running_max(times: Floats, before: float) -> Floats:
    return np.fmax.accumulate(np.concatenate([[before], times]))


def _count_repeats(rows: Rows) -> int:
    """Return the number of stale rows if each is a copy of an earlier row, and else 0."""
    all_spans, latest, count = spans(len(rows)), [-np.inf], 0
    for span, (stale, reached) in zip(all_spans, _find_stale(rows.times), strict=True):
        latest.append(reached)
        places = np.flatnonzero(stale)
        times = rows.times[span][places]
        homes = np.searchsorted(latest[1:], times)  # the span that first reached each time
        for home in np.unique(homes):
            earlier, copies = all_spans[home], places[homes == home]
            originals = np.searchsorted(_running_max(rows.times[earlier], latest[home])[1:], times[homes == home])
            for column in (rows.times, *rows.leads):
                if not np.array_equal(column[span][copies], column[earlier][originals], equal_nan=True):
                    return 0
        count += len(places)
    return count
