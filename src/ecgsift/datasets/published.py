"""Filling a folder with exactly the listed records: from the databases on this machine, and else by download."""

import math
import shutil
from collections.abc import Sequence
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
    ptbxl,
    ptbxl_download,
)
from ecgsift.datasets.catalog import DATABASES, NOISE_RECORDS, list_places, remote_of
from ecgsift.datasets.download import INCOMPLETE, DownloadError, download_files, mirror_url
from ecgsift.datasets.excerpt import write_start
from ecgsift.datasets.record_lists import SIZES, read_list, write_tables
from ecgsift.errors import InputError, unknown
from ecgsift.io import open_record, recording_files

_MARK = ".published"  # in a folder that this module made, and so may write to
_DOWNLOADS = ".downloads"
_NSRDB_KEPT_S = 3600
# How to find the records of each Challenge, whose headers name their signal files.
_CHALLENGES = {each.NAME: each.find_records for each in (cinc2015, cinc2017, cinc2021)}


class Plan(NamedTuple):
    """What it takes to fill `folder` with a list's `records`. `at_hand` has those that need no download."""

    name: str
    folder: Path
    records: list[str]
    at_hand: dict[str, Path]
    is_done: bool

    @property
    def absent(self) -> list[str]:
        return [] if self.is_done else [record for record in self.records if record not in self.at_hand]

    @property
    def download_mb(self) -> int:
        is_one_archive = self.name in (cinc2017.NAME, irhythm.NAME)
        share = bool(self.absent) if is_one_archive else len(self.absent) / len(self.records)
        return math.ceil(share * SIZES[self.name].download_mb)


def plan_fetch(name: str, out: Path) -> Plan:
    """Look at what `out` and this machine have of a list. Nothing is written or downloaded."""
    if name not in SIZES:
        raise unknown("record list", name, SIZES)
    folder, records = out / name, [row["record"] for row in read_list(name)]
    if folder.exists() and not (folder / _MARK).is_file() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: this command did not make it, and will not change it. Choose another --out.")
    if not (folder / INCOMPLETE).exists() and len(_find_records(name, records, folder)) == len(records):
        return Plan(name, folder, records, {}, is_done=True)
    # A PTB-XL record may lie in the folder of either list.
    sources = (ptbxl.SUBSET, ptbxl.NAME) if name in (ptbxl.SUBSET, ptbxl.NAME) else (name,)
    places = [place for source in sources for place in list_places(source) if not (place / INCOMPLETE).exists()]
    at_hand: dict[str, Path] = {}
    for place in places:
        if place.resolve() != folder.resolve():
            at_hand = _find_records(name, records, place) | at_hand
    return Plan(name, folder, records, at_hand, is_done=False)


def fetch_list(plan: Plan) -> None:
    """Carry out a plan. If it is interrupted, the folder is not used, and the next try keeps what was downloaded."""
    if plan.is_done:
        return
    downloads = plan.folder.parent / _DOWNLOADS / plan.name
    sources = plan.at_hand | (_download(plan, downloads) if plan.absent else {})
    try:
        (plan.folder / INCOMPLETE).mkdir(parents=True, exist_ok=True)
        (plan.folder / _MARK).touch()
        for record in plan.records:
            _place_record(plan.name, sources[record], plan.folder)
        write_tables(plan.name, plan.folder)
        shutil.rmtree(plan.folder / INCOMPLETE)
    except OSError as error:
        raise InputError(
            f"{error.filename or plan.folder}: cannot copy: {error.strerror}. Check its permissions and the free space."
        ) from None
    shutil.rmtree(downloads, ignore_errors=True)


def _remote_record(name: str, record: str) -> str:
    """Return where the publisher keeps a record, within its database."""
    if name in (ptbxl.NAME, ptbxl.SUBSET):
        return ptbxl_download.remote_record(record)
    return f"data/{record}" if name == "ludb" else record


def _endings(name: str, record: str) -> tuple[str, ...]:
    return DATABASES[name].endings if name in DATABASES and record not in NOISE_RECORDS else ("hea", "dat")


def _find_records(name: str, records: list[str], folder: Path) -> dict[str, Path]:
    """Return those of the `records` that `folder` has in full, flat or as the publisher lays them out."""
    if name == irhythm.NAME:
        return {
            strip: files[0].with_name(strip) for strip, files in irhythm.find_strips(folder).items() if strip in records
        }
    if name in _CHALLENGES:
        found = _CHALLENGES[name](folder)
        return {record: found[record] for record in records if record in found and recording_files(found[record])[1:]}
    return {
        record: path
        for record in (records if folder.is_dir() else ())
        for path in (folder / _remote_record(name, record), folder / record)
        if all(Path(f"{path}.{ending}").is_file() for ending in _endings(name, record))
    }


def _download(plan: Plan, folder: Path) -> dict[str, Path]:
    name, remote = plan.name, remote_of(plan.name)
    try:
        if name == cinc2017.NAME:
            cinc2017_download.download_challenge(folder)
        elif name == irhythm.NAME:
            irhythm_download.download_strips(folder)
        elif name == cinc2015.NAME:
            cinc2015_download.download_alarms(folder, plan.absent, plan.download_mb)
        elif name == cinc2021.NAME:
            cinc2021_download.download_records(folder, plan.absent, plan.download_mb)
        else:
            files = [f"{_remote_record(name, each)}.{end}" for each in plan.absent for end in _endings(name, each)]
            download_files(remote, files, folder, plan.download_mb)
    except DownloadError as error:
        raise InputError(
            f"{name} cannot be downloaded: {error}. Run this again with access to {mirror_url(remote)}/ "
            "(ECGSIFT_MIRROR names another server), or put the database in ECGSIFT_DATA."
        ) from None
    found = _find_records(name, plan.absent, folder)
    if lacking := [record for record in plan.absent if record not in found]:
        raise InputError(f"{mirror_url(remote)} lacks the record {lacking[0]}. Check ECGSIFT_MIRROR.")
    return found


def _place_record(name: str, record: Path, folder: Path) -> None:
    if name != irhythm.NAME and (name not in DATABASES or DATABASES[name].signals):
        source = open_record(record)  # which refuses a truncated one
        if name == "nsrdb" and source.n_samples > _NSRDB_KEPT_S * source.fs:
            write_start(record, folder / record.name, _NSRDB_KEPT_S)
            return
    for file in _files_to_keep(name, record):
        shutil.copyfile(file, folder / file.name)


def _files_to_keep(name: str, record: Path) -> Sequence[Path]:
    if name == irhythm.NAME:
        return [file for file in record.parent.glob(f"{record.name}[._]*") if irhythm.is_strip_file(file.name)]
    if name in _CHALLENGES:
        return recording_files(cinc2015.cut_record(record) if name == cinc2015.NAME else record)
    return [Path(f"{record}.{ending}") for ending in _endings(name, record.name)]
