"""From the columns of a table to evenly sampled leads, with NaN where rows are missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import (
    Channel,
    FileSource,
    Request,
    Samples,
    build_source,
    choose_channels,
    listing,
    settle_rate,
)
from ecgsift.io.decoded import NO_GAPS, Gaps, InMemory, insert_gaps
from ecgsift.io.leads import match_lead
from ecgsift.io.limits import Unreadable, check_gaps, check_rate
from ecgsift.io.names import Kind
from ecgsift.io.tables.columns import Column, Table, describe_columns, is_titled_time
from ecgsift.io.tables.long_form import select_quantity
from ecgsift.io.tables.rates import follow_clock, stated_rate
from ecgsift.io.tables.rows import Rows, drop_idle_rows, drop_layout_rows, order_rows
from ecgsift.io.tables.spool import Vector, extent, pieces, spans
from ecgsift.io.tables.timeline import counter_gaps


def open_table(request: Request, table: Table) -> FileSource:
    """Choose the leads among a table's columns, and settle their rate and their gaps."""
    table = select_quantity(table, request)
    channels = describe_columns(table, request)
    chosen, axis, rows = _load_leads(table, channels, request)
    stated, gaps = stated_rate(table.rates, request), NO_GAPS
    if axis is None:
        rows = drop_layout_rows(rows, table.blank_lines, request)
    else:
        rows, stated, gaps = _follow_axis(rows, table.columns[axis], channels[axis].kind, stated, request)
    fs = settle_rate(stated, request)
    check_rate(fs)
    check_gaps(gaps.sizes.sum(), len(rows), fs, len(chosen))
    samples = insert_gaps(InMemory(dict(zip(chosen, rows.leads, strict=True))), len(rows), gaps)
    n_samples = len(rows) + gaps.total
    count, missing = _count_gaps(samples, n_samples, chosen)
    if count:
        advice = " If the blank lines are not missing samples, delete them." * (axis is None and table.blank_lines)
        request.warn(f"Missing samples leave {count:,} gap{'s' * (count > 1)}, {missing / fs:,.3f} s in all.{advice}")
    return build_source(request, channels, chosen, samples, n_samples, fs)


def _follow_axis(
    rows: Rows, axis: Column, kind: Kind, stated: float | None, request: Request
) -> tuple[Rows, float | None, Gaps]:
    """Return the rows in the order of a time or a counter, the file's rate in Hz if it has one, and the gaps."""
    rows = order_rows(drop_idle_rows(rows, kind is Kind.COUNTER), axis.clock, request)
    if kind is Kind.COUNTER:
        return rows, stated, counter_gaps(rows.times)
    return rows, *follow_clock(rows.times, axis, stated, request)


def _load_leads(table: Table, channels: list[Channel], request: Request) -> tuple[list[int], int | None, Rows]:
    """Return the columns that are leads, the one that is time or a counter, and their values."""
    unknown = [i for i, channel in enumerate(channels) if channel.kind is Kind.UNKNOWN]
    undecided = request.lead is None and len(unknown) > 1 and all(c.kind is not Kind.ECG for c in channels)
    chosen = unknown if undecided else choose_channels(channels, request)
    axis = _find_axis(table, channels, chosen)
    wanted = chosen if axis is None else [*chosen, axis]
    loaded = dict(zip(wanted, table.load(wanted), strict=True))
    for values in loaded.values():
        if isinstance(values, np.ndarray):  # text is rid of infinities as it is parsed
            values[np.isinf(values)] = np.nan
    if undecided:
        for i in unknown:
            if _is_switch(loaded[i]):
                channels[i] = replace(channels[i], kind=Kind.OTHER)
        chosen = choose_channels(channels, request)
    if unfilled := [channels[i] for i in chosen if all(np.isnan(piece).all() for piece in pieces(loaded[i]))]:
        if len(unfilled) == len(chosen) or match_lead([c.name for c in unfilled], request.lead or "") is not None:
            raise Unreadable("the ECG column holds no numbers. Export the file again, or choose another with --lead.")
        request.warn(f"Left out because they are empty: {listing(unfilled)}.")
        chosen = [i for i in chosen if channels[i] not in unfilled]
    return chosen, axis, Rows([loaded[i] for i in chosen], np.empty(0) if axis is None else loaded[axis])


def _is_switch(values: Vector) -> bool:
    """Whether a column has two values at most."""
    low, high = extent(values)
    return not any(((piece > low) & (piece < high)).any() for piece in pieces(values))


def _find_axis(table: Table, channels: Sequence[Channel], chosen: Sequence[int]) -> int | None:
    """Return the most regular of the time columns, else of the counters. One that stands still comes last."""
    axes = [i for i, c in enumerate(channels) if c.kind in (Kind.TIME, Kind.COUNTER) and i not in chosen]
    if len(axes) < 2:
        return axes[0] if axes else None

    def rank(i: int) -> tuple[bool, bool, bool, float]:
        column = table.columns[i]
        steps = np.abs(np.diff(column.preview[np.isfinite(column.preview)]))
        return not steps.any(), channels[i].kind is Kind.COUNTER, not is_titled_time(column), _unevenness(steps)

    return min(axes, key=rank)


def _unevenness(steps: Floats) -> float:
    """Return 0 for steps that are all alike, and up to 1 for others. Rounding lets near ties go to the first column."""
    usual = np.median(steps) if len(steps) else 0
    return round(float(np.minimum(np.abs(steps / usual - 1), 1).mean()), 2) if usual else 1.0


def _count_gaps(samples: Samples, n_samples: int, chosen: Sequence[int]) -> tuple[int, int]:
    """Return the number of stretches in which no lead has a value, and their length in all."""
    count = missing = 0
    in_gap = False
    for span in spans(n_samples):
        empty = np.logical_and.reduce([np.isnan(samples.read(span.start, span.stop, [i])[0]) for i in chosen])
        count += int(np.count_nonzero(empty[1:] > empty[:-1]) + (empty[0] and not in_gap))
        missing, in_gap = missing + int(np.count_nonzero(empty)), empty[-1]
    return count, missing
