"""A block of lines to columns of numbers, once the layout is known."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.limits import Unreadable
from ecgsift.io.tables.cells import COMMENT, NO_DELIMITER, SPACES, Cell, is_word, to_values
from ecgsift.io.tables.columns import encode_labels
from ecgsift.io.tables.layout import Layout

_TOTAL = re.compile(r"\n\W{0,3}(?:total|sum|summe|mean|average)\b.*\s*\Z", re.IGNORECASE)  # a spreadsheet's last row
_NAN = ["", "NaN", "nan", "NA"]


class Parsed(NamedTuple):
    """Some columns of a block, and how many cells of each were neither a value nor left empty."""

    columns: list[Floats]
    bad: list[int]


def parse_block(block: str, layout: Layout, indices: Sequence[int], labels: Mapping[int, list[str]]) -> Parsed:
    """Return the columns at `indices`. A column of text is given as codes, for which its `labels` are extended."""
    block = _tidy(block, layout)
    cells, bad = _parse_plain(block, layout, indices) or _parse_any(block, layout, indices)
    columns = [
        encode_labels(values, labels[i]) if layout.types[i] is Cell.TEXT else np.where(np.isinf(values), np.nan, values)
        for i, values in zip(indices, cells, strict=True)
    ]
    return Parsed(columns, bad)


def _tidy(block: str, layout: Layout) -> str:
    """Remove the lines that are no rows, and join the numbers that decimal commas split."""
    if "#" in block or "%" in block or ("/" in block and "//" in block):  # one character is found much faster
        block = COMMENT.sub("", block)
    if total := _TOTAL.search(block, max(0, len(block) - 2000)):
        block = block[: total.start() + 1]
    if (header := layout.preamble.header_line) and header in block:
        block = f"\n{block}".replace(f"\n{header}\n", "\n")[1:]
    if layout.fractions:
        block = _with_decimal_points(_without_blank_lines(block, layout), layout)
    return block.replace(NO_DELIMITER, "?") if layout.delimiter == NO_DELIMITER else block


def _with_decimal_points(block: str, layout: Layout) -> str:
    """Turn the comma before each of the layout's fractions into a point."""
    last = max(layout.fractions)
    n_commas = len(layout.types) + len(layout.fractions) - 1
    # A row with fewer fields cannot be matched to the columns, and is emptied.
    block = re.sub(rf"(?m)^(?!(?:[^,\n]*,){{{n_commas}}}).+", ",", block)
    fields = "(?m)^" + r"([^,\n]*)," * last + rf"(?=(?:[^,\n]*,){{{n_commas - last}}})"
    joined = "".join(rf"\g<{i}>" + ("." if i in layout.fractions else ",") for i in range(1, last + 1))
    return re.sub(fields, joined, block)


def _without_blank_lines(block: str, layout: Layout) -> str:
    """With one column a blank line is how an empty cell is written. With more, an empty row has its delimiters."""
    has_blank = block[:1] in "\n " or "\n\n" in block or " \n" in block
    return re.sub(r"(?m)^ *\n", "", block) if has_blank and len(layout.types) > 1 else block


def _parse_plain(block: str, layout: Layout, indices: Sequence[int]) -> Parsed | None:
    """Parse a block in which every row is whole and every cell well formed, which is fast. Return None for others."""
    import pyarrow as pa
    from pyarrow import csv

    types = {Cell.NUMBER: pa.float64(), Cell.MISSING: pa.float64(), Cell.ISO: pa.timestamp("us")}
    if layout.delimiter == SPACES or layout.quote in block:
        return None
    if any(layout.thousands[i] or layout.types[i] is Cell.CLOCK for i in indices):
        return None
    content = block.encode(errors="replace")
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(use_threads=False, block_size=len(content) + 1, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=layout.delimiter, quote_char=False, ignore_empty_lines=len(layout.types) > 1),
            csv.ConvertOptions(
                column_types={f"f{i}": types.get(layout.types[i], pa.string()) for i in indices},
                include_columns=[f"f{i}" for i in indices],
                null_values=_NAN,
                decimal_point=layout.decimal,
            ),
            memory_pool=pa.system_memory_pool(),  # Arrow's own pool keeps what is freed
        )
    except pa.ArrowException:
        return None
    columns = [column.to_numpy() for column in table.columns]
    columns = [(c - np.datetime64(0, "s")) / np.timedelta64(1, "s") if c.dtype.kind == "M" else c for c in columns]
    return Parsed(columns, [0] * len(indices))


def _parse_any(block: str, layout: Layout, indices: Sequence[int]) -> Parsed:
    import pandas as pd

    block, delimiter, width = _without_blank_lines(block, layout), layout.delimiter, len(layout.types)
    # Spaces leave no trace of an empty cell, so a row without its last cell cannot be matched to the columns.
    last = [width - 1] if delimiter == SPACES and width > 2 else []
    first = [0] if width > 1 and layout.types[0] is not Cell.TEXT else []
    wanted = sorted({*indices, *first, *last})
    as_text = [i for i in wanted if layout.thousands[i] or layout.types[i] in (Cell.ISO, Cell.CLOCK, Cell.TEXT)]
    try:
        frame = pd.read_csv(
            io.BytesIO((delimiter.join(map(str, range(width))) + "\n" + block).encode(errors="replace")),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            usecols=wanted,
            dtype=dict.fromkeys(map(str, as_text), str),
            decimal=layout.decimal,
            quotechar=layout.quote,
            keep_default_na=False,
            na_values={str(i): [""] if i in last else _NAN for i in wanted},
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        frame = None
    if frame is None or len(frame) != block.count("\n"):
        raise Unreadable(
            "a quotation mark is never closed, or a row is malformed. Correct it, or export the file again."
        )
    no_sample = np.zeros(len(frame), bool)
    if last:
        no_sample |= frame[str(last[0])].isna().to_numpy()
    if first:
        no_sample |= is_word(frame["0"])  # a note or a setting, such as "Age,54", whose number is no sample
    parsed = Parsed([], [])
    for i in indices:
        if layout.types[i] is Cell.TEXT:
            values, bad = frame[str(i)].to_numpy(object), 0
        else:
            values, bad = to_values(frame[str(i)], layout.types[i], layout.thousands[i])
            bad += int(np.count_nonzero(no_sample & ~np.isnan(values)))
        parsed.columns.append(np.where(no_sample, np.nan, values))
        parsed.bad.append(bad)
    return parsed
