"""The download of PTB-XL's first records, at 100 Hz."""

import csv
import io
from pathlib import Path

from ecgsift.datasets import ptbxl_table
from ecgsift.datasets.download import fetch_file, fetch_files, fetch_sums, listed_file, mirror_url, run_download
from ecgsift.datasets.ptbxl import STATEMENTS_FILE, read_ptbxl
from ecgsift.io.writers import write_text

REMOTE = "ptb-xl/1.0.3"
SIZE_MB = 65


def download_ptbxl(folder: Path) -> None:
    """Fetch the publisher's table and the records, flat into `folder`, and write their ``statements.csv``."""
    url = mirror_url(REMOTE)
    sums = fetch_sums(url)

    def fetch() -> None:
        fetch_file(url, listed_file(sums, ptbxl_table.FILE), folder)
        rows = ptbxl_table.read_table(folder)
        files = [listed_file(sums, f"{row.path}.{ending}") for row in rows for ending in ("hea", "dat")]
        fetch_files(url, files, folder, REMOTE, are_small=True)
        _write_statements(folder / STATEMENTS_FILE, rows)

    run_download(url, folder, SIZE_MB, fetch, is_whole=lambda: read_ptbxl(folder) is not None)


def _write_statements(file: Path, rows: list[ptbxl_table.Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([("ecg_id", "snomed"), *((row.number, ",".join(row.snomed)) for row in rows)])
    write_text(file, text.getvalue())
