"""What each column of a table holds, from its title and its values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Channel, Request, distinct
from ecgsift.io.leads import match_lead
from ecgsift.io.limits import Unreadable, check_channels, check_memory
from ecgsift.io.names import Kind, classify, classify_together, is_personal, printable, public_name, says_ecg, words
from ecgsift.io.tables.cells import MISSING
from ecgsift.io.tables.preamble import numbers_columns
from ecgsift.io.tables.spool import Vector
from ecgsift.io.units import is_unit, millivolts_per, split_unit

PREVIEW_ROWS = 4000
MAX_LABELS = 64
_TEXT_KINDS = "OSUT"
_PLAIN_TITLE = re.compile(r"[a-z]{1,16}\d?|\d{1,2}")
_MIN_STEPS = 8  # to judge a column by
_COUNTING_SHARE = 0.7  # of a counter's steps are single ones
_ONE_WAY_SHARE = 0.92  # of a time's steps go the same way; jitter turns the others
_UNIX_MS = (1e12, 4e12)  # the years 2001 to 2096
_MIN_BEAT_COLUMNS = 64  # a beat that is cut out has more samples than this, and few recordings as many channels


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes
    ----------
    title
        The file's own text, which is never shown.
    preview
        The first values, or none if they are text.
    clock
        True for clock times and dates, which are given in seconds.
    labels
        The different texts in a column of text, as far as it has been read. `encode_labels` adds to them.
    """

    title: str
    preview: Floats
    unit: str = ""
    clock: bool = False
    labels: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """Columns, and what the file states about them.

    Attributes
    ----------
    load
        Returns whole columns, which the caller may overwrite. It is called once.
    rates, unit, lead
        What a preamble states; rates are in Hz.
    blank_lines
        True where empty rows are blank lines, which may be layout, rather than NaN spelled out.
    numbered
        True where the titles do not stand above the columns, so that ``--lead`` may still give a column's number.
    """

    columns: Sequence[Column]
    load: Callable[[Sequence[int]], Sequence[Vector]]
    rates: Sequence[float] = ()
    unit: str = ""
    lead: str = ""
    blank_lines: bool = False
    numbered: bool = False


def encode_labels(cells: np.ndarray, labels: list[str]) -> Floats:
    """Return each cell's place in `labels`, or NaN if it is empty. New texts are added, up to `MAX_LABELS`."""
    import pandas as pd

    places, found = pd.factorize(cells)
    known = {_spelling(label): code for code, label in enumerate(labels)}
    codes = np.full(len(found) + 1, np.nan)  # the last is for the -1 of an empty cell
    for i, cell in enumerate(found):
        text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip(" \t\"'")[:200]
        if text.lower() not in MISSING:
            if len(labels) < MAX_LABELS and known.setdefault(_spelling(text), len(labels)) == len(labels):
                labels.append(text)
            codes[i] = known.get(_spelling(text), MAX_LABELS)
    return codes[places]


def _spelling(label: str) -> str:
    return re.sub(r"[\W_]", "", label).casefold()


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
    """Make a table of vectors that have one length, and hold numbers or text."""

    def convert(array: np.ndarray, labels: list[str]) -> Floats:
        return encode_labels(array, labels) if array.dtype.kind in _TEXT_KINDS else np.array(array, dtype=np.float64)

    def load(indices: Sequence[int]) -> list[Floats]:
        check_memory(len(indices) * len(arrays[0]))
        return [convert(arrays[i], columns[i].labels) for i in indices]

    check_channels(len(arrays))
    columns = []
    for title, array in zip(titles, arrays, strict=True):
        preview = convert(array[:PREVIEW_ROWS], labels := list[str]())
        columns.append(Column(title, np.empty(0) if array.dtype.kind in _TEXT_KINDS else preview, labels=labels))
    return Table(columns, load, rates, unit)


def unit_of(column: Column) -> str:
    """Return the unit in the units row, else the one in the title."""
    return column.unit if is_unit(column.unit) else split_unit(column.title)[1]


def is_titled_time(column: Column) -> bool:
    return column.clock or classify(split_unit(column.title)[0], unit_of(column)) is Kind.TIME


def describe_columns(table: Table, request: Request) -> list[Channel]:
    """Give each column a kind, a unit, and a name that is safe to show."""
    _refuse_cut_beats(table.columns)
    kinds, shown = judge_columns(table.columns), _public_names(table.columns)
    units = [unit_of(column) for column in table.columns]
    signals = [i for i, kind in enumerate(kinds) if kind in (Kind.ECG, Kind.UNKNOWN)]
    ecgs_of_text = [i for i, column in enumerate(table.columns) if says_ecg(column.title) and not len(column.preview)]
    if ecgs_of_text and not signals:
        raise _no_numbers(ecgs_of_text[0])
    filled = [i for i in signals if np.isfinite(table.columns[i].preview).any()] or signals
    if table.lead and len(filled) == 1 and shown[filled[0]] in ("", "ECG"):
        shown[filled[0]], kinds[filled[0]] = table.lead, Kind.ECG
    shown = distinct([name or f"column {i + 1}" for i, name in enumerate(shown)])
    if request.lead is not None and (asked := _find_asked(table, shown, request.lead, request)) is not None:
        if not len(table.columns[asked].preview):
            raise _no_numbers(asked)
        if match_lead(shown, request.lead) != asked:
            shown[asked] = printable(request.lead)
    in_volts = [i for i in signals if millivolts_per(units[i])]
    if len(in_volts) == 1 and Kind.ECG not in kinds:
        kinds[in_volts[0]] = Kind.ECG
    for i in signals:
        units[i] = units[i] or table.unit
    return [Channel(*fields) for fields in zip(shown, units, kinds, strict=True)]


