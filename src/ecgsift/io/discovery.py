"""Which recordings a list of paths means, and which files make up each."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ecgsift.errors import InputError
from ecgsift.io.side_files import BY_CONTENT, NAMED, is_file, why_no_recording
from ecgsift.io.sidecars import find_sidecars
from ecgsift.io.wfdb_header import read_header

_STANDALONE = {*NAMED, *BY_CONTENT} - {".hea", ".dat"}  # suffixes of files that need no other
_SIDE_FOLDERS = ("__MACOSX", "__pycache__", "mlruns", "mlartifacts")
_APPLE_EXPORT, _APPLE_ECGS = "apple_health_export", "electrocardiograms"
RECEIPT = ".ecgsift.json"  # marks a folder of results
_LISTED_NAMES = 10


@dataclass(frozen=True)
class Survey:
    """The main file of each recording in a folder, and what each of the files that belong to none is."""

    recordings: list[Path] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)


def sibling(path: Path, suffix: str) -> Path | None:
    """Return the file with the same stem and this suffix, in lower or upper case, if there is one."""
    return _add_suffix(str(path).removesuffix(path.suffix), suffix)


def _add_suffix(stem: str, suffix: str) -> Path | None:
    options = (f"{stem}{ending}" for ending in (suffix, suffix.upper()))
    return next(map(Path, filter(os.path.isfile, options)), None)


def main_file(path: str | Path) -> Path:
    """Return the file that stands for a recording: the ``.hea`` of a WFDB record, or what a side file describes."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name like ~draft.csv)
    suffix = path.suffix.lower()
    if not is_file(path):
        return _add_suffix(str(path), ".hea") or path
    if suffix == ".info" and (matrix := sibling(path, ".mat")):
        return main_file(matrix)
    if path.name.endswith("_physio.json") and (table := sibling(path, ".tsv.gz") or sibling(path, ".tsv")):
        return table
    header = sibling(path, ".hea")
    if suffix == ".hea" or header is None:
        return path
    return header if suffix not in _STANDALONE or path in _wfdb_files(header) else path


def split_path(path: str | Path) -> tuple[Path, tuple[str, ...]]:
    """Split a path such as ``export.zip/ecg/monday.csv`` into its main file and what it names inside that file."""
    path = main_file(path)
    holder = None if os.path.lexists(path) else next(filter(is_file, path.parents), None)
    return (path, ()) if holder is None else (holder, path.relative_to(holder).parts)


def recording_name(path: str | Path) -> str:
    """Return a recording's file name without its extension. Dots in the name of a WFDB record stay.

    One of several in a file is named after both: ``export-monday`` or ``signal-2``.
    """
    file, inside = split_path(path)
    files = [part for part in inside[:-1] if Path(part).suffix.lower() in _STANDALONE]
    return "-".join(_stem(Path(name)) for name in (file.name, *files, *inside[-1:]))


def recording_files(path: str | Path) -> list[Path]:
    """Return the existing files that hold a recording, its main file first. Annotations are not among them."""
    path = split_path(path)[0]
    files = [path, *find_sidecars(path)]
    if path.suffix.lower() == ".hea":
        files += _wfdb_files(path)
    elif path.suffix.lower() == ".mat" and (info := sibling(path, ".info")):
        files.append(info)
    return [file for file in dict.fromkeys(files) if is_file(file)]


def find_recordings(paths: Iterable[str | Path] | str | Path) -> list[Path]:
    """Return the main file of each recording, once. A folder stands for all those in it and below it.

    A missing path, or a folder without recordings, is returned as it is: opening it gives the error,
    so that it fails as one input of a batch. A file that holds several recordings is one entry.

    Parameters
    ----------
    paths
        Files, WFDB records without their extension, and folders; or one of those.
    """
    found: dict[str, Path] = {}
    for path in map(main_file, [paths] if isinstance(paths, str | Path) else paths):
        for recording in (survey_folder(path).recordings if os.path.isdir(path) else []) or [path]:  # noqa: PTH112
            with suppress(ValueError):  # no file has a NUL in its name
                found.setdefault(os.path.realpath(recording), recording)
    return list(found.values())


def find_passed_over(paths: Iterable[str | Path] | str | Path) -> dict[Path, str]:
    """Return the files in these folders that `find_recordings` leaves out, and what each of them is.

    Parts of a recording, hidden files and earlier results are not among them.
    """
    given = [main_file(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    surveys = [survey_folder(path) for path in given if os.path.isdir(path)]  # noqa: PTH112
    named = set(given)
    return {file: what for survey in surveys for file, what in survey.passed_over.items() if file not in named}


def describe_passed_over(passed_over: Mapping[Path, str]) -> list[str]:
    """Return a sentence for each kind of file that was passed over."""
    sentences = []
    for what in dict.fromkeys(passed_over.values()):
        names = [str(file) for file, kind in passed_over.items() if kind == what]
        more = f" and {len(names) - _LISTED_NAMES:,} more" if len(names) > _LISTED_NAMES else ""
        sentences.append(f"Passed over as {what}: {', '.join(names[:_LISTED_NAMES])}{more}.")
    return sentences


def survey_folder(top: Path) -> Survey:
    """Sort the files in and below a folder. A subfolder that cannot be listed counts as a recording, to fail as one."""
    survey = Survey()
    unreadable: list[OSError] = []
    for parent, folders, names in os.walk(top, onerror=unreadable.append):
        folder = Path(parent)
        if folder.name.startswith(_APPLE_EXPORT) and _APPLE_ECGS in folders:
            folders[:], names = [_APPLE_ECGS], [name for name in names if Path(name).suffix.lower() != ".xml"]
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".") and name not in _SIDE_FOLDERS and not is_file(folder / name / "pyvenv.cfg")
        )
        survey.passed_over.update(
            {folder / name: "a link to a folder" for name in folders if (folder / name).is_symlink()}
        )
        files = [folder / name for name in sorted(names) if not name.startswith((".", "~$"))]
        headers = [file for file in files if file.suffix.lower() == ".hea" and is_file(file)]
        parts = {part for header in headers for part in _wfdb_files(header) if part != header}
        holds_results = RECEIPT in names
        for file in files:
            if file in parts or main_file(file) != file:
                continue
            if (what := why_no_recording(file)) is None:
                survey.recordings.append(file)
            elif not holds_results:
                survey.passed_over[file] = what
    for recording in survey.recordings:
        for sidecar in find_sidecars(recording):
            survey.passed_over.pop(sidecar, None)
    survey.recordings.extend(Path(error.filename) for error in unreadable)
    return survey


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _wfdb_files(path: Path, nested: bool = False) -> list[Path]:
    try:
        header = read_header(path)
    except (InputError, OSError):
        return []  # reported when the record is opened
    files = [signal.file for signal in header.signals if signal.file]
    for segment in dict.fromkeys(segment for segment, _ in header.segments):
        if segment and segment != path and not nested and is_file(segment):
            files += [segment, *_wfdb_files(segment, nested=True)]
    return files
