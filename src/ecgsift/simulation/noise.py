"""Noise and atrial waves to add to a network's training strips, at `RATE_HZ` unless they take a rate."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ


def draw_between(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw evenly on a log scale."""
    return low * (high / low) ** rng.random()


def draw_wander(rng: np.random.Generator, length: int, every: float) -> Floats:
    """Return a line through random points, which are `every` samples apart and have an SD of 1."""
    knots = rng.normal(size=int(length / every) + 3)
    return np.interp(rng.random() + np.arange(length) / every, np.arange(len(knots)), knots)


def draw_burst(
    rng: np.random.Generator, length: int, shortest_s: float, longest_s: float, fs: float = RATE_HZ
) -> Floats:
    """Return an envelope that is 1 for a while, and starts and ends abruptly or gently."""
    half, ramp = draw_between(rng, shortest_s, longest_s) / 2, draw_between(rng, 0.02, 0.6)
    distance = np.abs(np.arange(length) - rng.uniform(0, length)) / fs
    return np.clip((half - distance) / ramp + 0.5, 0, 1)


def draw_noise(
    rng: np.random.Generator, length: int, recorded: Sequence[Floats], recorded_hz: float = RATE_HZ
) -> Floats:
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


def draw_loose_lead(rng: np.random.Generator, length: int) -> Floats:
    """Return what a lead shows without a heart under it: hiss, muscle, drift and knocks. It is about 1 high."""
    noise = np.zeros(length)
    for _ in range(rng.integers(1, 4)):
        source = rng.normal(size=length)
        if rng.random() < 0.35:  # knocks come one by one
            source *= rng.random(length) < draw_between(rng, 0.01, 0.2)
        frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)
        spectrum = np.fft.rfft(source) / (1 + (frequencies / draw_between(rng, 0.5, 40)) ** 2) ** rng.uniform(0.3, 1.2)
        if rng.random() < 0.25:  # a lead that swings, far more slowly than fibrillation
            spectrum /= 1 + (frequencies / rng.uniform(0.8, 2)) ** 6
        part = butterworth(np.fft.irfft(spectrum, length), RATE_HZ, 0.75, 3, "highpass")
        swell = np.exp(rng.uniform(0, 1.3) * draw_wander(rng, length, RATE_HZ * draw_between(rng, 0.4, 9)))
        noise += draw_between(rng, 0.3, 1) * swell * part / (part.std() + 1e-9)
    noise /= 5 * noise.std() + 1e-9
    return noise.clip(-0.3, 0.3) if rng.random() < 0.1 else noise  # against the amplifier's limits


def draw_fibrillatory_waves(rng: np.random.Generator, length: int, fs: float = RATE_HZ) -> Floats:
    """Return the atria's part of a lead in fibrillation, for a QRS that is 1 high."""
    wander, swell = (draw_wander(rng, length, fs / 3) for _ in range(2))
    phase = 2 * np.pi * np.cumsum(rng.uniform(4.5, 8) + 1.2 * wander) / fs
    return draw_between(rng, 0.004, 0.08) * (1 + 0.4 * swell) * (np.sin(phase) + 0.3 * np.sin(2 * phase))


def draw_machine_signal(rng: np.random.Generator, length: int, is_calibration: bool = False) -> Floats:
    """Return calibration pulses, or a sine, sawtooth or pulse wave: too steady for a heart. It is 1 high."""
    kind = int(rng.integers(6))
    hz = draw_between(rng, 0.7, 12) if kind < 3 else draw_between(rng, 0.5, 1.5 if kind == 3 else 2.2)
    if is_calibration:  # slow pulses alone: faster ones, with their sag, look too much like VT
        kind, hz = 4, draw_between(rng, 0.4, 1.3)
    phase = (np.arange(length) / RATE_HZ * hz + rng.random()) % 1
    pulse = np.exp(-(((phase - 0.3) / 0.11) ** 2)) + rng.uniform(0.1, 0.5) * np.exp(-(((phase - 0.6) / 0.15) ** 2))
    square = 1.0 * (phase < rng.choice([0.5, rng.uniform(0.08, 0.5)]))
    wave = (np.sin(2 * np.pi * phase), square, phase, pulse, square, square)[kind]
    if rng.random() < 0.6:  # a recorder's high-pass lets the top of a pulse sag
        decay = 1 - draw_between(rng, 0.002, 0.1)
        wave = np.convolve(np.diff(wave, prepend=wave[0]), decay ** np.arange(5 * RATE_HZ))[:length]
    wave = butterworth(wave, RATE_HZ, rng.uniform(15, 60), 2, "lowpass")
    return (wave - wave.mean()) / np.ptp(wave) + rng.normal(0, draw_between(rng, 0.001, 0.05), length)


def draw_jolt(rng: np.random.Generator, since_s: Floats) -> Floats:
    """Return what a touched electrode adds at these times from the touch: a spike, or a step that dies away."""
    rise_s = np.exp(rng.uniform(np.log(0.006), np.log(0.08)))
    fall_s = min(rise_s * np.exp(rng.uniform(0, 2.5)), 0.3)
    return np.exp(np.where(since_s < 0, -((since_s / rise_s) ** 2) / 2, -since_s / fall_s))


def filter_as_a_device(signals: Floats, rng: np.random.Generator) -> Floats:
    """A patch or a monitor bends the ST segment with its high-pass, and blunts the QRS beside the other waves."""
    length = 1 << signals.shape[-1].bit_length()
    hz = 1j * rfftfreq(length, 1 / RATE_HZ)
    response = hz / (hz + draw_between(rng, 0.1, 1.8))
    if rng.random() < 0.5:
        response *= np.abs(1 + hz / (corner_hz := draw_between(rng, 5, 25)) / 3) / np.abs(1 + hz / corner_hz)
    if rng.random() < 0.3:
        response /= 1 + (hz / rng.uniform(15, 35)) ** 4
    return irfft(rfft(signals, length) * response, length)[..., : signals.shape[-1]]
