"""The named data sets, and finding a data set by its name or folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ecgsift.datasets import cinc2017, cinc2017_download, ludb, mitdb, ptbxl, ptbxl_download
from ecgsift.datasets.cohort import simulated_cohort
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.download import INCOMPLETE, DownloadError, download_database, mirror_url
from ecgsift.datasets.folder import listed_records, read_folder, read_header
from ecgsift.errors import InputError, unknown
from ecgsift.io import open_record
from ecgsift.locations import cache_dir, data_dir


class DatasetUnavailable(InputError):
    """A named data set is not on this machine and cannot be downloaded."""


class Database(NamedTuple):
    """A PhysioNet database. `records` are required if it has no RECORDS file; any part of a `divisible` one will do.

    Of one without `signals`, only the headers and annotations are fetched and used. One without `beats` marks only
    rhythms. `size_mb` is roughly what a download fetches.
    """

    remote: str
    annotator: str | None = "atr"
    labels_windows: bool = True
    divisible: bool = False
    records: tuple[str, ...] = ()
    labels_beats: bool = True
    signals: bool = True
    beats: bool = True
    size_mb: int | None = None


class _Tabled(NamedTuple):
    """A PhysioNet database that labels whole records in a table of its own."""

    remote: str
    read: Callable[[Path], Dataset | None]
    missing_files: Callable[[Path], list[Path]]
    download: Callable[[Path], None]


_NOISE = ("bw", "em", "ma")
_NOISY = tuple(f"{name}e{level}" for name in ("118", "119") for level in ("00", "06", "12", "18", "24", "_6"))
DATABASES = {
    "mitdb": Database("mitdb/1.0.0", records=mitdb.RECORDS, size_mb=95),
    "svdb": Database("svdb/1.0.0", labels_windows=False, divisible=True, size_mb=55),
    "nstdb": Database("nstdb/1.0.0", records=_NOISY, size_mb=30),
    "ludb": Database("ludb/1.0.1", annotator=None, divisible=True, size_mb=25),
    "fantasia": Database("fantasia/1.0.0", annotator="ecg", labels_windows=False),
    "nsrdb": Database("nsrdb/1.0.0", divisible=True, size_mb=600),
    "vfdb": Database("vfdb/1.0.0", labels_windows=False, divisible=True, labels_beats=False, beats=False, size_mb=35),
    "cudb": Database("cudb/1.0.0", labels_windows=False, divisible=True, labels_beats=False, size_mb=7),
    "ltafdb": Database("ltafdb/1.0.0", labels_windows=False, divisible=True, signals=False, size_mb=20),
}
PTBXL = ptbxl.SUBSET
_TABLED = {
    cinc2017.NAME: _Tabled(
        cinc2017_download.REMOTE, cinc2017.read_challenge, cinc2017.missing_files, cinc2017_download.download_challenge
    ),
    ptbxl.NAME: _Tabled(ptbxl_download.REMOTE, ptbxl.read_ptbxl, ptbxl.missing_files, ptbxl_download.download_ptbxl),
}
NAMES = (*DATABASES, *_TABLED, PTBXL, "simulated")


def load_dataset(name_or_dir: str | Path, any_label: bool = False) -> Dataset:
    """Return a named data set, downloading it if need be, or the records of a folder.

    With `any_label`, a ``labels.csv`` may hold any words rather than the six classes.

    Raises
    ------
    DatasetUnavailable
        A named data set can be neither found nor downloaded.
    InputError
        A record is missing, truncated or unannotated, or there is no such folder.
    """
    name = str(name_or_dir)
    if (isinstance(name_or_dir, Path) and name_or_dir.is_dir()) or name not in NAMES:
        return _load_folder(name, any_label)
    if dataset := find_dataset(name, any_label):
        return dataset
    if name == PTBXL:
        raise DatasetUnavailable(
            f"{name} is not in {data_dir()} and has no download. Put PTB-XL records and a labels.csv of "
            f"record,label,patient in {data_dir() / name}, or set ECGSIFT_DATA to the folder that holds {name}/."
        )
    return _download(name)


def find_dataset(name: str, any_label: bool = False) -> Dataset | None:
    """Return a named data set if the whole of it is on this machine. Never downloads."""
    if name == "simulated":
        return simulated_cohort()
    if name not in NAMES:
        return _load_folder(name, any_label)
    if name == PTBXL:
        subset = _find_subset(any_label)
        statements = filter(None, map(ptbxl.read_statements, _folders(ptbxl.NAME)))
        return ptbxl.with_rhythms(_checked(subset), next(statements, {})) if subset else None
    for folder in _folders(name):
        if name in _TABLED:
            if not (folder / INCOMPLETE).exists() and (tabled := _TABLED[name].read(folder)):
                # The subset keeps a record that both hold, so that any command may use the two together.
                subset = _find_subset(any_label=True) if name == ptbxl.NAME else None
                return ptbxl.without_subset(tabled, subset) if subset else tabled
        elif (records := _records(name, folder)) and not _missing(name, folder, records):
            return _read_database(name, folder, records)
    return None


def _find_subset(any_label: bool) -> Dataset | None:
    folder = next((folder for folder in _folders(PTBXL) if (folder / "labels.csv").is_file()), None)
    return read_folder(folder, PTBXL, any_label) if folder else None


def _load_folder(name: str, any_label: bool) -> Dataset:
    folder = Path(name).expanduser().absolute()
    if not name or not folder.is_dir():
        raise InputError(f"{name}: there is no such folder. {unknown('data set', name, NAMES)} Or give a folder.")
    if (folder / INCOMPLETE).exists():
        raise InputError(f"{name}: its download was interrupted. Give the data set's name to finish it.")
    # A named set keeps its folds and patients when it is given by its path.
    for known in (*DATABASES, *_TABLED, PTBXL):
        is_known = any(folder.resolve() == place.resolve() for place in _folders(known))
        if is_known and (dataset := find_dataset(known, any_label)):
            return dataset
    try:
        return _checked(read_folder(folder, any_label=any_label))
    except OSError as error:
        raise InputError(
            f"{error.filename or name}: cannot read it: {error.strerror}. Check its permissions."
        ) from None


def _folders(name: str) -> list[Path]:
    """Where a data set may lie. The last place takes the download when the data folder is read-only."""
    # wget and the AWS client keep the version as a folder.
    versioned = [] if name == PTBXL else [data_dir() / _remote(name)]
    return [*versioned, data_dir() / name, cache_dir() / "data" / name]


def _remote(name: str) -> str:
    return _TABLED[name].remote if name in _TABLED else DATABASES[name].remote


def _records(name: str, folder: Path) -> list[str]:
    """The records that `folder` should hold in full; none if it holds no header or a download is unfinished."""
    database = DATABASES[name]
    headers = sorted(f.relative_to(folder).with_suffix("").as_posix() for f in folder.glob("**/[!.]*.hea"))
    if not headers or (folder / INCOMPLETE).exists():
        return []
    records = listed_records(folder) or list(database.records) or headers
    if database.divisible:
        records = [record for record in records if any(file.is_file() for file in _files(name, folder / record))]
    return [record for record in records if record not in _NOISE]


def _files(name: str, record: Path) -> list[Path]:
    database = DATABASES[name]
    return [Path(f"{record}.{ending}") for ending in ("hea", database.signals and "dat", database.annotator) if ending]


def _missing(name: str, folder: Path, records: list[str]) -> list[Path]:
    return [file for record in records for file in _files(name, folder / record) if not file.is_file()]


def _read_database(name: str, folder: Path, records: list[str]) -> Dataset:
    database = DATABASES[name]
    whole_mitdb = name == "mitdb" and set(records) == set(mitdb.RECORDS)
    folds = {record: i for i, fold in enumerate(mitdb.FOLDS) for record in fold} if whole_mitdb else {}
    entries = []
    for record in records:
        path = folder.absolute() / record
        # The noise stress records are two of MIT-BIH's, with noise added.
        in_mitdb = {"mitdb": mitdb.SAME_PATIENT.get(record, record), "nstdb": record[:3]}
        patient = f"mitdb/{in_mitdb[name]}" if name in in_mitdb else f"{name}/{path.name}"
        diagnoses = read_header(path) if name == "ludb" else ""
        label, rhythm = ludb.label_header(diagnoses), "sinus" if name == "nsrdb" else ludb.read_rhythm(diagnoses)
        entries.append(Entry(path, path.name, patient, database.annotator, label, folds.get(record), rhythm))
    dataset = Dataset(
        name,
        tuple(entries),
        labels_windows=database.labels_windows,
        labels_beats=database.labels_beats,
        has_signals=database.signals,
        has_beats=database.beats,
    )
    return _checked(dataset) if database.signals else dataset


def _checked(dataset: Dataset) -> Dataset:
    """Open each record, so that a truncated one stops the work before it starts. The samples stay on disk."""
    for entry in dataset.entries:
        open_record(entry.path)
    return dataset


def _lacking(name: str, folder: Path) -> list[Path]:
    """The files that a user's own copy lacks. An unfinished download is no such copy."""
    if name not in _TABLED:
        return _missing(name, folder, _records(name, folder))
    return [] if (folder / INCOMPLETE).exists() else _TABLED[name].missing_files(folder)


