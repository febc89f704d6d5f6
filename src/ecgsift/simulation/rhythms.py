"""What a `Heart` can play. Each function drives it until about `end_s`, and notes its episode.

An episode starts just before its first wave and ends after its last, as cardiologists mark them on patch strips.
"""

import math
from collections.abc import Callable

import numpy as np

from ecgsift.arrays import Floats, Strings
from ecgsift.simulation.heart import (
    ABERRANT,
    ATRIAL_FOCUS,
    FUSED,
    OTHER_ATRIAL_FOCUS,
    OTHER_VENTRICULAR_FOCUS,
    PACED,
    RETROGRADE,
    SINUS_NODE,
    VENTRICULAR_FOCUS,
    Episode,
    Heart,
)
from ecgsift.simulation.noise import draw_between

_T_END_S = 0.4  # from the onset of an episode's last beat to its end


def sinus(heart: Heart, end_s: float) -> None:
    """With the premature beats and pauses that this heart is prone to."""
    rng = heart.rng
    while heart.due_s < end_s:
        _sinus_beat(heart)
        if rng.random() < heart.atrial_share:
            _premature_atrial(heart)
        elif rng.random() < heart.ventricular_share:
            _premature_ventricular(heart, 1 + (rng.random() < 0.12))
        elif rng.random() < heart.pause_share:
            heart.due_s += heart.interval_s * draw_between(rng, 0.4, 4)
    _sinus_beat(heart)


def _sinus_beat(heart: Heart) -> None:
    while not heart.fire_sinus_node(heart.pr_s + heart.rng.normal(0, 0.002)):
        pass


def _premature_atrial(heart: Heart) -> None:
    """One or two, which reset the sinus node. A very early one may be blocked."""
    rng = heart.rng
    for _ in range(1 + (rng.random() < 0.15)):
        early_s = max(heart.coupling * min(heart.interval_s, 1.1) * rng.lognormal(0, 0.07), 0.3)
        is_blocked = heart.coupling < heart.blocked_under and rng.random() < 0.5
        pr_s = None if is_blocked else heart.pr_s * rng.uniform(0.85, 1.15)
        heart.fire_atria(heart.last_p_s + early_s, ATRIAL_FOCUS + (rng.random() < 0.2), pr_s, "S")
    heart.reset_sinus_node(heart.last_p_s, 1.3)


def _premature_ventricular(heart: Heart, count: int = 1) -> None:
    """The sinus node goes on, so the pause compensates, unless the beat fits between two or reaches the atria."""
    rng, interval_s = heart.rng, heart.interval_s
    fits_between = heart.coupling < 0.56 and interval_s > 0.95
    for _ in range(count):
        at_s = heart.last_qrs_s + max(heart.coupling * min(interval_s, 0.95) * rng.lognormal(0, 0.04), 0.3)
        focus = VENTRICULAR_FOCUS + (rng.random() < 0.1)
        heart.fire_ventricles(at_s, focus, refractory_s=0.35 if fits_between else 0.7 * interval_s)
    heart.dissociate(heart.last_qrs_s)


def _every(count: int) -> Callable[[Heart, float], None]:
    """Return the rhythm in which a ventricular beat follows every `count` sinus beats."""

    def play(heart: Heart, end_s: float) -> None:
        end_s = max(end_s, heart.due_s + 2.2 * (count + 1) * heart.interval_s)
        while heart.due_s < end_s:
            for _ in range(count):
                _sinus_beat(heart)
            _premature_ventricular(heart)

    return play


def _note(heart: Heart, kind: str, start_s: float, cycle_s: float = 0.0) -> None:
    heart.episodes.append(Episode(kind, start_s, heart.last_qrs_s + _T_END_S, cycle_s))


def _end_tachycardia(heart: Heart) -> None:
    """An overdriven sinus node is slow to wake, and in a sick heart takes seconds."""
    heart.reset_sinus_node(heart.last_qrs_s - heart.pr_s, 5 if heart.rng.random() < 0.15 else 1.6)


