"""Noise to add to a network's training strips, at `RATE_HZ`."""

from collections.abc import Sequence

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ


def draw_between(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw evenly on a log scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_burst(rng: np.random.Generator, length: int, shortest_s: float, longest_s: float) -> Floats:
    """Return an envelope that is 1 for a while, and starts and ends abruptly or gently."""
    half, ramp = draw_between(rng, shortest_s, longest_s) / 2, draw_between(rng, 0.02, 0.6)
    distance = np.abs(np.arange(length) - rng.uniform(0, length)) / RATE_HZ
    return np.clip((half - distance) / ramp + 0.5, 0, 1)


def draw_noise(rng: np.random.Generator, length: int, recorded: Sequence[Floats], recorded_hz: float) -> Floats:
    """Return made-up noise, or half the time a piece of the `recorded` noises. Its louder parts are about 1 high."""
    kind = rng.uniform(0 if recorded else 0.5, 1)
    noise: Floats
    if kind < 0.5:
        real = recorded[int(rng.integers(len(recorded)))]
        at = rng.uniform(0, len(real)) + np.arange(length) * (recorded_hz / RATE_HZ) * draw_between(rng, 0.6, 1.3)
        noise = np.interp(at % (len(real) - 1), np.arange(len(real)), real)
    elif kind < 0.83:
        noise = butterworth(rng.normal(size=length), RATE_HZ, draw_between(rng, 2, 40), rng.choice([2, 4]), "lowpass")
    elif kind < 0.9:  # a loose electrode jumps
        jumps = rng.normal(size=length) * (rng.random(length) < draw_between(rng, 0.015, 0.1))
        noise = butterworth(jumps.cumsum(), RATE_HZ, draw_between(rng, 5, 60), 2, "lowpass")
    else:  # a tremor, or brushing teeth
        phase = np.cumsum(draw_between(rng, 1.8, 10) * (1 + rng.uniform(0, 1) * rng.normal(size=length))) / RATE_HZ
        noise = np.sin(2 * np.pi * phase) + rng.uniform(0, 0.3) * rng.normal(size=length)
    noise = butterworth(noise, RATE_HZ, 0.75, 3, "highpass")
    heights = np.sort(np.ptp(noise[: length // 50 * 50].reshape(-1, 50), axis=1))
    return noise / (heights[int(0.85 * len(heights))] + 1e-3)
