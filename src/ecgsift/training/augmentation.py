"""Altered copies of training records: short strips, other rates, faster and slower hearts, noise, drifting gain."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets.annotations import Annotations
from ecgsift.io.leads import find_lead
from ecgsift.io.record import Record, Source
from ecgsift.labels import CONDUCTION_CLASSES
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.qrs import detect_beats
from ecgsift.simulation.noise import draw_jolt
from ecgsift.training.rearranging import PLAYERS, rearrange_beats
from ecgsift.training.records import beat_classes, read_leads
from ecgsift.training.timings import Timings

_RATES = (100, 128, 250, 500)
# Clinical strips and watch recordings give a beat far less context than a Holter does.
_STRIPS_S = (10, 10, 10, 10, 30)
_OTHER_LEAD_S = 120
_VIEWS = ("II", "I", "V5", "V1")
_OTHER_VIEW_SHARE = 0.5  # of the records without a block or pacing; those with one are few, and get every view
_RHYTHMS_S = (10, 30, 30, 60)
_REAL_SHARE = 0.35  # of the rearranged rhythms, where there are real ones
# Monitors and wearables filter out muscle noise, and with it the corners of the QRS.
_LOW_PASSED_SHARE = 0.25
_LOW_PASS_HZ = (15, 35)
_JOLTED_SHARE = 0.35
_JOLT_EVERY_S = 5.0


def altered_strips(
    record: Record, annotations: Annotations, rng: np.random.Generator
) -> Iterator[tuple[Record, Annotations, bool]]:
    """Yield altered pieces of an annotated record, and whether its main lead comes first. Most hold an ectopic beat."""
    classes = beat_classes(annotations)
    minutes, channels = round(record.duration_s / 60), list(range(len(record.leads)))
    pieces = [(length_s, channels) for length_s in _STRIPS_S[:minutes]]
    pieces += [(_OTHER_LEAD_S, channels[::-1])] if len(channels) > 1 else []
    for length_s, order in pieces:
        length = min(round(length_s * record.fs), record.n_samples)
        wanted = annotations.samples[classes == rng.choice(["S", "S", "V", "N"])]
        inside = rng.choice(wanted) if len(wanted) else rng.integers(record.n_samples)
        start = int(np.clip(inside - rng.uniform(0.05, 0.95) * length, 0, record.n_samples - length))
        copy = altered(read_leads(record, order, start, start + length), rng, stretch=0.1)
        yield copy, _moved(annotations, start, length, copy.n_samples / length), order[0] == 0


def rearranged_strips(
    record: Record, annotations: Annotations, count: int, timings: Timings | None, rng: np.random.Generator
) -> Iterator[tuple[Record, Annotations]]:
    """Yield up to `count` altered strips of a record's sinus beats in other rhythms, some of them from `timings`."""
    order = rng.permutation(len(PLAYERS))
    for number in range(count):
        play = timings.play if timings and rng.random() < _REAL_SHARE else PLAYERS[order[number % len(order)]]
        if rearranged := rearrange_beats(record, annotations, rng.choice(_RHYTHMS_S), rng, play):
            clean, truth = rearranged
            copy = altered(clean, rng, stretch=0.05)
            yield copy, _moved(truth, 0, clean.n_samples, copy.n_samples / clean.n_samples)


def annotate_as_normal(record: Record) -> Annotations:
    """Return the detected beats of a record that is known to be normal, so that they can be rearranged."""
    samples = detect_beats(record.signals[:, 0], record.fs)
    return Annotations(samples, np.full(len(samples), "N"), np.zeros((0, 2), dtype=np.int64))


def other_views(source: Source, label: str, rng: np.random.Generator) -> Iterator[Record]:
    """Yield altered copies of a labelled record's first minute, some with another lead in the place of lead II.

    Chest straps, watches and Holter leads differ from lead II about as much as these do.
    """
    if label in CONDUCTION_CLASSES:
        views = list(_VIEWS)
    else:
        other = rng.choice(_VIEWS[1:])
        views = [other] if rng.random() < _OTHER_VIEW_SHARE else []
    for view in views:
        if (channel := find_lead(source, view)) is not None:
            second = None if view == "V1" else find_lead(source, "V1")
            piece = read_leads(source, [channel, second], stop=round(60 * source.fs))
            yield altered(replace(piece, leads=("II", *piece.leads[1:])), rng, stretch=0.05)


def altered(record: Record, rng: np.random.Generator, stretch: float) -> Record:
    """Return a record at another rate, up to `stretch` faster or slower, disturbed and at times low-passed."""
    fs = float(rng.choice(_RATES))
    # Steps of 5% keep the resampling filter short.
    pretended = record.fs * round(20 * np.exp(rng.uniform(-stretch, stretch))) / 20
    columns = [_disturbed(resample(signal, pretended, fs), fs, rng) for signal in np.nan_to_num(record.signals).T]
    if rng.random() < _LOW_PASSED_SHARE:
        cutoff_hz, order = rng.uniform(*_LOW_PASS_HZ), int(rng.integers(1, 3))
        columns = [butterworth(signal, fs, cutoff_hz, order, "lowpass") for signal in columns]
    return Record(np.column_stack(columns), fs, record.leads, record.name, calibrated=False)


def _disturbed(signal: Floats, fs: float, rng: np.random.Generator) -> Floats:
    time, size = np.arange(len(signal)) / fs, 6 * signal.std()
    gain, wander, bursts = np.sin(2 * np.pi * (rng.uniform(0.05, 0.4, (3, 1)) * time + rng.random((3, 1))))
    muscle = rng.standard_normal(len(signal)) * np.exp(bursts) * np.sqrt(fs / 360)
    motion = butterworth(rng.standard_normal(len(signal)), fs, 4.0, 2, "lowpass") * np.exp(bursts) * np.sqrt(fs / 8)
    noise = rng.exponential([0.015, 0.015, 0.15]) @ np.array([muscle, motion, wander])
    if rng.random() < _JOLTED_SHARE:
        noise += _jolts(time, rng)
    return (signal - signal.mean()) * np.exp(rng.uniform(0, 0.2) * gain) + size * noise


def _jolts(time: Floats, rng: np.random.Generator) -> Floats:
    """Return what a touched electrode adds: spikes, and steps that die away. They bend some beats and mimic others."""
    jolts = np.zeros(len(time))
    for at_s in rng.uniform(0, time[-1], 1 + rng.poisson(time[-1] / _JOLT_EVERY_S)):
        near = slice(*np.searchsorted(time, [at_s - 0.5, at_s + 1.5]))
        shape = draw_jolt(rng, time[near] - at_s)
        jolts[near] += rng.choice([-1, 1]) * rng.uniform(0.2, 1.1) * shape
    return jolts


def _moved(annotations: Annotations, start: int, length: int, ratio: float) -> Annotations:
    def move(samples: np.ndarray) -> np.ndarray:
        return np.rint((samples - start) * ratio).astype(np.int64)

    inside = (annotations.samples >= start) & (annotations.samples < start + length)
    fibrillation = annotations.atrial_fibrillation
    return replace(
        annotations,
        samples=move(annotations.samples[inside]),
        symbols=annotations.symbols[inside],
        flutter=move(annotations.flutter),
        atrial_fibrillation=None if fibrillation is None else move(fibrillation),
    )
