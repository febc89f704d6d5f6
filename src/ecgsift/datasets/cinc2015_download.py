"""The download of the Challenge 2015: its table of alarms, and the records of those for asystole, VT and VF."""

from collections.abc import Sequence
from pathlib import Path

from ecgsift.datasets.cinc2015 import LABELS_FILE, RECORDS_FOLDER, read_labels
from ecgsift.datasets.download import (
    NotOnServer,
    fetch_file,
    fetch_files,
    fetch_sums,
    listed_file,
    mirror_url,
    run_download,
)

REMOTE = "challenge-2015/1.0.0"
SIZE_MB = 290


def download_alarms(folder: Path, records: Sequence[str] | None = None, size_mb: int = SIZE_MB) -> None:
    """Fetch these records or all, flat into `folder`. They stay whole, to match their sums; reading them cuts them."""
    url = f"{mirror_url(REMOTE)}/{RECORDS_FOLDER}"
    sums = _fetch_sums_of_records()

    def fetch() -> None:
        table = fetch_file(url, listed_file(sums, LABELS_FILE), folder)
        names = [f"{record}.{ending}" for record in records or read_labels(table) for ending in ("hea", "mat")]
        fetch_files(url, [listed_file(sums, name) for name in names], folder, REMOTE, are_small=True)

    run_download(url, folder, size_mb, fetch)


def _fetch_sums_of_records() -> dict[str, str]:
    """An older Challenge has its sums beside its records. A mirror may have only the usual list, at the top."""
    url, inside = mirror_url(REMOTE), f"{RECORDS_FOLDER}/"
    try:
        return fetch_sums(f"{url}/{RECORDS_FOLDER}", "SHA256SUMS")
    except NotOnServer:
        return {
            name.removeprefix(inside): digest for name, digest in fetch_sums(url).items() if name.startswith(inside)
        }
