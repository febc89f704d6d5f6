"""Telling, in comma-separated text, the commas that mark decimals from those that part the columns."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from ecgsift.io.limits import Unreadable
from ecgsift.io.tables.cells import VALUES, Cell, cell_type, cell_types, shapes_of

_DECIMALS = re.compile(r"\d+(?:[eE][-+]?\d+)?")
_ZERO_FIRST = re.compile(r"\n0\d")
_PADDED_WHOLE = re.compile(r"\n0\d+(?:\n|\Z)")
_MIN_TENTHS = 8  # of the ten digits occur in a first decimal, and fewer in a column of flags
_MIN_LONE_WHOLES = 3  # rows of one field show whole numbers that were written without their comma
_MIN_RISING, _MAX_RISING = 9, 50  # rows that show a field to be a counter


def find_fractions(rows: Sequence[Sequence[str]], n_titles: int) -> tuple[int, ...]:
    """Return the fields of comma-separated rows that are the decimals of the field before them."""
    first_types = cell_types([row[0] for row in rows])
    rows = [row for row, first in zip(rows, first_types, strict=True) if first is not Cell.TEXT]
    fields = list(zip_longest(*rows, fillvalue=""))
    while fields and not any(fields[-1]):
        fields.pop()
    width = len(fields)
    if n_titles >= width or any(map(_has_decimal_point, fields)):
        return ()
    lengths = list(map(len, rows))
    fractions: list[int] = []
    for i in range(1, width):
        parts = list(filter(None, fields[i]))
        if i - 1 in fractions or not parts:
            continue
        wholes = [whole for whole, part in zip(fields[i - 1], fields[i], strict=True) if part]
        is_plain_to_see = _shows_decimals(wholes, parts)
        if is_plain_to_see and width > 2 and len(set(lengths)) > 1:
            raise Unreadable(
                "commas both separate its columns and mark its decimals. Export it with semicolons or points."
            )
        if not _can_join(wholes, parts) or _keeps_rising(wholes):
            continue
        fits_titles = width == 2 * n_titles and i % 2 == 1
        are_tenths = max(map(len, parts)) == 1 and len(set(parts)) >= _MIN_TENTHS
        is_one_column = width == 2 and (are_tenths or lengths.count(1) >= _MIN_LONE_WHOLES)
        if is_plain_to_see or fits_titles or is_one_column:
            fractions.append(i)
    return tuple(fractions)


def join_fractions(row: Sequence[str], fractions: Sequence[int]) -> list[str]:
    cells: list[str] = []
    for i, cell in enumerate(row):
        if i not in fractions:
            cells.append(cell)
        elif cell:
            cells[-1] += f",{cell}"
    return cells


def _has_decimal_point(cells: Sequence[str]) -> bool:
    return any("." in shape and cell_type(shape) in VALUES for shape in set(shapes_of(cells)))


def _shows_decimals(wholes: Sequence[str], parts: Sequence[str]) -> bool:
    """No number of its own is written ``-0``, or ``013`` unless its neighbours are padded with zeros too."""
    has_zero_first = _ZERO_FIRST.search("\n".join(["", *parts]))
    is_padded = _PADDED_WHOLE.search("\n".join(["", *wholes]))
    return "-0" in wholes or bool(has_zero_first and not is_padded)


def _can_join(wholes: Sequence[str], parts: Sequence[str]) -> bool:
    are_decimals = all(map(_DECIMALS.fullmatch, set(shapes_of(parts))))
    return are_decimals and all(cell_type(shape) in VALUES and "," not in shape for shape in set(shapes_of(wholes)))


def _keeps_rising(cells: Sequence[str]) -> bool:
    """Whether a field is a counter or a time in its own right."""
    keys = [(len(cell), cell) for cell in cells[:_MAX_RISING]]
    return len(keys) >= _MIN_RISING and all(a < b for a, b in pairwise(keys))
