"""WFDB header files. Comments, where names and ages are kept, are dropped unread."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ecgsift.io.decoding import read_header_lines
from ecgsift.io.limits import Unreadable, check_channels, leaves_folder

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,9}}))? (?P<signals>\d{{1,9}})"
    rf"(?: (?P<fs>{_NUMBER})(?:/\S*)?(?: (?P<length>\d{{1,18}})(?: .*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+|.+?\.\w+) (?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    rf"(?:\+(?P<offset>\d{{1,18}}))?(?: (?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d{{1,18}})\))?(?:/(?P<unit>\S*))?"
    r"(?P<integers>(?: [-+]?\d{1,18}(?= |$)){0,5})(?: (?P<label>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>.+) (?P<length>\d{1,18})")


@dataclass(frozen=True)
class Signal:
    """One signal line. `file` is None for a signal without samples; `unit` is empty for an uncalibrated one."""

    file: Path | None
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    initial: int
    label: str


@dataclass(frozen=True)
class Header:
    """`fs` is in frames per second. `segments` are (header, frames), with None for a stretch without signals."""

    fs: float | None
    n_frames: int | None
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[Path | None, int], ...] = ()


def read_header(path: Path) -> Header:
    numbered = [(number, " ".join(line[:1000].split())) for number, line in enumerate(read_header_lines(path), 1)]
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if not lines:
        raise Unreadable(f"the header {path.name} is empty. Copy or download the record again.")

    def parse(pattern: re.Pattern[str], number: int, line: str) -> re.Match[str]:
        if (match := pattern.fullmatch(line)) is None:
            raise Unreadable(
                f"line {number} of {path.name} is not valid in a WFDB header. Correct it, or copy it again."
            )
        return match

    number, line = lines.pop(0)
    record = parse(_RECORD, number, re.sub(rf"^{re.escape(path.stem)}(?=[ /])", "record", line))
    check_channels(int(record["signals"]))
    count = int(record["segments"] or record["signals"])
    if count == 0:
        raise Unreadable(f"the header {path.name} lists no signals. Give a record that has an ECG.")
    if len(lines) < count:
        raise Unreadable(
            f"{path.name} is truncated: it has {len(lines)} of {count} entries. Copy or download it again."
        )
    header = Header(float(record["fs"] or 0) or None, int(record["length"] or 0) or None)
    if record["segments"]:
        entries = [parse(_SEGMENT, *line) for line in lines[:count]]
        files = [None if entry["name"] == "~" else _beside(path, entry["name"] + path.suffix) for entry in entries]
        return replace(header, segments=tuple(zip(files, (int(entry["length"]) for entry in entries), strict=True)))
    signals = [_signal(path, parse(_SIGNAL, *line)) for line in lines[:count]]
    return replace(header, signals=tuple(_follow_renaming(path, signals)))


def _signal(path: Path, fields: re.Match[str]) -> Signal:
    integers = [int(value) for value in (fields["integers"] or "").split()]
    zero = integers[1] if len(integers) > 1 else 0
    gain = float(fields["gain"] or 0)
    if not math.isfinite(gain):
        raise Unreadable(f"a gain in {path.name} is not a finite number. Correct the header.")
    return Signal(
        file=None if fields["file"] == "~" or int(fields["format"]) == 0 else _beside(path, fields["file"]),
        format=int(fields["format"]),
        per_frame=int(fields["per_frame"] or 1) or 1,
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        # WFDB takes a missing gain for 200 per mV, and published databases rely on it.
        gain=gain or 200.0,
        baseline=int(fields["baseline"] or zero),
        unit=(fields["unit"] or "mV") if gain else "",
        initial=integers[2] if len(integers) > 2 else zero,
        label=fields["label"] or "",
    )


def _beside(header: Path, name: str) -> Path:
    if leaves_folder(name) or ":" in name:
        raise Unreadable(
            f"{header.name} points outside its folder. Put the record's files together and name them plainly."
        )
    return header.parent / name


def _follow_renaming(header: Path, signals: list[Signal]) -> list[Signal]:
    """A user who renames ``100.hea`` and ``100.dat`` leaves the old name inside the header."""
    files = {signal.file for signal in signals}
    file = files.pop()
    if files or file is None or file.exists() or not (renamed := header.with_suffix(file.suffix)).is_file():
        return signals
    return [replace(signal, file=renamed) for signal in signals]
