"""The records behind the published figures and the included model: a table in ``lists/`` for each data set."""

import csv
from pathlib import Path
from typing import NamedTuple

from ecgsift.datasets import cinc2015, cinc2017, cinc2021, irhythm, ptbxl
from ecgsift.io.writers import write_rows

LISTS = Path(__file__).with_name("lists")


class Size(NamedTuple):
    """Roughly how many MB a list's records take to download, and to keep."""

    download_mb: int
    disk_mb: int


SIZES = {
    "mitdb": Size(94, 94),
    "svdb": Size(36, 36),
    ptbxl.SUBSET: Size(39, 31),  # the download includes 8 MB of checksums
    "ludb": Size(12, 12),
    "nstdb": Size(32, 32),
    cinc2017.NAME: Size(99, 125),  # one archive, which holds the reserved recordings too
    "vfdb": Size(24, 24),
    "cudb": Size(5, 5),
    "nsrdb": Size(310, 17),  # a day of each record, of which an hour is kept
    ptbxl.NAME: Size(45, 37),
    "ltafdb": Size(18, 18),
    irhythm.NAME: Size(4, 3),  # one archive, which holds the reserved strips too
    cinc2015.NAME: Size(98, 7),  # five minutes of each record, of which 40 s of ECG are kept
    cinc2021.NAME: Size(55, 33),  # the download includes 22 MB of checksums
}


def read_list(name: str) -> list[dict[str, str]]:
    """Return a row for each record: its name under ``record``, and its labels if it has any as a whole."""
    with (LISTS / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_tables(name: str, folder: Path) -> None:
    """Write the files from which a data set in `folder` gets the listed records, in their order, and their labels."""
    rows = read_list(name)
    if name in (ptbxl.NAME, ptbxl.SUBSET):
        statements = {int(row["record"].partition("_")[0]): row["snomed"].split() for row in rows}
        ptbxl.write_statements(folder, statements)
    if name == ptbxl.SUBSET:
        columns = ("record", "patient", "label")
        write_rows(folder / "labels.csv", [columns, *([row[column] for column in columns] for row in rows)])
    elif name == cinc2017.NAME:
        write_rows(folder / cinc2017.LABELS_FILE, [(row["record"], row["label"]) for row in rows])
    elif name == cinc2015.NAME:
        write_rows(folder / cinc2015.LABELS_FILE, [(row["record"], row["alarm"], row["is_true"]) for row in rows])
    elif name not in (ptbxl.NAME, cinc2021.NAME, irhythm.NAME):
        write_rows(folder / "RECORDS", [[row["record"]] for row in rows])
