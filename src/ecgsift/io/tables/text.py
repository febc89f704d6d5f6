"""Delimited text, parsed block by block so that only the wanted columns are ever in memory."""

import io
import re
from array import array
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import FileSource, Request
from ecgsift.io.decoding import read_blocks
from ecgsift.io.limits import MAX_CHANNELS, MAX_LINE_CHARS, Unreadable, check_memory
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.cells import NO_DELIMITER, SPACES, Cell, cell_type, split_line, to_values
from ecgsift.io.tables.columns import PREVIEW_ROWS, Column, Table
from ecgsift.io.tables.layout import COMMENT, Layout, find_layout

_MAX_BAD_SHARE = 0.2
_TOTAL = re.compile(r"\n\W{0,3}(?:total|sum|summe|mean|average)\b.*\s*\Z", re.IGNORECASE)  # a spreadsheet's last row
_NAN = ["", "NaN", "nan", "NA"]


def open_text(request: Request) -> FileSource:
    return open_blocks(request, read_blocks(request.path))


def open_blocks(request: Request, blocks: Generator[str, None, None]) -> FileSource:
    """Read a table from blocks of whole lines."""
    with closing(blocks):
        first = _turn_rows(next(blocks, ""), blocks)
        if not first.strip():
            raise Unreadable("the file is empty. Export or copy it again.")
        layout = find_layout(first)
        body = first.split("\n", layout.start)[-1]

        def load(indices: Sequence[int]) -> list[Floats]:
            return _load(chain([body], blocks), layout, indices, request)

        opening = "\n".join(body.split("\n", PREVIEW_ROWS)[:-1]) + "\n"
        numeric = [i for i, kind in enumerate(layout.types) if kind is not Cell.TEXT]
        previews = dict(zip(numeric, _parse(opening, layout, numeric)[0], strict=True))
        stated = layout.preamble
        columns = [
            Column(stated.titles[i], previews.get(i, np.empty(0)), stated.units[i], kind in (Cell.ISO, Cell.CLOCK))
            for i, kind in enumerate(layout.types)
        ]
        blank_lines = bool(re.search(r"\n[ \t,;|]*\n(?=[ \t,;|\n]{0,99}[^ \t,;|\n])", body))
        return open_table(request, Table(columns, load, stated.rates, stated.unit, stated.lead, blank_lines))


def _turn_rows(block: str, rest: Iterator[str]) -> str:
    """Where samples run along the lines, as in a serial log without line ends, return them one to a line."""
    last = max(block.rstrip().rsplit("\n", 3)[-3:], key=len)[:100_000]
    tabular = sum(cell[-1:].isdigit() for cell in re.split(r"[,;|\s]", last)) <= MAX_CHANNELS
    if tabular or last.lstrip().startswith(("#", "{")):
        return block
    delimiter = next((d for d in "\t;|" if last.count(d) > MAX_CHANNELS / 4), ",")
    if delimiter == "," and ("," not in last or (last.count(" ") > MAX_CHANNELS / 4 and ", " not in last)):
        delimiter = SPACES
    if len(split_line(last, delimiter)) <= MAX_CHANNELS + 1:
        return block
    for more in rest:
        if len(block := block + more) > 4 * MAX_LINE_CHARS:
            raise Unreadable("its lines are too long and too many. Put one sample on each line.")
    lines = [line.strip(" ").replace("[", "").replace("]", "") for line in block.split("\n") if line.strip()]
    long = [line for line in lines if line.count(delimiter) > MAX_CHANNELS / 4]
    above = "".join(f"{line}\n" for line in lines[: lines.index(long[0])]) if long else ""
    if len(long) == 1 and len(lines) - lines.index(long[0]) <= 3:
        return above + re.sub(" +" if delimiter == SPACES else re.escape(delimiter), "\n", long[0]) + "\n"
    rows = [line.split(None if delimiter == SPACES else delimiter) for line in long[:32]]
    if (
        not 1 < len(long) <= 32
        or len({len(row) for row in rows}) != 1
        or cell_type("".join(rows[0][1:2]).strip()) is Cell.TEXT
    ):
        raise Unreadable(
            f"its lines have more cells than the limit of {MAX_CHANNELS} channels, and are not one lead to a line. "
            "Save one recording per file, with one sample on each line."
        )
    return above + "".join("\t".join(cells) + "\n" for cells in zip(*rows, strict=True))


