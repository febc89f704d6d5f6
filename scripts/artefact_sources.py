"""Real leads for the artefact network, each with the size of its own noise: what is left when its beats are taken out.

MIT-BIH, its noise records and PTB-XL take no part, so that they can test it.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ecgsift import detect_beats, read_record
from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.datasets.annotation_file import read_marks
from ecgsift.datasets.annotations import place_marks, read_annotations
from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.simulate import KINDS, simulate_ecg
from ecgsift.features.shapes import cut, unit
from ecgsift.preprocess.filters import bandpass, butterworth, resample

RATE_HZ = 200
PIECE_S = 60
AROUND = np.arange(-60, 100)  # a beat, from 0.3 s before its peak to 0.5 s after
QRS = slice(40, 85)
CLEAN = 0.3  # noise under this share of the QRS height does no harm
VFDB_RHYTHMS = ("VT", "VFL", "B", "HGEA", "PM", "VER", "SVTA", "AFIB", "NOD")


class Lead(NamedTuple):
    """Samples at `RATE_HZ` in units of the QRS height. `noise` is as `measure_noise` gives it, or NaN if unknown."""

    signal: Floats
    noise: Floats


class Harvest(NamedTuple):
    """What one record gives: leads, stretches of noise without their ECG, and ventricular beats."""

    leads: list[Lead]
    noises: list[Floats]
    ectopics: list[Floats]


def measure_noise(noise: Floats, fs: float) -> Floats:
    """Return the height of the noise within 0.3 s of each sample. Slow swings, which hide no QRS, count for less."""

    def height(values: Floats) -> Floats:
        return maximum_filter1d(values, round(0.6 * fs)) - minimum_filter1d(values, round(0.6 * fs))

    return np.maximum(height(butterworth(noise, fs, 3.0, 2, "highpass")), 0.6 * height(noise)).astype(np.float32)


def harvest_handheld(entry: Entry) -> Harvest:
    """In a recording that the experts call normal, whatever is not its usual beat is an artefact."""
    record, category = read_record(entry.path), entry.category
    signal = _prepared(record.signals[:, 0], record.fs)
    beats = np.rint(detect_beats(record.signals[:, 0], record.fs) * RATE_HZ / record.fs).astype(int)
    parted = _part(signal, beats, beats)
    if parted is None:
        return Harvest([], [signal / np.ptp(signal)] if category == "unreadable" and np.ptp(signal) else [], [])
    signal, residue, is_usual = parted
    if category == "unreadable":
        return Harvest([], [residue], [])
    if category == "normal":
        return Harvest([Lead(signal, measure_noise(residue, RATE_HZ))], [residue], [])
    # In the others an odd beat is the heart's own if it has a twin, and else there is no telling.
    odd = beats[~is_usual]
    rows = unit(cut(signal, odd, AROUND[30:140]))
    twinned = odd[(rows @ rows.T > 0.93).sum(axis=1) > 1]
    noise = measure_noise(_blanked(residue, twinned), RATE_HZ)
    return Harvest([Lead(signal, np.where(noise < CLEAN, noise, np.nan))], [], [])


def harvest_holter(path: Path) -> Harvest:
    """In a record with annotated beats, whatever is no beat is an artefact."""
    record, found = read_record(path), Harvest([], [], [])
    annotations = read_annotations(path, "atr", record.n_samples)
    everywhere = np.rint(annotations.samples * RATE_HZ / record.fs).astype(int)
    for start, piece in _pieces(record.signals, record.fs):
        inside = (everywhere >= start) & (everywhere < start + len(piece))
        beats, symbols = everywhere[inside] - start, annotations.symbols[inside]
        if (parted := _part(piece, beats, beats[symbols == "N"])) is None:
            continue
        signal, residue, is_usual = parted
        noise = measure_noise(_blanked(residue, beats[~is_usual | (symbols != "N")]), RATE_HZ)
        found.leads.append(Lead(signal, noise))
        if np.all(symbols == "N") and noise.max() > 2 * CLEAN:
            found.noises.append(residue)
        ventricular = beats[symbols == "V"]
        found.ectopics.extend(cut(signal, ventricular[noise[ventricular] < CLEAN][:2], AROUND))
    return found


def harvest_rhythms(path: Path) -> Harvest:
    """Fast and wide rhythms are the heart's own, however much they look like movement."""
    record, marks = read_record(path), read_marks(Path(f"{path}.atr"))
    names = [marks.notes.get(row, "").lstrip("(") for row in range(len(marks.ticks))]
    known, onsets = np.array([False, *np.isin(names, VFDB_RHYTHMS)]), place_marks(marks, path)
    leads = []
    for start, piece in _pieces(record.signals, record.fs):
        samples = (start + np.arange(len(piece))) * record.fs / RATE_HZ
        wanted = known[np.searchsorted(onsets, samples)]
        if wanted.any():
            leads.append(_as_clean(piece, wanted))
    return Harvest(leads, [], [])


