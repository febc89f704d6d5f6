"""A patient's own sinus beats, set into rhythms that few training patients have.

Without these, a model learns that a recording's commonest beat is normal, and that any short interval is premature.
"""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.datasets.annotations import Annotations
from ecgsift.io.record import Record
from ecgsift.training.patterns import PATTERNS, SHORTEST_INTERVAL_S, Pattern, Rhythm

_P_WAVE_S = (-0.27, -0.065)
_QRS_END_S = 0.06
_FEWEST_BEATS = 12
# The T wave comes sooner at a faster rate, by the square root of the interval (Bazett), down to this share.
_SHORTEST_QT_SHARE = 0.55


class _Stock(NamedTuple):
    """Sinus `beats` as (beat, lead, time), at `time` seconds from their peaks and `interval_s` apart."""

    beats: Floats
    time: Floats
    interval_s: float
    symbol: str


def rearrange_beats(
    source: Record, annotations: Annotations, length_s: float, rng: np.random.Generator, pattern: Pattern | None = None
) -> tuple[Record, Annotations] | None:
    """Return a record in the rhythm of `pattern`, or a random one; None if it has too few steady sinus beats."""
    stock = _take_stock(source, annotations, rng)
    if stock is None:
        return None
    fs, length = source.fs, round(length_s * source.fs)
    pattern = pattern or PATTERNS[rng.integers(len(PATTERNS))]
    times, origins = _schedule(pattern(stock.interval_s, rng), length_s, rng)
    samples = np.rint(times * fs).astype(np.int64)
    stock = _quickened(stock, float(np.diff(times).mean()))
    variants = _variants(stock, rng)

    signals, around = np.zeros((length, len(source.leads))), np.rint(stock.time * fs).astype(np.int64)
    for sample, origin in zip(samples, origins, strict=True):
        inside = (sample + around >= 0) & (sample + around < length)
        signals[sample + around[inside]] += variants[origin][rng.integers(_FEWEST_BEATS)].T[inside]
    signals += _atrial_waves(times, origins, np.arange(length) / fs, rng)[:, None] * np.ptp(_p_wave(stock), axis=1)
    # Real noise would have filled the pauses.
    noise = np.median(np.abs(np.diff(stock.beats, 2)), axis=(0, 2)) / 2 + 1e-4 * np.ptp(stock.beats)
    signals += rng.normal(0, noise, signals.shape)
    kept = (samples >= 0) & (samples < length)
    return Record(signals, fs, source.leads), _annotate(samples[kept], origins[kept], stock.symbol, length)


def _take_stock(source: Record, annotations: Annotations, rng: np.random.Generator) -> _Stock | None:
    fs, intervals = source.fs, np.diff(annotations.samples)
    sinus = np.isin(annotations.symbols, ["N", "L", "R"])
    steady = sinus[:-2] & sinus[1:-1] & sinus[2:] & (np.abs(intervals[1:] - intervals[:-1]) < 0.06 * intervals[1:])
    steady &= (intervals[1:] > 0.6 * fs) & (intervals[1:] < 1.3 * fs)
    if steady.sum() < max(_FEWEST_BEATS, 0.25 * len(steady)):
        return None
    chosen = np.flatnonzero(steady)[rng.integers(steady.sum() - _FEWEST_BEATS + 1) :][:_FEWEST_BEATS]
    usual = float(np.median(intervals[chosen]))
    around = np.arange(-round(max(0.33 * usual, 0.28 * fs)), round(0.6 * usual))
    beats = source.signals.take(annotations.samples[chosen + 1, None] + around, axis=0, mode="clip")
    beats = _level(np.nan_to_num(beats).transpose(0, 2, 1))
    return _Stock(beats, around / fs, usual / fs, annotations.symbols[chosen[0] + 1])


def _schedule(rhythm: Rhythm, length_s: float, rng: np.random.Generator) -> tuple[Floats, Strings]:
    """Return the times and origins of the beats, from before the record's start to past its end."""
    at, beats = -rng.uniform(1, 4), []
    for interval, origin in rhythm:
        at += max(interval * rng.lognormal(0, 0.008), SHORTEST_INTERVAL_S)
        beats.append((at, origin))
        if at > length_s:
            break
    times, origins = zip(*beats, strict=True)
    return np.array(times), np.array(origins)


