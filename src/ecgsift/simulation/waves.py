"""A patient's waves: cut from real recordings, and varied into those of other foci."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ecgsift.arrays import Floats
from ecgsift.simulation.noise import draw_between
from ecgsift.waves import network
from ecgsift.waves.median import MEDIAN_SAMPLES, delineate_medians

RATE_HZ = 400
MARGIN_S = 0.03  # a wave's first sample is this long before its onset
_P_TIME_S, _BEAT_TIME_S = (np.arange(-MARGIN_S, end_s, 1 / RATE_HZ) for end_s in (0.4, 0.8))
_MEDIAN_TIME_S = MEDIAN_SAMPLES / network.RATE_HZ
_FEWEST_BEATS = 5
_WIDEST_SCATTER = 0.06  # of the beats around their median, over its height


class Complex(NamedTuple):
    """A QRS complex with its T wave, as (leads, samples); how long it lasts; and the interval that it was seen at."""

    values: Floats
    qrs_s: float
    qt_s: float
    interval_s: float = 0.8


class Beat(NamedTuple):
    """A person's sinus beat. `p_wave` is (leads, samples), and lasts `p_s`."""

    p_wave: Floats
    complex: Complex
    p_s: float = 0.1

    def mixed(self, weights: Floats) -> "Beat":
        """Return it in other leads, each a row of `weights` on its own."""
        return Beat(weights @ self.p_wave, self.complex._replace(values=weights @ self.complex.values), self.p_s)


class Waves(NamedTuple):
    """A P wave for each atrial focus of `heart`, a complex for each way through the ventricles, and P's length."""

    p_waves: Sequence[Floats]
    complexes: Sequence[Complex]
    p_s: float = 0.1


def cut_sinus_beat(leads: Floats, fs: float, beats_s: Floats, interval_s: float) -> Beat | None:
    """Return the median of some sinus beats of (leads, samples), cut apart where the first lead's waves end.

    There is none if the beats are few or unlike each other, or if a wave cannot be found.
    """
    if len(beats_s) < _FEWEST_BEATS:
        return None
    beats = _read_around(leads, fs, beats_s, _MEDIAN_TIME_S)
    medians = np.median(beats, axis=1)
    own = np.abs(_MEDIAN_TIME_S - 0.05) < 0.35
    height = np.ptp(medians[0, own])
    if not np.median(np.abs(beats[0] - medians[0])[:, own]) < _WIDEST_SCATTER * height:
        return None
    p, qrs, t = delineate_medians(medians[:1] / height, np.array([interval_s]))
    borders = np.array([p.onset_s, p.offset_s, qrs.onset_s, qrs.offset_s, t.offset_s])[:, 0]
    if not np.all(np.diff(borders) > 0) or borders[-1] > interval_s + borders[0]:
        return None
    p_on, p_off, qrs_on, qrs_off, t_off = borders.tolist()
    spline = CubicSpline(_MEDIAN_TIME_S, medians, axis=1)
    p_end_s, beat_end_s = min(p_off + 0.02, qrs_on - 0.01), min(t_off + 0.2, interval_s + p_on - 0.01)
    return Beat(
        _levelled(spline(p_on + _P_TIME_S), _P_TIME_S, -0.02, p_end_s - p_on),
        Complex(
            _levelled(spline(qrs_on + _BEAT_TIME_S), _BEAT_TIME_S, -0.015, beat_end_s - qrs_on),
            qrs_off - qrs_on,
            t_off - qrs_on,
            interval_s,
        ),
        p_off - p_on,
    )


def cut_ventricular_beat(leads: Floats, fs: float, beat_s: float) -> Complex:
    """Return one ventricular beat of (leads, samples), which no other beat follows within 0.65 s."""
    values = _read_around(leads, fs, np.array([beat_s - 0.09]), _BEAT_TIME_S)[:, 0]
    return Complex(_levelled(values, _BEAT_TIME_S, -MARGIN_S, 0.6), 0.17, 0.48)


def cut_marked_p_wave(leads: Floats, fs: float, spans_s: Floats) -> tuple[Floats, float]:
    """Return the median of the P waves at these (onset, offset) rows of (leads, samples), and how long it lasts."""
    p_s = float(np.median(np.diff(spans_s)))
    median = np.median(_read_around(leads, fs, spans_s[:, 0], _P_TIME_S), axis=1)
    return _levelled(median, _P_TIME_S, -0.01, p_s + 0.01), p_s


