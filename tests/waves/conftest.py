import numpy as np
import pytest

from ecgsift import Record
from ecgsift.datasets import waveforms


@pytest.fixture(scope="session")
def play():
    def play(p_s, r_s, length_s=30, fs=360, t_later_s=0.0, shape=waveforms.NARROW):
        """A simulated lead II with P waves and beats wherever they are asked for."""
        signals = np.random.default_rng(0).normal(0, 0.005, (round(length_s * fs), 2))
        for waves, times in ((waveforms.SINUS_P, p_s), (shape.qrs, r_s), ((shape.t,), np.add(r_s, t_later_s))):
            times = np.asarray(times, dtype=float)
            waveforms.add_waves(signals, fs, waves, times, np.ones(len(times)), np.ones(len(times)))
        return Record(signals[:, 0], fs, "II")

    return play


@pytest.fixture(scope="session")
def draw():
    def draw(waves, length_s, fs=360):
        """A lead of bell-shaped waves, each given as its times and its width in seconds, and its height or heights."""
        time = np.arange(round(length_s * fs)) / fs
        signal = np.random.default_rng(0).normal(0, 0.003, len(time))
        for times_s, width_s, heights in waves:
            signal += (heights * np.exp(-(((time[:, None] - times_s) / width_s) ** 2) / 2)).sum(axis=1)
        return Record(signal, fs, "II")

    return draw
