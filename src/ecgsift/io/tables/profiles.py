"""What the text files of particular devices look like. The general reader knows no device.

`PROFILES`, at the end, is the one table of them. A profile reads its device's header, and the rows below that are
read as those of any table.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ecgsift.io.limits import Unreadable
from ecgsift.io.tables.cells import split_line
from ecgsift.io.tables.preamble import NUMBER, interval_rate, to_number
from ecgsift.io.units import millivolts_per

_HEAD_CHARS = 2**17
_MARK_LINES = 40  # a mark further down stands among the rows
_DELIMITER = re.compile(r"[\t;,|]")


class RowRecordings(NamedTuple):
    """A table with a whole recording in each row. `samples` and `rate` are the titles of those columns."""

    delimiter: str
    samples: str
    rate: str
    unit: str


@dataclass(frozen=True)
class Header:
    """What a device states above its rows. Names, dates of birth and serial numbers are never kept.

    Attributes
    ----------
    n_lines
        The header's length, from the line that marks it.
    titles, units, gains
        Of each channel, in the order of the columns. A value times its gain is in its unit.
    time_unit
        The unit of a column of time that may come before the channels.
    rates, unit, lead
        As in `Table`.
    start_s
        When the rows below begin, in s from any one moment.
    rows
        Set where each row is a recording.
    """

    n_lines: int = 0
    titles: Sequence[str] = ()
    units: Sequence[str] = ()
    gains: Sequence[float] = ()
    time_unit: str = ""
    rates: Sequence[float] = ()
    unit: str = ""
    lead: str = ""
    start_s: float | None = None
    rows: RowRecordings | None = None


class Profile(NamedTuple):
    """How to know and read the files of one device.

    Attributes
    ----------
    mark
        A pattern for the start of the header's first line of interest, in any letter case.
    read
        Gets the lines from that one on. It returns None if they are not this device's after all.
    repeats
        A pattern for one line of the header, if that is written again whenever the recording is resumed.
    max_lines
        How many lines `read` gets at most.
    """

    name: str
    mark: str
    read: Callable[[list[str]], Header | None]
    repeats: str = ""
    max_lines: int = 5000  # Bard writes eight for each channel


def find_profile(block: str) -> tuple[Profile | None, Header, str]:
    """Return the device that wrote the first block of a text, if it is known, its header, and the rest of the block."""
    head = block[:_HEAD_CHARS]
    top = _first_lines(head, _MARK_LINES)
    for profile in PROFILES:
        mark = re.compile(rf'(?i)[ "]{{0,9}}(?:{profile.mark})')
        for i, line in enumerate(top):
            if mark.match(line) and (header := profile.read(_first_lines(head, i + profile.max_lines)[i:])):
                return profile, header, block.split("\n", i + header.n_lines)[-1]
    return None, Header(), block


def _first_lines(text: str, count: int) -> list[str]:
    return text.split("\n", count)[:count]


def _cells(line: str) -> list[str]:
    """Split a line at the first kind of delimiter in it, as a spreadsheet may have changed the device's own."""
    delimiter = _DELIMITER.search(line)
    cells = split_line(line, delimiter[0] if delimiter else "\t")
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _apple(lines: list[str]) -> Header | None:
    """The keys are in the phone's language, so the rate, the lead and the unit are known by their values."""
    used = [i for i, line in enumerate(lines) if re.search(r"\w", line)]
    if len(used) < 3 or not re.search(r"(?i)(?<![a-z])i(?![a-z])", lines[used[1]]):
        return None
    microvolts = [i for i in used if any(millivolts_per(word) == 1e-3 for word in re.split(r"[\t;,| ]", lines[i]))]
    if microvolts != [used[2]]:
        return None
    if rate := re.search(r"(?<![\d.])(5[01]\d(?:[.,]\d{1,9})?) ?[^\W\d]", lines[0]):
        return Header(used[2] + 1, rates=[to_number(rate[1])], unit="µV", lead="I")
    if re.search(r"\d ?[^\W\d]", lines[0]):
        raise Unreadable(
            "a spreadsheet has split its numbers at their decimal commas. Give the file as it was exported."
        )
    return None


def _bard(lines: list[str]) -> Header | None:
    """Samples have 16 bits, which span each channel's range on both sides of zero."""
    end = next((i for i, line in enumerate(lines) if _cells(line)[0].casefold() == "[data]"), None)
    if end is None:
        return None
    text = "\n".join(line.strip('"\t;,| ') for line in lines[:end])
    titles = re.findall(r"(?im)^label: *(.*)", text)
    ranges = re.findall(rf"(?im)^range: *({NUMBER}) *mv", text)
    gains = [to_number(millivolts) / 2**15 for millivolts in ranges] if len(ranges) == len(titles) else []
    rates = {to_number(fs) for fs in re.findall(rf"(?im)^sample rate: *({NUMBER}) *hz", text)}
    return Header(end + 1, titles, ["mV"] * len(gains), gains, rates=sorted(rates))


def _biopac(lines: list[str]) -> Header | None:
    """The interval, the number of channels, and a name and a unit for each; then titles, and counts of samples."""
    interval = re.match(rf"\W*({NUMBER}) ?(\w+)/sample", lines[0].lower())
    count = re.match(r"\W*(\d{1,3}) channel", "".join(lines[1:2]).lower())
    if not (interval and count) or len(lines) < (end := 2 + 2 * int(count[1])) + 2:
        return None
    described = [line.strip('"\t;,| ') for line in lines[2:end]]
    time_unit = ""
    if re.fullmatch(r"(?i)ch\d+", (titles := _cells(lines[end]))[-1]):
        time_unit, end = titles[0], end + 1
        if all(re.fullmatch(r"(?i)([1-9]\d+( samples)?)?", cell) for cell in _cells(lines[end])):
            end += 1
    return Header(end, described[::2], described[1::2], time_unit=time_unit, rates=interval_rate(*interval.groups()))


