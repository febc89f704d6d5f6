"""Recordings inside ``.gz`` and ``.zip``. Only the files of the wanted recording are unpacked, to a scratch folder."""

import gzip
import stat
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, NamedTuple

from ecgsift.io.channels import Request
from ecgsift.io.discovery import describe_passed_over, recording_files, survey_folder
from ecgsift.io.formats import START_BYTES, open_file
from ecgsift.io.libraries import parsing
from ecgsift.io.limits import (
    MAX_ARCHIVE_DEPTH,
    MAX_HEADER_BYTES,
    Unreadable,
    check_depth,
    check_entries,
    check_unpacked,
    leaves_folder,
)
from ecgsift.io.parts import Opened, Part
from ecgsift.io.scratch import Scratch
from ecgsift.io.truncation import admit_truncated

_BLOCK_BYTES = 2**20
_ENCRYPTED = 0x1
# The other methods are unpacked by `zipfile` in steps of unbounded size.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class _Contents(NamedTuple):
    """The members that make up each recording by their paths, its main file first, and sentences on the others."""

    recordings: list[dict[str, zipfile.ZipInfo]]
    passed_over: list[str]


def open_gzip(request: Request) -> Opened:
    name = request.path.stem if request.path.suffix.lower() == ".gz" else request.path.name
    with Scratch() as scratch:
        inner = _one_level_down(request, scratch.path / (name.strip(".") or "recording"))
        with inner.path.open("wb") as file:
            unpack_gzip(request, file)
        return scratch.open(open_file, inner)


def unpack_gzip(request: Request, target: IO[bytes]) -> None:
    """Unpack under the limits. The size that the file states is not used: it wraps at 4 GiB, and may be false."""
    with request.path.open("rb") as packed, gzip.GzipFile(fileobj=packed) as stream:
        try:
            while block := stream.read1(_BLOCK_BYTES):
                check_unpacked(stream.tell(), packed.tell())
                target.write(block)
        except EOFError:
            admit_truncated(request, "its gzip data end early")
        except (gzip.BadGzipFile, zlib.error):
            raise Unreadable("this gzip file is damaged. Copy or download it again.") from None


def open_zip(request: Request) -> list[Part]:
    _one_level_down(request, request.path)  # too deep an archive is refused before it is listed
    state = request.path.stat()
    contents = _list_contents(request.path.absolute(), (state.st_size, state.st_mtime_ns, state.st_ctime_ns))
    if not contents.recordings:
        found = "".join(f" {sentence}" for sentence in contents.passed_over)
        raise Unreadable(
            f"the archive holds no recordings.{found} To read a file whatever its name, unpack it and give its path."
        )
    for sentence in contents.passed_over:
        request.warn(sentence)
    return [Part(next(iter(members)), partial(_open_members, members)) for members in contents.recordings]


@contextmanager
def read_zip(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """Open an archive, and give its files by their paths, none of which leaves it."""
    with _open_archive(path) as archive:
        check_entries(len(archive.infolist()))
        files = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        members = {_inner_path(member): member for member in files}
        if len(members) < len(files):
            raise Unreadable("two files in the archive have the same path. Pack them again under different names.")
        yield archive, members


@contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with path.open("rb") as file:
        with parsing("zip"):
            archive = zipfile.ZipFile(file)
        yield archive


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int | None = None) -> Iterator[bytes]:
    """Yield a member, or its first `size` bytes, in blocks. `zipfile` gives no more than the declared size."""
    if member.flag_bits & _ENCRYPTED:
        raise Unreadable("the archive has a password. Unpack it, and give the folder.")
    if member.compress_type not in _METHODS:
        raise Unreadable("the archive is packed by another method than deflate. Unpack it, and give the folder.")
    left = member.file_size if size is None else size
    with parsing("zip"):
        stream = archive.open(member)
    with stream:
        while left > 0:
            with parsing("zip"):
                block = stream.read(min(left, _BLOCK_BYTES))
            if not block:
                return
            left -= len(block)
            yield block


def _one_level_down(request: Request, path: Path) -> Request:
    if request.archive_depth >= MAX_ARCHIVE_DEPTH:
        raise Unreadable(f"archives are nested deeper than the limit of {MAX_ARCHIVE_DEPTH}. Unpack the outer ones.")
    return replace(request, path=path, archive_depth=request.archive_depth + 1)


def _inner_path(member: zipfile.ZipInfo) -> str:
    path = PureWindowsPath(member.filename)  # knows both separators
    if leaves_folder(member.filename) or not path.parts or stat.S_ISLNK(member.external_attr >> 16):
        raise Unreadable(
            "a path in the archive leads outside it, or is a link. Pack the recordings again, with plain names."
        )
    check_depth(len(path.parts))
    return path.as_posix()


@lru_cache(maxsize=4)  # a batch comes back for each recording
def _list_contents(path: Path, stamp: tuple[int, ...]) -> _Contents:
    """Lay out the start of each member as a folder, so that an archive means just what its folder would."""
    with read_zip(path) as (archive, members), Scratch() as scratch:
        visible = [name for name in members if not PurePosixPath(name).name.startswith(".")]
        if len(visible) == 1:  # as good as named, whatever its suffix
            return _Contents([{name: members[name] for name in visible}], [])
        sizes = {name: MAX_HEADER_BYTES if name.lower().endswith(".hea") else START_BYTES for name in members}
        check_unpacked(sum(min(members[name].file_size, size) for name, size in sizes.items()), path.stat().st_size)
        for name, size in sizes.items():
            _write(scratch.path / name, read_member(archive, members[name], size))
        survey = survey_folder(scratch.path)
        recordings = []
        for recording in survey.recordings:
            names = (file.relative_to(scratch.path).as_posix() for file in recording_files(recording))
            recordings.append({name: members[name] for name in names if name in members})
        others = {file.relative_to(scratch.path): reason for file, reason in survey.passed_over.items()}
        return _Contents(recordings, describe_passed_over(others))


def _open_members(members: Mapping[str, zipfile.ZipInfo], request: Request) -> Opened:
    packed = min(sum(member.compress_size for member in members.values()), request.path.stat().st_size)
    check_unpacked(sum(member.file_size for member in members.values()), packed)
    with Scratch() as scratch:
        inner = _one_level_down(request, scratch.path / next(iter(members)))
        with _open_archive(request.path) as archive:
            for name, member in members.items():
                _write(scratch.path / name, read_member(archive, member))
        return scratch.open(open_file, inner)


def _write(path: Path, blocks: Iterator[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.writelines(blocks)
