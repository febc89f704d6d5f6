"""Rhythms that LUDB lacks, played by the simulator with waves that are cut at LUDB's marks."""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.heart import PACED, RETROGRADE, Activity, Heart
from ecgsift.simulation.noise import draw_between
from ecgsift.simulation.rhythms import PLAYERS, draw_heart
from ecgsift.simulation.waves import MARGIN_S, Beat, Complex, Waves, cut_marked_complex, cut_marked_p_wave, vary_beat
from ecgsift.simulation.waves import RATE_HZ as WAVES_HZ
from ecgsift.training.waves.leads import MarkedLead, cover
from ecgsift.waves.network import RATE_HZ, P

LENGTH_S = 12.0
_KINDS = (*["sinus"] * 6, "Wenckebach", "second_degree", "complete", "junctional", "SVT", *["AF"] * 3, "flutter")
_TACHYCARDIA_SHARE, _TACHYCARDIA_BPM = 0.3, (105, 185)
_ROUNDED_SHARE = 0.35  # of those
_WIDEST_FAST_QRS_S = 0.15  # a wider one leaves no room for T and P
_AFTER_T_S = 0.22  # is cut with a beat, to take its U wave along
_LOWEST_P = 0.03  # of the QRS
_P_DOUBT_S = 0.012  # a P wave that was cut out has sharper corners than a real one


def compose_lead(lead: MarkedLead, p_donor: MarkedLead, rng: np.random.Generator) -> MarkedLead | None:
    """Return a random rhythm played with one of a lead's beats, and with the P wave of it or of `p_donor`."""
    found = _cut_complex(lead, rng)
    p_wave = (_cut_p_wave(lead) if rng.random() < 0.7 else None) or _cut_p_wave(p_donor)
    if not found or not p_wave:
        return None
    usual, st_share = found
    beat = vary_beat(Beat(p_wave[0], usual, p_wave[1]), rng)
    if rng.random() < _TACHYCARDIA_SHARE and beat.complex.qrs_s < _WIDEST_FAST_QRS_S:
        if rng.random() < _ROUNDED_SHARE:
            beat, st_share = _round_waves(beat, rng), 0.1
        beat, activity = _play_sinus_tachycardia(beat, rng)
    else:
        activity = _play(rng)
    p_gain = max(1, _LOWEST_P / (float(np.ptp(beat.p_wave)) + 1e-6))
    sinus_p = beat.p_wave * p_gain * (-1 if rng.random() < 0.2 else 1)
    # Only these waves have marks, so every focus makes them. A retrograde P wave is taken to be hidden.
    waves = Waves([sinus_p, sinus_p, -sinus_p, 0 * sinus_p], [beat.complex] * (PACED + 1), beat.p_s)
    (signal,), qrs_s, qt_s = draw_activity(activity, waves, RATE_HZ, rng)

    p_spans = activity.p_s[activity.p_foci != RETROGRADE, None] + np.array([0, beat.p_s])
    qt_end_s = np.minimum(qt_s, np.diff(activity.qrs_s, append=np.inf))
    borders = (activity.qrs_s + np.array([0 * qrs_s, qrs_s, qrs_s + st_share * (qt_s - qrs_s), qt_end_s])).T
    length, qrs_spans = len(signal), borders[:, :2]
    truth = np.array([cover(p_spans, length, _P_DOUBT_S), cover(qrs_spans, length), cover(borders[:, 2:], length)])
    truth[P, (truth[P] > 0) & (cover(qrs_spans + np.array([0, 0.03]), length) > 0)] = np.nan  # hidden
    return MarkedLead(butterworth(signal, RATE_HZ, 0.5, 2, "highpass").astype(np.float32), truth)


def _play(rng: np.random.Generator) -> Activity:
    kind = _KINDS[rng.integers(len(_KINDS))]
    heart = draw_heart(rng, LENGTH_S, *((38, 130) if kind == "sinus" else (55, 120)))
    if kind == "sinus":  # the PR interval is to be measured, so no length of it may be the expected one
        heart.pr_s = draw_between(rng, 0.12, float(np.clip(heart.interval_s - 0.33, 0.14, 0.42)))
    PLAYERS[kind](heart, LENGTH_S + 1)
    activity = heart.activity()
    # P waves that lie in every T wave cannot be told from it, so an SVT gets only hidden ones.
    return activity._replace(p_foci=np.full_like(activity.p_foci, RETROGRADE)) if kind == "SVT" else activity


