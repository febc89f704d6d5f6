"""Training strips: pieces of real records, and drawn ones, altered in the ways that break detectors."""

from fractions import Fraction

import numpy as np
from detector_drawing import Strip, bump, draw_beat, draw_strip, stamp
from detector_noise import (
    add_noise,
    atrial_waves,
    bursts,
    hum,
    jolts,
    log_uniform,
    pure_noise,
    shape_spectrum,
    steady,
)
from numpy.random import Generator
from scipy.signal import resample_poly

from ecgsift.arrays import Ints


def make_strip(rng: Generator, records: list[Strip]) -> Strip:
    """Return one random strip. `records` hold two leads each."""
    seconds = rng.uniform(2.5, 10) if rng.random() < 0.5 else rng.uniform(20, 60)
    kind = rng.random()
    if kind < 0.09:
        fs = rng.choice([50, 100, 128, 250, 360, 500, 1000])
        return Strip(pure_noise(rng, int(seconds * fs), fs), fs, np.empty(0))
    strip = draw_strip(rng, seconds) if kind < 0.25 else _excerpt(rng, records[rng.integers(len(records))], seconds)
    for alter, chance in (
        (_block_beats, 0.1),
        (_add_tall_waves, 0.12),
        (_add_wide_beats, 0.08),
        (_add_pause, 0.08),
        (_add_atrial_waves, 0.05),
        (_add_pacing, 0.08),
        (_add_noise, 0.5),
        (_add_hum, 0.06),
        (_add_jolts, 0.08),
        (_change_gain, 0.15),
        (_clip, 0.03),
        (_add_gap, 0.05),
        (_end_on_beats, 0.25),
        (_lower_rate, 0.1),
    ):
        if rng.random() < chance:
            strip = alter(rng, strip)
    return strip


def _excerpt(rng: Generator, record: Strip, seconds: float) -> Strip:
    """Cut out one lead or a mixture of both, played faster or slower, with QRS complexes of about unit size."""
    fs = record.fs * (log_uniform(rng, 0.75, 1.35) if rng.random() < 0.85 else log_uniform(rng, 0.6, 1.9))
    n = int(seconds * fs)
    start = rng.integers(len(record.signal) - n)
    if rng.random() < 0.4:  # around a premature beat, as those have the rare shapes
        rr = np.diff(record.beats)
        early = record.beats[1:-1][np.argsort(rr[:-1] / rr[1:])[rng.integers(100)]]
        start = int(np.clip(early - rng.random() * n, 0, len(record.signal) - n))
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)], p=[0.6, 0.15, 0.25])
    signal = record.signal[start : start + n] @ [np.cos(angle), np.sin(angle)]
    beats = record.beats[(record.beats > start - fs) & (record.beats < start + n + fs)] - start
    around = beats[:, None].astype(int) + np.arange(-int(0.06 * fs), int(0.06 * fs))
    size = np.median(np.ptp(signal.take(around, mode="clip"), axis=1)) if len(beats) else 1.0
    return Strip((signal - np.median(signal)) / max(size, 0.1), fs, beats, record.unscored - start)


def _add_tall_waves(rng: Generator, strip: Strip) -> Strip:
    """Add T waves up to two and a half times the QRS complex, or else peaked P waves."""
    signal, fs = strip.signal.copy(), strip.fs
    pace = min(np.median(np.diff(strip.beats)) / fs, 1.1) ** 0.5 if len(strip.beats) > 1 else 1.0
    if rng.random() < 0.8:
        wave = bump(fs, rng.uniform(0.22, 0.36) * pace, rng.uniform(0.028, 0.06) * pace, rng.uniform(1, 1.5))
        wave *= log_uniform(rng, 0.5, 2.5)
    else:
        wave = rng.uniform(0.2, 0.6) * bump(fs, -rng.uniform(0.14, 0.26), rng.uniform(0.016, 0.03))
    stamp(signal, strip.beats, wave, rng.choice([-1, 1]))
    return strip._replace(signal=signal)


def _between_beats(strip: Strip, share: float) -> Ints:
    """The samples that lie `share` of the way from each beat to the next."""
    cuts = (strip.beats[:-1] + share * np.diff(strip.beats)).astype(int)
    return cuts[(cuts > 0) & (cuts < len(strip.signal))]


