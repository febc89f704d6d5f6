"""Downloads from PhysioNet, checked against the publisher's SHA-256 sums."""

import logging
import os
import re
import shutil
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

from ecgsift.errors import InputError

T = TypeVar("T")

DEFAULT_MIRROR = "https://physionet.org/files"
SUMS = "SHA256SUMS.txt"
# Files arrive in this subfolder, which exists from before the first until after the last.
INCOMPLETE = ".incomplete"
FIRST_CONTACT_S = 6.0
STALL_S = 20.0
RETRY_WAITS_S = (0.3, 1.0, 3.0)


class DownloadError(InputError):
    """A download failed. The message is a clause that says why."""


def mirror_url(remote: str) -> str:
    """Return the address of a database such as ``mitdb/1.0.0``."""
    return f"{(os.environ.get('ECGSIFT_MIRROR') or DEFAULT_MIRROR).rstrip('/')}/{remote}"


def download_database(remote: str, folder: Path, extensions: tuple[str, ...]) -> None:
    """Fetch each record's files with these `extensions`. Files in `folder` that match their sums are kept."""
    if os.environ.get("ECGSIFT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        raise DownloadError("ECGSIFT_OFFLINE is set")
    from filelock import FileLock
    from rich.console import Console
    from rich.progress import track

    url = mirror_url(remote)
    sums = _fetch_sums(url)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    console.print(f"Downloading {url} to {folder}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            (folder / INCOMPLETE).mkdir(exist_ok=True)
            # The sums also list documentation and older copies of records.
            if "RECORDS" in sums:
                _fetch(url, "RECORDS", sums["RECORDS"], folder)
                records = (folder / "RECORDS").read_text(encoding="latin-1").split()
            else:
                records = [name.removesuffix(".hea") for name in sums if name.endswith(".hea")]
            names = [name for record in records for end in extensions if (name := f"{record}.{end}") in sums]
            for name in track(names, description=remote, console=console):
                _fetch(url, name, sums[name], folder)
            shutil.rmtree(folder / INCOMPLETE)
    except OSError as error:
        raise DownloadError(f"{folder} cannot be written ({error.strerror or error})") from None


def _fetch_sums(url: str) -> dict[str, str]:
    """Return the SHA-256 of each file by name, or fail within `FIRST_CONTACT_S`."""
    import requests

    outcome: list[str | DownloadError] = []

    def get() -> str:
        with requests.get(f"{url}/{SUMS}", timeout=FIRST_CONTACT_S) as response:
            response.raise_for_status()
            return response.text

    def ask() -> None:
        try:
            outcome.append(_with_retries(get, SUMS, RETRY_WAITS_S[:2]))
        except DownloadError as error:
            outcome.append(error)

    # A socket's timeout does not bound a name look-up, or a reply that trickles.
    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(FIRST_CONTACT_S)
    if not outcome:
        raise DownloadError(f"the server did not answer within {FIRST_CONTACT_S:g} s")
    if isinstance(outcome[0], DownloadError):
        raise outcome[0]
    lines = re.findall(r"(?m)^([0-9a-f]{64})[ \t]+\*?(?:\./)?(\w[\w./-]*)\r?$", outcome[0])
    sums = {name: digest for digest, name in lines if ".." not in PurePosixPath(name).parts}
    if not sums:
        raise DownloadError(f"the server's {SUMS} holds no checksums")
    return sums


def _fetch(url: str, name: str, digest: str, folder: Path) -> None:
    import pooch

    target = folder / name
    if target.is_file() and pooch.file_hash(str(target)) == digest:
        return
    pooch.get_logger().setLevel(logging.WARNING)
    retrieve = partial(
        pooch.retrieve,
        f"{url}/{name}",
        f"sha256:{digest}",
        fname=target.name,
        path=folder / INCOMPLETE,
        downloader=pooch.HTTPDownloader(timeout=STALL_S, chunk_size=1 << 16),
    )
    arrived = Path(_with_retries(retrieve, name, RETRY_WAITS_S))
    # Temporary files are private, and a data folder is often shared.
    arrived.chmod(folder.stat().st_mode & 0o666)
    target.parent.mkdir(parents=True, exist_ok=True)
    arrived.replace(target)


def _with_retries(attempt: Callable[[], T], name: str, waits_s: tuple[float, ...]) -> T:
    import requests

    for wait_s in (0, *waits_s):
        time.sleep(wait_s)
        try:
            return attempt()
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            cause = f"the server answers {status} for {name}"
            if status < 500 and status not in (408, 429):
                break
        except requests.exceptions.SSLError:
            cause = "the server's certificate cannot be verified"
            break
        except requests.RequestException as error:
            if isinstance(error, ValueError):
                raise DownloadError("ECGSIFT_MIRROR is not an http:// or https:// address") from None
            cause = "the server cannot be reached" if name == SUMS else f"the connection broke during {name}"
        except ValueError:
            cause = f"{name} does not match the publisher's SHA-256"
    raise DownloadError(cause)
