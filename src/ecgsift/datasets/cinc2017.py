"""The handheld recordings of the PhysioNet/CinC Challenge 2017 (Clifford et al.), and their experts' labels."""

from pathlib import Path, PurePosixPath

from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.io.channels import blaming

NAME = "challenge-2017"
LABELS_FILE = "REFERENCE-v3.csv"
# A download is flat. The publisher's archive unpacks to the second, and its web site has training/A00/ and so on.
_SUBFOLDERS = ("", "training2017", "training")
_CATEGORIES = {"N": "normal", "A": "AF", "O": "other", "~": "unreadable"}
_RHYTHMS = {"N": "sinus", "A": "AF"}


def read_challenge(folder: Path) -> Dataset | None:
    """Return the labelled recordings that `folder` holds, if any. They name no patients, so each counts as one."""
    table = _find_labels(folder)
    if not table:
        return None
    paths = find_records(folder)
    entries = []
    for record, code in _read_labels(table).items():
        if record in paths:
            label, rhythm = "normal" if code == "N" else None, _RHYTHMS.get(code)
            patient = f"{NAME}/{record}"
            entries.append(
                Entry(paths[record], record, patient, label=label, rhythm=rhythm, category=_CATEGORIES[code])
            )
    return Dataset(NAME, tuple(entries)) if entries else None


def missing_files(folder: Path) -> list[Path]:
    """Return the table of labels, if `folder` has recordings without it. The archive's own labels are older."""
    return [folder / LABELS_FILE] if not _find_labels(folder) and find_records(folder) else []


def has_labels(folder: Path) -> bool:
    return _find_labels(folder) is not None


def _find_labels(folder: Path) -> Path | None:
    return next((file for place in _SUBFOLDERS if (file := folder / place / LABELS_FILE).is_file()), None)


def find_records(folder: Path) -> dict[str, Path]:
    """Return the recordings in `folder` by name, in any of the publisher's layouts."""
    paths: dict[str, Path] = {}
    for place in (folder.absolute() / subfolder for subfolder in _SUBFOLDERS):
        for header in (*place.glob("A*.hea"), *place.glob("A[0-9][0-9]/A*.hea")):
            paths.setdefault(header.stem, header.with_suffix(""))
    return paths


def _read_labels(table: Path) -> dict[str, str]:
    with blaming(table):
        lines = table.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    codes = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        path, _, code = line.strip().partition(",")
        record = PurePosixPath(path).name  # the table in training/ says A00/A00001
        if not record.isalnum() or code not in _CATEGORIES:
            raise InputError(f"{table}, line {number}: this is not a record and its N, A, O or ~. Download it again.")
        codes[record] = code
    return codes
