"""The handheld recordings of the PhysioNet/CinC Challenge 2017 (Clifford et al.), and their experts' labels."""

import csv
from pathlib import Path

from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError

NAME = "challenge-2017"
LABELS_FILE = "REFERENCE-v3.csv"
_CATEGORIES = {"N": "normal", "A": "AF", "O": "other", "~": "unreadable"}
_RHYTHMS = {"N": "sinus", "A": "AF"}


def read_challenge(folder: Path) -> Dataset | None:
    """Return the labelled recordings that `folder` holds, if any. They name no patients, so each counts as one."""
    table = folder / LABELS_FILE
    if not table.is_file():
        return None
    entries = []
    for line, row in enumerate(csv.reader(table.read_text(encoding="latin-1").splitlines()), 1):
        if len(row) != 2 or not row[0].isalnum() or row[1] not in _CATEGORIES:
            raise InputError(f"{table}, line {line}: this is not a record and its N, A, O or ~. Download it again.")
        record, code = row
        if (folder / f"{record}.hea").is_file():
            labels = {"label": "normal" if code == "N" else None, "rhythm": _RHYTHMS.get(code)}
            path = folder.absolute() / record
            entries.append(Entry(path, record, f"{NAME}/{record}", fold=None, category=_CATEGORIES[code], **labels))
    return Dataset(NAME, tuple(entries)) if entries else None
