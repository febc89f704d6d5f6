"""Where the preamble and the header of a text end, and its data begin."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ecgsift.io.names import Kind, classify, words
from ecgsift.io.tables.cells import COMMENT, VALUES, Cell, Dialect, cell_type
from ecgsift.io.tables.preamble import numbers_columns
from ecgsift.io.units import is_unit

_MAX_PREAMBLE_LINES = 2000
_LOOK_AHEAD = 10  # lines below a first row, among which there must be no more preamble
_TOLERATED_NOTES = 2  # lines of words among those, if a header that names an ECG stands just above
_MAX_SPACING = 3  # blank lines that set a header off; more are samples that are missing
_LETTER = re.compile(r"[^\W\d_]")


def find_first_row(lines: Sequence[str], dialect: Dialect, types: Sequence[Cell], shortest: int) -> int | None:
    """Return the first line that looks like the data and has no more preamble or header below it.

    The data have cells of these `types`, and at least `shortest` of them in a row.
    """
    filled = list(islice((i for i, line in enumerate(lines) if line.strip(" \t,;|")), _MAX_PREAMBLE_LINES))
    head = _Head(lines, filled, dialect, types, shortest)
    for place, number in enumerate(filled):
        if not head.fits(lines[number]) or head.is_above_the_data(place):
            continue
        if place > 1 and _is_spoilt_row(head.line(place - 1), dialect.split(head.line(place - 2))):
            return filled[place - 1]
        after_header = filled[place - 1] + 1 if place else 0
        return after_header if number - after_header > _MAX_SPACING else number
    return None


@dataclass(frozen=True)
class _Head:
    """The top of a text. `filled` has the numbers of its lines that are not blank, and a place counts among those."""

    lines: Sequence[str]
    filled: Sequence[int]
    dialect: Dialect
    types: Sequence[Cell]
    shortest: int

    def line(self, place: int) -> str:
        return self.lines[self.filled[place]]

    def fits(self, line: str) -> bool:
        """Whether a line has the cells of a row of data."""
        cells = self.dialect.split(line)
        if len(cells) < self.shortest or COMMENT.match(line) or not (any(cells) or line.strip() == '""'):
            return False
        pairs = [(cell_type(c), kind) for c, kind in zip(cells, self.types, strict=False) if kind is not Cell.TEXT]
        # Beside two values, a column that is mostly empty may hold a note.
        stray = (*VALUES, Cell.TEXT) if sum(found in VALUES for found, _ in pairs) > 1 else VALUES
        return all(found in (kind, Cell.MISSING) or (kind is Cell.MISSING and found in stray) for found, kind in pairs)

    def is_above_the_data(self, place: int) -> bool:
        """Whether a line that fits the data is a part of the preamble or a header all the same."""
        following = (self.lines[number] for number in self.filled[place + 1 : place + 1 + _LOOK_AHEAD])
        below = [line for line in following if not COMMENT.match(line)]
        if len(below) == _LOOK_AHEAD:
            above = self.dialect.split(self.line(place - 1)) if place else []
            has_header = Kind.ECG in map(classify, above) and len(above) >= self.shortest
            n_wordy = sum(bool(_LETTER.search(line)) and not self.fits(line) for line in below)
            if n_wordy > (_TOLERATED_NOTES if has_header else 0):
                return True
            if above and not has_header and self._is_last_of_preamble(place, below):
                return True
        return bool(below) and _is_numbered_header(self.dialect.split(self.line(place)), self.dialect.split(below[0]))

    def _is_last_of_preamble(self, place: int, below: Sequence[str]) -> bool:
        """Above one column, a preamble may end in a bare number such as a date. It is set off, or far too long."""
        if len(self.types) > 1 or self.fits(self.line(place - 1)):
            return False
        own, first, _, third = self.filled[place : place + 4]
        is_set_off = first > own + 1 and third == first + 2
        most_digits = max(len(re.split("[.,]", line)[0]) for line in below)
        return is_set_off or (self.line(place).isdigit() and len(self.line(place)) > most_digits + 2)


def _is_spoilt_row(line: str, above: Sequence[str]) -> bool:
    """Whether a line below a header is a first row with a fault in it, rather than units or a setting."""
    said = words(re.sub(r"(?<=\d)[TtEe](?=[-+\d])", "", line))  # but for exponents and the T of ISO 8601
    is_setting = len(said) > 1 or any(is_unit(word) or word in ("fs", "hz") for word in said) or COMMENT.match(line)
    has_number = bool(re.search(r"(?<![^\W\d])\d", line))
    return has_number and not is_setting and Kind.ECG in map(classify, above)


def _is_numbered_header(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row such as ``0,1,2`` is a header: it stands above an index, or above numbers with decimals."""
    return numbers_columns(cells) and (below[0] == "0" or all("." in cell for cell in below))