def cut_marked_complex(leads: Floats, fs: float, borders_s: Sequence[float], interval_s: float) -> Complex:
    """Return one beat of (leads, samples), given its QRS onset and offset, its T offset, and where to cut it off."""
    qrs_s, qt_s, end_s = (border_s - borders_s[0] for border_s in borders_s[1:])
    values = _read_around(leads, fs, np.array(borders_s[:1]), _BEAT_TIME_S)[:, 0]
    return Complex(_levelled(values, _BEAT_TIME_S, -MARGIN_S, end_s), qrs_s, qt_s, interval_s)


def _read_around(leads: Floats, fs: float, times_s: Floats, offsets_s: Floats) -> Floats:
    """Return (leads, times, offsets)."""
    first, stop = max(0, round((times_s[0] - 1) * fs)), min(leads.shape[1], round((times_s[-1] + 1) * fs))
    spline = CubicSpline(np.arange(first, stop) / fs, leads[:, first:stop], axis=1, extrapolate=False)
    return np.nan_to_num(spline(times_s[:, None] + offsets_s))


def _levelled(values: Floats, time_s: Floats, start_s: float, end_s: float) -> Floats:
    """Return a part of each row with both its ends on the baseline, and zeros elsewhere."""
    part = slice(*np.searchsorted(time_s, [start_s, end_s]))
    levelled, own = np.zeros(values.shape, dtype=np.float32), values[:, part]
    levelled[:, part] = own - np.linspace(own[:, :4].mean(axis=1), own[:, -4:].mean(axis=1), own.shape[1], axis=1)
    return levelled


