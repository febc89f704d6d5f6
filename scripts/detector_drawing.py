"""Drawn beats and rhythms for training the detector. They share nothing with the simulator, which the tests use."""

from typing import NamedTuple

import numpy as np
from detector_noise import drift, log_uniform, steady
from numpy.random import Generator

from ecgsift.arrays import Floats


class Strip(NamedTuple):
    """`beats` and the (start, stop) rows of `unscored` are in samples, and may lie beyond the signal's ends."""

    signal: Floats
    fs: float
    beats: Floats
    unscored: Floats = np.empty((0, 2))


def stamp(signal: Floats, times: Floats, wave: Floats, gains: Floats | float = 1.0) -> None:
    """Add `wave`, centred on each of `times`."""
    index = np.rint(times).astype(int)[:, None] + np.arange(len(wave)) - len(wave) // 2
    inside = (index >= 0) & (index < len(signal))
    np.add.at(signal, index[inside], np.broadcast_to(np.reshape(gains, (-1, 1)) * wave, index.shape)[inside])


def bump(fs: float, centre_s: float, sigma_s: float, skew: float = 1.0) -> Floats:
    time = np.arange(-int(0.6 * fs), int(0.6 * fs) + 1) / fs - centre_s
    return np.exp(-0.5 * (time / np.where(time < 0, sigma_s * skew, sigma_s)) ** 2)


def draw_beat(rng: Generator, fs: float, rr_s: float, wide: bool) -> Floats:
    sigma = rng.uniform(0.018, 0.042) if wide else rng.uniform(0.006, 0.017)
    pace = min(rr_s, 1.2) ** 0.5
    if rng.random() < 0.12:  # a bare pulse, as from a signal generator
        return bump(fs, 0, sigma)
    wave = bump(fs, 0, sigma, log_uniform(rng, 0.6, 1.6))
    wave -= rng.choice([0, 0.3]) * rng.random() * bump(fs, -2.3 * sigma, 0.8 * sigma)
    wave -= rng.choice([0, 0.4, 1]) * rng.random() * bump(fs, 2.3 * sigma, sigma * rng.uniform(0.7, 1.3))
    if rng.random() < 0.25:  # a notch or a second R wave
        wave += rng.uniform(0.2, 0.8) * bump(fs, rng.uniform(0.03, 0.07), sigma * rng.uniform(0.5, 1))
    t_height = (
        rng.uniform(0.2, 0.8) * rng.choice([-1, -1, -1, 0.7])
        if wide
        else rng.choice([0, 1, 1, 1]) * rng.uniform(-0.3, 0.6)
    )
    wave += t_height * bump(fs, rng.uniform(0.24, 0.36) * pace, rng.uniform(0.03, 0.07) * pace, rng.uniform(1, 1.6))
    if rng.random() < (0.4 if wide else 0.8):
        wave += rng.uniform(-0.1, 0.3) * bump(fs, -rng.uniform(0.12, 0.26) * pace, rng.uniform(0.016, 0.03))
    return wave / np.ptp(wave)


def draw_strip(rng: Generator, seconds: float) -> Strip:
    """Draw rhythms that the records lack: very slow or fast, wide throughout, or with runs of ventricular beats."""
    fs, rr = rng.choice([128, 250, 360, 500]), log_uniform(rng, 0.21, 3.3)
    scatter, ectopy, persistence = rng.choice([0, 0.03, 0.2]), rng.choice([0, 0.05, 0.3]), rng.choice([0, 0.9])
    run_rr = min(rng.uniform(0.24, 0.55), rr)
    times, ectopic = [-rng.uniform(0, rr)], [False]
    while times[-1] < seconds + 0.5:
        ectopic.append(rng.random() < (persistence if ectopic[-1] else ectopy))
        step = run_rr if ectopic[-1] else rr * (1.3 if ectopic[-2] else 1)
        times.append(times[-1] + max(0.21, step * np.exp(rng.normal(0, scatter))))
    beats, is_ectopic = np.array(times) * fs, np.array(ectopic)
    signal = np.zeros(int(seconds * fs))
    if rr > 1.1 and rng.random() < 0.4:  # complete heart block: P waves keep their own time
        p_wave = rng.uniform(-0.25, 0.25) * bump(fs, 0, rng.uniform(0.016, 0.03))
        stamp(signal, np.arange(0, len(signal), rng.uniform(0.55, 0.95) * fs), p_wave)
    stamp(signal, beats[~is_ectopic], draw_beat(rng, fs, rr, wide=rng.random() < 0.4))
    stamp(signal, beats[is_ectopic], draw_beat(rng, fs, run_rr, True), rng.choice([-1, 1]) * log_uniform(rng, 0.6, 2.5))
    signal *= 1 + rng.uniform(0, 0.1) * drift(rng, len(signal), fs, 2)
    return Strip(
        signal + rng.choice([0, 1, 1, 1]) * log_uniform(rng, 0.002, 0.04) * steady(rng, len(signal), fs), fs, beats
    )