def _add_pause(rng: Generator, strip: Strip) -> Strip:
    """Insert a stretch of baseline between two beats, sometimes with P waves that are not conducted."""
    signal, fs, beats, unscored = strip
    cuts = _between_beats(strip, 0.65)
    if not len(cuts):
        return strip
    at, n = rng.choice([rng.choice(cuts), cuts[0], cuts[-1]]), int(log_uniform(rng, 1, 25) * fs)
    pause = log_uniform(rng, 0.001, 0.04) * steady(rng, n, fs)
    if n < 10 * fs and rng.random() < 0.4:
        p_wave = rng.uniform(-0.2, 0.2) * bump(fs, 0, rng.uniform(0.018, 0.03))
        stamp(pause, np.arange(0.3 * fs, n, rng.uniform(0.6, 1.1) * fs), p_wave)
    return Strip(
        np.insert(signal, at, signal[at] + pause), fs, beats + n * (beats > at), unscored + n * (unscored > at)
    )


def _block_beats(rng: Generator, strip: Strip) -> Strip:
    """Erase some QRS complexes with their T waves and leave their P waves, as in heart block."""
    signal, fs, beats = strip.signal.copy(), strip.fs, strip.beats
    starts, stops = (beats[:-1] - 0.075 * fs).astype(int), (beats[:-1] + 0.65 * np.diff(beats)).astype(int)
    blocked = np.arange(len(starts)) % rng.integers(2, 5) == 0 if rng.random() < 0.5 else rng.random(len(starts)) < 0.3
    blocked &= (starts >= 0) & (stops < len(signal)) & (np.diff(beats) > 0.55 * fs)
    hiss = np.median(np.abs(np.diff(signal, 2))) / 2
    for start, stop in zip(starts[blocked], stops[blocked], strict=True):
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start) + rng.normal(0, hiss, stop - start)
    return strip._replace(signal=signal, beats=np.delete(beats, np.flatnonzero(blocked)))


def _add_wide_beats(rng: Generator, strip: Strip) -> Strip:
    """Insert a premature ventricular beat or a run of them, and the pause that follows."""
    signal, fs, beats, unscored = strip
    cuts = _between_beats(strip, 0.55)
    if not len(cuts):
        return strip
    at, rr = rng.choice(cuts), rng.uniform(0.26, 0.6)
    added = (rng.uniform(0.08, 0.25) + rr * np.arange(rng.choice([1, 1, 1, 2, 4, 12]))) * fs
    n = int(added[-1] + rng.uniform(0.5, 0.9) * fs)
    signal = np.insert(signal, at, signal[at] + rng.normal(0, np.median(np.abs(np.diff(signal, 2))) / 2, n))
    wave = draw_beat(rng, fs, rr if len(added) > 1 else 0.8, wide=True)
    stamp(signal, at + added, wave, rng.choice([-1, 1]) * log_uniform(rng, 0.6, 3))
    return Strip(signal, fs, np.sort(np.r_[beats + n * (beats > at), at + added]), unscored + n * (unscored > at))


def _add_atrial_waves(rng: Generator, strip: Strip) -> Strip:
    return strip._replace(signal=strip.signal + rng.uniform(0.05, 0.3) * atrial_waves(rng, len(strip.signal), strip.fs))


def _end_on_beats(rng: Generator, strip: Strip) -> Strip:
    """Cut both ends on or just beyond an R peak."""
    signal, fs, beats, unscored = strip
    inside = beats[(beats > 0.1 * fs) & (beats < len(signal) - 0.1 * fs)]
    if len(inside) < 3 or inside[-1] - inside[0] < fs:
        return strip
    start, stop = (inside[[0, -1]] + [-0.1 * fs, 0.1 * fs] * rng.random(2) ** 2).astype(int)
    return Strip(signal[start : stop + 1], fs, beats - start, unscored - start)