def fibrillation(heart: Heart, end_s: float) -> None:
    rng, start_s = heart.rng, heart.last_qrs_s + 0.25
    mean_s = draw_between(rng, 0.33, 0.85 if start_s > 0 or rng.random() < 0.6 else 2.2)
    mean_s = min(mean_s, (end_s - start_s) / 7 + 0.1)
    spread, memory, deviation = rng.uniform(0.07 if mean_s < 1.4 else 0.02, 0.3), rng.uniform(0, 0.4), 0.0
    while heart.last_qrs_s < end_s:
        deviation = memory * deviation + rng.normal(0, spread)
        if rng.random() < heart.ventricular_share:
            heart.fire_ventricles(heart.last_qrs_s + min(heart.coupling * mean_s + 0.1, 0.6), VENTRICULAR_FOCUS)
            deviation = abs(deviation)
        heart.conduct(heart.last_qrs_s + 0.2 + (mean_s - 0.2) * math.exp(1.4 * deviation))
    _note(heart, "AF", start_s)
    _end_tachycardia(heart)


def flutter(heart: Heart, end_s: float) -> None:
    """Every second, third or fourth wave is conducted, or a varying one."""
    rng, start_s = heart.rng, heart.last_qrs_s + 0.25
    cycle_s, delay_s = rng.uniform(0.18, 0.29), rng.uniform(0, 0.25)
    ratios = ([2], [2], [3], [4], [2, 4], [2, 2, 2, 3], [2, 3, 4], [3, 4, 4, 5], [4, 4, 6, 12])[rng.integers(9)]
    at_s, jitter_s = start_s + delay_s - cycle_s, 0.003 if len(ratios) == 1 else rng.uniform(0.005, 0.035)
    while at_s < end_s:
        at_s += cycle_s * ratios[rng.integers(len(ratios))]
        heart.conduct(at_s + rng.normal(0, jitter_s))
    _note(heart, "flutter", start_s, cycle_s)
    _end_tachycardia(heart)


def _drive_atria(heart: Heart, kind: str, end_s: float, interval_s: float, spread: float, pr_s: float | None) -> None:
    """Let a focus take over for three beats or more. Without `pr_s` it circles in the AV node, and shows no P wave."""
    rng, start_s, count = heart.rng, math.inf, 0
    at_s, warming = heart.last_p_s, rng.uniform(-0.1, 0.25) * (rng.random() < 0.5)
    is_multifocal, aberrant = rng.random() < 0.12, rng.geometric(0.3) * (kind == "SVT" and rng.random() < 0.12)
    echo_s = rng.uniform(0.03, 0.16)
    while at_s < end_s or count < 3:
        at_s += max(interval_s * (1 + warming * 0.7**count) * math.exp(rng.normal(0, spread)), 0.25)
        start_s, count = min(start_s, at_s - 0.03), count + 1
        if pr_s is None:
            heart.conduct(at_s + heart.pr_s, "S")
            heart.fire_atria(heart.last_qrs_s + echo_s, RETROGRADE)
        elif count <= aberrant:
            heart.fire_ventricles(at_s + pr_s, ABERRANT, "S")
        else:
            focus = OTHER_ATRIAL_FOCUS if is_multifocal and rng.random() < 0.4 else ATRIAL_FOCUS
            heart.fire_atria(at_s, focus, pr_s, "S")
    _note(heart, kind, start_s)


def supraventricular_tachycardia(heart: Heart, end_s: float) -> None:
    """It starts abruptly. Where that was before the recording, it is fast enough to be told from sinus tachycardia."""
    rng = heart.rng
    slowest_s = min(0.57, 0.8 * heart.interval_s) if heart.last_qrs_s > 0 or end_s < heart.duration_s else 0.46
    interval_s = rng.uniform(min(0.28, slowest_s), slowest_s)
    if rng.random() < (0.5 if interval_s < 0.42 else 0.15):
        _drive_atria(heart, "SVT", end_s, interval_s, draw_between(rng, 0.003, 0.02), None)
    else:
        spread = draw_between(rng, 0.005, 0.1)
        _drive_atria(heart, "SVT", end_s, interval_s, spread, min(heart.pr_s, 0.22) * rng.uniform(0.8, 1.3))
    _end_tachycardia(heart)


