"""PTB-XL's own table of records, with its SCP-ECG statements as SNOMED CT codes."""

import ast
import csv
from pathlib import Path
from typing import NamedTuple

from ecgsift.errors import InputError
from ecgsift.io.channels import blaming

FILE = "ptbxl_database.csv"
NUMBERS_BELOW = 2000  # a tenth of the database
# The codes that the CinC Challenge 2021 gave to the statements on rhythm, conduction and ectopic beats.
SNOMED = {
    "NORM": "426783006",  # a normal ECG, which that Challenge counts as sinus rhythm
    "SR": "426783006",
    "SARRH": "427393009",
    "STACH": "427084000",
    "SBRAD": "426177001",
    "AFIB": "164889003",
    "AFLT": "164890007",
    "PACE": "10370003",
    "SVTAC": "426761007",
    "PSVT": "67198005",
    "BIGU": "11157007",
    "TRIGU": "251180001",
    "PVC": "164884008",
    "PAC": "284470004",
    "LPR": "164947007",
    "1AVB": "270492004",
    "2AVB": "195042002",
    "3AVB": "27885002",
    "CLBBB": "164909002",
    "ILBBB": "251120003",
    "CRBBB": "713427006",
    "IRBBB": "713426002",
    "LAFB": "445118002",
    "LPFB": "445211001",
    "IVCD": "698252002",
    "WPW": "74390002",
}
_COLUMNS = ("ecg_id", "patient_id", "scp_codes", "filename_lr")


class Row(NamedTuple):
    """One record. `path` is that of its 100 Hz copy on the server, without an extension."""

    number: int
    patient: str
    snomed: tuple[str, ...]
    path: str


def read_table(folder: Path) -> list[Row]:
    """Return the records numbered under `NUMBERS_BELOW`. Without the table in `folder`, there are none."""
    file = folder / FILE
    if not file.is_file():
        return []
    try:
        with blaming(file), file.open(encoding="utf-8-sig", errors="replace", newline="") as text:
            reader = csv.DictReader(text, restval="")
            if absent := [column for column in _COLUMNS if column not in (reader.fieldnames or ())]:
                raise InputError(f"{file}: there is no column {absent[0]}. Download it again.")
            rows = [_read_row(cells, f"{file}, line {reader.line_num}") for cells in reader]
    except csv.Error as error:
        raise InputError(f"{file}: this is not CSV: {error}. Download it again.") from None
    return [row for row in rows if row]


def _read_row(cells: dict[str, str], where: str) -> Row | None:
    if not cells["ecg_id"].isdecimal():
        raise InputError(f"{where}: ecg_id is not a number. Download the table again.")
    if (number := int(cells["ecg_id"])) >= NUMBERS_BELOW:
        return None
    try:
        statements = ast.literal_eval(cells["scp_codes"])
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        statements = None
    if not isinstance(statements, dict):
        raise InputError(f"{where}: scp_codes is not of the form {{'SR': 0.0}}. Download the table again.")
    # Every statement counts: a likelihood of 0 means that none was given, as for most rhythms.
    snomed = dict.fromkeys(SNOMED[statement] for statement in statements if statement in SNOMED)
    patient = cells["patient_id"].removesuffix(".0") or f"record-{number}"
    return Row(number, patient, tuple(snomed), cells["filename_lr"])
