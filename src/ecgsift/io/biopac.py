"""Biopac AcqKnowledge and Student Lab files, parsed by bioread."""

import io
import math
import re
import zlib
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from ecgsift.arrays import Ints
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, labelled_channels, settle_rate
from ecgsift.io.decoded import UNKNOWN_PAUSE_S, Gaps, InMemory, insert_gaps
from ecgsift.io.libraries import import_extra, parsing
from ecgsift.io.limits import check_channels, check_gaps, check_memory, check_rate, check_unpacked
from ecgsift.io.truncation import check_claim

_FORMAT = "Biopac .acq"
_MAX_HEADER_READS = 100_000  # enough for 50,000 markers
_LISTED_JOINS = 10
_MAX_CYCLE = 2**22  # places in the pattern in which channels of different rates take turns


class _File(io.BufferedReader):
    """Ends the reading of headers that a damaged count or length would send round in circles."""

    reads_left: float = _MAX_HEADER_READS

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0:
            raise EOFError
        return super().read(size)


def open_acq(request: Request) -> FileSource:
    bioread = import_extra("bioread", _FORMAT)
    size = request.path.stat().st_size
    with _File(io.FileIO(request.path)) as file, parsing(_FORMAT):
        reader = bioread.reader_for_streaming(file)
        file.reads_left = math.inf
        stored = reader.datafile.channels
        check_channels(len(stored))
        dividers = [channel.frequency_divider for channel in stored]
        if min(dividers) < 1 or math.lcm(*dividers) * len(stored) > _MAX_CYCLE:
            raise ValueError("impossible rates")
        if min(channel.point_count for channel in stored) < 0:
            raise ValueError("impossible lengths")
        channels = labelled_channels([c.name for c in stored], [c.units for c in stored], dividers)
        chosen = choose_channels(channels, request)
        if reader.is_compressed:
            check_unpacked(sum(stored[i].data_length for i in chosen), size)
            for i in chosen:
                _inflate(request, file, stored[i], reader.channel_compression_headers[i])
        else:
            _fit_to_size(request, stored, size - reader.data_start_offset)
            check_memory(sum(stored[i].point_count for i in chosen))
            bioread.data_reader.DataReader(file, reader.datafile, reader.data_start_offset).read_data(chosen)
        leads = {i: stored[i].data for i in chosen}
        joins = _find_joins(request, reader.datafile, dividers[chosen[0]])
    fs = settle_rate(round(stored[chosen[0]].samples_per_second, 9), request)
    check_rate(fs)
    n_rows = min(map(len, leads.values()))
    pauses = _make_pauses(request, joins[joins < n_rows], fs)
    check_gaps(pauses.total, n_rows, fs, len(chosen))
    samples = insert_gaps(InMemory(leads), n_rows, pauses)
    return build_source(request, channels, chosen, samples, n_rows + pauses.total, fs)


def _fit_to_size(request: Request, channels: Sequence[Any], n_bytes: int) -> None:
    """Shorten the channels of a truncated file to its last whole turn of all channels."""
    claimed = sum(channel.data_length for channel in channels)
    check_claim(request, claimed, n_bytes, "bytes of samples")
    if claimed > n_bytes:
        cycle = math.lcm(*(channel.frequency_divider for channel in channels))
        cycles = n_bytes // sum(cycle // channel.frequency_divider * channel.sample_size for channel in channels)
        for channel in channels:
            channel.point_count = min(channel.point_count, cycles * cycle // channel.frequency_divider)


def _inflate(request: Request, file: IO[bytes], channel: Any, header: Any) -> None:
    """Unpack no more than the header claims, which bioread does not check."""
    file.seek(header.compressed_data_offset)
    packed = file.read(min(header.compressed_data_len, request.path.stat().st_size))
    content = zlib.decompressobj().decompress(packed, channel.data_length + 1)
    held = len(content) // channel.sample_size
    check_claim(request, channel.point_count, held)
    channel.raw_data = np.frombuffer(content, channel.dtype, held)


def _find_joins(request: Request, datafile: Any, divider: int) -> Ints:
    """Return the first sample of each appended segment, in a channel that has 1 / `divider` of the file's rate."""
    if datafile.event_markers is None:
        request.warn("The file's markers cannot be read, so a pause in the recording would not show as a gap.")
    onsets = {
        math.ceil(marker.sample_index / divider)
        for marker in datafile.event_markers or ()
        if marker.sample_index > 0 and (marker.type_code == "apnd" or re.fullmatch(r"Segment \d+", marker.text or ""))
    }
    return np.array(sorted(onsets), dtype=np.int64)


def _make_pauses(request: Request, joins: Ints, fs: float) -> Gaps:
    """The file has its segments end to end, where an interval between beats would be false."""
    if len(joins):
        listed = ", ".join(f"{join / fs:.1f}" for join in joins[:_LISTED_JOINS])
        request.warn(
            f"Recording was stopped and resumed at {listed}{', ...' * (len(joins) > _LISTED_JOINS)} s of the file. "
            f"Each pause is read as a gap of {UNKNOWN_PAUSE_S:g} s, which is added to all later times."
        )
    return Gaps(joins, np.full(len(joins), np.rint(UNKNOWN_PAUSE_S * fs)))