def ectopic_atrial(heart: Heart, end_s: float) -> None:
    """A focus outruns the sinus node, or takes over at about its pace."""
    rng = heart.rng
    ratio = rng.uniform(0.6, 0.88) if rng.random() < 0.65 else rng.uniform(0.88, 1.15)
    interval_s = max(ratio * heart.interval_s, rng.uniform(0.6, 0.68))
    pr_s = max(heart.pr_s * rng.uniform(0.72, 1.1), 0.11)
    _drive_atria(heart, "ectopic_atrial", end_s, interval_s, draw_between(rng, 0.008, 0.08), pr_s)
    heart.reset_sinus_node(heart.last_p_s, 1.4 if ratio < 0.88 else 1.05)


def junctional(heart: Heart, end_s: float) -> None:
    """P waves are absent, run backwards around the QRS, or drift through it. A sinus beat may capture the heart."""
    rng, start_s = heart.rng, heart.last_qrs_s + _T_END_S + 0.1
    atria = ("still", "still", "retrograde", "retrograde", "dissociated")[rng.integers(5)]
    interval_s = draw_between(rng, 0.7, 2.0) if rng.random() < 0.35 else rng.uniform(1.05, 1.65)
    if atria == "dissociated":
        interval_s = heart.interval_s * rng.uniform(0.93, 1.0)
    echo_s = rng.uniform(-0.09, -0.04) if rng.random() < 0.3 else rng.uniform(0.06, 0.22)
    captures, spread = (rng.random() < 0.3) * rng.uniform(0.1, 0.7), draw_between(rng, 0.004, 0.04)
    end_s = max(end_s, start_s + 2.5 * interval_s)
    while heart.last_qrs_s < end_s:
        at_s = heart.last_qrs_s + interval_s * math.exp(rng.normal(0, spread))
        heart.conduct(at_s)
        if atria == "dissociated":  # the two pacemakers keep each other company
            heart.fire_atria(at_s - 0.07 + 0.09 * math.sin((at_s - start_s) * spread * 15) ** 2 * 2, SINUS_NODE)
        elif rng.random() < captures and interval_s > 1.1:
            heart.fire_atria(at_s + rng.uniform(0.3, 0.6), SINUS_NODE, heart.pr_s * rng.uniform(1, 1.3))
        elif atria == "retrograde":
            heart.fire_atria(at_s + echo_s, RETROGRADE)
    heart.due_s = heart.last_qrs_s + max(min(heart.interval_s, interval_s) * rng.uniform(0.8, 1.05) - heart.pr_s, 0.35)
    heart.episodes.append(Episode("junctional", start_s, heart.due_s - 0.1))


def _drive_ventricles(heart: Heart, kind: str, end_s: float, interval_s: float, spread: float) -> None:
    rng, count = heart.rng, 0
    at_s = heart.last_qrs_s + max(min(interval_s, heart.interval_s) * rng.uniform(0.75, 1.1), 0.3)
    start_s, changes = at_s - 0.12, (rng.random() < 0.25) * rng.uniform(0, 0.5)
    slowing, is_fused = rng.uniform(-0.1, 0.3) * (rng.random() < 0.5), kind != "VT" and rng.random() < 0.3
    while at_s < end_s or count < 3:
        path = OTHER_VENTRICULAR_FOCUS if rng.random() < changes else VENTRICULAR_FOCUS
        heart.fire_ventricles(at_s, FUSED if is_fused and not count else path, refractory_s=0.5)
        count += 1
        at_s += interval_s * (1 + slowing * (0.5 - 0.75**count)) * math.exp(rng.normal(0, spread))
    if heart.episodes and heart.episodes[-1].kind == "AF" and heart.episodes[-1].end_s > start_s - 1:
        heart.due_s = heart.last_qrs_s + interval_s
    elif rng.random() < 0.7 and interval_s < 1.3 * heart.interval_s:  # beside faster P waves, it would be heart block
        heart.dissociate(heart.last_qrs_s)
    else:
        heart.reset_sinus_node(heart.last_qrs_s)
    _note(heart, kind, start_s)


def idioventricular(heart: Heart, end_s: float) -> None:
    rng = heart.rng
    interval_s = rng.uniform(0.63, 1.15) if rng.random() < 0.8 else rng.uniform(1.15, 1.9)
    _drive_ventricles(heart, "idioventricular", end_s, interval_s, draw_between(rng, 0.012, 0.18))


