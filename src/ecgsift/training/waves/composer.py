"""Rhythms that LUDB lacks, made from its leads: the beats are moved in time, and the P waves are placed anew."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth
from ecgsift.simulation.noise import draw_between, draw_fibrillatory_waves, draw_flutter_waves
from ecgsift.training.waves.leads import MarkedLead, cover
from ecgsift.waves.network import RATE_HZ, P

LENGTH_S = 12.0
_TIME_S = np.arange(round(LENGTH_S * RATE_HZ)) / RATE_HZ
_BEFORE_QRS_S, _AFTER_T_S = 0.05, 0.22  # what is moved with a beat: enough to take its U wave along
_BEATS = 50
_P_DOUBT_S = 0.012  # a P wave that was cut out has sharper corners than a real one


class _Plan(NamedTuple):
    """The onsets of P waves and of QRS complexes in seconds, and what else the atria do."""

    p_s: Floats
    qrs_s: Floats
    atria: str = ""


class _Beat(NamedTuple):
    """A QRS complex and its T wave, with the times from the QRS onset of the QRS offset and of the T wave's ends."""

    times_s: Floats
    values: Floats
    borders_s: Floats


def compose_lead(lead: MarkedLead, p_donor: MarkedLead, rng: np.random.Generator) -> MarkedLead | None:
    """Return a random rhythm played with a lead's beats, and with the P waves of it or of `p_donor`."""
    beats = _cut_beats(lead)
    p_waves = (_cut_p_waves(lead) if rng.random() < 0.7 else []) or _cut_p_waves(p_donor)
    if not beats or not p_waves:
        return None
    plan = _PLANS[rng.integers(len(_PLANS))](rng)
    signal, qrs_s, t_s = _play_beats(beats, plan.qrs_s[plan.qrs_s < LENGTH_S + 1], rng)
    p_signal, p_s = _play_p_waves(p_waves, plan.p_s[plan.p_s < LENGTH_S], rng)
    if plan.atria == "AF":
        # Real waves are less orderly than one oscillator's.
        signal += sum(draw_fibrillatory_waves(rng, len(signal), RATE_HZ) for _ in range(rng.integers(1, 4)))
    elif plan.atria == "flutter":
        signal += draw_flutter_waves(rng, len(signal), RATE_HZ, rng.uniform(3.8, 5.6))
    truth = np.array([cover(p_s, len(signal), _P_DOUBT_S), cover(qrs_s, len(signal)), cover(t_s, len(signal))])
    truth[P, (truth[P] > 0) & (cover(qrs_s + np.array([0, 0.03]), len(signal)) > 0)] = np.nan  # hidden
    return MarkedLead(butterworth(signal + p_signal, RATE_HZ, 0.5, 2, "highpass").astype(np.float32), truth)


def _between(signal: Floats, start_s: float, end_s: float) -> slice:
    return slice(max(0, round(start_s * RATE_HZ)), min(len(signal), round(end_s * RATE_HZ) + 1))


def _chord(values: Floats) -> Floats:
    return np.linspace(values[0], values[-1], len(values))


def _cut_p_waves(lead: MarkedLead) -> list[Floats]:
    assert lead.marks_s is not None
    waves = [lead.signal[_between(lead.signal, *span)] for span in lead.marks_s[P]]
    return [wave - _chord(wave) for wave in waves if len(wave) > 0.05 * RATE_HZ]


def _cut_beats(lead: MarkedLead) -> list[_Beat]:
    assert lead.marks_s is not None
    p_marks, qrs_marks, t_marks = lead.marks_s
    signal, beats = lead.signal.copy(), []
    for span in p_marks:
        signal[_between(signal, *span)] = _chord(signal[_between(signal, *span)])
    for (onset_s, offset_s), next_s in zip(qrs_marks[:-1], qrs_marks[1:, 0], strict=True):
        for t_onset_s, t_offset_s in t_marks[(t_marks[:, 0] > offset_s) & (t_marks[:, 1] < next_s - 0.1)][:1]:
            own = _between(signal, onset_s - _BEFORE_QRS_S, min(t_offset_s + _AFTER_T_S, next_s - _BEFORE_QRS_S))
            times_s = np.arange(own.start, own.stop) / RATE_HZ - onset_s
            borders_s = np.array([offset_s, t_onset_s, t_offset_s]) - onset_s
            beats.append(_Beat(times_s, signal[own] - _chord(signal[own]), borders_s))
    return beats