def _annotate(samples: Ints, origins: Strings, usual: str, length: int) -> Annotations:
    atrial = "A" if usual == "N" else "S"  # with S, a bundle branch block never passes for an APB window
    symbols = np.select([origins == "atrial", origins == "ventricular"], [atrial, "V"], usual)
    no_spans = np.zeros((0, 2), dtype=np.int64)
    fibrillation = np.array([[0, length]]) if "fibrillation" in origins else no_spans
    # Flutter with a varying block is neither fibrillation nor a good example of its absence.
    return Annotations(samples, symbols, no_spans, None if "flutter" in origins else fibrillation)


def _level(waves: Floats) -> Floats:
    first, last = waves[..., :3].mean(axis=-1), waves[..., -3:].mean(axis=-1)
    return waves - np.linspace(first, last, waves.shape[-1], axis=-1)


def _read_at(waves: Floats, time: Floats, wanted: Floats) -> Floats:
    """Return waves that are sampled at `time` at other times, and 0 beyond their ends."""
    return np.apply_along_axis(lambda wave: np.interp(wanted, time, wave, left=0, right=0), -1, waves)


def _quickened(stock: _Stock, interval_s: float) -> _Stock:
    """Bring the T wave as near to the QRS as it is at this interval."""
    share = np.clip(np.sqrt(interval_s / stock.interval_s), _SHORTEST_QT_SHARE, 1)
    wanted = np.maximum(stock.time, _QRS_END_S + (stock.time - _QRS_END_S) / share)
    return stock._replace(beats=_read_at(stock.beats, stock.time, wanted))


def _p_wave(stock: _Stock) -> Floats:
    part = slice(*np.searchsorted(stock.time, _P_WAVE_S))
    p_wave = np.zeros(stock.beats.shape[1:])
    p_wave[:, part] = _level(np.median(stock.beats[..., part], axis=0))
    return p_wave


def _variants(stock: _Stock, rng: np.random.Generator) -> dict[str, Floats]:
    """Return the beats as they look with each origin."""
    p_wave, time = _p_wave(stock), stock.time
    bare = stock.beats - p_wave
    ectopic = rng.uniform(-0.8, 1.1, (len(p_wave), 1)) * _read_at(p_wave, time, time + rng.uniform(-0.04, 0.04))
    return {
        "sinus": stock.beats,
        "atrial": bare + ectopic,
        "ventricular": _ventricular(bare, time, rng),
        "fibrillation": bare,
        "flutter": bare,
    }


def _ventricular(bare: Floats, time: Floats, rng: np.random.Generator) -> Floats:
    """Give beats without P waves a wide QRS of any height and direction, and a T wave that opposes it."""
    usual = np.median(bare, axis=0)
    heights = np.ptp(usual, axis=1, keepdims=True) * rng.lognormal(0.1, 0.4, (len(usual), 1))
    main, second = rng.choice([-1, 1], (len(usual), 1)), rng.uniform(-0.7, 0.1, (len(usual), 1))

    def bell(at_s: float, width_s: float) -> Floats:
        return np.exp(-(((time - at_s) / width_s) ** 2) / 2)

    qrs = bell(0, rng.uniform(0.016, 0.03)) + second * bell(rng.choice([-1, 1]) * rng.uniform(0.035, 0.06), 0.02)
    t_wave = -rng.uniform(0.15, 0.45) * bell(rng.uniform(0.2, 0.28), 0.055)
    return bare - usual + rng.uniform(0, 0.3) * usual + _level(heights * main * (qrs + t_wave))


def _atrial_waves(times: Floats, origins: Strings, time: Floats, rng: np.random.Generator) -> Floats:
    """Return the waves of fibrillation or flutter at each `time`, in units of the P wave."""
    if "flutter" in origins:
        intervals = np.diff(times)
        counts = np.rint(intervals / (np.quantile(intervals, 0.2) / 2))  # the waves keep step with the beats
        phase = 2 * np.pi * (np.interp(time, times, np.append(0, np.cumsum(counts))) + rng.random())
        return rng.uniform(0.2, 0.8) * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    if "fibrillation" in origins:
        phase = 2 * np.pi * np.interp(time, times, rng.uniform(4.5, 8) * times + rng.random(len(times)))
        return rng.uniform(0.05, 0.4) * np.sin(phase)
    return np.zeros(len(time))
