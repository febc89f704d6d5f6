"""Telling a PhysioNet database by its records, whatever its folder is called."""

import re
from pathlib import Path
from typing import NamedTuple

from ecgsift.datasets import cinc2015, cinc2017, cinc2021, irhythm, mitdb, ptbxl, ptbxl_table
from ecgsift.datasets.listing import PUBLISHERS_EXTRAS, name_records
from ecgsift.io.limits import Unreadable
from ecgsift.io.wfdb_header import read_header


class _Look(NamedTuple):
    """A pattern for a database's record names, and what all their headers state. None stands for any value."""

    names: str
    fs: float | None
    n_frames: int | None = None
    comment: bytes = b""


_LOOKS = {
    "mitdb": _Look("|".join(mitdb.RECORDS), 360, 650_000),
    "svdb": _Look(r"8\d\d", 128, 230_400),
    "nstdb": _Look(r"11[89]e[\d_]\d|bw|em|ma", 360, 650_000),
    "ludb": _Look(r"\d{1,3}", 500, 5_000, b"<diagnoses>"),
    "fantasia": _Look(r"f[12][oy]\d\d", None),
    "nsrdb": _Look(
        "16265|16272|16273|16420|16483|16539|16773|16786|16795|17052|17453|18177|18184|19088|19090|19093|19140|19830",
        128,
    ),
    "vfdb": _Look(r"[46]\d\d", 250, 525_000),
    "cudb": _Look(r"cu\d\d", 250, 127_232),
    cinc2021.NAME: _Look(f"{cinc2021.RECORD_NAMES}|{cinc2021.OTHER_NAMES}", None, comment=b"Dx:"),
}


def recognise_folder(folder: Path) -> str | None:
    """Return the database that a folder holds, or holds a part of, if it has no other records."""
    if cinc2017.has_labels(folder):
        return cinc2017.NAME
    if (folder / ptbxl_table.FILE).is_file() or (folder / ptbxl.STATEMENTS_FILE).is_file():
        return ptbxl.NAME
    if cinc2015.find_labels(folder) and cinc2015.find_records(folder):
        return cinc2015.NAME
    if irhythm.has_strips(folder):
        return irhythm.NAME
    databases = set()
    for record in present_records(folder):
        databases.add(recognise_record(folder / record))
        if None in databases:
            return None
    return databases.pop() if len(databases) == 1 else None


def present_records(folder: Path) -> list[str]:
    """Return those of a database's records whose header is in `folder`."""
    names = (name for name in name_records(folder) if not name.startswith(PUBLISHERS_EXTRAS))
    return [name for name in names if (folder / f"{name}.hea").is_file()]


def recognise_record(record: Path) -> str | None:
    """Return the database that has a record of this name, rate and length."""
    file = Path(f"{record}.hea")
    looks = {name: look for name, look in _LOOKS.items() if re.fullmatch(look.names, record.name)}
    if not looks:
        return None
    try:
        header, content = read_header(file), file.read_bytes()
    except (OSError, Unreadable):  # opening the record will say what is wrong
        return None
    for name, look in looks.items():
        if look.fs in (None, header.fs) and look.n_frames in (None, header.n_frames) and look.comment in content:
            return name
    return None


def name_patient(database: str, record: str) -> str:
    """Return the patient of a database's record. The noise stress records are two of MIT-BIH's, with noise added."""
    if database == "nstdb":
        return f"mitdb/{record[:3]}"
    return f"{database}/{mitdb.SAME_PATIENT.get(record, record) if database == 'mitdb' else record}"