def _play_beats(beats: list[_Beat], onsets_s: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Return a signal with a beat at each onset, and the (onset, offset) rows of its complexes and T waves."""
    signal, borders = np.zeros(len(_TIME_S)), []
    intervals_s = np.diff(onsets_s, append=np.inf)
    # QT follows the rate. Some people's is long, and some have wide complexes, tall T waves or U waves.
    qtc_s = rng.uniform(0.34, 0.45) + (rng.random() < 0.3) * rng.uniform(0, 0.2)
    qt_s = qtc_s * np.cbrt(min(float(np.median(intervals_s)), 1.6))
    width, t_gain = draw_between(rng, 0.85, 1.6 if rng.random() < 0.3 else 1.1), draw_between(rng, 0.6, 2)
    u_height, u_width_s = (rng.random() < 0.4) * rng.uniform(0, 0.25), rng.uniform(0.045, 0.08)
    for onset_s, interval_s in zip(onsets_s, intervals_s, strict=True):
        beat = beats[rng.integers(len(beats))]
        qrs_s, t_onset_s, t_offset_s = beat.borders_s
        own_qt_s = max(min(qt_s, interval_s - 0.04), width * qrs_s + 0.1)
        old = np.array([-1, 0, qrs_s, t_offset_s, t_offset_s + 1])
        new = onset_s + np.array([-1, 0, width * qrs_s, own_qt_s, own_qt_s + 1])
        values = beat.values * np.interp(beat.times_s, [qrs_s, t_onset_s + 0.02], [1, t_gain])
        t_wave = values[beat.times_s > t_onset_s]
        signal += np.interp(_TIME_S, np.interp(beat.times_s, old, new), values, 0, 0)
        u_wave = np.exp(-(((_TIME_S - new[3] - 1.3 * u_width_s) / u_width_s) ** 2))
        signal += u_height * t_wave[np.abs(t_wave).argmax()] * u_wave
        borders.append(np.interp([0, *beat.borders_s], old, new))
    return signal, np.array(borders)[:, :2], np.array(borders)[:, 2:]


def _play_p_waves(waves: list[Floats], onsets_s: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return a signal with a P wave at each onset, and their (onset, offset) rows."""
    signal = np.zeros(len(_TIME_S))
    length_s = np.median([len(wave) for wave in waves]) / RATE_HZ * rng.uniform(0.8, 1.15)
    usual = np.median([np.interp(np.linspace(0, 1, 30), np.linspace(0, 1, len(wave)), wave) for wave in waves], axis=0)
    usual *= max(draw_between(rng, 0.7, 1.6), 0.03 / (np.ptp(usual) + 1e-6)) * (-1 if rng.random() < 0.2 else 1)
    for onset_s in onsets_s:
        signal += rng.lognormal(0, 0.1) * np.interp(_TIME_S, onset_s + np.linspace(0, length_s, 30), usual, 0, 0)
    return gaussian_filter1d(signal, 0.005 * RATE_HZ), onsets_s[:, None] + np.array([0, length_s])


def _steady(rng: np.random.Generator, shortest_s: float, longest_s: float) -> Floats:
    intervals = draw_between(rng, shortest_s, longest_s) * rng.lognormal(0, rng.uniform(0.005, 0.06), _BEATS)
    return np.cumsum(intervals) - rng.uniform(1, 2) * intervals[0]


def _draw_pr(rng: np.random.Generator, p_s: Floats) -> float:
    longest_s = np.clip(np.median(np.diff(p_s)) - 0.33, 0.14, 0.42)
    return draw_between(rng, 0.12, float(longest_s))


def _conducted(rng: np.random.Generator) -> _Plan:
    """Any rate and PR interval, sometimes with premature beats or a pause."""
    p_s = _steady(rng, 0.38, 1.7)
    if rng.random() < 0.5:
        changes = rng.choice([1, rng.uniform(0.6, 0.8), rng.uniform(1.3, 3.5)], _BEATS - 1, p=[0.75, 0.15, 0.1])
        p_s = p_s[0] + np.cumsum(np.maximum(np.diff(p_s) * changes, 0.36))
    return _Plan(p_s, p_s + _draw_pr(rng, p_s))


def _second_degree(rng: np.random.Generator) -> _Plan:
    """Every so-manieth P wave is blocked, with or without a PR interval that grows until then."""
    p_s, cycle = _steady(rng, 0.5, 1.1), rng.choice([2, 2, 3, 4, 5])
    place = (np.arange(_BEATS) + rng.integers(cycle)) % cycle
    growth_s = (rng.random() < 0.5) * rng.uniform(0.04, 0.16) * np.sqrt(place / 2)
    is_conducted = place == 0 if rng.random() < 0.15 else place < cycle - 1
    return _Plan(p_s, (p_s + rng.uniform(0.14, 0.28) + growth_s)[is_conducted])


def _dissociated(rng: np.random.Generator) -> _Plan:
    return _Plan(_steady(rng, 0.5, 1.1), _steady(rng, 1.0, 2.4))


def _without_p(rng: np.random.Generator) -> _Plan:
    """A junctional rhythm or a tachycardia."""
    return _Plan(np.zeros(0), _steady(rng, 0.29, 1.7))


def _fibrillation(rng: np.random.Generator) -> _Plan:
    intervals = np.maximum(draw_between(rng, 0.4, 1.4) * rng.lognormal(0, rng.uniform(0.1, 0.28), _BEATS), 0.3)
    return _Plan(np.zeros(0), np.cumsum(intervals) - 1, "AF" if rng.random() < 0.8 else "flutter")


_PLANS: tuple[Callable[[np.random.Generator], _Plan], ...] = (
    *(_conducted,) * 5,
    *(_second_degree,) * 2,
    _dissociated,
    _without_p,
    *(_fibrillation,) * 3,
)
