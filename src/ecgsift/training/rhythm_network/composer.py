"""Strips that play a score with one patient's usual beat and another's ventricular beat."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ecgsift.arrays import Floats
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S
from ecgsift.qrs import detect_beats
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS
from ecgsift.training.noise import (
    draw_between,
    draw_fibrillatory_waves,
    draw_flutter_waves,
    draw_loose_lead,
    draw_noise,
)
from ecgsift.training.rhythm_network.leads import LabelledLeads, has_normal_rate
from ecgsift.training.rhythm_network.scores import LENGTH_S, Score

_TIME_S = np.arange(-0.3, 0.5, 0.005)  # of a template, from its peak
_P_ENDS_S, _T_STARTS_S = -0.075, 0.08
_STEEPEST_VENTRICULAR = 0.15  # of its height in 5 ms. Some are narrow in one lead, and would teach that SVT is VT
_FEWEST_BEATS, _MOST_BEATS = 7, 25
_LONG_PR_SHARE = 0.25
_WIDE_SHARE, _SLOWEST_VT_S = 0.15, 0.57  # some rhythms too slow for VT get beats as wide as its own
_SINUS = LEARNT_RHYTHMS.index("sinus")


class Templates(NamedTuple):
    """For each patient who has any, some beats sampled at `_TIME_S`."""

    sinus: list[list[Floats]]
    ventricular: list[list[Floats]]


class _Shapes(NamedTuple):
    """The waves of one strip, at `_TIME_S`. `p_waves` are by AAMI class, and come `longer_pr_s` early."""

    qrs_t: Floats
    ventricular: Floats
    p_waves: dict[str, Floats]
    longer_pr_s: float
    is_wide: bool


def collect_templates(records: Sequence[LabelledLeads], rng: np.random.Generator) -> Templates:
    """Return the median sinus beat of each lead, and a few of its ventricular beats."""
    sinus, ventricular = (
        [list(find(record, rng)) for record in records] for find in (_sinus_beats, _ventricular_beats)
    )
    return Templates([beats for beats in sinus if beats], [beats for beats in ventricular if beats])


def compose_strip(score: Score, templates: Templates, rng: np.random.Generator) -> LabelledLeads:
    """Play a score on random templates, and detect its beats as in any recording."""
    shapes = _draw_shapes(score, templates, rng)
    time = np.arange(round(LENGTH_S * RATE_HZ)) / RATE_HZ
    signal = _play_beats(score, shapes, time, rng)

    rhythms = score.rhythms[np.searchsorted(score.times_s + 0.2, time).clip(max=len(score.times_s) - 1)]
    signal += (rhythms == "AF") * draw_fibrillatory_waves(rng, len(time))
    signal += (rhythms == "flutter") * draw_flutter_waves(rng, len(time), RATE_HZ, score.flutter_hz)
    noise = draw_between(rng, 0.02, 0.2) * draw_noise(rng, len(time), ())
    signal = butterworth(signal, RATE_HZ, 0.75, 3, "highpass") + noise

    by_step = np.where(np.isin(rhythms, LEARNT_RHYTHMS), rhythms, "sinus")[STEP // 2 :: STEP]
    category = _category(score)
    return LabelledLeads(
        leads=signal[None].astype(np.float32),
        beats_s=detect_beats(signal, RATE_HZ) / RATE_HZ,
        possible=by_step[:, None] == np.array(LEARNT_RHYTHMS),
        category=None if category == "normal" and (shapes.longer_pr_s or shapes.is_wide) else category,
        ventricular_s=np.zeros(0),
    )


def _draw_shapes(score: Score, templates: Templates, rng: np.random.Generator) -> _Shapes:
    usual, ventricular = _pick(templates.sinus, rng), _pick(templates.ventricular or templates.sinus, rng)
    ventricular = ventricular * draw_between(rng, 0.7, 2.5) * rng.choice([-1, 1]) / np.ptp(ventricular)
    if np.any(score.rhythms == "VT") and rng.random() < 0.4:
        ventricular = _draw_wide_beat(rng)
    p_wave = _levelled(usual, _TIME_S < _P_ENDS_S)
    qrs_t = _levelled(usual, _TIME_S >= _P_ENDS_S)
    is_wide = np.diff(score.times_s).min(initial=1) > _SLOWEST_VT_S and rng.random() < _WIDE_SHARE
    if is_wide:
        qrs_t = _draw_wide_beat(rng) if rng.random() < 0.5 else ventricular
    ectopic_p = rng.uniform(-1, 1) * np.interp(_TIME_S + rng.uniform(-0.03, 0.04), _TIME_S, p_wave)
    p_waves = {"N": p_wave * draw_between(rng, 0.7, 1.6), "S": ectopic_p, "F": p_wave, "Q": p_wave}
    # A long PR interval puts the P wave midway between two beats, where it would pass for flutter.
    longer_pr_s = (rng.random() < _LONG_PR_SHARE) * rng.uniform(0.02, 0.18)
    return _Shapes(qrs_t, ventricular, p_waves, longer_pr_s, is_wide)


def _play_beats(score: Score, shapes: _Shapes, time: Floats, rng: np.random.Generator) -> Floats:
    signal, intervals = np.zeros(len(time)), np.diff(score.times_s, prepend=score.times_s[0] - 0.8)
    recent_s, width = np.median(intervals[:5]), draw_between(rng, 0.9, 1.55)
    for beat_s, interval_s, name, rhythm in zip(score.times_s, intervals, score.classes, score.rhythms, strict=True):
        # The T wave comes sooner at a faster rate.
        recent_s = 0.6 * recent_s + 0.4 * interval_s
        t_stretch = min(recent_s / 0.8, 1.3) ** 0.6
        offsets = np.where(_TIME_S > _T_STARTS_S, _T_STARTS_S + (_TIME_S - _T_STARTS_S) * t_stretch, _TIME_S)
        shape, stretch = (shapes.ventricular, width) if name == "V" else (shapes.qrs_t, 1)
        near = slice(max(0, int((beat_s - 0.5) * RATE_HZ)), int((beat_s + 0.8) * RATE_HZ))
        wave = np.interp(time[near] - beat_s, offsets * stretch, shape, 0, 0)
        if name != "V" and rhythm not in ("AF", "flutter"):
            wave += np.interp(time[near] - beat_s + shapes.longer_pr_s, _TIME_S, shapes.p_waves[name], 0, 0)
        signal[near] += rng.lognormal(0, 0.05) * wave
    return signal


def imitate_other_signal(rng: np.random.Generator) -> LabelledLeads:
    """Return a sine, square, sawtooth or pulse wave: too steady for a heart, and so no ventricular flutter."""
    kind = rng.integers(4)
    phase = np.arange(round(LENGTH_S * RATE_HZ)) / RATE_HZ * draw_between(rng, 0.7, 1.8 if kind == 3 else 12) % 1
    pulse = np.exp(-(((phase - 0.3) / 0.11) ** 2)) + rng.uniform(0.1, 0.5) * np.exp(-(((phase - 0.6) / 0.15) ** 2))
    wave = (np.sin(2 * np.pi * phase), np.sign(phase - 0.5), phase, pulse)[kind]
    noise = rng.normal(0, draw_between(rng, 0.001, 0.1), len(wave))
    return _without_heart(butterworth(wave + noise, RATE_HZ, 0.75, 3, "highpass"))


def imitate_loose_lead(rng: np.random.Generator) -> LabelledLeads:
    """Return noise alone. Without it, the network takes any signal that has no QRS for fibrillation."""
    return _without_heart(draw_loose_lead(rng, round(LENGTH_S * RATE_HZ)))


def _without_heart(signal: Floats) -> LabelledLeads:
    possible = np.tile(np.array(LEARNT_RHYTHMS) == "sinus", (len(signal) // STEP, 1))
    beats_s = detect_beats(signal, RATE_HZ) / RATE_HZ
    return LabelledLeads((signal / np.ptp(signal))[None].astype(np.float32), beats_s, possible, UNREADABLE, np.zeros(0))


def _pick(patients: list[list[Floats]], rng: np.random.Generator) -> Floats:
    beats = patients[rng.integers(len(patients))]
    return beats[rng.integers(len(beats))]


def _cut(lead: Floats, beats_s: Floats) -> Floats:
    first, stop = max(0, round((beats_s[0] - 1) * RATE_HZ)), min(len(lead), round((beats_s[-1] + 1) * RATE_HZ))
    spline = CubicSpline(np.arange(first, stop) / RATE_HZ, lead[first:stop], extrapolate=False)
    return spline(beats_s[:, None] + _TIME_S)


def _levelled(beat: Floats, part: np.ndarray) -> Floats:
    """Return a part of a beat with both its ends on the baseline, and zeros elsewhere."""
    wave = np.zeros(len(beat))
    wave[part] = beat[part] - np.linspace(beat[part][0], beat[part][-1], part.sum())
    return wave


def _sinus_beats(record: LabelledLeads, rng: np.random.Generator) -> Iterator[Floats]:
    beats_s = record.beats_s[1:-1]
    steps = (beats_s / STEP_S).astype(int).clip(max=len(record.possible) - 1)
    is_sinus = record.possible[steps, _SINUS] & (record.possible[steps].sum(axis=1) <= 2)
    # At a faster rate the beats on either side would reach into the template.
    has_room = np.minimum(np.diff(record.beats_s)[:-1], np.diff(record.beats_s)[1:]) > 0.72
    if len(chosen := beats_s[is_sinus & has_room]) >= _FEWEST_BEATS:
        chosen = chosen[rng.integers(max(len(chosen) - _MOST_BEATS, 1)) :][:_MOST_BEATS]
        for lead in record.leads:
            beats = np.nan_to_num(_cut(lead, chosen))
            template = np.median(beats, axis=0)
            if np.median(np.abs(beats - template)) < 0.04 * np.ptp(template):
                yield template / np.ptp(template)


def _ventricular_beats(record: LabelledLeads, rng: np.random.Generator) -> Iterator[Floats]:
    taper = np.clip(np.minimum(_TIME_S + 0.17, _TIME_S[-1] - _TIME_S) / 0.07, 0, 1)
    for beat_s in rng.permutation(record.ventricular_s)[:6]:
        if not np.any((record.beats_s > beat_s + 0.15) & (record.beats_s < beat_s + 0.65)):
            for lead in record.leads:
                beat = _levelled(np.nan_to_num(_cut(lead, np.array([beat_s]))[0]), taper > 0) * taper
                if np.ptp(beat) > 0.6 and np.abs(np.diff(beat)).max() < _STEEPEST_VENTRICULAR * np.ptp(beat):
                    yield beat


def _draw_wide_beat(rng: np.random.Generator) -> Floats:
    """Return a notched QRS that runs into an opposite T wave, as in a sick heart's tachycardia."""

    def bell(centre_s: float, width_s: float) -> Floats:
        return np.exp(-(((_TIME_S - centre_s) / width_s) ** 2))

    qrs = bell(0, rng.uniform(0.04, 0.09))
    qrs += rng.uniform(-0.5, 0.8) * bell(rng.uniform(-0.09, 0.09), rng.uniform(0.02, 0.06))
    beat = qrs - rng.uniform(0.2, 1) * bell(rng.uniform(0.15, 0.26), rng.uniform(0.06, 0.11))
    return beat * draw_between(rng, 0.8, 2.5) * rng.choice([-1, 1]) / np.ptp(beat)


def _category(score: Score) -> str | None:
    if np.mean(score.rhythms == "AF") > 0.8:
        return "AF"
    if np.isin(score.rhythms, ["AF", "flutter"]).any():
        return None
    if ectopic := np.sum(score.classes != "N"):
        return "other" if ectopic > 1 else None
    return "normal" if has_normal_rate(score.times_s) else None
