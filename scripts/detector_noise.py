"""Synthetic noise for training the detector. No recorded noise is used, so the noise stress test stays a test."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from ecgsift.arrays import Floats


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def shape_spectrum(drive: Floats, fs: float, low_hz: float, high_hz: float, order: float, slope: float = 0) -> Floats:
    """Pass `drive` through a causal band-pass whose pass band falls as 1/f**slope, and scale it to unit RMS."""
    size = fft.next_fast_len(len(drive), real=True)
    s = 1j * fft.rfftfreq(size, 1 / fs)
    response = s / (s + low_hz) ** (1 + slope) / (1 + 1.2 * s / high_hz + (s / high_hz) ** 2) ** (order / 2)
    shaped = fft.irfft(fft.rfft(drive, size) * response, size)[: len(drive)]
    return shaped / (shaped.std() + 1e-12)


def drift(rng: Generator, n: int, fs: float, period_s: float) -> Floats:
    """A random curve of about unit size that turns once in `period_s`."""
    knots = rng.normal(size=int(n / fs / period_s) + 3)
    return np.interp(np.arange(n) / fs / period_s + rng.random(), np.arange(len(knots)), knots)


def bursts(rng: Generator, n: int, fs: float) -> Floats:
    """An envelope that is either on throughout, or switches on and off."""
    if rng.random() < 0.5:
        return np.ones(n)
    return np.clip(4 * (drift(rng, n, fs, log_uniform(rng, 0.4, 10)) - rng.uniform(-0.5, 1)), 0, 1)


def jolts(rng: Generator, n: int, fs: float, per_s: float) -> Floats:
    """Impulses of very different sizes at random times."""
    drive = np.zeros(n)
    count = 1 + rng.poisson(per_s * n / fs)
    drive[rng.integers(n, size=count)] = rng.laplace(size=count)
    return drive


def electrode_motion(rng: Generator, n: int, fs: float) -> Floats:
    """Steps, bumps and swings that reach into the QRS band, at about unit RMS."""
    noise = np.zeros(n)
    for _ in range(2):
        drive = jolts(rng, n, fs, log_uniform(rng, 0.5, 8))
        part = shape_spectrum(drive, fs, log_uniform(rng, 0.3, 4), log_uniform(rng, 4, 20), rng.uniform(1, 3), 1)
        noise += rng.uniform(0.2, 0.8) * part[:: rng.choice([-1, 1])]
    drive = rng.normal(size=n) * np.exp(rng.uniform(0.2, 0.9) * drift(rng, n, fs, log_uniform(rng, 0.1, 1.5)))
    swings = shape_spectrum(
        drive, fs, log_uniform(rng, 0.5, 4), log_uniform(rng, 3, 14), rng.uniform(1, 3), rng.random()
    )
    return noise + rng.uniform(0.1, 0.9) * swings


def muscle(rng: Generator, n: int, fs: float) -> Floats:
    drive = rng.normal(size=n) * np.exp(rng.uniform(0, 0.9) * drift(rng, n, fs, log_uniform(rng, 0.05, 2)))
    return shape_spectrum(drive, fs, log_uniform(rng, 1, 25), log_uniform(rng, 20, 150), 2)


def steady(rng: Generator, n: int, fs: float) -> Floats:
    """Noise of one colour, from white to brown."""
    drive = (rng.normal(size=n), rng.uniform(-1.7, 1.7, n), rng.laplace(0, 0.7, n))[rng.choice(3, p=[0.7, 0.15, 0.15])]
    if rng.random() < 0.4:
        return drive
    return shape_spectrum(drive, fs, log_uniform(rng, 0.05, 10), log_uniform(rng, 10, 1000), 2, rng.choice([0, 0.5, 1]))


def hum(rng: Generator, n: int, fs: float) -> Floats:
    hz = (rng.choice([50, 60]) + rng.normal(0, 0.1)) * (fs > 120)  # a slower recorder filters it out
    return np.sin(2 * np.pi * (hz * np.arange(n) / fs + rng.random()))


def tremor(rng: Generator, n: int, fs: float) -> Floats:
    return np.sin(2 * np.pi * (log_uniform(rng, 5, 45) * np.arange(n) / fs + rng.random()))


def atrial_waves(rng: Generator, n: int, fs: float) -> Floats:
    """The sawtooth of atrial flutter, or the unsteady waves of fibrillation."""
    hz, unsteady = (rng.uniform(3.7, 5.7), 0) if rng.random() < 0.6 else (rng.uniform(5, 8), 0.3)
    phase = 2 * np.pi * (hz * np.arange(n) / fs + unsteady * drift(rng, n, fs, 0.3))
    waves = sum(rng.uniform(0.3, 1) / k**1.5 * np.sin(k * phase + rng.normal(0, 0.7)) for k in range(1, 5))
    return waves * (1 + unsteady * drift(rng, n, fs, 0.4))


def wander(rng: Generator, n: int, fs: float) -> Floats:
    return shape_spectrum(rng.normal(size=n), fs, 0.05, log_uniform(rng, 0.2, 1.2), 3)


def add_noise(rng: Generator, signal: Floats, fs: float) -> Floats:
    """Add a random mixture of noises to a signal whose QRS complexes are about 1 from peak to peak."""
    n = len(signal)
    for make, chance, low, high in (
        (electrode_motion, 0.6, 0.08, 0.8),
        (muscle, 0.35, 0.02, 0.35),
        (steady, 0.25, 0.01, 0.3),
        (wander, 0.3, 0.1, 1.5),
        (tremor, 0.05, 0.02, 0.25),
        (hum, 0.05, 0.03, 1.5),
    ):
        if rng.random() < chance:
            signal = signal + log_uniform(rng, low, high) * bursts(rng, n, fs) * make(rng, n, fs)
    return signal


def pure_noise(rng: Generator, n: int, fs: float) -> Floats:
    """What a lead records when it is on no one."""
    make = (steady, muscle, hum, tremor, wander, electrode_motion)[rng.choice(6, p=[0.7, 0.08, 0.05, 0.06, 0.05, 0.06])]
    noise = make(rng, n, fs)
    if rng.random() < 0.3:
        noise = noise + log_uniform(rng, 0.003, 0.5) * rng.normal(size=n)
    return np.round(noise * log_uniform(rng, 0.25, 3)) if rng.random() < 0.15 else noise
