"""How a text is laid out: its delimiter, where its data begin, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, islice, zip_longest
from typing import NamedTuple

from ecgsift.io.limits import Unreadable, check_channels
from ecgsift.io.names import Kind, classify
from ecgsift.io.tables.cells import (
    COMMENT,
    NO_DELIMITER,
    SPACES,
    VALUES,
    Cell,
    Dialect,
    cell_type,
    cell_types,
    shapes_of,
    split_line,
    thousands_mark,
)
from ecgsift.io.tables.decimal_commas import find_fractions, join_fractions
from ecgsift.io.tables.first_row import find_first_row
from ecgsift.io.tables.preamble import Preamble, are_titles, read_preamble

_PROBE_LINES = 60  # tell the delimiter and the number of columns
_SEARCHED_LINES = (240, 4800)  # to find those among; the larger number only where most lines are blank or text
_OPENING_LINES, _SAMPLE_LINES = 50, 600  # from the start and from all over, to tell what each column holds
_NO_TABLE = "found no table of numbers in it. Give delimited text with one sample per row, or another known format."
_DIGIT = re.compile(r"\d")
_OPENING_APOSTROPHE = re.compile(r"(?<![^,;\s])'")


@dataclass(frozen=True)
class Layout:
    """`start` is the first line of data. `fractions` are the fields that unquoted decimal commas split off.

    `types`, `thousands` and the preamble's titles are per column, once those fields are joined again.
    """

    start: int
    delimiter: str
    quote: str
    decimal: str
    fractions: tuple[int, ...]
    types: tuple[Cell, ...]
    thousands: tuple[str, ...]
    preamble: Preamble


class _Column(NamedTuple):
    """The commonest type among some cells of a column, and those of them that are numbers."""

    type: Cell
    numbers: list[str]


def find_delimiter(lines: Sequence[str], quote: str = '"') -> str:
    """Return the delimiter that leaves the most digits in cells that are numbers or times."""
    shapes = Counter(shapes_of(lines))

    def digits_explained(delimiter: str) -> int:
        rows = [(split_line(shape, delimiter, quote), count) for shape, count in shapes.items()]
        n_split = sum(count for row, count in rows if len(row) > 1)
        if delimiter != NO_DELIMITER and 2 * n_split < len(lines):
            return -1
        return sum(count * cell.count("0") for row, count in rows for cell in row if cell_type(cell) in VALUES)

    return max(("\t", ";", "|", ",", SPACES, NO_DELIMITER), key=digits_explained)


def find_layout(block: str, channels: Sequence[str] = ()) -> Layout:
    """Work out the layout from the first block of a text. `channels` are those that a device's header lists."""
    lines = block.split("\n")[:-1]
    dialect, probe = _find_dialect(lines)
    width = Counter(map(len, probe)).most_common(1)[0][0]
    shortest = min(map(len, probe[len(probe) // 4 : -1] or probe))  # the last row may be cut short
    start = find_first_row(lines, dialect, [column.type for column in _read_columns(probe, width)], shortest)
    if start is None:
        raise Unreadable(_NO_TABLE)

    rows = _sample_rows(lines[start:], dialect)
    columns = _read_columns(rows, width)
    n_filled = max((i + 1 for i, column in enumerate(columns) if column.type is not Cell.MISSING), default=1)
    preamble = read_preamble(lines[:start], dialect.delimiter, dialect.quote, n_filled)

    delimiter = dialect.delimiter
    titles = preamble.titles if are_titles(preamble.titles) else channels
    fractions = find_fractions(rows, len(titles)) if delimiter == "," else ()
    if fractions:
        width, n_filled = max(1, width - len(fractions)), n_filled - len(fractions)
        columns = _read_columns([join_fractions(row, fractions) for row in rows], width)
        if width == 1:  # then no comma is a delimiter
            delimiter, fractions = NO_DELIMITER, ()

    # Trailing separators make no columns, but a column with a title may be empty at first.
    columns = columns[: max(n_filled, len(preamble.titles), len(channels) + 1)]
    check_channels(len(columns))
    types = tuple(column.type for column in columns)
    preamble.titles, preamble.units = _align(preamble.titles, types), _align(preamble.units, types)
    thousands = tuple(thousands_mark(column.numbers) for column in columns)
    ungrouped = "".join("".join(column.numbers) for column, mark in zip(columns, thousands, strict=True) if not mark)
    decimal = "," if "," in ungrouped and "." not in ungrouped and delimiter != "," else "."
    return Layout(start, delimiter, dialect.quote, decimal, fractions, types, thousands, preamble)


def _find_dialect(lines: Sequence[str]) -> tuple[Dialect, list[list[str]]]:
    """Return how the lines split, and a few rows of data. Refuse a text that is no table."""
    probe = _probe_lines(lines)
    quote = "'" if 2 * sum(bool(_OPENING_APOSTROPHE.search(line)) for line in probe) > len(probe) else '"'
    dialect = Dialect(find_delimiter(probe, quote), quote)
    check_channels(max(map(len, dialect.split_all(probe))) - 1)
    rows = _rows_with_values(probe, dialect)
    is_prose = dialect.delimiter == SPACES and all(3 * _count_values(row) < len(row) for row in rows)
    if 2 * len(rows) < len(probe) or is_prose:
        raise Unreadable(_NO_TABLE)
    return dialect, rows


def _probe_lines(lines: Sequence[str]) -> list[str]:
    """Return a few lines with digits in them, but none of the first quarter, which may be preamble."""
    for count in _SEARCHED_LINES:
        numeric = [line for line in _spread(lines, count) if _DIGIT.search(line) and not COMMENT.match(line)]
        if len(numeric) >= _PROBE_LINES:
            break
    if not numeric:
        raise Unreadable(_NO_TABLE)
    return _spread(numeric[len(numeric) // 4 :], _PROBE_LINES)


def _sample_rows(lines: Sequence[str], dialect: Dialect) -> list[list[str]]:
    filled = list(filter(None, lines))
    sample = [*filled[:_OPENING_LINES], *_spread(filled[_OPENING_LINES:-1], _SAMPLE_LINES)]
    return _rows_with_values(sample, dialect) or [[""]]


def _spread(lines: Sequence[str], count: int) -> list[str]:
    """Take about `count` lines from all over. The stride is odd, so as not to land on every blank line."""
    return list(lines[:: len(lines) // count | 1])


def _rows_with_values(lines: Sequence[str], dialect: Dialect) -> list[list[str]]:
    """Split those lines that hold a number or a time, and are no comments."""
    shapes = shapes_of(lines)
    wanted = {
        shape
        for shape in set(shapes)
        if any(cell_type(cell) in VALUES for cell in dialect.split(shape)) and not COMMENT.match(shape)
    }
    return dialect.split_all([line for line, shape in zip(lines, shapes, strict=True) if shape in wanted])


def _count_values(row: Sequence[str]) -> int:
    return sum(kind in VALUES for kind in cell_types(row))


def _read_columns(rows: Sequence[Sequence[str]], width: int) -> list[_Column]:
    columns = []
    for cells in islice(zip_longest(*rows, [""] * width, fillvalue=""), width):
        types = cell_types(cells)
        counts = Counter(types)
        counts[Cell.MISSING] = 0  # it is the type only of a column that has nothing else
        numbers = list(compress(cells, map(Cell.NUMBER.__eq__, types)))
        columns.append(_Column(counts.most_common(1)[0][0], numbers))
    return columns


def _align(titles: list[str], types: Sequence[Cell]) -> list[str]:
    """Return one title per column, or blanks where the line cannot be matched to the columns."""
    width = len(types)
    if len(titles) == width:
        return titles
    if len(titles) > width:
        loses_ecg = any(classify(title) is Kind.ECG for title in titles[width:])
        return titles[:width] if width > 1 and not loses_ecg else [""] * width
    filled = [i for i, kind in enumerate(types) if kind is not Cell.MISSING]
    without_text = [i for i in filled if types[i] is not Cell.TEXT]
    for places in (filled, without_text, filled[1:]):  # the last is R's way: no title above the row names
        if len(places) == len(titles):
            by_place = dict(zip(places, titles, strict=True))
            return [by_place.get(i, "") for i in range(width)]
    return [""] * width
