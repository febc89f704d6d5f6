"""Downloads from PhysioNet, checked against the publisher's SHA-256 sums."""

import logging
import os
import re
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ecgsift.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

T = TypeVar("T")

DEFAULT_MIRROR = "https://physionet.org/files"
# What is not on PhysioNet, by its place on a mirror.
OTHER_SITES = {"irhythm": "https://irhythm.github.io/public_data"}
SUMS = "SHA256SUMS.txt"
# Files arrive in this subfolder, which exists from before the first until after the last.
INCOMPLETE = ".incomplete"
FIRST_CONTACT_S = 6.0
STALL_S = 20.0
RETRY_WAITS_S = (0.3, 1.0, 3.0)
# Thousands of small files spend their time in waiting for the server, so a few are asked for at once.
CONNECTIONS = 4
_SMALL_MB = 0.1
LARGEST_SUMS_MB = 100  # PTB-XL's, the longest, has 8 MB


class DownloadError(InputError):
    """A download failed. The message is a clause that says why."""


class NotOnServer(DownloadError):
    """The server works, but has no such file."""


class RemoteFile(NamedTuple):
    """A file's `name` on the server, its SHA-256 if the publisher gives one, and its `target` in the folder."""

    name: str
    digest: str | None
    target: str


def mirror_url(remote: str) -> str:
    """Return the address of a database such as ``mitdb/1.0.0``."""
    if mirror := os.environ.get("ECGSIFT_MIRROR"):
        return f"{mirror.rstrip('/')}/{remote}"
    return OTHER_SITES.get(remote, f"{DEFAULT_MIRROR}/{remote}")


def download_database(remote: str, folder: Path, extensions: tuple[str, ...], size_mb: int | None = None) -> None:
    """Fetch each record's files with these `extensions`. Files in `folder` that match their sums are kept."""
    url = mirror_url(remote)
    sums = fetch_sums(url)

    def fetch_records() -> None:
        # The sums also list documentation and older copies of records.
        if "RECORDS" in sums:
            records = fetch_file(url, listed_file(sums, "RECORDS"), folder).read_text(encoding="latin-1").split()
        else:
            records = [name.removesuffix(".hea") for name in sums if name.endswith(".hea")]
        names = [name for record in records for end in extensions if (name := f"{record}.{end}") in sums]
        fetch_files(url, [RemoteFile(name, sums[name], name) for name in names], folder, remote)

    run_download(url, folder, size_mb, fetch_records)


def download_files(
    remote: str, names: Sequence[str], folder: Path, size_mb: int, finish: Callable[[], None] = lambda: None
) -> None:
    """Fetch these files of a database, flat into `folder`, and call `finish` before the folder counts as complete."""
    url = mirror_url(remote)
    sums = fetch_sums(url)
    files = [listed_file(sums, name) for name in names]

    def fetch() -> None:
        fetch_files(url, files, folder, remote, are_small=size_mb < _SMALL_MB * len(files))
        finish()

    run_download(url, folder, size_mb, fetch)


