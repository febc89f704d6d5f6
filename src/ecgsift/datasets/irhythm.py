"""The patch strips on which Hannun et al. (2019) tested, with a committee's reading and six by single cardiologists."""

import json
import re
from functools import partial
from pathlib import Path

import numpy as np

from ecgsift.datasets.converted import convert_once
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.io.channels import blaming
from ecgsift.io.writers import write_annotations, write_bytes, write_text
from ecgsift.labels import UNREADABLE, WFDB_RHYTHMS

NAME = "irhythm"
FS = 200
N_SAMPLES = 6000
# The annotators: the committee, and six single readings.
COMMITTEE = "atr"
READERS = tuple(f"rev{number}" for number in range(6))
ARCHIVE_FOLDER = "CARDIOL_MAY_2017"
_FILE = re.compile(r"(?P<strip>[0-9a-f]{32}_\d+)(?:\.ecg|_(?P<reader>grp\d*|rev[0-5])\.episodes\.json)")
_KINDS = {
    "NSR": "sinus",
    "AFIB": "AF",
    "AFL": "flutter",
    "SVT": "SVT",
    "BIGEMINY": "bigeminy",
    "TRIGEMINY": "trigeminy",
    "VT": "VT",
    "WENCKEBACH": "Wenckebach",
    "AVB_TYPE2": "second_degree",
    "SUDDEN_BRADY": "complete",
    "JUNCTIONAL": "junctional",
    "EAR": "ectopic_atrial",
    "IVR": "idioventricular",
    "NOISE": UNREADABLE,
}
_SIGNAL = "ecg"
_PARTS = (_SIGNAL, COMMITTEE, *READERS)


def read_strips(folder: Path) -> Dataset | None:
    """Return the strips in `folder` as WFDB records, if it has any and none lacks a file."""
    strips = _list_files(folder)
    if not strips or _find_missing(strips):
        return None
    entries = []
    for strip, files in strips.items():
        path = convert_once(NAME, strip, [files[part] for part in _PARTS], partial(_write_record, files))
        entries.append(Entry(path, strip, f"{NAME}/{patient_of(strip)}", COMMITTEE))
    return Dataset(NAME, tuple(entries), labels_windows=False, labels_beats=False, has_beats=False)


def patient_of(strip: str) -> str:
    return strip.partition("_")[0]


def is_strip_file(name: str) -> bool:
    return _FILE.fullmatch(name) is not None


def has_strips(folder: Path) -> bool:
    return bool(_list_files(folder))


def find_strips(folder: Path) -> dict[str, list[Path]]:
    """Return the publisher's files of each strip that has them all."""
    return {strip: list(files.values()) for strip, files in _list_files(folder).items() if len(files) == len(_PARTS)}


def missing_files(folder: Path) -> list[Path]:
    """Return the signals and readings that the strips in `folder` lack."""
    return _find_missing(_list_files(folder))


def _list_files(folder: Path) -> dict[str, dict[str, Path]]:
    strips: dict[str, dict[str, Path]] = {}
    for file in sorted([*folder.glob("*_*.*"), *folder.glob(f"{ARCHIVE_FOLDER}/*_*.*")]):
        if match := _FILE.fullmatch(file.name):
            part = match["reader"] or _SIGNAL
            strips.setdefault(match["strip"], {})[COMMITTEE if part.startswith("grp") else part] = file
    return strips


def _find_missing(strips: dict[str, dict[str, Path]]) -> list[Path]:
    endings = {_SIGNAL: ".ecg", COMMITTEE: "_grp*.episodes.json"}
    return [
        next(iter(files.values())).with_name(strip + endings.get(part, f"_{part}.episodes.json"))
        for strip, files in strips.items()
        for part in _PARTS
        if part not in files
    ]


def _write_record(files: dict[str, Path], target: Path) -> None:
    with blaming(file := files[_SIGNAL]):
        content = file.read_bytes()
    if len(content) != 2 * N_SAMPLES:
        raise InputError(
            f"{file}: it has {len(content):,} bytes, and a strip has {2 * N_SAMPLES:,}. Download it again."
        )
    for annotator in (COMMITTEE, *READERS):
        onsets, kinds = _read_episodes(files[annotator])
        notes = [f"({WFDB_RHYTHMS[kind][0]}" for kind in kinds]
        write_annotations(Path(f"{target}.{annotator}"), onsets, "+" * len(onsets), FS, notes)
    samples = np.frombuffer(content, "<i2")
    write_bytes(Path(f"{target}.dat"), content)
    # The publisher states no gain, so the record claims none.
    signal = f"{target.name}.dat 16 1(0)/adu 16 0 {samples[0]} {samples.sum(dtype=np.int16)} 0 ECG"
    write_text(Path(f"{target}.hea"), f"{target.name} 1 {FS} {N_SAMPLES}\n{signal}\n")


def _read_episodes(file: Path) -> tuple[list[int], list[str]]:
    """Return each episode's first sample, from 0, and its kind. The file counts from 1, and includes the offset."""
    with blaming(file):
        content = file.read_bytes()
    try:
        episodes = json.loads(content)["episodes"]
        rows = sorted((int(each["onset"]) - 1, int(each["offset"]), str(each["rhythm_name"])) for each in episodes)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{file}: this is not a list of episodes in JSON. Download it again.") from None
    starts = [start for start, _, _ in rows]
    if [*starts, N_SAMPLES] != [0, *(stop for _, stop, _ in rows)]:
        raise InputError(f"{file}: its episodes do not cover the strip once, end to end. Download it again.")
    if strange := [name for _, _, name in rows if name not in _KINDS]:
        raise InputError(f"{file}: {strange[0][:40]!r} is none of the publisher's rhythms. Download it again.")
    return starts, [_KINDS[name] for _, _, name in rows]
