import numpy as np
import pytest

from ecgsift import Record
from ecgsift.datasets import waveforms
from ecgsift.datasets.simulate import simulate_ecg


def _beats(times, is_wide, seconds, fs):
    """Narrow beats with P waves, and wide ones without."""
    signals = np.random.default_rng(0).normal(0, 0.01, (round(seconds * fs), 2))
    pace = np.sqrt(np.minimum(np.diff(times, append=times[-1] + 0.8), 0.9))
    for shape, own in ((waveforms.NARROW, ~is_wide), (waveforms.VENTRICULAR[0], is_wide)):
        ones = np.ones(own.sum())
        waveforms.add_waves(signals, fs, shape.qrs, times[own], ones, ones)
        waveforms.add_waves(signals, fs, (shape.t,), times[own], ones, pace[own])
    ones = np.ones((~is_wide).sum())
    waveforms.add_waves(signals, fs, waveforms.SINUS_P, times[~is_wide] - 0.15, ones, ones)
    return signals[:, 0]


def _piece(kind, seconds, fs):
    rng, time = np.random.default_rng(1), np.arange(round(seconds * fs)) / fs
    if kind == "VF":
        wander = np.interp(time, np.arange(0, seconds + 1, 0.25), rng.normal(size=4 * seconds + 4))
        phase = 2 * np.pi * np.cumsum(5 + 0.9 * wander) / fs
        return (0.5 + 0.2 * np.sin(2.1 * time)) * (np.sin(phase) + 0.2 * np.sin(2 * phase)) + rng.normal(
            0, 0.01, len(time)
        )
    if kind == "asystole":
        return rng.normal(0, 0.01, len(time))
    patterns = {"VT": ([0.34], [1]), "bigeminy": ([1.1, 0.5], [0, 1]), "trigeminy": ([1.1, 0.8, 0.5], [0, 0, 1])}
    if kind in patterns:
        intervals, is_wide = (np.resize(values, 400) for values in patterns[kind])
        times = np.cumsum(intervals * rng.lognormal(0, 0.015, 400)) - intervals[0] + 0.3
        inside = times < seconds - 0.25
        return _beats(times[inside], is_wide[inside] == 1, seconds, fs)
    return simulate_ecg({"sinus": "normal"}.get(kind, kind), seconds, fs).record.signals[:, 0]


@pytest.fixture(scope="session")
def play():
    """`play(("sinus", 30), ("VT", 20))` gives a simulated record of these rhythms, for these seconds each."""

    def make(*pieces, fs=250):
        return Record(np.concatenate([_piece(kind, seconds, fs) for kind, seconds in pieces]), fs, "II", "played")

    return make