def run_download(
    url: str, folder: Path, size_mb: int | None, fetch: Callable[[], None], is_whole: Callable[[], bool] | None = None
) -> None:
    """Announce a download, and call `fetch` while `folder` is locked and marked as incomplete.

    `is_whole` tells whether another process did the work while this one waited for the lock.
    """
    from filelock import FileLock

    size = f" (about {size_mb} MB)" if size_mb else ""
    _console().print(f"Downloading {url}{size} to {folder}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            if is_whole and not (folder / INCOMPLETE).exists() and is_whole():
                return
            (folder / INCOMPLETE).mkdir(exist_ok=True)
            fetch()
            shutil.rmtree(folder / INCOMPLETE)
    except OSError as error:
        raise DownloadError(f"{folder} cannot be written ({error.strerror or error})") from None


def check_online() -> None:
    """Refuse to download if ECGSIFT_OFFLINE is set."""
    if os.environ.get("ECGSIFT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        raise DownloadError("ECGSIFT_OFFLINE is set")


def fetch_sums(url: str, file: str = SUMS) -> dict[str, str]:
    """Return the SHA-256 of each file by name, or fail once `FIRST_CONTACT_S` pass with next to nothing arriving."""
    check_online()
    import requests

    outcome: list[str | DownloadError] = []
    progress = threading.Event()

    def get() -> str:
        content = bytearray()
        with requests.get(f"{url}/{file}", timeout=FIRST_CONTACT_S, stream=True) as response:
            response.raise_for_status()
            for chunk in response.iter_content(1 << 14):
                content += chunk
                progress.set()
                if len(content) > LARGEST_SUMS_MB * 1e6:
                    break
        return content.decode("latin-1")

    def ask() -> None:
        try:
            outcome.append(_with_retries(get, file, RETRY_WAITS_S[:2]))
        except DownloadError as error:
            outcome.append(error)

    # A socket's timeout does not bound a name look-up, or a reply that trickles.
    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(FIRST_CONTACT_S)
    while thread.is_alive() and progress.is_set():
        progress.clear()
        thread.join(FIRST_CONTACT_S)
    if not outcome:
        raise DownloadError(f"the server did not answer within {FIRST_CONTACT_S:g} s")
    if isinstance(outcome[0], DownloadError):
        raise outcome[0]
    if len(outcome[0]) > LARGEST_SUMS_MB * 1e6:
        raise DownloadError(f"the server's {file} is larger than {LARGEST_SUMS_MB} MB")
    lines = re.findall(r"(?m)^([0-9a-f]{64})[ \t]+\*?(?:\./)?(\w[\w./-]*)\r?$", outcome[0])
    sums = {name: digest for digest, name in lines if ".." not in name.split("/")}
    if not sums:
        raise DownloadError(f"the server's {file} holds no checksums")
    return sums


def listed_file(sums: dict[str, str], name: str) -> RemoteFile:
    """Return a file that the publisher's `sums` must list. It goes to the top of the folder."""
    if name not in sums:
        raise DownloadError(f"the server has no checksum for {name}")
    return RemoteFile(name, sums[name], PurePosixPath(name).name)


def has_arrived(file: RemoteFile, folder: Path) -> bool:
    """Tell whether `folder` holds the file, and it matches its sum."""
    import pooch

    target = folder / file.target
    return target.is_file() and file.digest in (None, pooch.file_hash(str(target)))


def fetch_files(url: str, files: Sequence[RemoteFile], folder: Path, title: str, are_small: bool = False) -> None:
    """Fetch files under a progress bar. Large ones go one by one in this thread, where Ctrl-C stops them at once."""
    from rich.progress import track

    fetch = partial(fetch_file, url, folder=folder)
    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        arrivals = pool.map(fetch, files) if are_small else map(fetch, files)
        list(track(arrivals, description=title, total=len(files), console=_console()))
    finally:
        pool.shutdown(cancel_futures=True)


def fetch_file(url: str, file: RemoteFile, folder: Path) -> Path:
    """Fetch a file unless it is there already, and return its path. It appears whole or not at all."""
    import pooch

    target = folder / file.target
    if has_arrived(file, folder):
        return target
    pooch.get_logger().setLevel(logging.WARNING)
    retrieve = partial(
        pooch.retrieve,
        f"{url}/{file.name}",
        file.digest and f"sha256:{file.digest}",
        fname=target.name,
        path=folder / INCOMPLETE,
        downloader=pooch.HTTPDownloader(timeout=STALL_S, chunk_size=1 << 16),
    )
    arrived = Path(_with_retries(retrieve, file.name, RETRY_WAITS_S))
    # Temporary files are private, and a data folder is often shared.
    arrived.chmod(folder.stat().st_mode & 0o666)
    target.parent.mkdir(parents=True, exist_ok=True)
    return arrived.replace(target)


def _console() -> "Console":
    from rich.console import Console

    return Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


def _with_retries(attempt: Callable[[], T], name: str, waits_s: tuple[float, ...]) -> T:
    import requests

    for wait_s in (0, *waits_s):
        time.sleep(wait_s)
        try:
            return attempt()
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            cause = f"the server answers {status} for {name}"
            if status == 404:
                raise NotOnServer(cause) from None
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
