"""Delimited text, parsed block by block. Only the wanted columns are kept, and those of a long file on disk."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Request
from ecgsift.io.decoding import read_blocks
from ecgsift.io.limits import EMPTY, Unreadable
from ecgsift.io.names import Kind, classify
from ecgsift.io.parts import Opened
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.cells import Cell
from ecgsift.io.tables.columns import PREVIEW_ROWS, Column, Table, runs_one_way
from ecgsift.io.tables.layout import Layout, find_layout
from ecgsift.io.tables.parsing import parse_block
from ecgsift.io.tables.profiles import Header, Profile, find_profile
from ecgsift.io.tables.sessions import join_sessions, split_sessions
from ecgsift.io.tables.sideways import list_row_recordings, turn_rows
from ecgsift.io.tables.spool import Vector, gather
from ecgsift.io.units import seconds_per

_MAX_BAD_SHARE, _ALLOWED_BAD = 0.2, 3  # of the cells of a column may hold no number, and so many in any case
_BLANK_LINE = re.compile(r"\n[ \t,;|]*\n(?=[ \t,;|\n]{0,99}[^ \t,;|\n])")


def open_text(request: Request) -> Opened:
    return open_blocks(request, read_blocks(request.path))


def open_blocks(request: Request, blocks: Generator[str, None, None]) -> Opened:
    """Read a table from blocks of whole lines."""
    with closing(blocks):
        profile, header, first = find_profile(_first_block(blocks))
        if header.rows:
            return list_row_recordings(first, blocks, header.rows)
        return open_table(request, _read_table(turn_rows(first, blocks), blocks, profile, header, request))


def open_described(request: Request, blocks: Generator[str, None, None], header: Header) -> Opened:
    """Read a table whose titles, units and rate come from another file."""
    with closing(blocks):
        return open_table(request, _read_table(_first_block(blocks), blocks, None, header, request))


def _first_block(blocks: Iterator[str]) -> str:
    if not (block := next(blocks, "")).strip():
        raise Unreadable(EMPTY)
    return block


def _read_table(first: str, rest: Iterator[str], profile: Profile | None, header: Header, request: Request) -> Table:
    """Describe the columns from the first block, and leave the rest of the text to be loaded."""
    sample = first
    if profile and profile.repeats:
        sample = "".join(part for part in split_sessions(iter([first]), profile) if isinstance(part, str))
    layout = find_layout(sample, header.titles)
    body = first.split("\n", layout.start)[-1]
    columns = _preview_columns(sample.split("\n", layout.start)[-1], layout)
    clock, places = _place_channels(columns, header)
    for place, title, unit in zip(places, header.titles, chain(header.units, [""] * len(places)), strict=False):
        columns[place] = replace(columns[place], title=title, unit=unit)
    if clock is not None and seconds_per(header.time_unit):
        columns[clock] = replace(columns[clock], title="time", unit=header.time_unit)
    text = _Text(chain([body], rest), layout, columns, profile, header, clock, places, request)
    stated = layout.preamble
    rates, unit, lead = header.rates or stated.rates, header.unit or stated.unit, header.lead or stated.lead
    return Table(
        columns, text.load, rates, unit, lead, blank_lines=bool(_BLANK_LINE.search(body)), numbered=bool(places)
    )


def _preview_columns(body: str, layout: Layout) -> list[Column]:
    opening = "\n".join(body.split("\n", PREVIEW_ROWS)[:-1]) + "\n"
    labels: dict[int, list[str]] = {i: [] for i in range(len(layout.types))}
    previews, stated = parse_block(opening, layout, list(labels), labels).columns, layout.preamble
    return [
        Column(
            stated.titles[i],
            np.empty(0) if kind is Cell.TEXT else previews[i],
            stated.units[i],
            kind in (Cell.ISO, Cell.CLOCK),
            labels[i],
        )
        for i, kind in enumerate(layout.types)
    ]


def _place_channels(columns: Sequence[Column], header: Header) -> tuple[int | None, list[int]]:
    """Return the column of time before a device's channels, if any, and the channels' columns, if they can be told."""
    places = [i for i, column in enumerate(columns) if len(column.preview)]
    clock = None
    lists_counter = bool(header.titles) and classify(header.titles[0]) in (Kind.TIME, Kind.COUNTER)
    if len(places) > 1 and not lists_counter and runs_one_way(columns[places[0]].preview):
        clock = places.pop(0)
    count = len(header.titles)
    fits = len(places) >= count and not any(np.isfinite(columns[i].preview).any() for i in places[count:])
    return clock, places[:count] if fits else []


@dataclass(frozen=True, eq=False)
class _Text:
    """The rows of a text, not yet parsed. `clock` and `places` are the columns of a device's time and channels."""

    blocks: Iterator[str]
    layout: Layout
    columns: Sequence[Column]
    profile: Profile | None
    header: Header
    clock: int | None
    places: Sequence[int]
    request: Request

    def load(self, indices: Sequence[int]) -> list[Vector]:
        labels = {i: self.columns[i].labels for i in indices}
        gains = dict(zip(self.places, self.header.gains, strict=False))
        bad = np.zeros(len(indices), int)

        def parse(block: str) -> list[Floats]:
            parsed = parse_block(block, self.layout, indices, labels)
            bad[:] += parsed.bad
            return [v * gains[i] if i in gains else v for i, v in zip(indices, parsed.columns, strict=True)]

        if self.profile and self.profile.repeats:
            channels = {place: self.places.index(i) for place, i in enumerate(indices) if i in self.places}
            clock = indices.index(self.clock) if self.clock in indices else None
            sections = split_sessions(self.blocks, self.profile)
            loaded = gather(join_sessions(sections, self.header, parse, channels, clock, self.request), len(indices))
        else:
            loaded = gather(map(parse, self.blocks), len(indices))
        n_rows = len(loaded[0])
        if bad.max() > max(_ALLOWED_BAD, _MAX_BAD_SHARE * n_rows):
            raise Unreadable(
                f"{bad.max():,} of the {n_rows:,} cells in column {indices[int(bad.argmax())] + 1} are not "
                "numbers. Export the file again, or choose another column with --lead."
            )
        if not n_rows:
            raise Unreadable("it has no rows of data. Export it again.")
        if bad.any():
            self.request.warn(f"Cells that are not numbers are read as empty: {bad.max():,} of {n_rows:,}.")
        return loaded