def _fetch(name: str, folder: Path) -> None:
    if name in _TABLED:
        _TABLED[name].download(folder)
        return
    database = DATABASES[name]
    signals = ("dat",) if database.signals else ()
    download_database(database.remote, folder, ("hea", *signals, database.annotator or "ii"), database.size_mb)


def _download(name: str) -> Dataset:
    url = mirror_url(_remote(name))
    folder = data_dir() / name
    if not os.access(next(place for place in (folder, *folder.absolute().parents) if place.exists()), os.W_OK):
        folder = _folders(name)[-1]
    missing = [file for place in _folders(name) for file in _lacking(name, place)]
    try:
        _fetch(name, folder)
    except DownloadError as error:
        how = (
            f"Run this again with access to {url}/ (ECGSIFT_MIRROR names another server), or "
            f"copy its files into a folder named {name} and set ECGSIFT_DATA to the folder above that."
        )
        # A set that the user has in part is a fault to mend, and no reason to go on with other data.
        if missing:
            more = f" and {len(missing) - 1} more files" if len(missing) > 1 else ""
            raise InputError(f"{name} lacks {missing[0]}{more}, and cannot be downloaded: {error}. {how}") from None
        state = "only partly downloaded to" if (folder / INCOMPLETE).exists() else "not in"
        raise DatasetUnavailable(
            f"{name} is {state} {folder.parent} and cannot be downloaded: {error}. {how}"
        ) from None
    if dataset := find_dataset(name):
        return dataset
    raise DatasetUnavailable(f"{url} does not hold all of {name}. Check ECGSIFT_MIRROR.")
