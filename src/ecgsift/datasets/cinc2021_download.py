"""The download of the Challenge 2021: the listed records, of its 88,000."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ecgsift.datasets.cinc2021 import NAME
from ecgsift.datasets.download import fetch_files, fetch_sums, listed_file, mirror_url, run_download
from ecgsift.datasets.record_lists import SIZES, read_list

REMOTE = "challenge-2021/1.0.3"


def download_records(folder: Path, records: Sequence[str] | None = None, size_mb: int | None = None) -> None:
    """Fetch these records or the listed ones, flat into `folder`."""
    url = mirror_url(REMOTE)
    sums = fetch_sums(url)
    # A record's name does not give its subfolder, since the publisher's numbers have gaps.
    places = {PurePosixPath(path).name: path for path in sums}
    records = records or [row["record"] for row in read_list(NAME)]
    names = [f"{record}.{ending}" for record in records for ending in ("hea", "mat")]
    files = [listed_file(sums, places.get(name, name)) for name in names]
    size_mb = size_mb or SIZES[NAME].download_mb
    run_download(url, folder, size_mb, lambda: fetch_files(url, files, folder, REMOTE, are_small=True))
