"""Sinus rhythms in which timing misleads about which beats are premature. Each drives a `Heart`, as in `rhythms`."""

from collections.abc import Callable

import numpy as np

from ecgsift.simulation.heart import ATRIAL_FOCUS, SINUS_NODE, Activity, Heart
from ecgsift.simulation.noise import draw_between, draw_wander
from ecgsift.simulation.rhythms import sinus
from ecgsift.simulation.waves import Waves

Player = Callable[[Heart, float], None]
_SHORTEST_INTERVAL_S = 60 / 225


def surges(heart: Heart, end_s: float) -> None:
    """On waking or moving, the sinus node speeds up over some beats, and slows down again more quickly."""
    while heart.due_s < end_s:
        ends = np.cumsum(heart.rng.integers([3, 3, 1, 1], [25, 10, 10, 6]))
        for effort in heart.rng.uniform(0.15, 0.42) * np.interp(np.arange(ends[-1]), ends, [0, 1, 1, 0]):
            heart.fire_sinus_node(heart.pr_s)
            heart.due_s -= effort * heart.interval_s


def exercise(heart: Heart, end_s: float) -> None:
    """The rate climbs to a steady tachycardia, and after a while falls again, at times within a few beats."""
    rng = heart.rng
    while heart.due_s < end_s:
        ends = np.cumsum([draw_between(rng, *beats) for beats in ((3, 40), (5, 50), (8, 150), (2, 50))]).round()
        most = min(rng.uniform(0.2, 0.6), 1 - 0.36 / heart.interval_s)
        efforts, resting_s = np.interp(np.arange(ends[-1]), ends, [0, 1, 1, 0]), heart.interval_s
        for effort in efforts[rng.integers(len(efforts)) * (heart.due_s < 0) :]:
            at_s, own_s = heart.due_s, heart.interval_s
            heart.fire_sinus_node(heart.pr_s * (1 - 0.4 * most * effort))
            # Effort takes the swing of the breath away.
            heart.due_s = at_s + own_s + effort * ((1 - most) * resting_s * rng.lognormal(0, 0.015) - own_s)


def steady_tachycardia(heart: Heart, end_s: float) -> None:
    interval_s = heart.rng.uniform(_SHORTEST_INTERVAL_S, 0.5)
    while heart.last_p_s < end_s:
        heart.fire_atria(heart.last_p_s + interval_s * heart.rng.lognormal(0, 0.01), SINUS_NODE, 0.75 * heart.pr_s)
    heart.reset_sinus_node(heart.last_p_s)


def dropped_beats(heart: Heart, end_s: float) -> None:
    """Now and then the sinus node's impulse does not get out, so that there is no P wave either."""
    share = heart.rng.uniform(0.03, 0.3)
    while heart.due_s < end_s:
        heart.fire_sinus_node(heart.pr_s)
        heart.due_s += heart.interval_s * (heart.rng.random() < share)


def _run_atria(heart: Heart, count: int, interval_s: float, pr_s: float) -> None:
    for _ in range(count):
        early_s = max(interval_s * heart.rng.lognormal(0, 0.045), _SHORTEST_INTERVAL_S)
        heart.fire_atria(heart.last_p_s + early_s, ATRIAL_FOCUS, pr_s, "S")


def atrial_majority(heart: Heart, end_s: float) -> None:
    """Runs of atrial beats between a few slow sinus ones, as in a sick sinus node."""
    rng, fast_s = heart.rng, heart.interval_s * heart.rng.uniform(0.6, 1.0)
    slow_s, longest, pr_s = fast_s * rng.uniform(1.4, 2.8), rng.integers(2, 9), heart.pr_s * rng.uniform(0.8, 1.2)
    while heart.last_p_s < end_s:
        for _ in range(rng.integers(1, 4)):
            heart.fire_atria(heart.last_p_s + slow_s * rng.lognormal(0, 0.1), SINUS_NODE, heart.pr_s)
        _run_atria(heart, int(rng.integers(1, longest + 1)), fast_s, pr_s)
    heart.due_s = heart.last_p_s + slow_s


def atrial_runs(heart: Heart, end_s: float) -> None:
    rng, fast_s = heart.rng, heart.interval_s * heart.rng.uniform(0.4, 0.75)
    longest, pr_s = rng.integers(3, 16), heart.pr_s * rng.uniform(0.8, 1.2)
    while heart.due_s < end_s:
        for _ in range(rng.integers(3, 15)):
            heart.fire_sinus_node(heart.pr_s)
        _run_atria(heart, int(rng.integers(2, longest + 1)), fast_s, pr_s)
        heart.reset_sinus_node(heart.last_p_s, 1.4)


def atrial_bigeminy(heart: Heart, end_s: float) -> None:
    """It is often unbroken, and often only mildly premature."""
    rng = heart.rng
    heart.atrial_share, heart.coupling = rng.uniform(0.25, 1.3), rng.uniform(0.6, 0.88)
    sinus(heart, end_s)


def fixed_coupling(heart: Heart, end_s: float) -> None:
    """An atrial focus fires at one distance after every sinus beat, or every few, for minutes on end."""
    rng, scatter = heart.rng, draw_between(heart.rng, 0.004, 0.035)
    sinus_beats, atrial_beats = ((1, 1), (1, 1), (1, 1), (1, 1), (2, 1), (3, 1), (1, 2), (1, 3))[rng.integers(8)]
    early_s = heart.interval_s * (rng.uniform(0.66, 0.88) if atrial_beats == 1 else rng.uniform(0.55, 0.8))
    pr_s, rests = heart.pr_s * rng.uniform(0.8, 1.2), (rng.random() < 0.5) * draw_between(rng, 0.02, 0.3)
    recovery = draw_between(rng, 1, 1.2 if atrial_beats == 1 else 2.2)
    while heart.due_s < end_s:
        for _ in range(sinus_beats + (rng.random() < rests) * rng.integers(1, 12)):
            heart.fire_sinus_node(heart.pr_s)
        for _ in range(atrial_beats):
            heart.fire_atria(heart.last_p_s + early_s * rng.lognormal(0, scatter), ATRIAL_FOCUS, pr_s, "S")
        heart.due_s = heart.last_p_s + heart.interval_s * recovery * rng.lognormal(0, scatter)


def frequent_ventricular(heart: Heart, end_s: float) -> None:
    heart.ventricular_share = heart.rng.uniform(0.1, 0.9)
    sinus(heart, end_s)


def let_wander(activity: Activity, waves: Waves, rng: np.random.Generator) -> tuple[Activity, Waves]:
    """In a healthy heart the pacemaker moves down the sinus node for a while, and the P wave all but fades."""
    own, other = waves.p_waves[SINUS_NODE], waves.p_waves[ATRIAL_FOCUS]
    faded = rng.uniform(0.1, 0.5) * own + rng.uniform(0, 0.25) * other
    stages = np.rint(2 * draw_wander(rng, len(activity.p_s), rng.uniform(3, 12)).clip(0, 1)).astype(int)
    foci = np.where((activity.p_foci == SINUS_NODE) & (stages > 0), len(waves.p_waves) + stages - 1, activity.p_foci)
    return activity._replace(p_foci=foci), waves._replace(p_waves=(*waves.p_waves, (own + faded) / 2, faded))
