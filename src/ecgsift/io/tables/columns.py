"""What each column of a table holds, from its title and its values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Channel, Request, distinct
from ecgsift.io.leads import match_lead
from ecgsift.io.limits import Unreadable, check_channels, check_memory
from ecgsift.io.names import Kind, classify, is_personal, printable, public_name, says_ecg, words
from ecgsift.io.units import is_unit, millivolts_per, split_unit

PREVIEW_ROWS = 4000


@dataclass(frozen=True)
class Column:
    """`title` is the file's own text and is never shown. `preview` holds the first values, or none if they are text.

    `clock` is True for clock times and dates, which are given in seconds.
    """

    title: str
    preview: Floats
    unit: str = ""
    clock: bool = False


@dataclass(frozen=True)
class Table:
    """`load` returns new arrays of whole columns. `rates` (Hz), `unit` and `lead` are what a preamble states.

    `blank_lines` is True where empty rows are blank lines, which may be layout, rather than NaN spelled out.
    """

    columns: Sequence[Column]
    load: Callable[[Sequence[int]], list[Floats]]
    rates: Sequence[float] = ()
    unit: str = ""
    lead: str = ""
    blank_lines: bool = False


def array_columns(array: np.ndarray) -> list[np.ndarray]:
    """Split an array into its channels. Time runs along the longer side."""
    if array.dtype.kind not in "iuf":
        raise Unreadable("the array does not hold real numbers. Save the ECG as integers or floats.")
    if array.size == 0:
        raise Unreadable("the array is empty. Export it again.")
    matrix = np.atleast_2d(np.asarray(array).squeeze())
    if matrix.ndim > 2:
        raise Unreadable(f"the array has shape {array.shape}. Save one recording per file, as (samples, leads).")
    check_channels(min(matrix.shape))
    return list(matrix.T if matrix.shape[0] >= matrix.shape[1] else matrix)


def array_table(
    titles: Sequence[str], arrays: Sequence[np.ndarray], rates: Sequence[float] = (), unit: str = ""
) -> Table:
    def load(indices: Sequence[int]) -> list[Floats]:
        check_memory(len(indices) * len(arrays[0]))
        return [np.array(arrays[i], dtype=np.float64) for i in indices]

    check_channels(len(arrays))
    previews = [array[:PREVIEW_ROWS].astype(np.float64) for array in arrays]
    return Table([Column(*pair) for pair in zip(titles, previews, strict=True)], load, rates, unit)


def unit_of(column: Column) -> str:
    """Return the unit in the units row, else the one in the title."""
    return column.unit if is_unit(column.unit) else split_unit(column.title)[1]


def describe_columns(table: Table, request: Request) -> list[Channel]:
    """Give each column a kind, a unit, and a name that is safe to show."""
    names, units, kinds = [], [], []
    for i, column in enumerate(table.columns):
        name = split_unit(column.title)[0]
        names.append(name)
        units.append(unit_of(column))
        kinds.append(_judge(column, name, units[-1], i, len(table.columns)))
    # Beside titles like "time", a plain lower-case word is a title too, and not somebody's name.
    titled = len(names) > 1 and any(classify(name) in (Kind.TIME, Kind.COUNTER, Kind.ECG) for name in names)
    titled = titled and not any(map(is_personal, names))
    shown = [public_name(n) or (n if titled and re.fullmatch(r"[a-z]{1,16}\d?", n) else "") for n in names]
    signals = [i for i, kind in enumerate(kinds) if kind in (Kind.ECG, Kind.UNKNOWN)]
    if not signals and (wordy := [i for i, c in enumerate(table.columns) if says_ecg(c.title) and not len(c.preview)]):
        raise Unreadable(
            f"column {wordy[0] + 1} holds no plain numbers. Save it without units, brackets or other text."
        )
    if table.lead and len(signals) == 1 and shown[signals[0]] in ("", "ECG"):
        shown[signals[0]], kinds[signals[0]] = table.lead, Kind.ECG
    shown = distinct([name or f"column {i + 1}" for i, name in enumerate(shown)])
    if request.lead is not None and match_lead(shown, request.lead) is None:
        wanted = request.lead.strip().casefold()
        for i, column in enumerate(table.columns):
            if wanted and wanted in map(str.casefold, [column.title, names[i], *column.title.split()]):
                shown[i] = printable(request.lead)
                break
    in_volts = [i for i in signals if millivolts_per(units[i])]
    if len(in_volts) == 1 and Kind.ECG not in kinds:
        kinds[in_volts[0]] = Kind.ECG
    for i in signals:
        units[i] = units[i] or table.unit
    return [Channel(*fields) for fields in zip(shown, units, kinds, strict=True)]


def _judge(column: Column, name: str, unit: str, position: int, count: int) -> Kind:
    kind = classify(name, unit)
    if column.clock:
        return Kind.TIME
    if kind is Kind.OTHER or len(column.preview) == 0:
        return Kind.OTHER
    values = column.preview[np.isfinite(column.preview)]
    steps = np.diff(values)
    moves = steps[steps != 0]
    counts = len(steps) >= 8 and bool((steps == 1).mean() > 0.7) and bool((values % 1 == 0).all())
    runs_one_way = len(moves) >= 8 and bool(abs((moves > 0).mean() - 0.5) > 0.42)
    if kind is Kind.ECG and says_ecg(name) and (position > 0 or count == 1):
        return kind
    if counts:
        # Under a title of "time", 0, 1, 2 may be samples or milliseconds.
        return Kind.TIME if (kind is Kind.TIME and unit) or 1e12 < values[0] < 4e12 else Kind.COUNTER
    if runs_one_way:
        return Kind.COUNTER if kind is Kind.COUNTER and (values % 1 == 0).all() else Kind.TIME
    if kind is Kind.COUNTER and len(moves) >= 8 and {"sample", "samples"} & {*words(name)[-1:]}:
        return Kind.UNKNOWN  # "sample" is also a name for the values
    return kind
