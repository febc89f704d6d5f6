"""Rhythms as sequences of intervals, for `training.rhythms` to set a patient's own beats into."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

# What starts a beat. In `fibrillation` and `flutter` the atria make waves of their own, and no P wave.
Origin = Literal["sinus", "atrial", "ventricular", "fibrillation", "flutter"]
# Each beat is (seconds since the one before, its origin).
Rhythm = Iterator[tuple[float, Origin]]
# It takes the patient's own interval in seconds, and may go on for ever.
Pattern = Callable[[float, np.random.Generator], Rhythm]
SHORTEST_INTERVAL_S = 60 / 225


def _sinus_intervals(usual: float, depth: float, rng: np.random.Generator) -> Iterator[float]:
    """Yield intervals that swing by about the share `depth` with uneven breaths, and drift."""
    phase, drift, breath_s, skew = rng.uniform(0, 7), 0.0, rng.uniform(2.8, 8), rng.uniform(0, 0.5)
    while True:
        drift = 0.9 * drift + rng.normal(0, 0.2 * depth)
        # The heart speeds up gradually as one breathes in, and slows at once.
        swing = np.sin(phase) + skew * np.sin(2 * phase)
        interval = usual * np.exp(depth * swing * rng.lognormal(0, 0.2) + drift)
        phase += 2 * np.pi * interval / breath_s * rng.lognormal(0, 0.2)
        yield interval


def _calm_sinus(usual: float, rng: np.random.Generator) -> Iterator[float]:
    return _sinus_intervals(usual, rng.uniform(0.003, 0.03), rng)


def sinus_arrhythmia(usual: float, rng: np.random.Generator) -> Rhythm:
    for interval in _sinus_intervals(usual * rng.uniform(1, 1.25), rng.uniform(0.04, 0.16), rng):
        yield interval, "sinus"


def sinus_surges(usual: float, rng: np.random.Generator) -> Rhythm:
    """On waking or moving, the sinus node speeds up over some beats, and slows down again more quickly."""
    sinus = _sinus_intervals(usual * rng.uniform(1, 1.2), rng.uniform(0.01, 0.06), rng)
    while True:
        rest, rise, stay, fall = rng.integers([3, 3, 1, 1], [25, 10, 10, 6])
        effort = np.interp(np.arange(rest + rise + stay + fall), np.cumsum([rest, rise, stay, fall]), [0, 1, 1, 0])
        for share in 1 - rng.uniform(0.15, 0.42) * effort:
            yield share * next(sinus), "sinus"


def steady_tachycardia(usual: float, rng: np.random.Generator) -> Rhythm:
    for interval in _sinus_intervals(rng.uniform(SHORTEST_INTERVAL_S, 0.5), rng.uniform(0.002, 0.015), rng):
        yield interval, "sinus"


def dropped_beats(usual: float, rng: np.random.Generator) -> Rhythm:
    share = rng.uniform(0.03, 0.3)
    for interval in _calm_sinus(usual, rng):
        yield interval * (2 if rng.random() < share else 1), "sinus"


def atrial_majority(usual: float, rng: np.random.Generator) -> Rhythm:
    """Runs of atrial beats between a few slow sinus ones, as in a sick sinus node."""
    fast = usual * rng.uniform(0.6, 1.0)
    slow, longest = fast * rng.uniform(1.4, 2.8), rng.integers(2, 9)
    while True:
        for _ in range(rng.integers(1, 4)):
            yield slow * rng.lognormal(0, 0.1), "sinus"
        for _ in range(rng.integers(1, longest + 1)):
            yield fast * rng.lognormal(0, 0.04), "atrial"


def atrial_runs(usual: float, rng: np.random.Generator) -> Rhythm:
    sinus, fast, longest = _calm_sinus(usual, rng), usual * rng.uniform(0.4, 0.75), rng.integers(3, 16)
    while True:
        yield next(sinus) * rng.uniform(1, 1.4), "sinus"
        for _ in range(rng.integers(2, 14)):
            yield next(sinus), "sinus"
        for _ in range(rng.integers(2, longest + 1)):
            yield fast * rng.lognormal(0, 0.05), "atrial"


def atrial_bigeminy(usual: float, rng: np.random.Generator) -> Rhythm:
    """It is often unbroken, and often only mildly premature."""
    sinus, coupling, pause = _calm_sinus(usual, rng), rng.uniform(0.6, 0.9), rng.uniform(1.0, 1.2)
    often = min(rng.uniform(0.25, 1.3), 1)
    while True:
        yield pause * next(sinus), "sinus"
        for _ in range(rng.geometric(often) - 1):
            yield next(sinus), "sinus"
        yield coupling * usual * rng.lognormal(0, 0.03), "atrial"


def frequent_ventricular(usual: float, rng: np.random.Generator) -> Rhythm:
    """Each V beat hides a sinus beat, or fits between two and delays the second a little."""
    sinus, often = _calm_sinus(usual, rng), rng.uniform(0.1, 0.9)
    coupling, fits_between = rng.uniform(0.5, 0.85), rng.random() < 0.3
    while True:
        for _ in range(rng.geometric(often) - 1):
            yield next(sinus), "sinus"
        early = coupling * usual * rng.lognormal(0, 0.05)
        yield early, "ventricular"
        cycles = rng.uniform(1.05, 1.2) if fits_between and usual - early > SHORTEST_INTERVAL_S else 2
        yield cycles * next(sinus) - early, "sinus"


def fibrillation(usual: float, rng: np.random.Generator) -> Rhythm:
    mean, spread = usual * rng.uniform(0.5, 1.15), rng.uniform(0.1, 0.28)
    while True:
        yield mean * rng.lognormal(0, spread), "fibrillation"


def flutter(usual: float, rng: np.random.Generator) -> Rhythm:
    """Every second or third wave is conducted, and now and then a later one. No beat is premature."""
    wave_s, waves, share = rng.uniform(0.17, 0.25), rng.choice([2, 2, 3]), rng.uniform(0.03, 0.4)
    while True:
        skipped = rng.integers(1, 3) if rng.random() < share else 0
        yield wave_s * (waves + skipped) * rng.lognormal(0, 0.04), "flutter"


PATTERNS: tuple[Pattern, ...] = (
    sinus_arrhythmia,
    sinus_surges,
    steady_tachycardia,
    dropped_beats,
    atrial_majority,
    atrial_majority,  # twice, since several other patterns teach that a steady run between pauses is normal
    atrial_runs,
    atrial_bigeminy,
    frequent_ventricular,
    fibrillation,
    flutter,
)