def harvest_hospital(path: Path) -> Harvest:
    """Twelve leads at rest are clean, and show many shapes of QRS."""
    record = read_record(path)
    return Harvest([_as_clean(_prepared(signal, record.fs)) for signal in record.signals.T], [], [])


def harvest_simulated(seed: int) -> Harvest:
    record = simulate_ecg(KINDS[seed % len(KINDS)], 30, seed=2000 + seed).record
    return Harvest([_as_clean(_prepared(signal, record.fs)) for signal in record.signals.T], [], [])


def _prepared(signal: Floats, fs: float) -> Floats:
    return resample(bandpass(np.nan_to_num(signal), fs, lowpass_hz=47), fs, RATE_HZ).astype(np.float32)


def _pieces(signals: Floats, fs: float) -> Iterator[tuple[int, Floats]]:
    length = PIECE_S * RATE_HZ
    for signal in (_prepared(column, fs) for column in signals.T):
        yield from ((start, signal[start : start + length]) for start in range(0, len(signal) - length + 1, length))


def _as_clean(signal: Floats, known: Bools | bool = True) -> Lead:
    height = np.median(np.ptp(signal[: len(signal) // 400 * 400].reshape(-1, 400), axis=1)) + 1e-6
    return Lead(signal / height, np.where(known, np.full(len(signal), CLEAN / 2, dtype=np.float32), np.nan))


def _part(signal: Floats, beats: Ints, usual: Ints) -> tuple[Floats, Floats, Bools] | None:
    """Return the signal and its residue in units of the template, and which beats match that. None if few do."""
    if len(usual) < 6:
        return None
    template = np.median(cut(signal, usual, AROUND), axis=0)
    if not (height := np.ptp(template[QRS])):
        return None
    shifts = np.arange(-8, 9)
    fits = np.array([unit(cut(signal, beats + shift, AROUND[QRS])) @ unit(template[QRS]) for shift in shifts])
    beats, correlation = beats + shifts[fits.argmax(axis=0)], fits.max(axis=0)
    if np.sum(correlation > 0.9) < 5:
        return None
    template = np.median(cut(signal, beats[correlation > 0.9], AROUND), axis=0)
    qrs = template[QRS] - template[QRS].mean()
    gains = cut(signal, beats, AROUND[QRS]) @ qrs / (qrs @ qrs)
    matches = (correlation > 0.6) & (gains > 0.4) & (gains < 2)
    # Each sample belongs to one beat: the T wave to the one before it, the P wave to the one after.
    found, time = beats[matches], np.arange(len(signal))
    if len(found) < 5:
        return None
    owner = np.searchsorted(found[:-1] + 0.62 * np.diff(found), time)
    heart = np.interp(time - found[owner], AROUND, template) * np.clip(gains[matches], 0.6, 1.5)[owner]
    return signal / height, ((signal - heart) / height).astype(np.float32), matches & (correlation > 0.9)


def _blanked(residue: Floats, beats: Ints) -> Floats:
    """Draw straight lines through these beats."""
    keep = np.ones(len(residue), dtype=bool)
    keep[np.clip(beats[:, None] + AROUND[25:], 1, len(residue) - 2)] = False
    return np.interp(np.arange(len(residue)), np.flatnonzero(keep), residue[keep])
