"""The twelve-lead hospital records of the PhysioNet/CinC Challenge 2021 (Reyna et al.), with codes in their headers."""

import csv
import re
from pathlib import Path

from ecgsift.datasets import snomed
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.listing import read_text
from ecgsift.errors import InputError
from ecgsift.io import open_record

NAME = "challenge-2021"
# CPSC, its extra records, Georgia, and Chapman with Ningbo. The Challenge's copy of PTB-XL is left out, since that is a
# data set of its own, and so are PTB and INCART, whose long records no one rhythm describes.
RECORD_NAMES = r"[AQ]\d{4}|E\d{5}|JS\d{5}"
OTHER_NAMES = r"HR\d{5}|[SI]\d{4}"
MEASUREMENTS_FILE = "measurements.csv"
MEASURES = ("qrs_ms", "qt_ms", "qrs_axis_deg", "t_axis_deg")
_FIRST_OF_NINGBO = "JS10647"
_DIAGNOSES = re.compile(r"^#\s*Dx:(.*)$", re.M)


def read_records(folder: Path) -> Dataset | None:
    """Return the records in `folder`, if any. They name no patients, so each counts as one."""
    entries = []
    for record, path in find_records(folder).items():
        open_record(path)  # which refuses a truncated one
        codes = read_codes(path)
        rhythm = snomed.name_rhythm(codes)
        # Ningbo's 35,000 records have no code for AF: it is given as flutter, so theirs could be either.
        if rhythm == "flutter" and record >= _FIRST_OF_NINGBO and record.startswith("JS"):
            rhythm = None
        entries.append(Entry(path, record, f"{NAME}/{record}", label=snomed.name_class(codes), rhythm=rhythm))
    return Dataset(NAME, tuple(entries)) if entries else None


def read_codes(record: Path) -> set[str]:
    """Return the SNOMED CT codes in a record's header."""
    if not (line := _DIAGNOSES.search(read_text(Path(f"{record}.hea")))):
        raise InputError(f"{record}.hea: it has no line of diagnoses, which starts with #Dx. Download it again.")
    return set(re.findall(r"\d+", line[1]))


def read_measurements(folder: Path) -> dict[str, dict[str, float]]:
    """Return the recording machine's `MEASURES` by record, if `folder` has a table of them (Zheng et al. 2020)."""
    file = folder / MEASUREMENTS_FILE
    rows = csv.DictReader(read_text(file).splitlines()) if file.is_file() else ()
    try:
        return {row["record"]: {name: float(row[name] or "nan") for name in MEASURES} for row in rows}
    except (KeyError, ValueError, csv.Error):
        raise InputError(f"{file}: this is not a table of record,{','.join(MEASURES)}. Mend or delete it.") from None


def missing_files(folder: Path) -> list[Path]:
    """Return nothing, since each record holds its own labels and any part of the Challenge will do."""
    return []


def find_records(folder: Path) -> dict[str, Path]:
    """Return the records in or below `folder` by name. The publisher has ``training/georgia/g1`` and so on."""
    headers = (file for file in folder.absolute().rglob("*.hea") if re.fullmatch(RECORD_NAMES, file.stem))
    return dict(sorted((file.stem, file.with_suffix("")) for file in headers))