def ventricular_tachycardia(heart: Heart, end_s: float) -> None:
    """Where neither its start nor its end is seen, it is faster than a sinus rhythm with wide beats usually is."""
    rng, is_throughout = heart.rng, heart.last_qrs_s < 0 and end_s >= heart.duration_s
    interval_s = rng.uniform(0.24, 0.45 if is_throughout else 0.56)
    spread = draw_between(rng, 0.015, 0.2) if end_s - heart.last_qrs_s < 8 else draw_between(rng, 0.004, 0.08)
    _drive_ventricles(heart, "VT", end_s, interval_s, spread)


def ventricular_fibrillation(heart: Heart, end_s: float) -> None:
    heart.episodes.append(Episode("VF", heart.last_qrs_s + 0.25, end_s))
    heart.last_qrs_s = heart.last_p_s = end_s
    heart.reset_sinus_node(end_s, 4)


def asystole(heart: Heart, end_s: float) -> None:
    heart.episodes.append(Episode("asystole", heart.last_qrs_s, end_s))
    heart.due_s = max(end_s, heart.due_s)


def _drop_beats(heart: Heart, kind: str, count: int = 1) -> None:
    """Block `count` P waves. The episode takes in about two beats on either side."""
    start_s = heart.due_s - 2 * heart.interval_s - 0.1
    if heart.episodes and heart.episodes[-1].kind == kind and start_s < heart.episodes[-1].end_s + 2 * heart.interval_s:
        start_s = heart.episodes.pop().start_s
    for _ in range(count):
        heart.fire_sinus_node(None)
    heart.episodes.append(Episode(kind, start_s, heart.due_s + 1.7 * heart.interval_s))


def wenckebach(heart: Heart, end_s: float) -> None:
    """The PR interval grows by shrinking steps, until a beat is dropped."""
    rng, usual = heart.rng, (2, 2, 3, 3, 4, 5, 7)[heart.rng.integers(7)]
    shortest_s = min(heart.pr_s, 0.3) * rng.uniform(0.85, 1.2)
    growth_s = min(rng.uniform(0.06, 0.24), 0.7 * heart.interval_s - shortest_s)
    varies, rise, is_first = rng.random() * (rng.random() < 0.7), rng.uniform(0.3, 0.7), heart.due_s > 0
    while heart.due_s < end_s or is_first:
        conducted = max(usual + (rng.random() < varies) * int(rng.integers(-2, 3)), 1)
        for beat in range(conducted):
            pr_s = shortest_s + max(growth_s, 0.05) * (1 - rise**beat) * rng.uniform(0.9, 1.1)
            heart.fire_sinus_node(max(pr_s, heart.pr_s) if is_first else pr_s)
        _drop_beats(heart, "Wenckebach")
        is_first = False
    heart.fire_sinus_node(shortest_s)


def second_degree(heart: Heart, end_s: float) -> None:
    """The PR interval is steady. Beats drop now and then, or every other one, or several in a row."""
    rng = heart.rng
    most_conducted, most_blocked = ((1, 1), (1, 1), (1, 1), (1, 2), (3, 1), (5, 1), (4, 3))[rng.integers(7)]
    if heart.due_s < 0:
        _sinus_beat(heart)
    end_s = max(end_s, heart.due_s + 0.1)
    while heart.due_s < end_s:
        _drop_beats(heart, "second_degree", int(rng.integers(1, most_blocked + 1)))
        for _ in range(rng.integers(1, most_conducted + 1)):
            _sinus_beat(heart)


def complete_block(heart: Heart, end_s: float) -> None:
    """Two clocks: the sinus node, and an escape from the junction or a ventricle. In a few, P waves get through."""
    rng, start_s = heart.rng, heart.last_qrs_s - heart.pr_s
    interval_s = max(draw_between(rng, 1.15, 3.4), 1.3 * heart.interval_s)
    spread, is_wide = draw_between(rng, 0.003, 0.04 if rng.random() < 0.8 else 0.25), rng.random() < 0.45
    end_s, captures = max(end_s, start_s + 3 * interval_s), (rng.random() < 0.15) * rng.uniform(0.1, 0.5)
    while heart.last_qrs_s < end_s:
        at_s = heart.last_qrs_s + interval_s * math.exp(rng.normal(0, spread))
        heart.fire_ventricles(at_s, OTHER_VENTRICULAR_FOCUS) if is_wide else heart.conduct(at_s)
        while rng.random() < 1.3 * heart.ventricular_share:
            heart.fire_ventricles(heart.last_qrs_s + rng.uniform(0.45, 0.9), VENTRICULAR_FOCUS)
        if rng.random() < captures:
            heart.dissociate(heart.last_qrs_s + 0.55)
            heart.fire_sinus_node(heart.pr_s * rng.uniform(1, 2))
    heart.dissociate(heart.last_qrs_s + 0.3)
    heart.episodes.append(Episode("complete", start_s, heart.due_s))


