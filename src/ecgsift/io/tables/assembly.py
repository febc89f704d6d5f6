"""From the columns of a table to evenly sampled leads, with NaN where rows are missing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.io.channels import Channel, FileSource, Request, build_source, choose_channels, listing, settle_rate
from ecgsift.io.leads import match_lead
from ecgsift.io.limits import MAX_FS, MIN_FS, Unreadable, check_gaps, check_rate
from ecgsift.io.names import Kind, classify
from ecgsift.io.tables.columns import Column, Table, describe_columns, unit_of
from ecgsift.io.tables.timeline import counter_gaps, fit_timeline, unwrap_clock
from ecgsift.io.units import seconds_per, split_unit

Leads = dict[int, Floats]
Gaps = tuple[Ints, Floats]
_AGREEMENT = 0.01  # a device's clock and its nominal rate differ by less than this


@dataclass(frozen=True, eq=False)
class InMemory:
    columns: Leads

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        return [self.columns[channel][start:stop] for channel in channels]


def open_table(request: Request, table: Table) -> FileSource:
    channels = describe_columns(table, request)
    unknown = [i for i, channel in enumerate(channels) if channel.kind is Kind.UNKNOWN]
    undecided = request.lead is None and len(unknown) > 1 and all(c.kind is not Kind.ECG for c in channels)
    chosen = unknown if undecided else choose_channels(channels, request)
    axis = _find_axis(table, channels, chosen)
    loaded = table.load(chosen if axis is None else [*chosen, axis])
    for values in loaded:
        values[np.isinf(values)] = np.nan
    leads = {i: loaded.pop(0) for i in chosen}
    if undecided:
        for i in unknown:
            if not ((leads[i] > np.fmin.reduce(leads[i])) & (leads[i] < np.fmax.reduce(leads[i]))).any():
                channels[i] = replace(channels[i], kind=Kind.OTHER)  # constant, or a switch
        chosen = choose_channels(channels, request)
        leads = {i: leads[i] for i in chosen}
    if unfilled := [channels[i] for i in chosen if np.isnan(leads[i]).all()]:
        if len(unfilled) == len(chosen) or match_lead([c.name for c in unfilled], request.lead or "") is not None:
            raise Unreadable("the ECG column holds no numbers. Export the file again, or choose another with --lead.")
        request.warn(f"Left out because they are empty: {listing(unfilled)}.")
        chosen = [i for i in chosen if channels[i] not in unfilled]
        leads = {i: leads[i] for i in chosen}
    stated, gaps = _stated_rate(table.rates, request), None
    # `loaded` holds the only reference to the time column, so that it is freed before the gaps are put in.
    if axis is None:
        _drop_layout_rows(leads, table.blank_lines, request)
    else:
        counts = channels[axis].kind is Kind.COUNTER
        loaded.append(_drop_idle_rows(leads, loaded.pop(), counts))
        loaded.append(_order_rows(leads, loaded.pop(), table.columns[axis].clock, request))
        if counts:
            gaps = counter_gaps(loaded.pop())
        else:
            stated, gaps = _follow_clock(loaded.pop(), table.columns[axis], channels[axis].unit, stated, request)
    fs = settle_rate(stated, request)
    check_rate(fs)
    if gaps is not None and len(gaps[0]):
        _insert_gaps(leads, gaps, fs)
    empty = _empty_rows(leads)
    if missing := int(empty.sum()):
        count = int((empty[1:] > empty[:-1]).sum() + empty[0])
        advice = " If the blank lines are not missing samples, delete them." * (axis is None and table.blank_lines)
        request.warn(f"Missing samples leave {count:,} gap{'s' * (count > 1)}, {missing / fs:,.3f} s in all.{advice}")
    return build_source(request, channels, chosen, InMemory(leads), len(empty), fs)


def _find_axis(table: Table, channels: Sequence[Channel], chosen: Sequence[int]) -> int | None:
    """Return the most regular of the time columns, else of the counters."""

    def rank(i: int) -> tuple[bool, bool, float]:
        column = table.columns[i]
        steps = np.diff(column.preview[np.isfinite(column.preview)])
        usual = np.median(np.abs(steps)) if len(steps) else 0
        unevenness = np.minimum(np.abs(np.abs(steps) / usual - 1), 1).mean() if usual else 1 + (not steps.any())
        return channels[i].kind is Kind.COUNTER, not _is_titled_time(column), round(float(unevenness), 2)

    axes = [i for i, c in enumerate(channels) if c.kind in (Kind.TIME, Kind.COUNTER) and i not in chosen]
    return min([i for i in axes if rank(i)[2] < 2] or axes, key=rank, default=None)


def _is_titled_time(column: Column) -> bool:
    return column.clock or classify(split_unit(column.title)[0], unit_of(column)) is Kind.TIME


def _stated_rate(rates: Sequence[float], request: Request) -> float | None:
    if len(rates) <= 1:
        return rates[0] if rates else None
    if request.fs is None:
        raise Unreadable(f"it states several sampling rates: {', '.join(f'{r:g}' for r in rates[:8])} Hz. Give --fs.")
    return None


def _empty_rows(leads: Leads) -> np.ndarray:
    return np.logical_and.reduce([np.isnan(values) for values in leads.values()])


def _keep(leads: Leads, rows: np.ndarray | slice) -> None:
    for i in leads:
        leads[i] = leads[i][rows]


def _drop_layout_rows(leads: Leads, blank_lines: bool, request: Request) -> None:
    """Without timestamps an empty row is a missing sample, unless it ends the file or such rows form a pattern."""
    empty = _empty_rows(leads)
    end = len(empty) - int(empty[::-1].argmin())
    _keep(leads, slice(end))
    blanks = np.flatnonzero(empty[:end])
    if len(blanks) < 3 or not blank_lines:
        return
    filled = np.flatnonzero(~empty)
    stride = int(np.gcd.reduce(np.diff(filled)))
    intervals = np.diff(blanks)
    if 1 < stride <= 4:
        _keep(leads, slice(filled[0] % stride, None, stride))
    elif intervals.min() == intervals.max() and intervals[0] > 1 and len(blanks) + 2 >= end / intervals[0]:
        request.warn(
            f"An empty row follows every {intervals[0] - 1} samples. These are taken for layout, not for gaps."
        )
        _keep(leads, filled)


def _drop_idle_rows(leads: Leads, times: Floats, counts: bool) -> Floats:
    """Drop the rows that stand for no sample. If that is wrong, the timestamps bring the gap back."""
    empty, untimed = _empty_rows(leads), np.isnan(times)
    drop = empty & untimed if untimed[~empty].mean() < 0.5 else np.zeros_like(empty)
    if (~empty[1:] & ~empty[:-1]).sum() + 1 < 0.01 * (~empty).sum() and not (counts or untimed[~empty].any()):
        drop = empty  # the rows between the samples belong to faster channels
    drop[-1] |= empty[-1] and not times[-1] > times[-2:][0]  # a last line that was cut short
    if drop.any():
        _keep(leads, ~drop)
        times = times[~drop]
    return times


def _order_rows(leads: Leads, times: Floats, clock: bool, request: Request) -> Floats:
    """Put the oldest row first, and drop rows that were written twice."""
    if (times[1:] < times[:-1]).sum() > 9 * (times[1:] > times[:-1]).sum() + 8:
        request.warn("The rows run from newest to oldest, and are read in reverse.")
        _keep(leads, slice(None, None, -1))
        times = times[::-1]
    if not (times[1:] <= times[:-1]).any():
        return times
    if clock:
        unwrap_clock(times)
    latest = np.fmax.accumulate(np.nan_to_num(times, nan=-np.inf))
    stale = 1 + np.flatnonzero(times[1:] <= latest[:-1])
    first = np.searchsorted(latest, times[stale])
    repeats = all(np.array_equal(values[stale], values[first], equal_nan=True) for values in (times, *leads.values()))
    if (
        len(stale)
        and repeats
        and any(np.ptp(values[np.isfinite(values)]) for values in leads.values() if np.isfinite(values).any())
    ):
        request.warn(f"{len(stale):,} rows repeat earlier rows, time and values alike, and are left out.")
        fresh = np.ones(len(times), bool)
        fresh[stale] = False
        _keep(leads, fresh)
        return times[fresh]
    return times


def _follow_clock(
    times: Floats, column: Column, unit: str, stated: float | None, request: Request
) -> tuple[float | None, Gaps | None]:
    """Return the file's rate in Hz, if it has one, and its gaps."""

    def give_up(cause: str, fix: str) -> tuple[float | None, None]:
        if (stated or request.fs) is None:
            raise Unreadable(f"the timestamps {cause}. {fix}, or give --fs to take the rows as evenly spaced.")
        request.warn(f"The timestamps {cause}. They are not used: the rows are taken as evenly spaced.")
        return stated, None

    n_rows = len(times)
    back = np.flatnonzero(times[1:] < times[:-1])
    setbacks = times[back] - times[back + 1]
    timeline = fit_timeline(times)
    if len(back) and (timeline is None or setbacks.max() > 100 * timeline.step):
        return give_up(f"run backwards at data row {back[setbacks.argmax()] + 2:,}", "Sort or split the file")
    if timeline is None:
        return give_up("do not advance", "Export them in full")
    known = 1.0 if column.clock else seconds_per(unit)
    fitting = [u for u in ("s", "ms", "µs", "ns") if MIN_FS <= 1 / timeline.step / (seconds_per(u) or 1) <= MAX_FS]
    fs = 1 / timeline.step / (known or seconds_per((fitting or ["s"])[0]) or 1)
    if not MIN_FS <= fs <= MAX_FS:
        return give_up(f"give {fs:.6g} Hz, outside the limits of {MIN_FS:g} to {MAX_FS:g} Hz", "Check their unit")
    if timeline.stray > max(2 * fs, 0.02 * n_rows):
        return give_up(f"stray up to {timeline.stray / fs:.3g} s from any one sampling rate", "Resample the signal")
    if timeline.stray > 0.1 * fs:
        request.warn(f"The timestamps stray up to {timeline.stray / fs:.2g} s from even spacing; beat times may too.")
    if len(back):
        request.warn(f"The timestamps step back slightly at {len(back):,} rows. The rows are read in the file's order.")
    if abs(round(fs) / fs - 1) * n_rows <= timeline.scatter + 1e-3:
        fs = float(round(fs))  # the timestamps cannot tell it from a whole number
    gaps = (timeline.gap_rows, timeline.gap_sizes)
    tolerance = _AGREEMENT + 4 * timeline.scatter / n_rows
    if stated is not None:
        if math.isclose(stated, fs, rel_tol=tolerance):
            return stated, gaps
        if request.fs is None:
            raise Unreadable(f"it states {stated:.6g} Hz and its timestamps give {fs:.6g} Hz. Say which with --fs.")
        request.warn(f"The file states {stated:.6g} Hz and its timestamps give {fs:.6g} Hz; --fs settles it.")
        return None, gaps
    # --fs may sharpen what short or rough timestamps give, and it overrules a column that only looks like time.
    if request.fs is not None and abs(request.fs / fs - 1) * n_rows <= 4 * timeline.scatter + 0.5:
        return None, gaps
    if request.fs is not None and not _is_titled_time(column):
        request.warn(f"A column without a title of time rises as if at {fs:.6g} Hz. --fs is used instead.")
        return None, gaps
    if not _is_titled_time(column):
        request.warn(f"A rising column is taken for time in {fitting[0]}, which gives {fs:.6g} Hz; --fs overrules it.")
    elif not known and (fitting[0] != "s" or fs > 4096):
        request.warn(f"The time column has no unit. Only {fitting[0]} gives a possible rate: {fs:.6g} Hz.")
    return fs, gaps


def _insert_gaps(leads: Leads, gaps: Gaps, fs: float) -> None:
    rows, sizes = gaps
    n_rows = len(next(iter(leads.values())))
    check_gaps(sizes.sum(), n_rows, fs, len(leads))
    lengths = np.empty(2 * len(rows) + 1, np.int64)
    lengths[::2], lengths[1::2] = np.diff(rows, prepend=0, append=n_rows), sizes
    recorded = np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
    for i in leads:
        values, leads[i] = leads[i], np.full(len(recorded), np.nan)
        leads[i][recorded] = values
