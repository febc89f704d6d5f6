"""EDF, EDF+ and BDF. The patient and recording fields of the header are never decoded.

The data records are read here rather than by edfio, which holds a BDF file in memory and does not place the
records of a discontinuous file in time.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, labelled_channels, settle_rate
from ecgsift.io.decoding import decode
from ecgsift.io.limits import Unreadable, check_channels, check_gaps, check_length, check_rate
from ecgsift.io.truncation import check_claim
from ecgsift.io.wfdb_signals import read_bytes, unpack

_RANGES = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
# The width in bytes of what the header says of each channel.
_FIELDS = {"label": 16, "transducer": 80, "unit": 8, **dict.fromkeys(_RANGES, 8), "filter": 80, "number of samples": 8}
_ONSET = re.compile(rb"([-+]\d{1,18}(?:\.\d*)?)[\x14\x15]")
_BLOCK_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class _Records:
    """The data records of a file. `edges` are the byte offsets of the channels within a record."""

    path: Path
    offset: int
    count: int
    bits: int
    edges: Sequence[int]

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        size = self.edges[-1]
        step = max(1, _BLOCK_BYTES // size)
        for start in range(first, last, step):
            yield read_bytes(self.path, self.offset + start * size, min(step, last - start) * size).reshape(-1, size)

    def channel(self, block: np.ndarray, channel: int) -> np.ndarray:
        return block[:, self.edges[channel] : self.edges[channel + 1]]


@dataclass(frozen=True, eq=False)
class _Samples:
    """`calibration` is each channel's (gain, offset); `onsets` each record's first sample, if there are gaps."""

    records: _Records
    per_record: int
    calibration: dict[int, tuple[float, float]]
    onsets: Ints | None

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        if self.onsets is None:
            first, last = start // self.per_record, -(-stop // self.per_record)
            places = np.arange(first * self.per_record, last * self.per_record)
        else:
            first, last = np.searchsorted(self.onsets, [start - self.per_record + 1, stop]).tolist()
            places = (self.onsets[first:last, None] + np.arange(self.per_record)).ravel()
        outputs = [np.full(stop - start, np.nan) for _ in channels]
        for block in self.records.blocks(first, last):
            here, places = np.split(places, [len(block) * self.per_record])
            inside = slice(*np.searchsorted(here, [start, stop]))
            for output, channel in zip(outputs, channels, strict=True):
                gain, offset = self.calibration[channel]
                digital = unpack(self.records.channel(block, channel).ravel(), self.records.bits)
                output[here[inside] - start] = digital[inside] * gain + offset
        return outputs


def open_edf(request: Request) -> FileSource:
    main, fields = _read_header(request.path)
    per_record = [int(_number(text, "number of samples")) for text in fields["number of samples"]]
    record_s = _number(_text(main[244:252]), "record duration")
    if min(per_record) < 0 or not sum(per_record):
        raise _damaged("number of samples")
    records = _find_records(request, main, per_record)
    notes = [i for i, label in enumerate(fields["label"]) if label in ("EDF Annotations", "BDF Annotations")]
    if len(notes) == len(per_record):
        raise Unreadable("it holds annotations and no signal. Give the file that holds the ECG.")
    if record_s <= 0:
        raise _damaged("record duration")
    channels = labelled_channels(fields["label"], fields["unit"], per_record)
    chosen = choose_channels(channels, request)
    length = per_record[chosen[0]]
    fs = settle_rate(round(length / record_s, 9), request)
    check_rate(fs)
    check_length(records.count * length, fs)
    calibration = {}
    for i in chosen:
        if (stated := _read_calibration(fields, i)) is None:
            channels[i] = replace(channels[i], unit="")
        calibration[i] = stated or (1.0, 0.0)
    onsets, n_samples = None, records.count * length
    if main[192:197] in (b"EDF+D", b"BDF+D"):
        onsets = _read_onsets(records, notes, length, fs, len(chosen))
        if missing := int(onsets[-1]) + length - n_samples:
            request.warn(f"The recording is discontinuous: {missing / fs:.6g} s between its parts are gaps.")
            n_samples += missing
    return build_source(request, channels, chosen, _Samples(records, length, calibration, onsets), n_samples, fs)


def _read_header(path: Path) -> tuple[bytes, dict[str, list[str]]]:
    truncated = Unreadable("the file is truncated: it ends inside its header. Copy or export it again.")
    with path.open("rb") as file:
        main = file.read(256)
        if not main.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
            raise Unreadable("this is not an EDF or BDF file. Export it again, or give it its proper extension.")
        if len(main) < 256:
            raise truncated
        count = int(_number(_text(main[252:256]), "number of signals"))
        if count < 1:
            raise _damaged("number of signals")
        check_channels(count)
        if path.stat().st_size < 256 * (count + 1):
            raise truncated
        return main, {name: [_text(file.read(width)) for _ in range(count)] for name, width in _FIELDS.items()}


def _read_calibration(fields: dict[str, list[str]], channel: int) -> tuple[float, float] | None:
    """Return a channel's gain and offset, or None where one of its ranges is empty."""
    low, high, bottom, top = (_number(fields[name][channel], name) for name in _RANGES)
    if low == high or bottom == top:
        return None
    gain = (high - low) / (top - bottom)
    return gain, low - bottom * gain


def _find_records(request: Request, main: bytes, per_record: Sequence[int]) -> _Records:
    bits = 24 if main[0] == 0xFF else 16
    edges = [0, *accumulate(count * bits // 8 for count in per_record)]
    offset = 256 * (len(per_record) + 1)
    held = (request.path.stat().st_size - offset) // edges[-1]
    claimed = int(_number(_text(main[236:244]), "number of data records"))
    check_claim(request, claimed, held, "data records")
    if 0 < claimed < held:
        request.warn(f"The header counts {claimed:,} data records of the {held:,} in the file. The rest is not read.")
    # A recorder leaves -1 or 0 in the header until it closes the file.
    return _Records(request.path.absolute(), offset, claimed if 0 < claimed < held else held, bits, edges)


def _read_onsets(records: _Records, notes: Sequence[int], length: int, fs: float, leads: int) -> Ints:
    if not notes:
        raise Unreadable("it is marked discontinuous and has no annotation channel to give times. Export it again.")
    seconds = np.empty(records.count)
    rows = (row for block in records.blocks(0, records.count) for row in records.channel(block, notes[0]))
    for i, row in enumerate(rows):
        if (onset := _ONSET.match(row.tobytes())) is None:
            raise Unreadable(f"data record {i + 1} does not give its time. Export the file again.")
        seconds[i] = float(onset[1])
    delays = (seconds - seconds[0]) * fs - np.arange(records.count) * length
    if (overlaps := np.maximum.accumulate(delays) - delays > 1).any():
        raise Unreadable(f"data record {overlaps.argmax() + 1} starts before the last one ends. Export the file again.")
    check_gaps(delays.max(), records.count * length, fs, leads)
    return np.arange(records.count) * length + np.maximum.accumulate(delays.round()).astype(np.int64)


def _text(field: bytes) -> str:
    return decode(field.replace(b"\0", b" ")).strip()


def _number(text: str, name: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise _damaged(name) from None
    if not math.isfinite(value):
        raise _damaged(name)
    return value


def _damaged(name: str) -> Unreadable:
    return Unreadable(f"the header is damaged: its {name} is not valid. Copy or export the file again.")
