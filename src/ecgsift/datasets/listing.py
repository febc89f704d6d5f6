"""Which WFDB records a folder holds. Where it has a ``RECORDS`` file, that decides."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from ecgsift.errors import InputError
from ecgsift.io.channels import blaming
from ecgsift.io.decoding import decode, plain
from ecgsift.io.limits import leaves_folder

_log = logging.getLogger(__name__)
RECORDS = "RECORDS"
# PhysioNet's subfolders of excerpts, samples and superseded files.
PUBLISHERS_EXTRAS = ("x_mitdb/", "mitdbdir/", "old/")


def listed_records(folder: Path) -> list[str] | None:
    """Return the names in the folder's ``RECORDS`` file, if it has one. A name that ends in a slash is a subfolder."""
    file = folder / RECORDS
    if not file.is_file():
        return None
    names = []
    for line in filter(None, (line.strip().replace("\\", "/") for line in read_text(file).splitlines())):
        path = PureWindowsPath(line)
        if leaves_folder(line) or not path.parts:
            raise InputError(f"{file}: {line!r} is not inside the folder. Give names relative to {folder}.")
        if line.endswith("/"):
            names += [f"{path.as_posix()}/{name}" for name in name_records(folder / line)]
        else:
            names.append(path.as_posix().removesuffix(".hea"))
    return list(dict.fromkeys(names))


def name_records(folder: Path) -> list[str]:
    """Return the records that a folder lists, or else those that have a header or an ``.atr`` file in or below it."""
    listed = listed_records(folder)
    if listed is not None:
        return listed
    names = set()
    for child in _children(folder):
        if child.is_dir() and not child.is_symlink():
            names |= {f"{child.name}/{name}" for name in name_records(child)}
        elif child.suffix in (".hea", ".atr"):
            names.add(child.stem)
    return sorted(names)


def warn_of_missing(folder: Path, listed: Iterable[str]) -> None:
    """Tell of listed records that are not there."""
    if missing := [name for name in listed if not (folder / f"{name}.hea").is_file()]:
        _log.warning("%s lacks %d of the records in its %s, such as %s.", folder, len(missing), RECORDS, missing[0])


def warn_of_unlisted(folder: Path, used: Iterable[str]) -> None:
    """Tell of records that a ``RECORDS`` file leaves out, since a user may have forgotten to add them."""
    headers = {file.relative_to(folder).with_suffix("").as_posix() for file in folder.rglob("*.hea")}
    ignored = (".", "__MACOSX", *PUBLISHERS_EXTRAS)
    if unlisted := [name for name in headers - set(used) if not any(f"/{start}" in f"/{name}" for start in ignored)]:
        _log.warning("%s: %s leaves out %d of its records, such as %s.", folder, RECORDS, len(unlisted), min(unlisted))


def innermost(folder: Path) -> Path:
    """Step into a folder's only subfolder, as an archive or wget leaves one, until there are records or a table."""
    children = list(_children(folder))
    subfolders = [child for child in children if child.is_dir() and not child.is_symlink()]
    has_content = any(child.name == RECORDS or child.suffix.lower() in (".hea", ".csv") for child in children)
    return innermost(subfolders[0]) if len(subfolders) == 1 and not has_content else folder


def read_text(file: Path) -> str:
    """Return the text of a small file in any usual encoding."""
    with blaming(file):
        return plain(decode(file.read_bytes()))


def _children(folder: Path) -> Iterator[Path]:
    children = folder.iterdir() if folder.is_dir() else ()
    return (child for child in children if not child.name.startswith((".", "__MACOSX")))
