"""Reference annotations of a record."""

import logging
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Ints, Strings
from ecgsift.datasets.annotation_file import Marks, read_marks
from ecgsift.errors import InputError
from ecgsift.io import open_record
from ecgsift.io.channels import blaming
from ecgsift.io.wfdb_header import read_header
from ecgsift.labels import AAMI_CLASS

_log = logging.getLogger(__name__)
_SAME_RATE = 1e-6  # a rate is stored as text, and so rounded
_OVERRUN = 1.1  # times the record's length; a last mark may lie just after its end


class Rates(NamedTuple):
    """The samples per second of a record's ECG, and its frames per second: fewer, in a multi-frequency record."""

    fs: float
    frames_per_s: float


@dataclass(frozen=True, eq=False)
class Annotations:
    """Beats, and spans of (start, stop) samples.

    `atrial_fibrillation` is None when the record has no rhythm annotations, and so says nothing about it. `rhythms`
    has the spans of each rhythm under its WFDB name, such as ``AFIB``; noise that hides the rhythm is ``NOISE``.
    """

    samples: Ints
    symbols: Strings
    flutter: Ints
    atrial_fibrillation: Ints | None = None
    rhythms: dict[str, Ints] = field(default_factory=dict)


def read_annotations(path: Path, annotator: str, n_samples: int) -> Annotations:
    """Read `path`.`annotator`, a WFDB annotation file of a record whose ECG has `n_samples` samples.

    Times are in samples of that ECG, whatever the file's time resolution and the record's frame rate.

    Parameters
    ----------
    path
        The record, without an extension.
    annotator
        The extension of the annotation file, such as ``atr``.
    n_samples
        The length of the ECG in samples, at which the last rhythm ends.
    """
    file = Path(f"{path}.{annotator}")
    if not file.is_file():
        raise InputError(f"{file}: the record has no annotation file. Add it, or take the record out of the data set.")
    marks = read_marks(file)
    order = np.argsort(marks.ticks, kind="stable")
    samples, symbols = place_marks(marks, path)[order], marks.symbols[order]
    changes = np.flatnonzero(symbols == "+")
    notes = np.array([marks.notes.get(row, "") for row in order[changes].tolist()], dtype=str)
    is_rhythm = np.char.startswith(notes, "(")
    onsets, names = samples[changes[is_rhythm]], np.char.lstrip(notes[is_rhythm], "(")
    rhythms = {name: _spans(onsets, names == name, n_samples) for name in sorted(set(names.tolist()))}
    # A change of quality with every bit set says that no lead can be read.
    is_quality = symbols == "~"
    if len(hidden := _spans(samples[is_quality], marks.subtypes[order][is_quality] == -1, n_samples)):
        rhythms.setdefault("NOISE", hidden)
    is_beat, is_flutter = np.isin(symbols, list(AAMI_CLASS)), np.isin(symbols, ["[", "]"])
    return Annotations(
        samples[is_beat],
        symbols[is_beat],
        _spans(samples[is_flutter], symbols[is_flutter] == "[", n_samples),
        _spans(onsets, names == "AFIB", n_samples) if len(onsets) else None,
        rhythms,
    )


def place_marks(marks: Marks, record: Path) -> Ints:
    """Return the sample of each mark in the record's ECG. Where the record states no rate, a tick is a sample."""
    rates = read_rates(record)
    if rates is None:
        return marks.ticks
    ticks_per_s = marks.ticks_per_s or rates.frames_per_s
    if marks.ticks_per_s is None and rates.fs != rates.frames_per_s and _counts_samples(marks, record, rates):
        _log.warning("%s: its annotations are read in samples of the ECG, since in frames they outlast it.", record)
        ticks_per_s = rates.fs
    if math.isclose(ticks_per_s, rates.fs, rel_tol=_SAME_RATE):
        return marks.ticks
    return np.rint(marks.ticks * (rates.fs / ticks_per_s)).astype(np.int64)


def read_rates(record: Path) -> Rates | None:
    """Return a record's rates, if it exists and states them. One of a single rate needs only its header."""
    file = Path(f"{record}.hea")
    if not file.is_file():
        return Rates(fs := open_record(record).fs, fs) if record.is_file() else None
    with blaming(file):
        header = read_header(file)
    if header.fs is None:
        return None
    has_one_rate = {signal.per_frame for signal in header.signals} == {1}
    return Rates(header.fs if has_one_rate else open_record(record).fs, header.fs)


def _counts_samples(marks: Marks, record: Path, rates: Rates) -> bool:
    """Tell whether times without a stated resolution fit the record only as samples, which `wfdb.wrann` allows."""
    n_samples, last = open_record(record).n_samples, marks.ticks.max(initial=0)
    return bool(_OVERRUN * n_samples * rates.frames_per_s / rates.fs < last <= n_samples)


def _spans(samples: Ints, switches_on: np.ndarray, n_samples: int) -> Ints:
    changes = np.diff(switches_on, prepend=False, append=False)
    return np.append(samples, n_samples)[changes].reshape(-1, 2)
