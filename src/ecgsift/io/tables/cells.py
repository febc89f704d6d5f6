"""The cells of delimited text: how they split, and the numbers and times they spell."""

import csv
import re
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecgsift.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

SPACES = " "
NO_DELIMITER = "\x1f"
MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?", ".", "inf", "-inf", "<na>", "nat"}
MISSING |= {"#n/a", "#nv", "#num!", "#value!", "#div/0!", "#ref!"}
COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A|NV\b|[A-Z/0]+!|###)|//|%).*\n?", re.MULTILINE)  # but no spreadsheet's error
_PADDING = " \t\"'"
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+|\d{1,3}(?:[.,' ]\d{3})+(?:[.,]\d+)?)(?:[eE][-+]?\d+)?", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:[.,]\d+)? ?(?:[Zz]|UTC|[-+]\d\d(?::?\d\d)?)?")
_DATE = r"(?:\d{1,4}[-./](?:\d{1,2}|[A-Za-z]{3})[-./]\d{1,4}|\d\d? [A-Za-z]{3,9} \d{4})"
_CLOCK = r"\d{1,6}:\d\d?(?::\d\d?)?(?:[.,:]\d{1,9})?"
_DATED_CLOCK = re.compile(rf"\[?(?:{_DATE},?[ T_]+)?{_CLOCK} ?(?i:[ap]m|z|utc)?(?: +{_DATE})?\]?")
_DIGITS_AS_ZERO = str.maketrans("123456789", "000000000")
_LONGEST_VALUE = 400  # characters
_LONGEST_QUOTED_LINE = 100_000  # characters; the csv module refuses a cell that is much longer


class Cell(IntEnum):
    """What a cell spells. ISO is a moment in ISO 8601, and CLOCK a time of day or a duration."""

    NUMBER = auto()
    ISO = auto()
    CLOCK = auto()
    MISSING = auto()
    TEXT = auto()


VALUES = (Cell.NUMBER, Cell.ISO, Cell.CLOCK)


def split_line(line: str, delimiter: str, quote: str = '"') -> list[str]:
    """Split a line into cells without padding or quotes."""
    if delimiter == SPACES:
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if quote in line and len(line) < _LONGEST_QUOTED_LINE:
        cells = next(csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
    return [cell.strip(_PADDING) for cell in cells]


class Dialect(NamedTuple):
    """How the lines of one text split into cells."""

    delimiter: str
    quote: str

    def split(self, line: str) -> list[str]:
        return split_line(line, self.delimiter, self.quote)

    def split_all(self, lines: Sequence[str]) -> list[list[str]]:
        text = "".join(lines)
        is_bare = self.delimiter != SPACES and not any(sign in text for sign in _PADDING if sign != self.delimiter)
        return [line.split(self.delimiter) for line in lines] if is_bare else list(map(self.split, lines))


def shapes_of(texts: Sequence[str]) -> list[str]:
    """Write every digit as 0. That changes no cell's type, and leaves only a few different ones to judge.

    Examples
    --------
    >>> shapes_of(["-0.125", "12:30"])
    ['-0.000', '00:00']
    """
    return "\n".join(texts).translate(_DIGITS_AS_ZERO).split("\n") if texts else []


def cell_types(cells: Sequence[str]) -> list[Cell]:
    shapes = shapes_of(cells)
    types = {shape: cell_type(shape) for shape in set(shapes)}
    return [types[shape] for shape in shapes]


def cell_type(cell: str) -> Cell:
    if len(cell) > _LONGEST_VALUE:
        return Cell.TEXT
    if _NUMBER.fullmatch(cell):
        return Cell.NUMBER
    if cell.lower() in MISSING:
        return Cell.MISSING
    return Cell.ISO if _ISO.fullmatch(cell) else Cell.CLOCK if _DATED_CLOCK.fullmatch(cell) else Cell.TEXT


def thousands_mark(cells: list[str]) -> str:
    """Return the mark that groups thousands in a column of numbers, if any.

    ``1,024`` is over a thousand where ``987`` stands beside it and no value has other decimals or is below 1.
    """
    text = "\n".join(cells)
    if twice := re.search(r"([.,])(?<=\d.)\d{3}[.,]\d", text):
        return twice[1]
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell] if mark in text else []
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        if marked and all(map(grouped.fullmatch, marked)):
            whole = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}", cell)]
            if whole and max(whole) > 500 > min(abs(int(cell.partition(mark)[0])) for cell in marked):
                return mark
    return ""


def to_values(cells: "pd.Series", kind: Cell, thousands: str = "") -> tuple[Floats, int]:
    """Return a column as numbers, or as seconds, and how many of its cells were neither a value nor left empty."""
    import pandas as pd

    if cells.dtype.kind in "iuf":
        return cells.to_numpy(np.float64), 0
    text = cells.fillna("").astype(str).str.strip(_PADDING).str.rstrip(",;")
    if thousands:
        text = text.str.replace(thousands, "")
    text = text.str.replace(",", ".")
    if kind is Cell.ISO:
        moments = pd.to_datetime(text.str.upper().str.removesuffix("UTC"), format="ISO8601", utc=True, errors="coerce")
        values = moments.dt.tz_localize(None).to_numpy("datetime64[us]")
        values = np.where(np.isnat(values), np.nan, values.astype(np.int64) / 1e6)
    elif kind is Cell.CLOCK:
        if text.str.contains(r"[^\d:.]|\..*\.").any():
            # Dates are dropped, as day and month cannot be told apart. The clock rolls over by itself.
            text = text.str.replace(rf"{_DATE}\.?|[][ T_]|[AaPp][Mm]|UTC|[Zz]", "", regex=True)
        values = _clock_seconds(text.str.slice(0, 32).to_numpy(str))
    else:
        text = text.str.replace(r"(\d)[' ](\d\d\d)", r"\1\2", regex=True)
        values = pd.to_numeric(text, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    return values, int((~text[np.isnan(values)].str.lower().isin(MISSING)).sum())


def is_word(cells: "pd.Series") -> np.ndarray:
    """Tell which cells have letters and no digit, and are not a way to write a missing value."""
    if cells.dtype.kind in "iuf":
        return np.zeros(len(cells), bool)
    text = cells.fillna("").astype(str).str.strip(_PADDING)
    return (text.str[:1].str.isalpha() & ~text.str.contains(r"\d") & ~text.str.lower().isin(MISSING)).to_numpy(bool)


def _clock_seconds(cells: np.ndarray) -> Floats:
    """Read ``[h:]m:s[.fff]``, or ``h:m:s:fff``, one character position at a time for all cells."""
    # The seconds before this field, its value so far, and the next decimal's weight, which is 0 before the point.
    total, field, weight, colons = np.zeros((4, len(cells)))
    valid = np.ones(len(cells), bool)
    for code in cells.view(np.uint32).reshape(len(cells), cells.itemsize // 4).T:
        number = code - np.float64(ord("0"))
        digit, colon, ended = (number >= 0) & (number <= 9), code == ord(":"), code == 0
        point = (code == ord(".")) | (colon & (colons == 2))
        valid &= digit | ended | ((colon | point) & (weight == 0))
        colon &= ~point
        field = np.where(digit, np.where(weight > 0, field + number * weight, field * 10 + number), field)
        total, field = np.where(colon, (total + field) * 60, total), np.where(colon, 0, field)
        weight = np.where(point, 0.1, weight / 10)
        colons += colon
    return np.where(valid & (colons > 0), total + field, np.nan)