def _play_sinus_tachycardia(beat: Beat, rng: np.random.Generator) -> tuple[Beat, Activity]:
    """Return the beat as effort changes it, and its rhythm.

    P, PR and QT shorten, so that P starts about where T ends. A resting beat that is only
    played faster has its P buried in its T, and teaches that a fast rhythm has none.
    """
    interval_s = 60 / rng.uniform(*_TACHYCARDIA_BPM)
    heart = Heart(rng, LENGTH_S, interval_s, draw_between(rng, 0.003, 0.02))
    p_s = min(beat.p_s, rng.uniform(0.07, 0.115))
    heart.pr_s = p_s + rng.uniform(0, 0.17 * interval_s)
    PLAYERS["sinus"](heart, LENGTH_S + 1)

    time_s = _times_of(beat.p_wave)
    p_wave = np.interp(time_s * beat.p_s / p_s, time_s, beat.p_wave[0])[None]
    qt_s = min(interval_s - heart.pr_s + rng.uniform(-0.06, 0.045), rng.uniform(0.38, 0.48) * np.sqrt(interval_s))
    # A shorter QT is the same as having been seen at a slower rate.
    usual = beat.complex._replace(interval_s=interval_s * (beat.complex.qt_s / qt_s) ** 2.4)
    return Beat(p_wave, usual, p_s), heart.activity()


def _round_waves(beat: Beat, rng: np.random.Generator) -> Beat:
    """Return a beat whose P and T are smooth humps with no level ST segment, which together look much like flutter."""

    def hump(like: Floats, onset_s: float, offset_s: float) -> Floats:
        return np.sin(np.pi * np.interp(_times_of(like), [onset_s, offset_s], [0, 1]))[None] ** 2

    values, qrs_s, qt_s, _ = beat.complex
    qrs = values * np.interp(_times_of(values), [qrs_s - 0.01, qrs_s + 0.02], [1, 0])
    t_wave = rng.uniform(0.1, 0.5) * hump(values, qrs_s - 0.04, qt_s + 0.02)
    p_wave = rng.uniform(0.06, 0.3) * hump(beat.p_wave, -0.01, beat.p_s + 0.01)
    return Beat(p_wave, beat.complex._replace(values=qrs + rng.choice([1, 1, 1, -1]) * t_wave), beat.p_s)


def _times_of(wave: Floats) -> Floats:
    return np.arange(wave.shape[1]) / WAVES_HZ - MARGIN_S


def _cut_p_wave(lead: MarkedLead) -> tuple[Floats, float] | None:
    assert lead.marks_s is not None
    spans_s = lead.marks_s[P][np.diff(lead.marks_s[P])[:, 0] > 0.05]
    return cut_marked_p_wave(lead.signal[None], RATE_HZ, spans_s) if len(spans_s) else None


def _cut_complex(lead: MarkedLead, rng: np.random.Generator) -> tuple[Complex, float] | None:
    """Return a random beat, and at what share of the way from its QRS offset to its end the T wave starts."""
    assert lead.marks_s is not None
    p_marks, qrs_marks, t_marks = lead.marks_s
    interval_s = float(np.median(np.diff(qrs_marks[:, 0])))
    for row in rng.permutation(len(qrs_marks) - 1):
        onset_s, offset_s = qrs_marks[row]
        next_s = p_marks[p_marks[:, 0] > offset_s, 0].min(initial=qrs_marks[row + 1, 0] - 0.05)
        for t_onset_s, t_offset_s in t_marks[(t_marks[:, 0] > offset_s) & (t_marks[:, 1] < next_s)][:1]:
            borders_s = onset_s, offset_s, t_offset_s, min(t_offset_s + _AFTER_T_S, next_s)
            found = cut_marked_complex(lead.signal[None], RATE_HZ, borders_s, interval_s)
            return found, (t_onset_s - offset_s) / (t_offset_s - offset_s)
    return None