def _no_numbers(position: int) -> Unreadable:
    return Unreadable(f"column {position + 1} holds no plain numbers. Save it without units, brackets or other text.")


def _public_names(columns: Sequence[Column]) -> list[str]:
    names = [split_unit(column.title)[0] for column in columns]
    # Beside titles like "time", a lower-case word or a small number is a title too, and not somebody's name or age.
    titled = len(names) > 1 and any(classify(name) in (Kind.TIME, Kind.COUNTER, Kind.ECG) for name in names)
    titled = numbers_columns(names) or (titled and not any(map(is_personal, names)))
    return [public_name(name) or (name if titled and _PLAIN_TITLE.fullmatch(name) else "") for name in names]


def _find_asked(table: Table, shown: Sequence[str], lead: str, request: Request) -> int | None:
    """Return the column that ``--lead`` means. Its own title goes before its number or another spelling."""
    wanted = lead.strip().casefold()
    titles = [column.title.casefold() for column in table.columns]
    names = [split_unit(column.title)[0].casefold() for column in table.columns]
    for spellings in ([name.casefold() for name in shown], titles, names):
        if wanted and wanted in spellings:
            return spellings.index(wanted)
    found = match_lead(shown, lead)
    if found is None:
        found = next((i for i, title in enumerate(titles) if wanted in title.split()), None)
    if not (number := re.fullmatch(r"(?:column )?([1-9][0-9]{0,2})", wanted)):
        return found
    place = int(number[1]) - 1
    # Where a title ends in the number, as "Probe 2" does, the user hardly means a position.
    endings = ["".join(re.findall(r"(?<!\d)\d{1,2}$", name)) for name in names]
    if found is None and place < len(names) and wanted not in endings and (table.numbered or names[place].isdigit()):
        found = place
    if found == place and wanted.isdigit() and endings[place] not in ("", wanted):
        request.warn(
            f"--lead {wanted} is taken for column {wanted} of the file, although its title ends in another number. "
            "To choose by title, give the whole title."
        )
    return found


def judge_columns(columns: Sequence[Column]) -> list[Kind]:
    """Tell what each column holds. Values that count or only rise outweigh most titles."""
    names = [split_unit(column.title)[0] for column in columns]
    named = classify_together([(name, unit_of(column)) for name, column in zip(names, columns, strict=True)])
    return [_judge(column, names[i], named[i], i == 0 and len(columns) > 1) for i, column in enumerate(columns)]


def _judge(column: Column, name: str, kind: Kind, is_first_of_several: bool) -> Kind:
    if column.clock:
        return Kind.TIME
    if kind is Kind.OTHER or len(column.preview) == 0:
        return Kind.OTHER
    if kind is Kind.ECG and says_ecg(name) and not is_first_of_several:
        return kind
    values = column.preview[np.isfinite(column.preview)]
    steps, whole = np.diff(values), not (values % 1).any()
    if whole and len(steps) >= _MIN_STEPS and (steps == 1).mean() > _COUNTING_SHARE:
        # Under a title of "time", 0, 1, 2 may be samples or milliseconds.
        has_time_unit = (kind is Kind.TIME and unit_of(column)) or _UNIX_MS[0] < values[0] < _UNIX_MS[1]
        return Kind.TIME if has_time_unit else Kind.COUNTER
    if runs_one_way(values):
        return Kind.COUNTER if kind is Kind.COUNTER and whole else Kind.TIME
    if kind is Kind.COUNTER and np.count_nonzero(steps) >= _MIN_STEPS and {"sample", "samples"} & {*words(name)[-1:]}:
        return Kind.UNKNOWN  # "sample" is also a name for the values
    return kind


def runs_one_way(values: Floats) -> bool:
    """Whether nearly every step goes the same way, as those of a time do and those of a signal do not."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises + falls >= _MIN_STEPS and max(rises, falls) > _ONE_WAY_SHARE * (rises + falls))


def _refuse_cut_beats(columns: Sequence[Column]) -> None:
    """Refuse a wide table whose waveforms run along its rows, where a recording's run down its columns."""
    previews = [column.preview for column in columns if len(column.preview) > 1]
    if len(previews) < _MIN_BEAT_COLUMNS or any(says_ecg(column.title) for column in columns):
        return
    values = np.nan_to_num(np.column_stack(previews))
    if _roughness(values.T) < _roughness(values) / 2:
        raise Unreadable(
            f"its rows are cut beats or short pieces of about {len(previews)} samples each, not a recording. "
            "Give the continuous ECG that they were cut from, with one sample per row."
        )


def _roughness(values: Floats) -> float:
    """Return the usual squared step down a column, over its variance: near 0 for a waveform and 2 for noise."""
    varied = values[:, values.var(axis=0) > 0]
    return float(np.median((np.diff(varied, axis=0) ** 2).mean(axis=0) / varied.var(axis=0))) if varied.size else np.nan
