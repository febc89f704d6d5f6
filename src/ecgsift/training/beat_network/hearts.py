"""Simulated hearts for the beat network: above all those whose timing or shape misleads about a beat's class."""

from collections.abc import Sequence

import numpy as np

from ecgsift.simulation import habits
from ecgsift.simulation.heart import ABERRANT, PACED, USUAL, VENTRICULAR_FOCUS, Activity, Heart
from ecgsift.simulation.noise import draw_between, draw_burst
from ecgsift.simulation.rhythms import PLAYERS, draw_heart, replay, sinus
from ecgsift.simulation.waves import Complex, Waves, vary_beat, vary_waves, widen_complex
from ecgsift.training.rhythm_network.donors import Donors, draw_beat
from ecgsift.training.timings import LENGTH_S, Timing

LEADS = 3
_REPLAYED_SHARE = 0.25


def _young(heart: Heart, end_s: float) -> None:
    heart.atrial_share = heart.rng.choice([0, 0, 0.03])
    (sinus, sinus, sinus, habits.surges, habits.exercise, habits.exercise)[heart.rng.integers(6)](heart, end_s)


def _flutter_and_fibrillation(heart: Heart, end_s: float) -> None:
    while heart.last_qrs_s < end_s:
        PLAYERS[heart.rng.choice(["flutter", "flutter", "AF"])](heart, heart.last_qrs_s + heart.rng.uniform(5, 40))


def _episodes_of(kind: str, shortest_s: float, longest_s: float) -> habits.Player:
    def play(heart: Heart, end_s: float) -> None:
        while heart.last_qrs_s < end_s:
            sinus(heart, max(heart.last_qrs_s, 0) + heart.rng.uniform(2, 30))
            PLAYERS[kind](heart, min(heart.last_qrs_s + draw_between(heart.rng, shortest_s, longest_s), end_s))

    return play


_SHARES: dict[habits.Player, float] = {
    sinus: 0.12,
    _young: 0.22,
    habits.exercise: 0.05,
    habits.atrial_bigeminy: 0.08,
    habits.fixed_coupling: 0.14,
    habits.atrial_runs: 0.05,
    habits.atrial_majority: 0.05,
    habits.frequent_ventricular: 0.11,
    habits.dropped_beats: 0.02,
    habits.steady_tachycardia: 0.01,
    _episodes_of("SVT", 1.5, 25): 0.06,
    _episodes_of("VT", 0.8, 12): 0.05,
    _episodes_of("idioventricular", 2, 12): 0.015,
    _episodes_of("bigeminy", 5, 200): 0.025,
    _episodes_of("AF", 10, 60): 0.02,
    _flutter_and_fibrillation: 0.04,
    _episodes_of("Wenckebach", 2, 60): 0.01,
    _episodes_of("second_degree", 2, 60): 0.01,
    PLAYERS["AF"]: 0.05,
    PLAYERS["paced"]: 0.01,
}


def play_heart(length_s: float, timings: Sequence[Timing], rng: np.random.Generator) -> Activity:
    """Return a random heart's beats, for `length_s` or for as long as a real patient's `timings` last."""
    if timings and rng.random() < _REPLAYED_SHARE:
        replay(heart := draw_heart(rng, min(length_s, LENGTH_S), 50, 100), *timings[int(rng.integers(len(timings)))])
        return heart.activity()
    shares = np.array(list(_SHARES.values()))
    play = list(_SHARES)[rng.choice(len(shares), p=shares / shares.sum())]
    if play is _young:  # the rate can nearly double within a breath
        heart = Heart(rng, length_s, 60 / rng.uniform(48, 80), rng.uniform(0.05, 0.26))
    else:
        heart = Heart(rng, length_s, 60 / draw_between(rng, 45, 115), draw_between(rng, 0.004, 0.06))
        heart.atrial_share = (rng.random() < 0.5) * draw_between(rng, 0.01, 0.2)
        heart.ventricular_share = (rng.random() < 0.45) * draw_between(rng, 0.01, 0.2)
        heart.aberrant_under_s = (rng.random() < 0.06) * 0.7 * heart.interval_s
    play(heart, length_s + 1)
    activity = heart.activity()
    if play is sinus and rng.random() < 0.15:  # a bundle branch block comes and goes
        is_wide = draw_burst(rng, round(length_s), 3, 60, fs=1).take(activity.qrs_s.astype(int), mode="clip") > 0.5
        return activity._replace(paths=np.where((activity.paths == USUAL) & is_wide, ABERRANT, activity.paths))
    return activity._replace(classes=np.where(activity.paths == PACED, "N", activity.classes))


def draw_waves(activity: Activity, donors: Donors, rng: np.random.Generator) -> tuple[Activity, Waves]:
    """Return some patient's waves in `LEADS` leads, and the activity with the paths that they need."""
    beat = vary_beat(draw_beat(donors, rng, LEADS), rng)
    beat = beat._replace(p_wave=beat.p_wave * draw_between(rng, 0.35, 1.1))
    if is_wide := rng.random() < 0.15:
        beat = beat._replace(complex=widen_complex(beat.complex, rng.uniform(1.2, 1.7), rng))
    waves = vary_waves(beat, draw_beat(donors, rng, LEADS), donors.ventricular, rng)
    p_waves, complexes = list(waves.p_waves), list(waves.complexes)
    if rng.random() < 0.3:  # a focus beside the sinus node
        p_waves[1] = p_waves[0] + rng.uniform(0.2, 0.7) * (p_waves[1] - p_waves[0])
    if rng.random() < (0.6 if is_wide else 0.25):  # and one beside a bundle branch
        near = widen_complex(beat.complex, rng.uniform(1.05, 1.45), rng)
        complexes[VENTRICULAR_FOCUS] = _blend(near, complexes[VENTRICULAR_FOCUS], rng.uniform(0.05, 0.4, (LEADS, 1)))
    if rng.random() < 0.4:  # an early beat finds the ventricles less filled, and their fibres not quite rested
        complexes.append(_blend(beat.complex, complexes[ABERRANT], rng.uniform(0, 0.3, (LEADS, 1))))
        is_early = (activity.classes == "S") & (activity.paths == USUAL)
        activity = activity._replace(paths=np.where(is_early, len(complexes) - 1, activity.paths))
    waves = Waves(p_waves, complexes, waves.p_s)
    return habits.let_wander(activity, waves, rng) if rng.random() < 0.12 else (activity, waves)


def _blend(own: Complex, other: Complex, shares: np.ndarray) -> Complex:
    return own._replace(values=own.values + shares * (other.values - own.values))
