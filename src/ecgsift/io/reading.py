"""The way in to every reader."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, TypeAlias, TypedDict, Unpack

import numpy as np

from ecgsift.arrays import as_rate
from ecgsift.errors import InputError, UsageError
from ecgsift.io.channels import FileSource, Request, blaming
from ecgsift.io.discovery import recording_name, split_path, survey_folder
from ecgsift.io.formats import open_file
from ecgsift.io.leads import find_lead, standard_lead
from ecgsift.io.limb_leads import LIMB_LEADS, add_limb_leads
from ecgsift.io.limits import Unreadable, check_memory
from ecgsift.io.parts import Opened, Part, SeveralRecordings
from ecgsift.io.record import Record, Source
from ecgsift.io.units import check_units

if TYPE_CHECKING:
    import pandas as pd

Recording: TypeAlias = "str | Path | pd.DataFrame | pd.Series | np.ndarray"


class Options(TypedDict, total=False):
    """The keyword arguments of `read_record`."""

    lead: str | None
    units: str | None
    force_fs: float | None
    allow_truncated: bool


def read_record(
    path: Recording,
    fs: float | None = None,
    *,
    lead: str | None = None,
    units: str | None = None,
    force_fs: float | None = None,
    allow_truncated: bool = False,
) -> Record:
    """Read the ECG leads of a file, a DataFrame or an array into memory.

    Parameters
    ----------
    path
        A local file in any format of docs/input-formats.md, or one recording in it, such as ``export.zip/ecg.csv``.
        A DataFrame is read as a table is, with its index as time if it is one. An array's columns are leads.
    fs
        Sampling rate in Hz, for a file that gives none. A file's own rate is kept, with a warning if it differs.
    lead
        The channel that holds the ECG, by name, or by number from 1 where columns have no names.
        Other ECG leads at its rate are read too.
    units
        ``V``, ``mV``, ``uV``, ``nV`` or ``adc``, in place of what the file says.
    force_fs
        Sampling rate in Hz, in place of what the file's header or timestamps say.
    allow_truncated
        Read what is there of a file that holds less than its header claims, with a warning.

    Returns
    -------
    Record
        In mV if `calibrated`, with NaN in gaps. Its `warnings` say what the reader had to decide.

    Raises
    ------
    InputError
        If the file is missing, damaged, over a limit or ambiguous, or holds several recordings.
        The message gives the fix.
    """
    return _load(_open(path, _request(fs, lead, units, force_fs, allow_truncated)))


def read_records(path: Recording, fs: float | None = None, **options: Unpack[Options]) -> list[Record]:
    """Read every recording in a file, be it one or several. The arguments are those of `read_record`."""
    return list(map(_load, _open_all(path, _request(fs, **options))))


def open_record(
    path: Recording,
    fs: float | None = None,
    *,
    lead: str | None = None,
    units: str | None = None,
    force_fs: float | None = None,
    allow_truncated: bool = False,
) -> Source:
    """Open a file as `read_record` does, but leave its samples on disk until read, where the format allows."""
    return _open(path, _request(fs, lead, units, force_fs, allow_truncated))


def open_records(path: Recording, fs: float | None = None, **options: Unpack[Options]) -> Iterator[Source]:
    """Open each recording in a file in turn, as `open_record` does."""
    return _open_all(path, _request(fs, **options))


def _request(
    fs: float | None,
    lead: str | None = None,
    units: str | None = None,
    force_fs: float | None = None,
    allow_truncated: bool = False,
) -> Request:
    """Return the checked options, as a request that is not yet for any file."""
    if units is not None:
        check_units(units)
    if lead is not None and not isinstance(lead, str):
        raise UsageError(f"The lead must be a name, such as 'II' or '2', not {lead!r}.")
    fs, force_fs = (None if rate is None else as_rate(rate) for rate in (fs, force_fs))
    return Request(Path(), "record", fs, lead, units, force_fs=force_fs, allow_truncated=allow_truncated)


def _load(source: FileSource) -> Record:
    with blaming(source.path):
        check_memory(source.n_samples * len(source.leads))
    signals = source.read(0, source.n_samples, range(len(source.leads)))
    return Record(signals, source.fs, source.leads, source.name, source.calibrated, source.warnings)


def _open_all(path: Recording, options: Request) -> Iterator[FileSource]:
    try:
        yield _open(path, options)
        return
    except SeveralRecordings as error:
        labels, warnings = error.labels, error.warnings
    assert isinstance(path, str | os.PathLike)
    for warning in warnings:
        logging.getLogger(__name__).warning("%s: %s", path, warning)
    for label in labels:
        yield from _open_all(Path(path, label), options)


def _open(path: Recording, options: Request) -> FileSource:
    if not isinstance(path, str | os.PathLike):
        return _open_data(path, options)
    file, inside = split_path(Path(path))
    shown = file.joinpath(*inside)
    with blaming(shown):
        _check_file(file)
        request = replace(options, path=file, name=recording_name(shown))
        return replace(_open_or_derive(partial(_open_inside, inside=inside), request), path=shown)


def _open_data(data: object, options: Request) -> FileSource:
    from ecgsift.io.frames import open_data

    def reworded(message: str) -> str:
        """The messages speak of files and flags."""
        message = re.sub(r"(?<=[Tt]he )file", "input", message)
        return re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", message)

    if not isinstance(data, list | tuple) and not hasattr(data, "__array__"):
        raise UsageError(f"Pass a file's path, a DataFrame or an array, not a {type(data).__name__}.")
    request = replace(options, path=Path(type(data).__name__))
    try:
        with blaming(request.path):
            source = _open_or_derive(partial(open_data, data=data), request)
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    return replace(source, warnings=tuple(map(reworded, source.warnings)))


def _open_or_derive(reader: Callable[[Request], FileSource], request: Request) -> FileSource:
    """Open a recording. A limb lead that is asked for and missing is derived from two others, in any format."""
    try:
        return reader(replace(request, warnings=[]))
    except Unreadable:
        if (wanted := standard_lead(request.lead or "")) in LIMB_LEADS:
            with suppress(Unreadable):
                source = add_limb_leads(reader(replace(request, lead=None, warnings=[])))
                if find_lead(source, wanted) is not None:
                    derived = f"Lead {wanted} is not in the file. It is derived from two other limb leads."
                    return replace(source, warnings=(*source.warnings, derived))
        raise


def _open_inside(request: Request, inside: tuple[str, ...]) -> FileSource:
    """Open a file, and follow the rest of a path through the recordings in it. An only one needs no name."""
    path = request.path.joinpath(*inside)
    opened: Opened = open_file(request)
    while isinstance(opened, list):
        if (part := _find_part(opened, inside)) is not None:
            inside = inside[len(PurePosixPath(part.label).parts) :]
        elif len(opened) == 1:
            part = opened[0]
        elif inside:
            raise Unreadable(
                f"there is no such recording among the {len(opened):,} in the file, such as {opened[0].label}."
            )
        else:
            raise SeveralRecordings.of(path, opened, request.warnings)
        if len(opened) > 1:
            request = replace(request, warnings=[])
        opened = part.open(request)
    if inside:
        raise Unreadable("there is no such recording: the file holds only one. Give the file's own path.")
    return opened


def _find_part(parts: list[Part], inside: tuple[str, ...]) -> Part | None:
    path = "/".join(inside) + "/"
    return next((part for part in parts if path.startswith(f"{part.label}/")), None)


def _check_file(path: Path) -> None:
    if path.is_dir():
        next(path.iterdir(), None)  # a folder that may not be listed says so
        if survey_folder(path).recordings:
            raise Unreadable("this is a folder. Give one recording in it; find_recordings lists them.")
        raise Unreadable("the folder holds no recordings. To read a file whatever its name, give its path.")
    if not path.exists():
        if re.match(r"\w{2,}:[/\\]", str(path)):
            raise InputError(f"{path}: only local files are read. Download the recording first.")
        raise Unreadable("there is no such file or WFDB record. Check the path.")
    if not path.is_file():
        raise Unreadable("this is a pipe or a device. Save the recording as a file first.")
