"""A recording that was stopped and resumed, with the device's header written again above each block of rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Request
from ecgsift.io.decoded import UNKNOWN_PAUSE_S
from ecgsift.io.limits import MAX_HEADER_BYTES, Unreadable, check_gaps, check_rate
from ecgsift.io.tables.profiles import Header, Profile
from ecgsift.io.tables.spool import spans
from ecgsift.io.units import millivolts_per


def split_sessions(blocks: Iterator[str], profile: Profile) -> Iterator[Header | str]:
    """Yield the text of the rows, and each later header in its place."""
    headers = re.compile(rf'(?m)((?:^[ "]{{0,9}}{profile.repeats}.*\n(?:[\t;,| ]*\n)*)+)')
    held = ""
    for block in chain(blocks, [""]):
        parts = headers.split(held + block) if held or "=" in block else [block]
        # A header at the end of a block of text may go on in the next.
        held = parts.pop(-2) if block and len(parts) > 1 and not parts[-1] else ""
        if len(held) > MAX_HEADER_BYTES:
            raise Unreadable("a header within its rows does not end. Export the file again.")
        for i, part in enumerate(parts):
            if part and i % 2 == 0:
                yield part
            elif part:
                yield profile.read(part.split("\n")) or Header()


def join_sessions(
    sections: Iterator[Header | str],
    first: Header,
    parse: Callable[[str], list[Floats]],
    channels: Mapping[int, int],
    clock: int | None,
    request: Request,
) -> Iterator[Sequence[Floats]]:
    """Yield pieces of the parsed columns, in the first header's units and with the pauses between the blocks.

    `channels` maps places among the parsed columns to channels of the header, and `clock` is the place of the time.
    """
    fs = first.rates[0] if first.rates else 0.0
    header, number, n_rows, n_missing = first, 1, 0, 0.0
    began_s, elapsed_s, shift_s = 0.0, 0.0, None  # on the joined clock: the block's start, and the last row's end
    for section in sections:
        if isinstance(section, Header):
            number += 1
            check_rate(fs)
            _check_alike(section, first, number)
            pause_s = _find_pause(section, header, elapsed_s - began_s, request)
            check_gaps(n_missing := n_missing + pause_s * fs, n_rows, fs, len(channels) or 1)
            if clock is None:
                yield from _empty_rows(round(pause_s * fs), len(parse("")))
            began_s = elapsed_s = elapsed_s + pause_s
            header, shift_s = section, None
            continue
        columns = parse(section)
        for place, channel in channels.items():
            columns[place] *= _conversion(header, first, channel, number)
        n_rows += len(columns[0])
        if clock is None:
            elapsed_s += len(columns[0]) / (fs or np.inf)
        elif len(times := columns[clock][~np.isnan(columns[clock])]):
            shift_s = began_s - times[0] if shift_s is None else shift_s
            columns[clock] += shift_s
            elapsed_s = times[-1] + shift_s + 1 / (fs or np.inf)
        yield columns


def _check_alike(header: Header, first: Header, number: int) -> None:
    if (header.rates, header.titles) != (first.rates, first.titles):
        raise Unreadable(
            f"block {number} has another sampling rate or other channels than the first. Export each block on its own."
        )


def _find_pause(header: Header, previous: Header, previous_s: float, request: Request) -> float:
    """Return the seconds between the end of a block that lasted `previous_s` and the start of the next."""
    if header.start_s is not None and previous.start_s is not None:
        pause_s = header.start_s - previous.start_s - previous_s
        if pause_s > -1 / header.rates[0]:
            return max(0.0, pause_s)
    request.warn(f"Where the file does not say how long the recording paused, {UNKNOWN_PAUSE_S:g} s are left empty.")
    return UNKNOWN_PAUSE_S


def _conversion(header: Header, first: Header, channel: int, number: int) -> float:
    """Return the factor from a channel's unit in one block to its unit in the first."""
    unit, wanted = ("".join(stated.units[channel : channel + 1]) for stated in (header, first))
    here, there = millivolts_per(unit), millivolts_per(wanted)
    if here and there:
        return here / there
    if unit != wanted:
        raise Unreadable(f"block {number} has other units than the first. Export each block on its own.")
    return 1.0


def _empty_rows(count: int, width: int) -> Iterator[list[Floats]]:
    return ([np.full(span.stop - span.start, np.nan)] * width for span in spans(count))