def _bell(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    return np.exp(-(((time_s - centre_s) / width_s) ** 2))


def draw_wide_complex(rng: np.random.Generator, leads: int) -> Complex:
    """Return a notched QRS that runs into an opposite T wave, as in a sick heart. It is 1 high."""
    width_s, t_s, t_width_s = rng.uniform(0.03, 0.075), rng.uniform(0.15, 0.27), rng.uniform(0.06, 0.11)
    peak_s, rows = 1.6 * width_s, []
    for _ in range(leads):
        qrs = _bell(_BEAT_TIME_S, peak_s, width_s)
        notch_s = peak_s + rng.uniform(-1, 1.4) * width_s
        qrs += rng.uniform(-0.9, 0.7) * _bell(_BEAT_TIME_S, notch_s, rng.uniform(0.015, 0.05))
        row = qrs - rng.uniform(0.2, 1) * _bell(_BEAT_TIME_S, peak_s + t_s, t_width_s)
        rows.append(rng.choice([-1, 1]) * row / np.ptp(row))
    return Complex(np.array(rows), 2 * peak_s, peak_s + t_s + 1.6 * t_width_s)


def widen_complex(usual: Complex, factor: float, rng: np.random.Generator) -> Complex:
    """Return a complex as a slower spread would make it: with a longer QRS, and a T wave that opposes it."""
    qrs_s, qt_s = factor * usual.qrs_s, usual.qt_s + (factor - 1) * usual.qrs_s
    source_s = np.interp(_BEAT_TIME_S, [-1, 0, qrs_s, 1 + qrs_s], [-1, 0, usual.qrs_s, 1 + usual.qrs_s])
    values = np.array([np.interp(source_s, _BEAT_TIME_S, row) for row in usual.values])
    areas = values[:, qrs_s > _BEAT_TIME_S].sum(axis=1, keepdims=True) / RATE_HZ
    t_wave = _bell(_BEAT_TIME_S, qt_s - 0.12, 0.085) * rng.uniform(2, 8) * min(factor - 1, 1)
    return Complex(values - areas * t_wave, qrs_s, qt_s, usual.interval_s)


def _scaled(values: Floats, heights: Floats) -> Floats:
    return values * heights / (np.ptp(values, axis=1, keepdims=True) + 1e-9)


def _draw_ectopic_p(own: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    """Return a P wave that is inverted, biphasic, flat, or another person's."""
    kind, heights = rng.random(), np.ptp(own, axis=1, keepdims=True)
    if kind < 0.4:
        return _scaled(-own if kind < 0.25 else -other, heights * rng.uniform(0.5, 1.3))
    if kind < 0.65:
        smooth = np.array([np.convolve(row, np.hanning(25), "same") for row in own])
        return _scaled(rng.choice([-1, 1]) * np.gradient(smooth, axis=1), heights * rng.uniform(0.5, 1.2))
    return _scaled(other, heights * (rng.uniform(0.25, 0.55) if kind < 0.88 else rng.uniform(1, 1.8)))


def vary_waves(beat: Beat, other: Beat, ventricular: Sequence[Complex], rng: np.random.Generator) -> Waves:
    """Return all the waves of a person with this sinus `beat`.

    Their ectopic waves borrow from an `other` person's beat in as many leads, and from real `ventricular` beats in any.
    """
    usual, leads = beat.complex, len(beat.p_wave)
    heights = np.ptp(usual.values, axis=1, keepdims=True)

    def draw_ventricular() -> Complex:
        kind = rng.uniform(0 if ventricular else 0.55, 1)
        if kind < 0.55:
            found = ventricular[int(rng.integers(len(ventricular)))]
            found = found._replace(values=found.values[np.resize(rng.permutation(len(found.values)), leads)])
        else:
            found = (
                draw_wide_complex(rng, leads)
                if kind < 0.8
                else widen_complex(other.complex, rng.uniform(1.5, 2.2), rng)
            )
        return found._replace(values=rng.choice([-1, 1]) * _scaled(found.values, heights * draw_between(rng, 0.6, 2.6)))

    focus = draw_ventricular()
    aberrant = widen_complex(usual if rng.random() < 0.6 else other.complex, rng.uniform(1.25, 1.7), rng)
    aberrant = aberrant._replace(values=_scaled(aberrant.values, heights * draw_between(rng, 0.7, 1.4)))
    fused = focus._replace(values=(focus.values + usual.values) / 2)
    wide = draw_ventricular()
    spike = _bell(_BEAT_TIME_S, -0.005, 0.005) * heights * rng.choice([-1, 1]) * draw_between(rng, 0.05, 1.5)
    complexes = usual, aberrant, focus, draw_ventricular(), fused, wide._replace(values=wide.values + spike)
    ectopic = [_draw_ectopic_p(beat.p_wave, other.p_wave, rng) for _ in range(2)]
    return Waves([beat.p_wave, *ectopic, -rng.uniform(0.4, 1.2) * beat.p_wave], complexes, beat.p_s)


def vary_beat(beat: Beat, rng: np.random.Generator) -> Beat:
    """Return someone else's beat: with a P and T wave of other heights, a U wave, and at times a wide QRS."""
    usual = widen_complex(beat.complex, rng.uniform(1.25, 2), rng) if rng.random() < 0.15 else beat.complex
    t_gain = np.interp(_BEAT_TIME_S, [usual.qrs_s, usual.qrs_s + 0.06], [1, draw_between(rng, 0.6, 2.2)])
    values = usual.values * t_gain
    t_waves = values[:, usual.qrs_s + 0.05 < _BEAT_TIME_S]
    t_peaks = np.take_along_axis(t_waves, np.abs(t_waves).argmax(axis=1, keepdims=True), axis=1)
    u_wave = (rng.random() < 0.2) * rng.uniform(0, 0.25) * _bell(_BEAT_TIME_S, usual.qt_s + 0.08, 0.06)
    # The atria repolarise too, which shows after a P wave that no QRS follows.
    atrial_t = -rng.uniform(0, 0.2) * beat.p_wave.sum(axis=1, keepdims=True) / (0.05 * RATE_HZ)
    p_wave = (beat.p_wave + atrial_t * _bell(_P_TIME_S, 0.2, 0.08)) * draw_between(rng, 0.7, 2.6)
    # A longer QT is the same as having been seen at a faster rate.
    interval_s = usual.interval_s / (draw_between(rng, 0.8, 1.3) if rng.random() < 0.9 else rng.uniform(1.3, 2.2))
    return Beat(p_wave, usual._replace(values=values + t_peaks * u_wave, interval_s=interval_s), beat.p_s)
