"""Unpacking a downloaded zip archive, with nothing written outside its folder."""

import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from ecgsift.datasets.download import INCOMPLETE, DownloadError
from ecgsift.io.limits import leaves_folder

LARGEST_UNPACKED_MB = 500  # three times the Challenge 2017's recordings


def unpack_flat(archive: Path, folder: Path, is_wanted: Callable[[str], bool]) -> None:
    """Write the members with wanted file names into `folder` itself. Each appears whole or not at all.

    An archive that is refused is deleted, so that the next download fetches it again.
    """
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [member for member in opened.infolist() if not member.is_dir()]
            fault = _find_fault(members)
            for member in [] if fault else members:
                if is_wanted(name := PurePosixPath(member.filename).name):
                    part = folder / INCOMPLETE / name
                    with opened.open(member) as source, part.open("wb") as target:
                        shutil.copyfileobj(source, target)
                    part.replace(folder / name)
    # A password or an unknown compression is a RuntimeError.
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        fault = "is not a readable zip archive"
    if fault:
        archive.unlink()
        raise DownloadError(f"{archive.name} {fault}")


def _find_fault(members: list[zipfile.ZipInfo]) -> str | None:
    for member in members:
        if leaves_folder(member.filename):
            return f"holds {member.filename!r}, a path that leaves its folder"
    # The stated sizes are binding: zipfile reads no further.
    if sum(member.file_size for member in members) > LARGEST_UNPACKED_MB * 1e6:
        return f"unpacks to more than the limit of {LARGEST_UNPACKED_MB} MB"
    return None