def _add_pacing(rng: Generator, strip: Strip) -> Strip:
    """Add atrial or ventricular spikes, or both, or spikes that capture nothing."""
    signal, fs = strip.signal.copy(), strip.fs
    atrial, ventricular = strip.beats - rng.uniform(0.14, 0.28) * fs, strip.beats - rng.uniform(0.03, 0.1) * fs
    idle = np.arange(0, len(signal), rng.uniform(0.7, 1.1) * fs)
    for times in ([atrial], [ventricular], [atrial, ventricular], [idle])[rng.integers(4)]:
        spike = np.ones(max(1, round(rng.uniform(0.001, 0.009) * fs)))
        spike = np.append(spike, -rng.choice([0, 0.2, 1]) * rng.random() * spike)
        if rng.random() < 0.4:  # as a recorder's low-pass leaves it
            spike = np.convolve(spike, np.hanning(round(rng.uniform(0.006, 0.012) * fs) + 2))
            spike /= spike.max()
        stamp(signal, times, spike, rng.choice([-1, 1]) * log_uniform(rng, 0.4, 8) * rng.uniform(0.7, 1, len(times)))
    return strip._replace(signal=signal)


def _add_noise(rng: Generator, strip: Strip) -> Strip:
    return strip._replace(signal=add_noise(rng, strip.signal, strip.fs))


def _add_hum(rng: Generator, strip: Strip) -> Strip:
    return strip._replace(signal=strip.signal + log_uniform(rng, 0.1, 1.5) * hum(rng, len(strip.signal), strip.fs))


def _add_jolts(rng: Generator, strip: Strip) -> Strip:
    """Add a few spikes or steps, up to far larger than any beat."""
    n, fs = len(strip.signal), strip.fs
    drive = jolts(rng, n, fs, 0.05)
    if rng.random() < 0.5:
        artefact = np.convolve(drive, np.ones(max(1, round(log_uniform(rng, 0.003, 0.06) * fs))), "same")
        artefact *= log_uniform(rng, 5, 200) / np.abs(artefact).max()
    else:
        artefact = shape_spectrum(drive, fs, log_uniform(rng, 0.05, 2), log_uniform(rng, 15, 100), 2, 1)
        artefact *= log_uniform(rng, 0.7, 30) / np.abs(artefact).max()
    return strip._replace(signal=strip.signal + artefact)


def _change_gain(rng: Generator, strip: Strip) -> Strip:
    n = len(strip.signal)
    if rng.random() < 0.6:
        gain = np.where(np.arange(n) < rng.integers(n), 1, log_uniform(rng, 2, 15) ** rng.choice([-1, 1]))
    else:
        gain = log_uniform(rng, 0.1, 0.6) ** bursts(rng, n, strip.fs)
    return strip._replace(signal=(strip.signal + rng.choice([0, 0.3]) * rng.normal()) * gain)


def _clip(rng: Generator, strip: Strip) -> Strip:
    return strip._replace(signal=np.clip(strip.signal, -rng.uniform(0.35, 1), rng.uniform(0.35, 1)))


def _add_gap(rng: Generator, strip: Strip) -> Strip:
    """Bridge a stretch with a line, as `detect_beats` does with a gap."""
    signal, fs = strip.signal.copy(), strip.fs
    start = rng.integers(len(signal) - 1)
    stop = min(start + int(rng.uniform(0.2, 2) * fs), len(signal) - 1)
    signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
    first, end = start + 0.04 * fs, stop - 0.04 * fs  # a beat at the edge of the gap still shows
    beats = strip.beats[(strip.beats < first) | (strip.beats >= end)]
    return strip._replace(signal=signal, beats=beats)


def _lower_rate(rng: Generator, strip: Strip) -> Strip:
    """Sample at 50 to 125 Hz, with or without an anti-aliasing filter."""
    ratio = Fraction(rng.choice([50, 50, 64, 100, 100, 125]) / strip.fs).limit_denominator(12)
    if rng.random() < 0.6:
        signal = resample_poly(strip.signal, ratio.numerator, ratio.denominator, padtype="edge")
    else:
        n = len(strip.signal)
        signal = np.interp(np.arange(0, n, 1 / float(ratio)), np.arange(n), strip.signal)
    return Strip(signal, strip.fs * float(ratio), strip.beats * float(ratio), strip.unscored * float(ratio))
