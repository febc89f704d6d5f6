"""Which recordings a list of paths means, and which files make up each."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ecgsift.errors import InputError
from ecgsift.io.decoding import find_encoding
from ecgsift.io.names import Kind, classify
from ecgsift.io.wfdb_header import read_header

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".asc", ".log")
_STANDALONE = (*_TEXT, ".edf", ".bdf", ".rec", ".mat", ".npy", ".xlsx")
_RECORDINGS = (*_STANDALONE, ".hea", ".dat")
_SIDE_FILE = re.compile(
    r"(readme|licen[cs]e|copying|changelog|requirements|(sha\d*|md5|check)sums?)\b.*"
    r"|records|annotators|labels|notes|.*annotations",
    re.IGNORECASE,
)
_SIDE_FOLDERS = ("__MACOSX", "__pycache__", "mlruns", "mlartifacts")


def sibling(path: Path, suffix: str) -> Path | None:
    """Return the file with the same stem and this suffix, in lower or upper case, if there is one."""
    options = (path.parent / (path.stem + ending) for ending in (suffix, suffix.upper()))
    return next((option for option in options if _is_file(option)), None)


def main_file(path: str | Path) -> Path:
    """Return the file that stands for a recording: the ``.hea`` of a WFDB record, the ``.mat`` of an ``.info``."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name like ~draft.csv)
    suffix = path.suffix.lower()
    if not _is_file(path):
        return sibling(Path(f"{path}.x"), ".hea") or path
    if suffix == ".info" and (matrix := sibling(path, ".mat")):
        return main_file(matrix)
    header = sibling(path, ".hea")
    if suffix == ".hea" or header is None:
        return path
    return header if suffix not in _STANDALONE or path in _wfdb_files(header) else path


def recording_name(path: str | Path) -> str:
    """Return a recording's file name without its extension. Dots in the name of a WFDB record stay."""
    return main_file(path).stem


def recording_files(path: str | Path) -> list[Path]:
    """Return the existing files that hold a recording, its main file first. Annotations are not among them."""
    path = main_file(path)
    files = [path]
    if path.suffix.lower() == ".hea":
        files += _wfdb_files(path)
    elif path.suffix.lower() == ".mat" and (info := sibling(path, ".info")):
        files.append(info)
    return [file for file in dict.fromkeys(files) if _is_file(file)]


def find_recordings(paths: Iterable[str | Path] | str | Path) -> list[Path]:
    """Return the main file of each recording, once. A folder stands for all those in it and below it.

    A missing path, or a folder without recordings, is returned as it is: opening it gives the error,
    so that it fails as one input of a batch.
    """
    found: dict[str, Path] = {}
    for path in map(main_file, [paths] if isinstance(paths, str | Path) else paths):
        for recording in (list(_walk(path)) if os.path.isdir(path) else []) or [path]:  # noqa: PTH112
            with suppress(ValueError):  # no file has a NUL in its name
                found.setdefault(os.path.realpath(recording), recording)
    return list(found.values())


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a name that is too long or not permitted)


def _wfdb_files(path: Path, nested: bool = False) -> list[Path]:
    try:
        header = read_header(path)
    except (InputError, OSError):
        return []  # reported when the record is opened
    files = [signal.file for signal in header.signals if signal.file]
    for segment in dict.fromkeys(segment for segment, _ in header.segments):
        if segment and segment != path and not nested and _is_file(segment):
            files += [segment, *_wfdb_files(segment, nested=True)]
    return files


def _walk(top: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    for parent, folders, names in os.walk(top, onerror=unreadable.append):
        folder = Path(parent)
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".") and name not in _SIDE_FOLDERS and not _is_file(folder / name / "pyvenv.cfg")
        )
        files = [folder / name for name in sorted(names) if not name.startswith((".", "~$"))]
        headers = [file for file in files if file.suffix.lower() == ".hea" and _is_file(file)]
        parts = {part for header in headers for part in _wfdb_files(header) if part != header}
        for file in files:
            if file.suffix.lower() not in _RECORDINGS or file in parts or main_file(file) != file:
                continue
            if file.suffix.lower() == ".hea" or not (_SIDE_FILE.fullmatch(file.stem) or _is_side_table(file)):
                yield file
    yield from (Path(error.filename) for error in unreadable)


def _is_side_table(path: Path) -> bool:
    """Whether a file lists beats, labels or results, as the outputs of ecgsift do."""
    if path.suffix.lower() != ".csv" or not _is_file(path):
        return False
    try:
        with path.open("rb") as file:
            start = file.read(1024)
    except OSError:
        return False
    line = start.decode(find_encoding(start), errors="replace").partition("\n")[0]
    titles = [title.strip("\ufeff\r\"' ").casefold() for title in re.split("[,;\t]", line)]
    if path.name == "beats.csv" and titles[:2] == ["sample", "time_s"]:
        return True
    kinds = {classify(title) for title in titles if title != "lead"}
    if (titles[0] in ("input", "record", "detector", "start_s") and len(titles) > 2) or {"age", "sex"} <= {*titles}:
        return Kind.ECG not in kinds and not {"time", "timestamp"} & {*titles}
    return bool({"symbol", "label"} & {*titles}) and not kinds & {Kind.ECG, Kind.UNKNOWN}
