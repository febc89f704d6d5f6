"""A user's ``labels.csv``: which recordings it names, and their labels and patients."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ecgsift.datasets.listing import read_text
from ecgsift.errors import InputError, unknown
from ecgsift.labels import UNREADABLE, WINDOW_CLASSES

NO_CLASS = "other"
LONGEST_LABEL = 100  # it becomes part of the names of metrics
_LABELS = {label.casefold(): label for label in (*WINDOW_CLASSES, NO_CLASS)}


class Listed(NamedTuple):
    """A record of a user's folder. `name` is its path within the folder, and `patient` is empty if none is named."""

    path: Path
    name: str
    patient: str = ""
    label: str | None = None


def read_labels(table: Path, any_label: bool) -> list[Listed]:
    """Return the records that a table lists. With `any_label`, it may hold any words rather than the six classes."""
    folder, rows = table.parent, []
    files_by_stem = cache(_files_by_stem)  # each folder is listed once, and not for each row
    spellings: dict[str, str] = {}
    for line, cells in _read_table(table):
        where, record, label = f"{table}, line {line}", cells.get("record", ""), cells.get("label", "")
        if not record:
            raise InputError(f"{where}: the record's name is empty. Fill it in, or delete the row.")
        known = _own_word(label, spellings, where) if any_label else _window_class(label, where)
        path = _find_record(folder, record.replace("\\", "/"), where, files_by_stem)
        rows.append(Listed(path, path.relative_to(folder).as_posix(), cells.get("patient", ""), known))
    if not rows:
        raise InputError(f"{table}: it lists no records. Add a row of record,label for each.")
    name, count = Counter(row.name for row in rows).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table}: record {name!r} is listed {count} times. Keep one row per record.")
    return rows


def _window_class(label: str, where: str) -> str | None:
    if label.casefold() not in _LABELS:
        raise InputError(f"{where}: {unknown('label', label, _LABELS.values())} Or train with --task custom.")
    return None if label.casefold() == NO_CLASS else _LABELS[label.casefold()]


def _own_word(label: str, spellings: dict[str, str], where: str) -> str:
    """Return a label as it was first spelt: like the six classes, a user's words may be in any letter case."""
    if not label:
        raise InputError(f"{where}: the label is empty. Fill it in, or delete the row.")
    if len(label) > LONGEST_LABEL:
        raise InputError(f"{where}: the label has {len(label)} characters. Shorten it to {LONGEST_LABEL} or fewer.")
    if label.casefold() == UNREADABLE:
        raise InputError(f"{where}: score writes {UNREADABLE!r} where it cannot judge. Call this class something else.")
    label = " ".join(label.split())
    return spellings.setdefault(label.casefold(), label)


def _find_record(folder: Path, record: str, where: str, files_by_stem: Callable[[Path], dict[str, set[Path]]]) -> Path:
    if Path(record).is_absolute() or ".." in Path(record).parts:
        raise InputError(f"{where}: {record!r} lies outside the folder. Give names relative to {folder}.")
    path = folder / record
    for stem in (path, path.with_suffix("") if path.suffix.lower() in (".hea", ".dat", ".mat") else path):
        if Path(f"{stem}.hea").is_file():
            return stem
    if path.is_file():
        return path
    found = files_by_stem(path.parent).get(path.name, set())
    if len(found) > 1:
        names = " or ".join(sorted(file.name for file in found))
        raise InputError(f"{where}: {record!r} could be {names}. Give the file's whole name.")
    if not found or next(iter(found)).suffix in (".dat", ".atr"):
        raise InputError(f"{where}: record {record!r} is missing from {folder}. Add it, or delete the row.")
    return next(iter(found))


def _files_by_stem(folder: Path) -> dict[str, set[Path]]:
    """Other formats may be named without their extension, and spreadsheets turn 007 into 7."""
    found = defaultdict(set)
    for file in filter(Path.is_file, folder.iterdir() if folder.is_dir() else ()):
        recording = file.with_suffix("") if file.with_suffix(".hea").is_file() else file
        found[file.stem].add(recording)
        if file.stem.isdigit():
            found[file.stem.lstrip("0") or "0"].add(recording)
    return found


def _read_table(table: Path) -> list[tuple[int, dict[str, str]]]:
    """Return the line number and the cells of each row below the header that is not blank."""
    text = read_text(table)
    try:
        for delimiter in ",;\t":
            reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
            for i, (_, header) in enumerate(rows):
                columns = [cell.casefold() for cell in header]
                if {"record", "label"} <= set(columns):
                    return [(line, dict(zip(columns, cells, strict=False))) for line, cells in rows[i + 1 :]]
    except csv.Error as error:
        raise InputError(f"{table}: cannot read it: {error}. Save it as CSV.") from None
    raise InputError(
        f"{table}: there is no header row with `record` and `label`. Start it with record,label[,patient]."
    )
