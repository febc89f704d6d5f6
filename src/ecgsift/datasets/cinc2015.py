"""The ICU alarms of the PhysioNet/CinC Challenge 2015 (Clifford et al.) for asystole, VT and VF."""

import re
from functools import partial
from pathlib import Path

from ecgsift.datasets.converted import convert_once
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.excerpt import write_ecg_leads
from ecgsift.datasets.listing import read_text
from ecgsift.errors import InputError
from ecgsift.io import open_record, recording_files

NAME = "challenge-2015"
LABELS_FILE = "ALARMS"
RECORDS_FOLDER = "training"  # the publisher's; a download is flat
ALARM_AT_S = 300  # in the publisher's records, of which the long ones go on for 30 s
KEPT_S = 40
ALARMS = {"Asystole": "asystole", "Ventricular_Tachycardia": "VT", "Ventricular_Flutter_Fib": "VF"}
_ROW = re.compile(r"(\w+),(\w+),([01])")


def read_alarms(folder: Path) -> Dataset | None:
    """Return the alarms in `folder`, if any, each as the ECG leads of the 40 s before it.

    They name no patients, so each counts as one.
    """
    table = find_labels(folder)
    if not table:
        return None
    paths = find_records(folder)
    entries = tuple(
        Entry(cut_record(paths[record]), record, f"{NAME}/{record}", alarm=alarm, is_true_alarm=is_true)
        for record, (alarm, is_true) in read_labels(table).items()
        if record in paths
    )
    return Dataset(NAME, entries, labels_windows=False, labels_beats=False, has_beats=False) if entries else None


def missing_files(folder: Path) -> list[Path]:
    """Return the table of alarms, if `folder` has records without it."""
    return [folder / LABELS_FILE] if not find_labels(folder) and find_records(folder) else []


def find_labels(folder: Path) -> Path | None:
    return next((file for place in ("", RECORDS_FOLDER) if (file := folder / place / LABELS_FILE).is_file()), None)


def find_records(folder: Path) -> dict[str, Path]:
    """Return the records in `folder` by name, flat or as the publisher lays them out."""
    places = (folder.absolute() / RECORDS_FOLDER, folder.absolute())
    return {file.stem: file.with_suffix("") for place in places for file in place.glob("[avf][0-9]*[ls].hea")}


def read_labels(table: Path) -> dict[str, tuple[str, bool]]:
    """Return each record's alarm and whether it was true. Those for a slow or a fast rate are left out."""
    labels = {}
    for number, line in enumerate(read_text(table).splitlines(), 1):
        if not line.strip():
            continue
        if not (row := _ROW.fullmatch(line.strip())):
            raise InputError(f"{table}, line {number}: this is not a record, its alarm and 0 or 1. Download it again.")
        if row[2] in ALARMS:
            labels[row[1]] = ALARMS[row[2]], row[3] == "1"
    return labels


def cut_record(record: Path) -> Path:
    """Return a record that ends at its alarm: the given one if it is cut already, and else an excerpt of it."""
    source = open_record(record)
    kept, stop = round(KEPT_S * source.fs), round(ALARM_AT_S * source.fs)
    if source.n_samples == kept:
        return record
    if source.n_samples < stop:
        raise InputError(f"{record}: it ends before its alarm, which is at {ALARM_AT_S} s. Download it again.")
    write = partial(write_ecg_leads, record, start=stop - kept, stop=stop)
    return convert_once(NAME, record.name, recording_files(record), write)
