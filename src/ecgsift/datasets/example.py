"""A simulated recording to try the commands on, as the CSV file that a user might bring."""

import io
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets.simulate import KINDS, Simulation, simulate_ecg
from ecgsift.errors import InputError, UsageError, unknown
from ecgsift.io.record import Record
from ecgsift.io.writers import write_bytes

MIXED = "mixed"
FS = 250  # its sample times are whole milliseconds
_SHORTEST_MIXED_S = 60  # leaves the episode well over the 10 s from which score reports one
_BEFORE_P_WAVE_S = 0.25  # counted back from the R peak


def simulate_example(kind: str = MIXED, duration_s: float = 180, seed: int = 0) -> Record:
    """Simulate leads II and V1, in mV.

    Parameters
    ----------
    kind
        A kind of `simulate_ecg`, or ``mixed``: sinus rhythm with premature ventricular beats, and one episode of
        atrial fibrillation in the middle third.
    duration_s
        Length in seconds.
    seed
        Chooses the patient.
    """
    if kind in KINDS:
        return simulate_ecg(kind, duration_s, FS, seed).record
    if kind != MIXED:
        raise unknown("kind of ECG", kind, (MIXED, *KINDS))
    if duration_s < _SHORTEST_MIXED_S:
        raise UsageError(f"A mixed recording needs {_SHORTEST_MIXED_S} s or more. Lengthen it, or choose another kind.")
    sinus, fibrillation = (simulate_ecg(part, duration_s, FS, seed) for part in ("PVC", "AF"))
    first, stop = (_find_rest(fibrillation, time_s) for time_s in (0, duration_s / 3))
    # The two simulations are of different people, so the episode gets the size of the beats around it.
    episode = fibrillation.record.signals[first:stop] * _beat_height(sinus) / _beat_height(fibrillation)
    before, after = np.split(sinus.record.signals, [_find_rest(sinus, duration_s / 3)])
    episode += np.linspace(before[-1] - episode[0], after[0] - episode[-1], len(episode))  # no step at either end
    signals = np.concatenate([before, episode, after])[: sinus.record.n_samples]
    return replace(sinus.record, signals=signals, name=f"simulated-{MIXED}-{seed}")


def write_example(record: Record, path: Path) -> None:
    """Write a simulated recording as a CSV file that says it is one. A file with other content is never replaced."""
    if path.suffix.lower() != ".csv":
        raise UsageError(f"{path}: the recording is written as CSV. Give a file name that ends in .csv.")
    titles = ",".join(["time (s)", *(f"{lead} (mV)" for lead in record.leads)])
    header = f"# SIMULATED by ecgsift. This is not the ECG of a person.\n{titles}"
    table = io.BytesIO()
    np.savetxt(table, record.to_frame().to_numpy(), "%.3f", ",", header=header, comments="")
    if not os.path.lexists(path):
        write_bytes(path, table.getvalue())
    elif not _holds(path, table.getvalue()):
        raise InputError(f"{path}: it exists already, and is left as it is. Choose another name, or delete it first.")


def _find_rest(simulation: Simulation, time_s: float) -> int:
    """Return a sample near this time that lies between a T wave and the next beat."""
    beats = simulation.annotations.samples
    intervals = np.diff(beats)
    rests = beats[1:][intervals >= np.median(intervals)] - round(_BEFORE_P_WAVE_S * FS)
    return int(rests[np.abs(rests - time_s * FS).argmin()])


def _beat_height(simulation: Simulation) -> Floats:
    """Return the peak-to-peak height of the mean normal QRS complex in each lead, in mV."""
    record, annotations = simulation
    around_peaks = annotations.samples[annotations.symbols == "N", None] + np.arange(-FS // 20, FS // 20)
    return np.ptp(record.signals[around_peaks].mean(axis=0), axis=0)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False
