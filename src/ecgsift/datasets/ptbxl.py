"""The rhythms of PTB-XL's records (Wagner et al.), from the SNOMED CT codes that the CinC Challenge 2021 gave them."""

import csv
from dataclasses import replace
from pathlib import Path

from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError

NAME = "ptb-xl"
SUBSET = "ptbxl-subset"
STATEMENTS_FILE = "statements.csv"
# The first that a record has is its rhythm.
_RHYTHMS = {
    "164889003": "AF",
    "164890007": "flutter",
    "10370003": "paced",
    "426761007": "SVT",
    "67198005": "SVT",
    "426783006": "sinus",
    "427393009": "sinus",  # with sinus arrhythmia
    "427084000": "sinus",  # tachycardia
    "426177001": "sinus",  # bradycardia
}


def read_statements(folder: Path) -> dict[int, set[str]]:
    """Return the codes of each record, by its number. Without the file, there are none."""
    file = folder / STATEMENTS_FILE
    if not file.is_file():
        return {}
    try:
        rows = csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())
        return {int(row["ecg_id"]): set(row["snomed"].split(",")) for row in rows}
    except (KeyError, ValueError, AttributeError):
        raise InputError(f"{file}: this is not a table of ecg_id,snomed. Download it again.") from None


def read_ptbxl(folder: Path) -> Dataset | None:
    """Return the records in `folder`, if any. Patients recur among them, but are not named."""
    names = sorted(file.stem for file in folder.glob("[0-9]*_[lh]r.hea"))
    if not names or not (statements := read_statements(folder)):
        return None
    entries = tuple(Entry(folder.absolute() / name, name, f"{NAME}/{name}") for name in names)
    return with_rhythms(Dataset(NAME, entries), statements)


def with_rhythms(dataset: Dataset, statements: dict[int, set[str]]) -> Dataset:
    """Give each record the rhythm that its statements name."""

    def rhythm(entry: Entry) -> str | None:
        number = entry.path.name.partition("_")[0]
        codes = statements.get(int(number), set()) if number.isdecimal() else set()
        return next((name for code, name in _RHYTHMS.items() if code in codes), None)

    return replace(dataset, entries=tuple(replace(entry, rhythm=rhythm(entry)) for entry in dataset.entries))
