"""Outputs that appear whole or not at all."""

import csv
import json
import os
import re
import struct
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgsift.errors import InputError, UsageError, unknown

if TYPE_CHECKING:
    import pandas as pd

# A symbol's place in this string is its code in a WFDB annotation file.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
ANNOTATION_CODES = {symbol: code for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
SKIP, SUBTYPE, AUX = 59, 61, 63  # the codes of a long interval, a subtype and a note
TIME_RESOLUTION = "## time resolution:"
_LONGEST_INTERVAL = 1023  # samples that an annotation's own word can hold

_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_ROWS_AT_ONCE = 2**15
_MANY_ROWS = 500  # from here on, it pays to format each distinct value once


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` when the block ends without an error."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}. Choose a writable folder.") from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def check_writable(folder: Path) -> None:
    """Fail before the work starts, if its results could not be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror or error}. Choose a writable folder.") from None


def write_bytes(path: Path, content: bytes) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(_as_lines([[_as_cell(name)] for name in table.columns.tolist()]))
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = table if len(table) <= _ROWS_AT_ONCE else table.iloc[start : start + _ROWS_AT_ONCE]
            file.write(_as_lines(_format_columns(rows)))


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write rows of our own as CSV, as they are. `write_csv` is for tables that may hold a user's text."""
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _as_lines(columns: list[list[str]]) -> bytes:
    lines = list(map(",".join, zip(*columns, strict=True)))
    if len(columns) == 1:  # an empty line would be skipped by its reader
        lines = [line or '""' for line in lines]
    return ("\n".join(lines) + "\n").encode(errors="replace")


def _format_columns(table: "pd.DataFrame") -> list[list[str]]:
    # Taking each column out of a short table costs more than formatting it. As objects, only these keep their digits.
    if len(table) < _MANY_ROWS and all(dtype.kind in "biO" or dtype == np.float64 for dtype in table.dtypes.to_numpy()):
        return np.array(_as_cells(table.to_numpy(object).ravel()), dtype=object).reshape(table.shape).T.tolist()
    return [_as_cells(each.to_numpy() if isinstance(each.dtype, np.dtype) else each.array) for _, each in table.items()]


def _as_cells(column: Any) -> list[str]:
    """Format a NumPy or pandas array as `DataFrame.to_csv` does, which takes several times as long."""
    import pandas as pd

    # Objects are left out, since 1 and True would count as one value. Floats go by their bits, or 0.0 and -0.0 would.
    if len(column) >= _MANY_ROWS and column.dtype != object:
        is_float = column.dtype == np.float64
        codes, distinct = pd.factorize(column.view(np.int64) if is_float else column, use_na_sentinel=False)
        if len(distinct) < len(column) / 2:
            return np.array(_as_cells(distinct.view(float) if is_float else distinct), dtype=object)[codes].tolist()
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "biuf":
        values = np.asarray(column, dtype=object)
        cells = list(map(_as_cell, values))
    else:
        values = column
        cells = list(map(str, column if column.dtype == np.float32 else column.tolist()))
    for row in np.flatnonzero(pd.isna(values)):
        cells[row] = ""
    return cells


def _as_cell(value: object) -> str:
    if type(value) in (float, int, bool):
        return str(value)
    text = f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_annotations(
    path: Path,
    samples: Iterable[int],
    symbols: Iterable[str],
    fs: float,
    notes: Iterable[str] = (),
    subtypes: Iterable[int] = (),
) -> None:
    """Write a WFDB annotation file, such as ``100.qrs``, which ``wfdb.rdann("100", "qrs")`` reads.

    Unlike `wfdb.wrann`, it takes any file name and an empty list of beats.

    Parameters
    ----------
    samples
        Sample indices in rising order.
    symbols
        One WFDB symbol, such as ``N`` or ``V``, for each sample.
    fs
        Sampling rate in Hz. The file stores it as its time resolution, so it also fits a multi-frequency record.
    notes
        If given, a short ASCII text for each sample, such as the ``(AFIB`` that goes with the symbol ``+``.
    subtypes
        If given, a number from -128 to 127 for each sample, such as the noisy leads that go with the symbol ``~``.
    """
    samples, symbols, notes, subtypes = list(samples), list(symbols), list(notes), list(subtypes)
    if len(samples) != len(symbols):
        raise UsageError(f"{path}: {len(samples)} samples and {len(symbols)} symbols. Give one symbol per sample.")
    if strange := [symbol for symbol in dict.fromkeys(symbols) if symbol not in ANNOTATION_CODES]:
        raise unknown("annotation symbol", strange[0], ANNOTATION_CODES)
    intervals = np.diff(np.array(samples, dtype=np.int64), prepend=0)
    if (intervals < 0).any():
        sample = samples[np.argmax(intervals < 0)]
        raise UsageError(f"{path}: sample {sample} is negative or out of order. Sort the annotations.")

    # Each annotation is one word. A few also have a long interval before it, or a subtype or a note after it.
    is_long = intervals > _LONGEST_INTERVAL
    codes = np.fromiter(map(ANNOTATION_CODES.__getitem__, symbols), np.int64, len(symbols))
    words = (codes << 10 | np.where(is_long, 0, intervals)).astype("<u2").view("V2").tolist()
    for row in np.flatnonzero(is_long):
        words[row] = _as_skips(int(intervals[row])) + words[row]
    if subtypes:
        words = [word + _as_subtype(subtype) for word, subtype in zip(words, subtypes, strict=True)]
    if notes:
        words = [word + _as_note(note) for word, note in zip(words, notes, strict=True)]
    definitions = struct.pack("<H", ANNOTATION_CODES['"'] << 10) + _as_note(f"{TIME_RESOLUTION} {fs:.12g}")
    end_of_definitions = struct.pack("<HhhH", SKIP << 10, -1, -1, 1)
    write_bytes(Path(path), b"".join([definitions, end_of_definitions, *words, bytes(2)]))


def _as_skips(interval: int) -> bytes:
    skipped = min(interval, 2**31 - 1)
    skip = struct.pack("<HHH", SKIP << 10, skipped >> 16, skipped & 0xFFFF)
    return skip if skipped == interval else skip + _as_skips(interval - skipped)


def _as_subtype(subtype: int) -> bytes:
    return struct.pack("<H", SUBTYPE << 10 | subtype % 256) if subtype else b""


def _as_note(text: str) -> bytes:
    note = text.encode("ascii")
    return struct.pack("<H", AUX << 10 | len(note)) + note + bytes(len(note) % 2) if note else b""
