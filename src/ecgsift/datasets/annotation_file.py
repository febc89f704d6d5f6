"""Decoding the MIT annotation format, as WFDB's manual page annot(5) describes it.

A file is a series of 16-bit words, each a code of six bits and a value of ten. Most words are annotations, whose value
is the time since the one before. `wfdb.rdann` takes a second for a day's beats and never returns from some notes. The
tests check this module against it.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Ints, Strings
from ecgsift.errors import InputError
from ecgsift.io.channels import blaming
from ecgsift.io.writers import ANNOTATION_CODES, AUX, SKIP, SUBTYPE, TIME_RESOLUTION

_VALUE_BITS = 10
_LAST_ANNOTATION_CODE = 49
_DEFINITIONS_START, _DEFINITIONS_END = "## annotation type definitions", "## end of definitions"


class Marks(NamedTuple):
    """The annotations of a file, in its order. `ticks_per_s` is None where the times are in the record's frames."""

    ticks: Ints
    symbols: Strings
    subtypes: Ints
    notes: dict[int, str]  # by row, since few have one
    ticks_per_s: float | None


class _Damaged(Exception):
    """The message says what is wrong with the file."""


def read_marks(file: Path) -> Marks:
    """Read an annotation file. The notes at time 0, which describe the file itself, are applied and left out."""
    with blaming(file):
        content = file.read_bytes()
    try:
        return _decode(content)
    except _Damaged as error:
        raise InputError(
            f"{file}: the annotation file is truncated or damaged: {error}. Copy or download it again."
        ) from None


def _decode(content: bytes) -> Marks:
    if len(content) % 2:
        raise _Damaged("it has an odd number of bytes")
    words = np.frombuffer(content, "<u2").astype(np.int64)
    codes, values = words >> _VALUE_BITS, words % 2**_VALUE_BITS
    is_coded = _find_coded_words(codes, values)
    if (is_coded & (codes > _LAST_ANNOTATION_CODE) & (codes < SKIP)).any():
        raise _Damaged("it holds codes that the MIT format lacks")

    is_annotation = is_coded & (codes <= _LAST_ANNOTATION_CODE)
    steps = np.where(is_annotation, values, 0)
    skips = np.flatnonzero(is_coded & (codes == SKIP))
    steps[skips] = (words[skips + 1] << 16 | words[skips + 2]).astype(np.int32)
    ticks = np.cumsum(steps)[is_annotation]

    # A subtype or a note belongs to the annotation before it.
    rows = np.cumsum(is_annotation) - 1
    if (rows[is_coded & (codes > SKIP)] < 0).any():
        raise _Damaged("it does not start with an annotation")
    subtypes, has_subtype = np.zeros(len(ticks), dtype=np.int64), is_coded & (codes == SUBTYPE)
    subtypes[rows[has_subtype]] = values[has_subtype].astype(np.int8)
    notes = {
        int(rows[place]): content[2 * place + 2 : 2 * place + 2 + values[place] % 256].decode("latin-1").rstrip("\0 ")
        for place in np.flatnonzero(is_coded & (codes == AUX))
    }
    return _apply_definitions(ticks, codes[is_annotation], subtypes, notes)


def _find_coded_words(codes: Ints, values: Ints) -> Bools:
    """Tell which words start with a code: all before the end mark but the long intervals and the notes' text."""
    is_coded = np.ones(len(codes), dtype=bool)
    for place in np.flatnonzero((codes == SKIP) | (codes == AUX)).tolist():
        if is_coded[place]:
            length = 2 if codes[place] == SKIP else (values[place] % 256 + 1) // 2
            is_coded[place + 1 : place + 1 + length] = False
    is_zero = (codes == 0) & (values == 0)
    ends = np.flatnonzero(is_coded & is_zero)
    if not len(ends):
        raise _Damaged("it has no end mark")
    if not is_zero[ends[0] :].all():
        raise _Damaged("it goes on after its end mark")
    is_coded[ends[0] :] = False
    return is_coded


def _apply_definitions(ticks: Ints, codes: Ints, subtypes: Ints, notes: dict[int, str]) -> Marks:
    is_definition = (codes == ANNOTATION_CODES['"']) & (ticks == 0)
    definitions = [notes.get(row, "") for row in np.flatnonzero(is_definition).tolist()]
    is_kept = ~is_definition & (codes != 0)  # code 0 only lets time pass
    if (ticks[is_kept] < 0).any():
        raise _Damaged("it has an annotation before the record's start")
    new_rows = np.cumsum(is_kept) - 1
    return Marks(
        ticks[is_kept],
        _list_symbols(definitions)[codes[is_kept]],
        subtypes[is_kept],
        {int(new_rows[row]): note for row, note in notes.items() if note and is_kept[row]},
        _find_resolution(definitions),
    )


def _list_symbols(definitions: list[str]) -> Strings:
    """Return each code's symbol: the file's own, else the standard one, else an empty string."""
    symbols = {code: symbol for symbol, code in ANNOTATION_CODES.items()}
    is_in_table = False
    for line in definitions:
        fields = line.split()
        if line in (_DEFINITIONS_START, _DEFINITIONS_END):
            is_in_table = line == _DEFINITIONS_START
        elif is_in_table and len(fields) > 1 and fields[0].isdecimal():
            symbols[int(fields[0])] = fields[1]
    return np.array([symbols.get(code, "") for code in range(_LAST_ANNOTATION_CODE + 1)])


def _find_resolution(definitions: list[str]) -> float | None:
    stated = next((line for line in definitions if line.startswith(TIME_RESOLUTION)), None)
    if stated is None:
        return None
    try:
        ticks_per_s = float(stated.removeprefix(TIME_RESOLUTION))
    except ValueError:
        ticks_per_s = math.nan
    if not 1 <= ticks_per_s < math.inf:
        raise _Damaged("its time resolution is not a rate of 1 Hz or more")
    return ticks_per_s
