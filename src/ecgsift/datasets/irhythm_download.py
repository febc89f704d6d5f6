"""The download of the patch strips: one archive, which is not on PhysioNet and has no published checksum."""

from pathlib import Path

from ecgsift.datasets.archive import unpack_flat
from ecgsift.datasets.download import INCOMPLETE, RemoteFile, check_online, fetch_files, mirror_url, run_download
from ecgsift.datasets.irhythm import ARCHIVE_FOLDER, find_strips, is_strip_file, missing_files

REMOTE = "irhythm"
ARCHIVE = f"{ARCHIVE_FOLDER}.zip"
SIZE_MB = 4


def download_strips(folder: Path) -> None:
    """Fetch all strips and their readings, flat into `folder`. The archive's own CRCs tell of damage."""
    check_online()
    url = mirror_url(REMOTE)

    def fetch() -> None:
        archive = RemoteFile(ARCHIVE, None, f"{INCOMPLETE}/{ARCHIVE}")
        fetch_files(url, [archive], folder, ARCHIVE)
        unpack_flat(folder / archive.target, folder, is_strip_file)

    run_download(url, folder, SIZE_MB, fetch, is_whole=lambda: bool(find_strips(folder)) and not missing_files(folder))