def _biopac_table(lines: list[str]) -> Header | None:
    """Titles and counts of samples, without the lines above them. No count stands below the unit of time."""
    titles, counts = _cells(lines[0]), _cells("".join(lines[1:2]))
    if counts[0] or len(counts) != len(titles) or not all(re.fullmatch(r"\d+( samples)?", c) for c in counts[1:]):
        return None
    return Header(2, titles[1:], time_unit=titles[0])


def _biosppy(lines: list[str]) -> Header | None:
    """Comments of the form ``# Key:= value``."""
    comments = lines[: next((i for i, line in enumerate(lines) if not line.startswith("#")), 0)]
    fields = {
        key.lower(): value for key, value in re.findall(r"(?m)^# *(\w{1,20})[^:\n]{0,40}:= *(.*)", "\n".join(comments))
    }
    if "labels" not in fields:
        return None
    rate = re.match(NUMBER, fields.get("sampling", ""))
    rates = [to_number(rate[0])] if rate else []
    return Header(len(comments), _cells(fields["labels"]), rates=rates, unit=_cells(fields.get("units", ""))[0])


_LABCHART_LINE = r"(?i:Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue)="


def _labchart(lines: list[str]) -> Header | None:
    """Lines of ``Key=`` and a cell for each channel. A unit's name is ``*`` where the range gives the unit."""
    fields, end = {}, 0
    while end < len(lines) and (re.match(rf'[ "]*{_LABCHART_LINE}', lines[end]) or not lines[end].strip("\t;,| ")):
        key, *cells = _cells(re.sub(r"= +(?=\w)", "=\t", lines[end], count=1))
        fields[key.rstrip("=").lower()], end = cells, end + 1
    interval = re.fullmatch(rf"({NUMBER}) ?(\w+)", "".join(fields.get("interval", [])).lower())
    if not interval or len(fields.keys() - {""}) < 2:
        return None
    units = [cell.rpartition(" ")[2] for cell in fields.get("range", [])]
    for i, name in enumerate(fields.get("unitname", [])):
        if i == len(units):
            units.append("")
        if name not in ("*", ""):
            units[i] = name
    start_s = _excel_seconds(fields.get("exceldatetime", []))
    rates = interval_rate(*interval.groups())
    return Header(end, fields.get("channeltitle", []), units, time_unit="s", rates=rates, start_s=start_s)


def _excel_seconds(cells: Sequence[str]) -> float | None:
    """Read a count of days and the same moment as text. The count may be rounded, and the text's date is ambiguous."""
    if not cells or not re.fullmatch(NUMBER, cells[0].lower()):
        return None
    days = to_number(cells[0])
    clock = re.search(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?) ?([ap]m)?", " ".join(cells[1:]).lower())
    if clock is None:
        return days * 86400
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    seconds = 3600 * hours + 60 * int(clock[2]) + to_number(clock[3])
    return round(days - seconds / 86400, 0) * 86400 + seconds


def _opensignals(lines: list[str]) -> Header | None:
    """One line of JSON describes the columns, the sensors and the rate of each device."""
    line, titles, rates = lines[0], [], set()
    try:
        for device in json.loads(line[line.index("{") : line.rfind("}") + 1].lower()).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            titles += [f"{column} {sensors.get(column, '')}".strip().upper() for column in device["column"]]
            rates.add(float(device["sampling rate"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        return None
    return Header(1, titles, rates=sorted(rates))


def _rdsamp(lines: list[str]) -> Header | None:
    """The units row has the interval below the sample numbers. Both rows are otherwise those of any table."""
    interval = re.match(rf"\W*({NUMBER}) (\w+)", "".join(lines[1:2]).lower())
    return Header(rates=interval_rate(*interval.groups())) if interval else None


def _withings(lines: list[str]) -> Header | None:
    delimiter = _DELIMITER.search(lines[0])
    if not delimiter or not {"signal", "frequency"} <= {cell.casefold() for cell in _cells(lines[0])}:
        return None
    return Header(rows=RowRecordings(delimiter[0], samples="signal", rate="frequency", unit="µV"))


PROFILES = (
    Profile("ADInstruments LabChart", _LABCHART_LINE, _labchart, repeats=_LABCHART_LINE),
    Profile("Bard LabSystem Pro", r"channels exported:", _bard),
    Profile("Biopac AcqKnowledge", r"[\d.,]{1,20} ?\w{1,9}/sample", _biopac),
    Profile("Biopac AcqKnowledge, table alone", r"\w{1,9}\W{1,3}ch\d", _biopac_table),
    Profile("BioSPPy", r"# *\w[^:\n]{0,40}:=", _biosppy),
    Profile("OpenSignals (BITalino, biosignalsplux)", r"#\s*\{", _opensignals),
    Profile("PhysioNet rdsamp", r"'?sample interval\W", _rdsamp),
    Profile("Withings", r"[\w\t;,|\" ]{0,200}wearposition", _withings),
    Profile("Apple Health", r"[^\n]{0,60}(?<![\d.:])5[01]\d(?!\d)[^\n]{0,30}[^\W\d]{2}", _apple, max_lines=12),
)
