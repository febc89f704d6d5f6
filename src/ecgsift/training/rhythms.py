"""A patient's own sinus beats, set into rhythms that few training patients have.

Without these, a model learns that a recording's commonest beat is normal, and misses atrial runs and bigeminy.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets.annotations import Annotations
from ecgsift.io.record import Record

# Each beat is (interval before it, in units of the patient's own; whether its P wave is sinus, ectopic or absent).
Rhythm = Iterator[tuple[float, str]]
_P_WAVE_S = (-0.27, -0.065)
_FEWEST_BEATS = 20


def _atrial_runs(rng: np.random.Generator) -> Rhythm:
    fast = rng.uniform(0.6, 1.0)
    slow, longest = fast * rng.uniform(1.5, 2.8), rng.integers(2, 9)
    while True:
        for _ in range(rng.integers(1, 4)):
            yield slow * rng.lognormal(0, 0.1), "sinus"
        for _ in range(rng.integers(1, longest + 1)):
            yield fast * rng.lognormal(0, 0.04), "ectopic"


def _atrial_bigeminy(rng: np.random.Generator) -> Rhythm:
    coupling, pause, often = rng.uniform(0.55, 0.8), rng.uniform(1.0, 1.3), rng.uniform(0.3, 1)
    while True:
        yield pause * rng.lognormal(0, 0.04), "sinus"
        for _ in range(rng.geometric(often) - 1):
            yield 1.0, "sinus"
        yield coupling * rng.lognormal(0, 0.04), "ectopic"


def _dropped_beats(rng: np.random.Generator) -> Rhythm:
    share = rng.uniform(0.03, 0.3)
    while True:
        yield (2.0 if rng.random() < share else 1.0), "sinus"


def _sinus_arrhythmia(rng: np.random.Generator) -> Rhythm:
    depth, phase, step = rng.uniform(0.04, 0.18), 0.0, rng.uniform(0.7, 1.5)
    while True:
        phase += step * rng.lognormal(0, 0.15)
        yield 1.1 * np.exp(depth * np.sin(phase)), "sinus"


def _fibrillation(rng: np.random.Generator) -> Rhythm:
    usual, spread = rng.uniform(0.65, 1.15), rng.uniform(0.12, 0.28)
    while True:
        yield usual * rng.lognormal(0, spread), "absent"


_RHYTHMS: tuple[Callable[[np.random.Generator], Rhythm], ...] = (
    _atrial_runs,
    _atrial_bigeminy,
    _dropped_beats,
    _sinus_arrhythmia,
    _fibrillation,
)


def rearrange_beats(
    source: Record, annotations: Annotations, length_s: float, rng: np.random.Generator
) -> tuple[Record, Annotations] | None:
    """Return the first lead in a random rhythm, with its annotations; None if it has too few steady sinus beats."""
    fs, intervals = source.fs, np.diff(annotations.samples)
    sinus = np.isin(annotations.symbols, ["N", "L", "R"])
    steady = sinus[:-2] & sinus[1:-1] & sinus[2:] & (np.abs(intervals[1:] - intervals[:-1]) < 0.06 * intervals[1:])
    steady &= (intervals[1:] > 0.6 * fs) & (intervals[1:] < 1.3 * fs)
    if steady.sum() < max(_FEWEST_BEATS, 0.25 * len(steady)):
        return None
    chosen = np.flatnonzero(steady)[rng.integers(steady.sum() - _FEWEST_BEATS + 1) :][:_FEWEST_BEATS]
    usual = float(np.median(intervals[chosen]))
    around = np.arange(-round(max(0.33 * usual, 0.28 * fs)), round(0.6 * usual))
    beats = _level(
        np.nan_to_num(source.signals[:, 0].take(annotations.samples[chosen + 1, None] + around, mode="clip"))
    )
    variants = _p_wave_variants(beats, around / fs, rng)

    symbol = annotations.symbols[chosen[0] + 1]
    ectopic = "A" if symbol == "N" else "S"  # with S, a bundle branch block never passes for an APB window
    rhythm = _RHYTHMS[rng.integers(len(_RHYTHMS))]
    signal, at, samples, symbols = np.zeros(round(length_s * fs)), -rng.uniform(0, 4 * usual), [], []
    for interval, p_wave in rhythm(rng):
        at += max(interval * usual * rng.lognormal(0, 0.015), 0.36 * fs)
        if at >= len(signal) - 1:
            break
        where = round(at) + around
        inside = (where >= 0) & (where < len(signal))
        signal[where[inside]] += variants[p_wave][rng.integers(len(beats)), inside]
        if at >= 0:
            samples.append(round(at))
            symbols.append(ectopic if p_wave == "ectopic" else symbol)
    # Real noise would have filled the pauses.
    signal += rng.normal(0, np.median(np.abs(np.diff(beats, 2))) / 2 + 1e-4 * np.ptp(beats), len(signal))
    no_spans = np.zeros((0, 2), dtype=np.int64)
    fibrillation = np.array([[0, len(signal)]]) if rhythm is _fibrillation else no_spans
    return Record(signal, fs, source.leads[:1]), Annotations(
        np.array(samples), np.array(symbols), no_spans, fibrillation
    )


def _level(rows: Floats) -> Floats:
    return rows - np.linspace(rows[:, :3].mean(axis=1), rows[:, -3:].mean(axis=1), rows.shape[1], axis=1)


def _p_wave_variants(beats: Floats, time: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    part = slice(*np.searchsorted(time, _P_WAVE_S))
    p_wave = np.zeros(len(time))
    p_wave[part] = _level(np.median(beats[:, part], axis=0, keepdims=True))[0]
    ectopic = rng.uniform(-0.8, 0.9) * np.interp(time + rng.uniform(-0.03, 0.04), time, p_wave)
    # Fibrillation leaves waves of about 6 Hz that keep no step with the QRS.
    phases = 2 * np.pi * (rng.uniform(4.5, 8, (len(beats), 1)) * time + rng.random((len(beats), 1)))
    waves = rng.uniform(0.05, 0.4) * np.ptp(p_wave) * np.sin(phases) * np.hanning(len(time)) ** 0.3
    return {"sinus": beats, "ectopic": beats - p_wave + ectopic, "absent": beats - p_wave + waves}
