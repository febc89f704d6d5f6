"""A user's own data set: a folder of annotated WFDB records, or of recordings with a ``labels.csv``."""

import hashlib
import logging
import re
from pathlib import Path

from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.labels_table import NO_CLASS as NO_CLASS  # the first release had it here
from ecgsift.datasets.labels_table import Listed, read_labels
from ecgsift.datasets.listing import RECORDS, listed_records, name_records, warn_of_missing, warn_of_unlisted
from ecgsift.datasets.mitdb import is_shared_tape
from ecgsift.datasets.recognition import name_patient, recognise_record
from ecgsift.errors import InputError
from ecgsift.io.channels import blaming

# The line of the header that `ecgsift review` writes.
_REVIEWED = re.compile(r"^# Beat labels: (\d+) by a person, (\d+) followed from a person's, (\d+) by the model", re.M)


def read_folder(folder: Path, name: str | None = None, any_label: bool = False) -> Dataset:
    """List the records of a folder. Without a `name`, it takes the folder's.

    With `any_label`, ``labels.csv`` may hold any words rather than the six classes.
    """
    table = find_labels(folder)
    rows = read_labels(table, any_label) if table else _annotated(folder)
    # Two users' folders can share their own name and their records' names, but hardly their content.
    headers = [read_header(row.path) for row in rows]
    if not table:
        _warn_of_model_labels(folder, headers)
    content = repr([((row.name, row.patient, row.label), header) for row, header in zip(rows, headers, strict=True)])
    prefix = name or f"{folder.resolve().name}-{hashlib.sha256(content.encode()).hexdigest()[:4]}"
    entries = []
    for (path, record, patient, label), header in zip(rows, headers, strict=True):
        patient = f"{prefix}/{patient}" if patient else _public_patient(path, header) or f"{prefix}/{record}"
        annotator = "atr" if Path(f"{path}.atr").is_file() else None
        entries.append(Entry(path, record, patient, annotator, label))
    return Dataset(name or folder.resolve().name, tuple(entries))


def find_labels(folder: Path) -> Path | None:
    """Return the folder's ``labels.csv``, in any letter case."""
    return next((file for file in sorted(folder.iterdir()) if file.name.lower() == "labels.csv"), None)


def read_header(record: Path) -> str:
    """Return the text of a record's WFDB header; empty for any other recording."""
    file = Path(f"{record}.hea")
    with blaming(file):
        return file.read_text(encoding="latin-1") if file.is_file() else ""


def _warn_of_model_labels(folder: Path, headers: list[str]) -> None:
    counts = [list(map(int, found.groups())) for found in map(_REVIEWED.search, headers) if found]
    if not counts:
        return
    person, followed, model = map(sum, zip(*counts, strict=True))
    if followed or model:
        logging.getLogger(__name__).warning(
            f"{folder}: of the beat labels that review exported, {person:,} are a person's, {followed:,} followed from "
            f"those and {model:,} are a model's. All are taken as true, so figures are only as good as their review."
        )


def _public_patient(record: Path, header: str) -> str | None:
    """Return the patient of a record that comes from a known database."""
    if is_shared_tape(header):
        return name_patient("mitdb", "201")
    database = recognise_record(record)
    return database and name_patient(database, record.name)


def _annotated(folder: Path) -> list[Listed]:
    names = name_records(folder)
    headers, annotated = ({name for name in names if (folder / f"{name}.{end}").is_file()} for end in ("hea", "atr"))
    if not headers and listed_records(folder) is not None:
        raise InputError(f"{folder / RECORDS}: none of the records that it lists is here. Correct it, or delete it.")
    if not headers:
        raise InputError(
            f"{folder}: there are no WFDB records (.hea) and no labels.csv here. "
            "A data set is a folder of records with .atr annotations, or with a labels.csv of record,label."
        )
    if missing := sorted(annotated - headers):
        raise InputError(f"{folder / missing[0]}.hea: the record is missing. Add it, or remove its .atr file.")
    segments = _segments(folder, annotated)
    if bare := sorted(headers - annotated - segments):
        raise InputError(
            f"{folder / bare[0]}.atr: the record has no annotation file ({len(bare)} of {len(headers)} have none). "
            "Add it, take the record out of the folder, or label whole records in a labels.csv of record,label."
        )
    warn_of_missing(folder, names)
    warn_of_unlisted(folder, headers | segments)
    return [Listed(folder / name, name) for name in sorted(annotated)]


def _segments(folder: Path, names: set[str]) -> set[str]:
    """Return the parts of multi-segment records, which have headers but no annotations of their own."""
    parts = set()
    for name in names:
        lines = [line.split()[0] for line in read_header(folder / name).splitlines() if line.strip()[:1] not in "#"]
        if lines and "/" in lines[0]:
            parts |= {(Path(name).parent / part).as_posix() for part in lines[1:]}
    return parts
