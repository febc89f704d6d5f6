"""The simulated strips that the rhythm network learns from: which rhythms they hold, and what disturbs them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.labels import UNREADABLE
from ecgsift.patterns import find_patterns
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S
from ecgsift.qrs import detect_beats
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.habits import let_wander
from ecgsift.simulation.heart import (
    ABERRANT,
    ATRIAL_FOCUS,
    OTHER_VENTRICULAR_FOCUS,
    PEAK_S,
    SINUS_NODE,
    USUAL,
    Activity,
)
from ecgsift.simulation.noise import (
    draw_between,
    draw_burst,
    draw_loose_lead,
    draw_machine_signal,
    draw_noise,
    draw_wander,
)
from ecgsift.simulation.rhythms import PLAYERS, draw_heart, replay, sinus
from ecgsift.simulation.waves import Beat, vary_beat, vary_waves
from ecgsift.tasks.rhythm_truth import as_possible
from ecgsift.training.rhythm_network.donors import Donors, draw_beat
from ecgsift.training.rhythm_network.leads import LabelledLeads, has_normal_rate
from ecgsift.training.timings import Timing

LENGTH_S = 34
# For each kind: its share of the strips, how often it fills one, an episode's seconds, and the sinus rate beside it.
_KINDS = {
    "sinus": (0.16, 1, (0, 0), (30, 170)),
    "AF": (0.12, 0.35, (4, 28), (45, 110)),
    "flutter": (0.055, 0.7, (6, 28), (45, 110)),
    "SVT": (0.1, 0.15, (1.5, 30), (45, 125)),
    "bigeminy": (0.035, 0.3, (4, 25), (45, 120)),
    "trigeminy": (0.04, 0.3, (6, 25), (45, 125)),
    "VT": (0.085, 0.15, (0.8, 22), (45, 140)),
    "VF": (0.018, 0.4, (3, 30), (45, 140)),
    "asystole": (0.008, 0, (3, 20), (45, 120)),
    "Wenckebach": (0.06, 0.35, (1, 25), (52, 115)),
    "second_degree": (0.055, 0.4, (1, 25), (52, 115)),
    "complete": (0.055, 0.7, (6, 28), (55, 125)),
    "paced": (0.02, 0.7, (6, 28), (55, 110)),
    "junctional": (0.085, 0.4, (4, 30), (38, 85)),
    "ectopic_atrial": (0.07, 0.0, (2.5, 30), (42, 90)),
    "idioventricular": (0.055, 0.02, (2, 18), (42, 100)),
}
_SHARES = np.array([share for share, *_ in _KINDS.values()])
_BESIDE = {"VT": "AF", "idioventricular": "AF", "AF": "junctional", "flutter": "AF", "VF": "VT", "SVT": "bigeminy"}
_NEEDS_P = {"Wenckebach", "second_degree", "complete", "junctional", "ectopic_atrial"}
_REPLAYED_SHARE = 0.12
_TOGETHER = 50  # strips that the detector reads in one call, which is far faster
_POSSIBLE = {kind: as_possible([kind]) for kind in (*_KINDS, UNREADABLE)}


def simulate_strips(
    count: int, donors: Donors, timings: Sequence[Timing], rng: np.random.Generator, misleads: bool = False
) -> list[LabelledLeads]:
    """Return strips of one lead, with their beats detected as in any recording.

    With `misleads`, each holds what passes for a ventricular rhythm: calibration pulses, a loose or lifted electrode,
    or a bundle branch block that comes and goes. Some hold a sustained VT instead, lest that pass for pulses.
    """
    strips = []
    for _ in range(0, count, _TOGETHER):
        drawn = [_simulate(donors, timings, rng, misleads) for _ in range(_TOGETHER)]
        beats_s = detect_beats(np.concatenate([strip.leads[0] for strip in drawn]), RATE_HZ) / RATE_HZ
        for number, strip in enumerate(drawn):
            own_s = beats_s[beats_s // LENGTH_S == number] - number * LENGTH_S
            strips.append(replace(strip, leads=strip.leads.astype(np.float16), beats_s=own_s))
    return strips


def _play(timings: Sequence[Timing], rng: np.random.Generator) -> Activity:
    """Most strips change between sinus rhythm and one other, so that onsets are seen."""
    if timings and rng.random() < _REPLAYED_SHARE:
        replay(heart := draw_heart(rng, LENGTH_S, 50, 100), *timings[int(rng.integers(len(timings)))])
        return heart.activity()
    kind = list(_KINDS)[rng.choice(len(_KINDS), p=_SHARES / _SHARES.sum())]
    _, throughout, lengths_s, rates = _KINDS[kind]
    heart, play = draw_heart(rng, LENGTH_S, *rates), PLAYERS[kind]
    if kind == "sinus" and rng.random() < 0.12:  # blocked premature beats leave pauses that are no heart block
        heart.coupling, heart.blocked_under = rng.uniform(0.45, 0.74), 1
        heart.atrial_share = draw_between(rng, 0.04, 0.6)
    if rng.random() < throughout:
        play(heart, LENGTH_S + 1)
        return heart.activity()
    usual = PLAYERS[_BESIDE[kind]] if kind in _BESIDE and rng.random() < 0.12 else sinus
    if rng.random() < 0.25:  # it has begun before the strip
        play(heart, rng.uniform(3, LENGTH_S - 4))
    while heart.last_qrs_s < LENGTH_S:
        is_first = not heart.episodes and heart.last_qrs_s < 0
        usual(heart, min(max(heart.last_qrs_s, 0) + rng.uniform(2, 22 if is_first else 50), LENGTH_S + 1))
        if heart.last_qrs_s < LENGTH_S - 1:
            play(heart, min(heart.last_qrs_s + draw_between(rng, *lengths_s), LENGTH_S + 1))
    return heart.activity()


def _simulate(donors: Donors, timings: Sequence[Timing], rng: np.random.Generator, misleads: bool) -> LabelledLeads:
    if misleads and rng.random() < 0.15:
        PLAYERS["VT"](heart := draw_heart(rng, LENGTH_S), LENGTH_S + 1)
        activity, misleads = heart.activity(), False
    else:
        activity = _play(timings, rng)
    beat, played = vary_beat(draw_beat(donors, rng), rng), {episode.kind for episode in activity.episodes}
    if _NEEDS_P & played or rng.random() < 0.85:
        beat = beat._replace(p_wave=beat.p_wave * max(1, rng.uniform(0.04, 0.1) / (np.ptp(beat.p_wave[0]) + 1e-6)))
    for _ in range(4):  # an ectopic rhythm at a usual rate is known only by its P wave
        waves = vary_waves(beat, draw_beat(donors, rng), donors.ventricular, rng)
        own, ectopic = (waves.p_waves[focus][0] for focus in (SINUS_NODE, ATRIAL_FOCUS))
        if "ectopic_atrial" not in played or np.ptp(own - ectopic) > 0.8 * np.ptp(own):
            break
    if not played and 0.48 < np.median(np.diff(activity.qrs_s)) < 0.65 and rng.random() < 0.4:
        # In a sick heart, a sinus tachycardia's beats can look just like those of a slow VT.
        waves = waves._replace(complexes=[waves.complexes[OTHER_VENTRICULAR_FOCUS], *waves.complexes[1:]])
    elif not _NEEDS_P & played and rng.random() < 0.2:
        activity, waves = let_wander(activity, waves, rng)
    if misleads and not played and rng.random() < 0.6:
        is_wide = draw_burst(rng, LENGTH_S * RATE_HZ, 3, 30).take((activity.qrs_s * RATE_HZ).astype(int), mode="clip")
        paths = np.where((activity.paths == USUAL) & (is_wide > 0.5), ABERRANT, activity.paths)
        activity, misleads = activity._replace(paths=paths), False
        played.add("block")
    signal, other = draw_activity(activity, waves, RATE_HZ, rng, donors.f_waves).signals
    # The heart turns with each breath and with the body, which changes the waves and not the rhythm.
    turning = draw_between(rng, 0.02, 0.4) * draw_wander(rng, len(signal), RATE_HZ * draw_between(rng, 1.5, 20))
    signal += turning.clip(-0.5, 0.5) * (other - signal * (signal @ other) / (signal @ signal + 1e-9))

    kinds = activity.kinds_at((np.arange(len(signal) // STEP) + 0.5) * STEP_S)
    possible = np.array([_POSSIBLE[kind] for kind in kinds.tolist()])
    # A few premature atrial beats in a row may be called a run, or may not.
    for pattern in find_patterns(activity.qrs_s + PEAK_S, activity.classes):
        if pattern.kind in ("SVT", "ectopic_atrial"):
            possible[max(int(pattern.start_s / STEP_S), 0) : max(int(pattern.end_s / STEP_S), 0)] |= np.where(
                pattern.beats.stop - pattern.beats.start < 5, _POSSIBLE[pattern.kind], False
            )
    is_noisy = _disturb(signal, possible, donors, rng, misleads)
    events_s = {name: activity.qrs_s[activity.classes == name] + PEAK_S for name in "SV"}
    events_s |= {"P": activity.p_s + 0.05, "blocked": activity.p_s[activity.is_blocked] + 0.05}
    signal = butterworth(signal, RATE_HZ, 0.75, 3, "highpass")
    category = None if is_noisy.mean() > 0.15 or "block" in played else _name_category(activity, kinds, beat)
    return LabelledLeads("simulated", signal[None], np.zeros(0), possible, is_noisy[None], category, events_s)


def _disturb(signal: Floats, possible: Bools, donors: Donors, rng: np.random.Generator, misleads: bool) -> Bools:
    """Add noise in place, rule out all rhythms where it hides them, and tell in which steps it may."""
    if donors.backgrounds and rng.random() < 0.8:
        real = donors.backgrounds[rng.integers(len(donors.backgrounds))]
        there_and_back = np.append(real, real[::-1])
        at = rng.integers(len(real)) + np.arange(len(signal))
        signal += draw_between(rng, 0.25, 1.3) * there_and_back.take(at, mode="wrap")
    swell = np.exp(rng.uniform(0, 0.8) * draw_wander(rng, len(signal), 3 * RATE_HZ))
    signal += draw_between(rng, 0.008, 0.13) * swell * draw_noise(rng, len(signal), donors.noises)

    roll = rng.choice([0.0, 0.05, 0.1], p=[0.3, 0.25, 0.45]) if misleads else rng.random()
    burst = draw_burst(rng, len(signal), 10 if misleads else 1, 70)
    if roll > 0.28:
        return np.zeros(len(possible), dtype=bool)
    if roll < 0.09:  # no heart is under the electrodes
        draw = partial(draw_machine_signal, is_calibration=misleads) if roll < 0.03 else draw_loose_lead
        signal += burst * (draw_between(rng, 0.3, 3) * draw(rng, len(signal)) - signal)
        burst *= 10
    elif roll < 0.14:  # an electrode lifts for a moment, which is no run of wide beats
        burst = np.max([draw_burst(rng, len(signal), 1, 3.5) for _ in range(3 if misleads else 1)], axis=0)
        swings = butterworth(rng.normal(size=len(signal)), RATE_HZ, draw_between(rng, 3, 20), 3, "lowpass")
        signal += burst * (draw_between(rng, 0.15, 1) * swings / swings.std() - signal)
        burst *= 1.5
    else:
        burst *= draw_between(rng, 0.25, 5)
        signal += burst * draw_noise(rng, len(signal), donors.noises)
    heights = burst[STEP // 2 :: STEP]
    if np.sum(heights > 1.8) * STEP_S > 3:
        possible[heights > 1.8] = _POSSIBLE[UNREADABLE]
    return heights > 0.8


def _name_category(activity: Activity, kinds: np.ndarray, beat: Beat) -> str | None:
    if np.mean(kinds == "AF") > 0.8:
        return "AF"
    if np.isin(kinds, ["AF", "flutter", "paced"]).any():
        return None
    ectopic = np.sum((activity.classes != "N") & (activity.qrs_s > 0) & (activity.qrs_s < LENGTH_S))
    if ectopic > 2 or np.mean(kinds != "sinus") > 0.3:
        return "other"
    is_plain = not ectopic and beat.complex.qrs_s < 0.11 and (kinds == "sinus").all()
    intervals_s, has_p = np.diff(activity.qrs_s), len(activity.p_s) == len(activity.qrs_s)
    is_plain = is_plain and has_p and np.median(activity.qrs_s - activity.p_s) < 0.2
    return "normal" if is_plain and np.ptp(np.log(intervals_s)) < 0.35 and has_normal_rate(activity.qrs_s) else None