def _load(blocks: Iterator[str], layout: Layout, indices: Sequence[int], request: Request) -> list[Floats]:
    stores = [array("d") for _ in indices]  # these grow in place; joining a list of arrays would need twice the room
    bad = np.zeros(len(indices), int)
    for block in blocks:
        columns, counts = _parse(block, layout, indices)
        bad += counts
        for store, values in zip(stores, columns, strict=True):
            store.frombytes(values.tobytes())
        check_memory(sum(map(len, stores)))
    if bad.max() > max(3, _MAX_BAD_SHARE * len(stores[0])):
        raise Unreadable(
            f"{bad.max():,} of the {len(stores[0]):,} cells in column {indices[int(bad.argmax())] + 1} are not "
            "numbers. Export the file again, or choose another column with --lead."
        )
    if not stores[0]:
        raise Unreadable("it has no rows of data. Export it again.")
    if bad.any():
        request.warn(f"Cells that are not numbers are read as empty: {bad.max():,} of {len(stores[0]):,}.")
    return [np.frombuffer(store) for store in stores]


def _tidy(block: str, layout: Layout) -> str:
    """Remove the lines that are no rows, and join the numbers that decimal commas split."""
    if any(mark in block for mark in ("#", "%", "//")):
        block = COMMENT.sub("", block)
    if total := _TOTAL.search(block, max(0, len(block) - 2000)):
        block = block[: total.start() + 1]
    if layout.preamble.header_line:
        block = f"\n{block}".replace(f"\n{layout.preamble.header_line}\n", "\n")[1:]
    # With one column a blank line is how an empty cell is written. With more, an empty row has its delimiters.
    if len(layout.types) > 1 and (block[:1] in "\n " or "\n\n" in block or " \n" in block):
        block = re.sub(r"(?m)^ *\n", "", block)
    if layout.fractions:
        count = max(layout.fractions)
        joined = "".join(rf"\{i}" + ("." if i in layout.fractions else ",") for i in range(1, count + 1))
        rest = len(layout.types) + len(layout.fractions) - count - 1
        whole = "(?m)^" + r"([^,\n]*)," * count + rf"(?=(?:[^,\n]*,){{{rest}}})"
        # A row with fewer fields cannot be matched to the columns.
        block = re.sub(rf"(?m)^(?!(?:[^,\n]*,){{{count + rest}}}).+", ",", block)
        block = re.sub(whole, joined, block) if count < 100 else ""
    return block


def _parse(block: str, layout: Layout, indices: Sequence[int]) -> tuple[list[Floats], list[int]]:
    """Return some columns of a block, and the number of unreadable cells in each."""
    import pandas as pd

    block, width = _tidy(block, layout), len(layout.types)
    delimiter = layout.delimiter
    if delimiter == NO_DELIMITER:
        block = block.replace(NO_DELIMITER, "?")
    # Spaces leave no trace of an empty cell, so a row without its last cell cannot be matched to the columns.
    last = [width - 1] if delimiter == SPACES and width > 2 else []
    as_text = [i for i in indices if layout.thousands[i] or layout.types[i] in (Cell.ISO, Cell.CLOCK)]
    wanted = sorted({*indices, *last})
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
    parsed = [to_values(frame[str(i)], layout.types[i], layout.thousands[i]) for i in indices]
    columns = [values for values, _ in parsed]
    if last and (short := frame[str(last[0])].isna().to_numpy()).any():
        columns = [np.where(short, np.nan, values) for values in columns]
    return columns, [count for _, count in parsed]
