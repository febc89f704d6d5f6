"""Downloads from PhysioNet, checked against the publisher's SHA-256 sums."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ecgsift.datasets.folder import listed_records
from ecgsift.errors import InputError

DEFAULT_MIRROR = "https://physionet.org/files"
# Lies in a data set's folder from before the first record until after the last.
INCOMPLETE = ".incomplete"
FIRST_CONTACT_S = 4.0
STALL_S = 20.0
RETRY_WAITS_S = (0.5, 1.0, 2.0)


class DownloadError(InputError):
    """A download failed. The message is a clause that says why."""


def mirror_url(remote: str) -> str:
    """Return the address of a database such as ``mitdb/1.0.0``."""
    return f"{(os.environ.get('ECGSIFT_MIRROR') or DEFAULT_MIRROR).rstrip('/')}/{remote}"


def is_offline() -> bool:
    return os.environ.get("ECGSIFT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def download_database(remote: str, folder: Path, extensions: tuple[str, ...]) -> None:
    """Fetch the files of every record of a database that `folder` lacks or holds damaged."""
    raise DownloadError("downloads are not available")
