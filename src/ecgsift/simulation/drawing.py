"""A heart's activity as a signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.simulation.heart import Activity, Episode
from ecgsift.simulation.noise import draw_between, draw_fibrillatory_waves, draw_wander
from ecgsift.simulation.waves import MARGIN_S, RATE_HZ, Waves

_LONGEST_BEAT_S = 1.0


class Drawing(NamedTuple):
    """`signals` as (leads, samples), and for each beat the seconds from its onset to the ends of its QRS and its T."""

    signals: Floats
    qrs_s: Floats
    qt_s: Floats


def draw_activity(
    activity: Activity, waves: Waves, fs: float, rng: np.random.Generator, f_waves: Sequence[Floats] = ()
) -> Drawing:
    """Draw each P wave and complex at its time, and the waves of flutter and fibrillation. There is no noise.

    `f_waves` are real ones at `fs`, for a QRS that is 1 high.
    """
    heights = np.ptp(waves.complexes[0].values, axis=1, keepdims=True)
    signals = np.zeros((len(heights), round(activity.duration_s * fs)))
    breath_hz, depth = rng.uniform(0.12, 0.4), draw_between(rng, 0.01, 0.15)

    def draw_gains(times_s: Floats, scatter: float) -> Floats:
        return np.exp(depth * np.sin(2 * np.pi * breath_hz * times_s) + rng.normal(0, scatter, len(times_s)))

    # A P wave grows as the sinus node speeds up, since that moves the pacemaker within it.
    pp_s = np.diff(activity.p_s, prepend=activity.p_s[:1] - 0.8)
    p_gains = draw_gains(activity.p_s, rng.uniform(0.02, 0.12))
    if len(pp_s):
        p_gains *= (np.median(pp_s) / pp_s.clip(0.2)).clip(0.7, 1.4) ** rng.uniform(0, 1)
    for focus, p_wave in enumerate(waves.p_waves):
        own = activity.p_foci == focus
        _stamp(signals, fs, p_wave, activity.p_s[own], p_gains[own], 0, np.ones(own.sum()))

    # The T wave comes sooner at a faster rate, but only partly from one beat to the next.
    intervals_s = np.diff(activity.qrs_s, prepend=activity.qrs_s[:1] - 0.8).clip(max=1.5)
    if len(intervals_s):
        intervals_s = np.convolve(np.pad(intervals_s, (3, 1), "edge"), [0.2, 0.35, 0.2, 0.15, 0.1], "valid")
    gains, (qrs_s, qt_s) = draw_gains(activity.qrs_s, 0.02), np.zeros((2, len(intervals_s)))
    for path, shape in enumerate(waves.complexes):
        own = activity.paths == path
        qt_s[own] = np.minimum(shape.qt_s * (intervals_s[own] / shape.interval_s) ** 0.42, intervals_s[own] + 0.02)
        qrs_s[own], qt_s[own] = shape.qrs_s, np.maximum(qt_s[own], shape.qrs_s + 0.1)
        stretches = (qt_s[own] - shape.qrs_s) / (shape.qt_s - shape.qrs_s)
        own_gains = gains[own] * (rng.lognormal(0, draw_between(rng, 0.02, 0.2), own.sum()) if path else 1)
        _stamp(signals, fs, shape.values, activity.qrs_s[own], own_gains, shape.qrs_s, stretches)

    time = np.arange(signals.shape[1]) / fs
    for episode in activity.episodes:
        if episode.kind in ("AF", "flutter", "VF"):
            envelope = (np.minimum(time - episode.start_s, episode.end_s - time) / 0.1).clip(0, 1)
            for signal, height in zip(signals, heights, strict=True):
                signal += height * envelope * _draw_continuous(episode, time, fs, rng, f_waves)
    return Drawing(signals, qrs_s, qt_s)


def _stamp(
    signals: Floats, fs: float, wave: Floats, onsets_s: Floats, gains: Floats, rigid_s: float, stretches: Floats
) -> None:
    """Add a wave at each onset. What follows its first `rigid_s` is stretched in time."""
    if not len(onsets_s):
        return
    samples = np.ceil((onsets_s - MARGIN_S) * fs).astype(int)[:, None] + np.arange(round(_LONGEST_BEAT_S * fs))
    since_s = samples / fs - onsets_s[:, None]
    source_s = np.minimum(since_s, rigid_s) + np.maximum(since_s - rigid_s, 0) / stretches[:, None]
    inside = (samples >= 0) & (samples < signals.shape[1])
    for signal, row in zip(signals, wave, strict=True):
        values = gains[:, None] * np.interp((source_s + MARGIN_S) * RATE_HZ, np.arange(len(row)), row, right=0)
        signal += np.bincount(samples[inside], values[inside], len(signal))


def _draw_continuous(
    episode: Episode, time: Floats, fs: float, rng: np.random.Generator, f_waves: Sequence[Floats]
) -> Floats:
    """Return the waves of flutter or of either fibrillation, for a QRS that is 1 high."""
    if episode.kind == "flutter":
        phase = 2 * np.pi * (time - episode.start_s) / episode.cycle_s
        fall = rng.uniform(0.7, 2)
        harmonics = [rng.uniform(0.4, 1) / k**fall * np.sin(k * phase + rng.uniform(0, 7)) for k in (1, 2, 3)]
        return draw_between(rng, 0.035, 0.25) * np.sum(harmonics, axis=0)
    if episode.kind == "VF":
        pace = rng.uniform(3, 7.5) * (1 + rng.uniform(0.05, 0.25) * draw_wander(rng, len(time), fs / 5))
        phase, swell = 2 * np.pi * np.cumsum(pace) / fs, np.exp(0.4 * draw_wander(rng, len(time), 0.6 * fs))
        return draw_between(rng, 0.15, 0.9) * swell * (np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + 1))
    if f_waves and rng.random() < 0.6:
        real = f_waves[int(rng.integers(len(f_waves)))]
        return draw_between(rng, 0.6, 1.6) * real.take(rng.integers(len(real)) + np.arange(len(time)), mode="wrap")
    return sum((draw_fibrillatory_waves(rng, len(time), fs) for _ in range(rng.integers(1, 3))), np.zeros(len(time)))
