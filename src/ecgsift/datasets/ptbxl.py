"""The rhythms of PTB-XL's records (Wagner et al.), from the SNOMED CT codes that the CinC Challenge 2021 gave them."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ecgsift.datasets import ptbxl_table, snomed
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.listing import read_text
from ecgsift.errors import InputError
from ecgsift.io.writers import write_rows
from ecgsift.locations import data_dir

NAME = "ptb-xl"
SUBSET = "ptbxl-subset"
STATEMENTS_FILE = "statements.csv"
# A download is flat, and the publisher keeps a thousand records to a folder. Of two rates, the first found is used.
_HEADERS = ("[0-9]*_lr.hea", "[0-9]*_hr.hea", "records100/0[01]000/[0-9]*_lr.hea")


def read_statements(folder: Path) -> dict[int, set[str]]:
    """Return the codes of each record by its number, from ``statements.csv`` or else the publisher's table, if any."""
    file = folder / STATEMENTS_FILE
    if not file.is_file():
        return {row.number: set(row.snomed) for row in ptbxl_table.read_table(folder)}
    rows = csv.DictReader(read_text(file).splitlines())
    try:
        return {int(row["ecg_id"]): set(row["snomed"].split(",")) - {""} for row in rows}
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(f"{file}: this is not a table of ecg_id,snomed. Delete it, and run this again.") from None


def list_statements(entries: Sequence[Entry]) -> list[set[str]]:
    """Return the codes of each of these records of either data set."""
    statements = read_statements(data_dir() / NAME)
    if not statements:
        raise InputError(f"{data_dir() / NAME}: PTB-XL's statements are missing. Get them with: ecgsift fetch {NAME}")
    return [statements.get(_number(entry.path) or 0, set()) for entry in entries]


def write_statements(folder: Path, codes: Mapping[int, Sequence[str]]) -> None:
    """Write the ``statements.csv`` that `read_statements` reads."""
    rows = [(number, ",".join(its_codes)) for number, its_codes in codes.items()]
    write_rows(folder / STATEMENTS_FILE, [("ecg_id", "snomed"), *rows])


def read_ptbxl(folder: Path) -> Dataset | None:
    """Return the records in `folder`, if any. Patients recur among them, and only the publisher's table names them."""
    paths = _find_records(folder)
    if not paths or not (statements := read_statements(folder)):
        return None
    patients = {row.number: row.patient for row in ptbxl_table.read_table(folder)}
    entries = [Entry(path, path.name, f"{NAME}/{patients.get(number, path.name)}") for number, path in paths.items()]
    return with_rhythms(Dataset(NAME, tuple(entries)), statements)


def missing_files(folder: Path) -> list[Path]:
    """Return the publisher's table, if `folder` has records and nothing that says what they show."""
    table = folder / ptbxl_table.FILE
    is_labelled = table.is_file() or (folder / STATEMENTS_FILE).is_file()
    return [table] if not is_labelled and _find_records(folder) else []


def without_subset(dataset: Dataset, subset: Dataset) -> Dataset:
    """Leave out the records that `subset` holds. They go by number, since the two may differ in their rate."""
    taken = {_number(entry.path) for entry in subset.entries}
    entries = tuple(entry for entry in dataset.entries if _number(entry.path) not in taken)
    if not entries:
        raise InputError(f"{NAME}: {SUBSET} holds every one of its records, and none counts twice. Use {SUBSET}.")
    return replace(dataset, entries=entries)


def with_shared_patients(subset: Dataset) -> Dataset:
    """Name the subset's patients as `read_ptbxl` does, so that one who has records in both data sets is one person."""
    entries = (replace(e, patient=e.patient.replace(f"{SUBSET}/ptbxl-", f"{NAME}/")) for e in subset.entries)
    return replace(subset, entries=tuple(entries))


def with_rhythms(dataset: Dataset, statements: dict[int, set[str]]) -> Dataset:
    """Give each record the rhythm that its statements name."""

    def rhythm(entry: Entry) -> str | None:
        number = _number(entry.path)
        codes = set() if number is None else statements.get(number, set())
        return snomed.name_rhythm(codes)

    return replace(dataset, entries=tuple(replace(entry, rhythm=rhythm(entry)) for entry in dataset.entries))


def _find_records(folder: Path) -> dict[int, Path]:
    paths: dict[int, Path] = {}
    for header in (header for pattern in _HEADERS for header in folder.absolute().glob(pattern)):
        if (number := _number(header)) is not None:
            paths.setdefault(number, header.with_suffix(""))
    return dict(sorted(paths.items()))


def _number(record: Path) -> int | None:
    digits = record.stem.partition("_")[0]
    return int(digits) if digits.isdecimal() else None