def paced(heart: Heart, end_s: float) -> None:
    """A pacemaker follows the sinus node, or keeps its own steady rate."""
    rng, start_s = heart.rng, heart.last_qrs_s + _T_END_S
    follows, interval_s = rng.random() < 0.5, 60 / rng.choice([60, 60, 70, 75, 80, 90])
    while heart.last_qrs_s < end_s:
        if follows:
            heart.fire_sinus_node(None)
        heart.fire_ventricles(heart.last_p_s + heart.pr_s if follows else heart.last_qrs_s + interval_s, PACED, "Q")
    heart.reset_sinus_node(heart.last_qrs_s - heart.pr_s, 1.01)
    _note(heart, "paced", start_s)


def replay(heart: Heart, times_s: Floats, classes: Strings, kinds: Strings) -> None:
    """Play a real patient's annotated beats: their AAMI `classes`, and the `kinds` of rhythm that they are in."""
    for at_s, beat_class, kind in zip(times_s.tolist(), classes.tolist(), kinds.tolist(), strict=True):
        before_s, pr_s = heart.last_qrs_s, min(heart.pr_s, 0.45 * (at_s - heart.last_qrs_s))
        if beat_class in "VF":
            heart.fire_ventricles(at_s, VENTRICULAR_FOCUS if beat_class == "V" else FUSED, beat_class)
        elif kind == "AF":
            heart.conduct(at_s)
        else:
            heart.fire_atria(at_s - pr_s, ATRIAL_FOCUS if beat_class == "S" else SINUS_NODE, pr_s, beat_class)
        if kind in ("AF", "SVT"):
            goes_on = heart.episodes and heart.episodes[-1].kind == kind and heart.episodes[-1].end_s > before_s
            _note(heart, kind, heart.episodes.pop().start_s if goes_on else before_s + 0.25)


PLAYERS: dict[str, Callable[[Heart, float], None]] = {
    "sinus": sinus,
    "AF": fibrillation,
    "flutter": flutter,
    "SVT": supraventricular_tachycardia,
    "bigeminy": _every(1),
    "trigeminy": _every(2),
    "VT": ventricular_tachycardia,
    "VF": ventricular_fibrillation,
    "asystole": asystole,
    "Wenckebach": wenckebach,
    "second_degree": second_degree,
    "complete": complete_block,
    "paced": paced,
    "junctional": junctional,
    "ectopic_atrial": ectopic_atrial,
    "idioventricular": idioventricular,
}


def draw_heart(rng: np.random.Generator, duration_s: float, slowest_bpm: float = 30, fastest_bpm: float = 170) -> Heart:
    """Return any kind of heart: a young one with deep swings, an old one with ectopy and a long PR, and so on."""
    bpm = rng.uniform(50, 95) if rng.random() < 0.6 else draw_between(rng, 30, 170)
    bpm = bpm if slowest_bpm <= bpm <= fastest_bpm else rng.uniform(slowest_bpm, fastest_bpm)
    deepest = np.interp(bpm, [65, 90, 130], [0.24, 0.07, 0.012])
    heart = Heart(rng, duration_s, 60 / bpm, draw_between(rng, 0.004, deepest) if rng.random() < 0.85 else deepest)
    if rng.random() < 0.17:
        heart.pr_s = max(heart.pr_s, min(rng.uniform(0.2, 0.46), 0.42 * 60 / bpm))
    heart.atrial_share = (rng.random() < 0.22) * draw_between(rng, 0.03, 1.1)
    heart.ventricular_share = (rng.random() < 0.25) * draw_between(rng, 0.03, 0.45)
    heart.pause_share = (rng.random() < 0.09) * rng.uniform(0.03, 0.3)
    heart.aberrant_under_s = (rng.random() < 0.1) * min(rng.uniform(0.3, 0.48), 45 / bpm)
    return heart
