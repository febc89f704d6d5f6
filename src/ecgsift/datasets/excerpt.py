"""A stretch of a record, as a WFDB record of its own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets.annotation_file import read_marks
from ecgsift.errors import InputError
from ecgsift.io import open_record
from ecgsift.io.names import Kind, classify
from ecgsift.io.wfdb_header import read_header
from ecgsift.io.writers import write_annotations, write_bytes, write_text

_GAIN = 200  # per mV; WFDB's default, which keeps the samples of a record that states no gain


def write_start(record: Path, target: Path, seconds: float) -> None:
    """Write the first `seconds` of a record of one rate, and of its ``.atr`` annotations."""
    source, marks = open_record(record), read_marks(Path(f"{record}.atr"))
    physical = source.read(0, round(seconds * source.fs), range(len(source.leads)))

    ticks_per_s = marks.ticks_per_s or source.fs
    rows = np.flatnonzero(marks.ticks < seconds * ticks_per_s).tolist()
    ticks, symbols, subtypes = (column[rows].tolist() for column in (marks.ticks, marks.symbols, marks.subtypes))
    notes = [marks.notes.get(row, "") for row in rows]
    write_annotations(Path(f"{target}.atr"), ticks, symbols, ticks_per_s, notes, subtypes)
    _write_signals(target, physical, source.fs, source.leads, [_GAIN] * len(source.leads))


def write_ecg_leads(record: Path, target: Path, start: int, stop: int) -> None:
    """Write these samples of the ECG leads of a 16-bit record. Each keeps its gain, so that nothing is rounded."""
    source = open_record(record)
    channels = [channel for channel, lead in enumerate(source.leads) if classify(lead) is Kind.ECG]
    if not channels:
        raise InputError(f"{record}: none of its signals is an ECG lead. Download it again.")
    gains = {signal.label: signal.gain for signal in read_header(Path(f"{record}.hea")).signals}
    leads = [source.leads[channel] for channel in channels]
    _write_signals(target, source.read(start, stop, channels), source.fs, leads, [gains[lead] for lead in leads])


def _write_signals(target: Path, physical: Floats, fs: float, leads: Sequence[str], gains: Sequence[float]) -> None:
    digital = np.nan_to_num(np.rint(physical * gains), nan=np.iinfo(np.int16).min).astype("<i2")
    write_bytes(Path(f"{target}.dat"), digital.tobytes())
    lines = [f"{target.name} {len(leads)} {fs:g} {len(digital)}"]
    for lead, gain, first, total in zip(leads, gains, digital[0], digital.sum(axis=0, dtype=np.int16), strict=True):
        lines.append(f"{target.name}.dat 16 {gain:.12g}(0)/mV 16 0 {first} {total} 0 {lead}")
    write_text(Path(f"{target}.hea"), "\n".join(lines) + "\n")
