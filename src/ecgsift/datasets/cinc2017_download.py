"""The download of the Challenge 2017: one archive of recordings, and the last revision of their labels."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from ecgsift.datasets.archive import unpack_flat
from ecgsift.datasets.cinc2017 import LABELS_FILE, read_challenge
from ecgsift.datasets.download import (
    INCOMPLETE,
    NotOnServer,
    RemoteFile,
    fetch_file,
    fetch_files,
    fetch_sums,
    has_arrived,
    listed_file,
    mirror_url,
    run_download,
)

REMOTE = "challenge-2017/1.0.0"
ARCHIVE = "training2017.zip"
SIZE_MB = 100
# The older Challenges may have no list of sums at their top, but one beside their loose records.
LOOSE_FOLDER = "training"
LOOSE_SUMS = "SHA256SUMS"


def download_challenge(folder: Path) -> None:
    """Fetch the recordings and their labels, flat into `folder`. Every file is checked against a published sum."""
    url = mirror_url(REMOTE)
    try:
        sums = fetch_sums(url)
    except NotOnServer:
        sums = {}
    if ARCHIVE in sums and LABELS_FILE in sums:
        fetch = partial(_fetch_checking_archive, url, sums, folder)
    else:
        fetch = partial(_fetch_checking_records, url, fetch_sums(f"{url}/{LOOSE_FOLDER}", LOOSE_SUMS), folder)
    run_download(url, folder, SIZE_MB, fetch, is_whole=lambda: read_challenge(folder) is not None)


def _fetch_checking_archive(url: str, sums: dict[str, str], folder: Path) -> None:
    fetch_file(url, listed_file(sums, LABELS_FILE), folder)
    _fetch_and_unpack(url, sums[ARCHIVE], folder, _is_recording)


def _fetch_checking_records(url: str, loose_sums: dict[str, str], folder: Path) -> None:
    """The archive saves 17,000 requests. Whatever in it differs from the loose records is then fetched singly."""
    loose_url = f"{url}/{LOOSE_FOLDER}"
    fetch_file(loose_url, listed_file(loose_sums, LABELS_FILE), folder)
    files = [listed_file(loose_sums, name) for name in loose_sums if _is_recording(PurePosixPath(name).name)]
    if wanted := {file.target for file in files if not has_arrived(file, folder)}:
        _fetch_and_unpack(url, None, folder, lambda name: name in wanted)
    fetch_files(loose_url, files, folder, "Checking", are_small=True)


def _fetch_and_unpack(url: str, digest: str | None, folder: Path, is_wanted: Callable[[str], bool]) -> None:
    # There, the archive outlasts an interruption and goes when the download ends.
    archive = RemoteFile(ARCHIVE, digest, f"{INCOMPLETE}/{ARCHIVE}")
    fetch_files(url, [archive], folder, ARCHIVE)
    unpack_flat(folder / archive.target, folder, is_wanted)


def _is_recording(name: str) -> bool:
    return re.fullmatch(r"A\d{5}\.(hea|mat)", name) is not None
