"""The named data sets, and finding a data set by its name or folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ecgsift.datasets import (
    cinc2015,
    cinc2015_download,
    cinc2017,
    cinc2017_download,
    cinc2021,
    cinc2021_download,
    irhythm,
    irhythm_download,
    ludb,
    mitdb,
    ptbxl,
    ptbxl_download,
)
from ecgsift.datasets.cohort import simulated_cohort
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.download import INCOMPLETE, DownloadError, download_database, mirror_url
from ecgsift.datasets.folder import find_labels, read_folder, read_header
from ecgsift.datasets.listing import innermost, listed_records, warn_of_missing, warn_of_unlisted
from ecgsift.datasets.recognition import name_patient, present_records, recognise_folder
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

    @property
    def endings(self) -> tuple[str, ...]:
        """The extensions of the files that are fetched. LUDB, which has no one annotator, has one per lead."""
        return "hea", *(("dat",) if self.signals else ()), *((self.annotator,) if self.annotator else ludb.ANNOTATORS)


class _Tabled(NamedTuple):
    """A database whose labels are not WFDB annotations, and so has a reader and a download of its own."""

    remote: str
    read: Callable[[Path], Dataset | None]
    missing_files: Callable[[Path], list[Path]]
    download: Callable[[Path], None]


NOISE_RECORDS = ("bw", "em", "ma")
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
    cinc2015.NAME: _Tabled(
        cinc2015_download.REMOTE, cinc2015.read_alarms, cinc2015.missing_files, cinc2015_download.download_alarms
    ),
    cinc2021.NAME: _Tabled(
        cinc2021_download.REMOTE, cinc2021.read_records, cinc2021.missing_files, cinc2021_download.download_records
    ),
    irhythm.NAME: _Tabled(
        irhythm_download.REMOTE, irhythm.read_strips, irhythm.missing_files, irhythm_download.download_strips
    ),
}
NAMES = (*DATABASES, *_TABLED, PTBXL, "simulated")


def load_dataset(name_or_dir: str | Path, any_label: bool = False) -> Dataset:
    """Return a named data set, downloading it if need be, or the records of a folder.

    Parameters
    ----------
    name_or_dir
        One of `NAMES`, or a folder. A `Path` to a folder that exists is never taken for a name.
    any_label
        Let a ``labels.csv`` hold any words rather than the six classes.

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
    return _download(name)


def find_dataset(name: str, any_label: bool = False) -> Dataset | None:
    """Return a named data set if the whole of it is on this machine. Never downloads."""
    if name == "simulated":
        return simulated_cohort()
    if name not in NAMES:
        return _load_folder(name, any_label)
    return next(filter(None, (_read_named(name, folder, any_label) for folder in list_places(name))), None)


def list_places(name: str) -> list[Path]:
    """Return where a data set may lie. The last place takes the download when the data folder is read-only."""
    own, cached = data_dir() / name, cache_dir() / "data" / name
    if name == PTBXL:
        return [own, cached]
    if name == irhythm.NAME:  # which has no versions
        return [data_dir() / irhythm.ARCHIVE_FOLDER, own, cached]
    # wget and the AWS client keep the version as a folder. The publisher's zip unpacks to its title and version.
    version = remote_of(name).rpartition("/")[2]
    unpacked = (folder for parent in (own, data_dir()) for folder in sorted(parent.glob(f"*-{version}")))
    return [data_dir() / remote_of(name), *(each for each in unpacked if recognise_folder(each) == name), own, cached]


def _read_named(name: str, folder: Path, any_label: bool) -> Dataset | None:
    """Return a named data set from one folder, if the whole of it is there."""
    if (folder / INCOMPLETE).exists():
        return None
    if name == PTBXL:
        return _read_subset(folder, any_label)
    if name in _TABLED:
        tabled = _TABLED[name].read(folder)
        # The subset keeps a record that both hold, so that any command may use the two together.
        subset = _find_subset() if tabled and name == ptbxl.NAME else None
        return ptbxl.without_subset(tabled, subset) if tabled and subset else tabled
    records = _records(name, folder)
    return _read_database(name, folder, records) if records and not _missing(name, folder, records) else None


def _read_subset(folder: Path, any_label: bool) -> Dataset | None:
    if not (folder / "labels.csv").is_file():
        return None
    subset = ptbxl.with_shared_patients(_checked(read_folder(folder, PTBXL, any_label)))
    statements = filter(None, map(ptbxl.read_statements, [folder, *list_places(ptbxl.NAME)]))
    return ptbxl.with_rhythms(subset, next(statements, {}))


def _find_subset() -> Dataset | None:
    folder = next((folder for folder in list_places(PTBXL) if (folder / "labels.csv").is_file()), None)
    return read_folder(folder, PTBXL, any_label=True) if folder else None


def _load_folder(name: str, any_label: bool) -> Dataset:
    folder = Path(name).expanduser().absolute()
    if not name or not folder.is_dir():
        raise InputError(f"{name}: there is no such folder. {unknown('data set', name, NAMES)} Or give a folder.")
    if (folder / INCOMPLETE).exists():
        raise InputError(f"{name}: its download was interrupted. Give the data set's name to finish it.")
    try:
        return _read_known(innermost(folder), any_label) or _checked(read_folder(folder, any_label=any_label))
    except OSError as error:
        raise InputError(
            f"{error.filename or name}: cannot read it: {error.strerror}. Check its permissions."
        ) from None


def _read_known(folder: Path, any_label: bool) -> Dataset | None:
    """Return the named data set that a folder is, by its place or its records, so that it keeps folds and patients."""
    for name in (*DATABASES, *_TABLED, PTBXL):
        is_its_place = any(folder.resolve() == place.resolve() for place in list_places(name))
        if is_its_place and (dataset := _read_named(name, folder, any_label)):
            return dataset
    known = None if find_labels(folder) else recognise_folder(folder)
    if known == irhythm.NAME and (missing := irhythm.missing_files(folder)):
        raise InputError(f"{missing[0]}: the file is missing. Add it, or take its strip's other files out.")
    if known not in DATABASES:
        return _read_named(known, folder, any_label) if known else None
    # A folder that is given by its path may hold any part of a database.
    present = present_records(folder)
    records = [record for record in present if Path(record).name not in NOISE_RECORDS]
    if not records or _missing(known, folder, records):
        return None
    if not DATABASES[known].divisible:
        warn_of_missing(folder, listed_records(folder) or ())
    warn_of_unlisted(folder, present)
    return _read_database(known, folder, records)


def remote_of(name: str) -> str:
    """Return where its publisher keeps a named data set, such as ``mitdb/1.0.0``."""
    if name == PTBXL:
        return ptbxl_download.REMOTE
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
    return [record for record in records if record not in NOISE_RECORDS]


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
        patient = name_patient(name, path.name)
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
    if name == PTBXL:
        return []
    if name not in _TABLED:
        return _missing(name, folder, _records(name, folder))
    return [] if (folder / INCOMPLETE).exists() else _TABLED[name].missing_files(folder)


def _fetch(name: str, folder: Path) -> None:
    if name == PTBXL:
        ptbxl_download.download_subset(folder)
    elif name in _TABLED:
        _TABLED[name].download(folder)
    else:
        database = DATABASES[name]
        download_database(database.remote, folder, database.endings, database.size_mb)


def _download(name: str) -> Dataset:
    url = mirror_url(remote_of(name))
    folder = data_dir() / name
    if not os.access(next(place for place in (folder, *folder.absolute().parents) if place.exists()), os.W_OK):
        folder = list_places(name)[-1]
    missing = [file for place in list_places(name) for file in _lacking(name, place)]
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
