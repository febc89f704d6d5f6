"""Telling the files in a folder that are no recordings: notes, lists, results and formats that are not read."""

import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from ecgsift.io.decoding import decode
from ecgsift.io.formats import DICOM, ECG_JSON, ECG_XML, ISHNE, OTHER_JSON, READ, TEXT, identify
from ecgsift.io.names import Kind, classify

# A file is a recording by its name if it has one of the first suffixes, and by its content with the second.
NAMED = {suffix for format in (*READ, TEXT) for suffix in format.suffixes} | {".rec", ".dat"}
BY_CONTENT = (".xml", ".json", ".jsonl", ".ndjson")
_MAYBE = (*BY_CONTENT, ".ecg", "")  # suffixes of packed files that are worth unpacking
_SIDE_FILE = re.compile(
    r"(readme|licen[cs]e|copying|changelog|requirements|(sha\d*|md5|check)sums?)\b.*"
    r"|records|annotators|labels|notes|.*annotations|dicomdir"
    r"|participants|sub-.*_(events|physioevents|stim|channels|electrodes|scans|sessions)",  # of BIDS
    re.IGNORECASE,
)
_RESULT_TITLES = ("input", "record", "detector", "start_s")  # with which the tables that ecgsift writes begin


def why_no_recording(path: Path) -> str | None:
    """Return what a file is, if it is not taken for a recording."""
    unpacked = Path(path.stem) if path.suffix.lower() == ".gz" else path
    suffix = unpacked.suffix.lower()
    if suffix == ".hea":
        return None
    if _SIDE_FILE.fullmatch(unpacked.stem):
        return "notes or labels"
    if _is_side_table(path):
        return "a list of beats, patients or results"
    if suffix == ".zip" and not _may_hold_recordings(path):
        return "an archive without recordings"
    if suffix in NAMED or (unpacked != path and suffix in _MAYBE):
        return None
    try:
        format = identify(path) if is_file(path) else None
    except OSError:
        return "unreadable"
    if format in (ECG_XML, ECG_JSON, DICOM, ISHNE):
        return None
    return format.name if format and (not format.reader or format is OTHER_JSON) else "a file of no known kind"


def _may_hold_recordings(archive: Path) -> bool:
    """Judge by the names in it. One that cannot be listed is kept, so that opening it gives the cause."""
    with suppress(Exception):
        if is_file(archive):
            with zipfile.ZipFile(archive) as opened:
                files = [name for name in opened.namelist() if not name.endswith("/")]
                return any(Path(name).suffix.lower() in (*NAMED, *_MAYBE) for name in files)
    return True


def _is_side_table(path: Path) -> bool:
    """Whether a file lists beats, labels or results, as the outputs of ecgsift do."""
    if path.suffix.lower() != ".csv" or not is_file(path):
        return False
    try:
        with path.open("rb") as file:
            start = file.read(1024)
    except OSError:
        return False
    line = decode(start).partition("\n")[0]
    titles = [title.strip("\ufeff\r\"' ").casefold() for title in re.split("[,;\t]", line)]
    if (path.name == "beats.csv" or "stands_for" in titles) and titles[:2] == ["sample", "time_s"]:
        return True
    kinds = {classify(title) for title in titles if title != "lead"}
    lists_results, lists_patients = titles[0] in _RESULT_TITLES and len(titles) > 2, {"age", "sex"} <= {*titles}
    if lists_results or lists_patients:
        return Kind.ECG not in kinds and not {"time", "timestamp"} & {*titles}
    return bool({"symbol", "label"} & {*titles}) and not kinds & {Kind.ECG, Kind.UNKNOWN}


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a name that is too long or not permitted)
