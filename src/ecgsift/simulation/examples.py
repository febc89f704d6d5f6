"""Textbook examples of each rhythm, for users and tests.

The players of `rhythms` vary as widely as patients do. Here each is played anew until it gives a clear case.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from ecgsift.arrays import Floats, as_rate
from ecgsift.errors import UsageError, unknown
from ecgsift.io.record import Record
from ecgsift.simulation.bells import draw_bell_waves
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.heart import ABERRANT, SINUS_NODE, Activity, Heart
from ecgsift.simulation.noise import draw_wander
from ecgsift.simulation.rhythms import PLAYERS, sinus
from ecgsift.simulation.waves import Waves

_SINUS_BPM = (70, 78)
# The escape of complete block is no multiple of the sinus interval, and an idioventricular rhythm outruns the node.
_BPM = {
    "AF": (85, 130),
    "flutter": (68, 83),
    "SVT": (160, 200),
    "VT": (150, 200),
    "complete": (41, 45),
    "junctional": (42, 55),
    "ectopic_atrial": (80, 95),
    "idioventricular": (78, 88),
}
_REGULAR, _IRREGULAR = 0.025, 0.17  # the SD of the log of the intervals
_BLOCKED_SHARE = (0.18, 0.3)  # of the P waves in second-degree block. At 2:1 its two kinds cannot be told apart
_LONGEST_PAUSE_S = 1.9
_CONTINUOUS_MV = {"AF": 0.035, "flutter": 0.09, "VF": 0.35}  # root mean square
_HISS_MV, _WANDER_MV = 0.008, 0.02
_TRIES = 2000


def simulate_rhythms(parts: Sequence[tuple[str, float]], fs: float = 250, seed: int = 0) -> tuple[Record, Activity]:
    """Simulate leads II and V1 of one patient, in mV, and return them with what the heart did.

    Parameters
    ----------
    parts
        Each rhythm's kind, as in `rhythms.PLAYERS`, and its length in seconds. A rhythm finishes its cycle, so it may
        end a few seconds late. The activity's episodes have the true times.
    fs
        Sampling rate in Hz.
    seed
        Chooses the patient. The same parts and seed give the same beats at any rate.

    Examples
    --------
    >>> record, activity = simulate_rhythms([("sinus", 20), ("Wenckebach", 20), ("sinus", 20)])
    >>> record.duration_s, activity.kinds_at(np.array([10, 30, 50])).tolist()
    (60.0, ['sinus', 'Wenckebach', 'sinus'])
    """
    fs = as_rate(fs)
    if not parts or not all(1 <= length_s * fs < np.inf for _, length_s in parts):
        raise UsageError(f"Give one rhythm or more, each with a positive number of seconds, not {parts!r}.")
    patient, timing, drawing = np.random.default_rng(seed).spawn(3)
    ends_s = np.cumsum([length_s for _, length_s in parts]).tolist()
    heart = _draw_calm_heart(timing, ends_s[-1])
    for (kind, _), end_s in zip(parts, [*ends_s[:-1], ends_s[-1] + 1], strict=True):
        heart = _play_clearly(heart, kind, end_s)
    activity = heart.activity()
    # A run of V beats is read off as VT, which would repeat that episode and take in any slower beats beside it.
    activity = activity._replace(episodes=[e for e in activity.episodes if e.kind != "VT" or e in heart.episodes])
    signals = _draw(activity, draw_bell_waves(patient), fs, drawing)
    return Record(signals.T, fs, ("II", "V1"), f"simulated-{seed}"), activity


def _draw_calm_heart(rng: np.random.Generator, duration_s: float) -> Heart:
    """Return one whose sinus rate has no surges."""
    while True:
        heart = Heart(rng, duration_s, 60 / rng.uniform(*_SINUS_BPM), swing=0.012)
        heart.pr_s, heart.coupling = rng.uniform(0.145, 0.175), rng.uniform(0.6, 0.68)
        sinus(trial := deepcopy(heart), duration_s)
        if np.ptp(np.log(np.diff(trial.activity().qrs_s))) < 0.18:
            return heart


def _play_clearly(heart: Heart, kind: str, end_s: float) -> Heart:
    """Return a copy of the heart that has gone on with a clear case of this kind."""
    if kind not in PLAYERS:
        raise unknown("kind of rhythm", kind, PLAYERS)
    # An atrial focus counts from the last P wave, which is long past after a rhythm without any.
    heart.last_p_s = max(heart.last_p_s, heart.last_qrs_s - heart.pr_s)
    if kind == "second_degree":  # it starts with a dropped beat, which would add to the pause after another rhythm
        sinus(heart, heart.due_s)
    for _ in range(_TRIES):
        trial = deepcopy(heart, {id(heart.rng): heart.rng})  # with the same generator, or each would be the same
        PLAYERS[kind](trial, end_s)
        if kind == "asystole":
            sinus(trial, end_s)  # the next rhythm counts from the last beat
        if kind in ("sinus", "asystole") or _is_clear(kind, trial, heart.last_qrs_s):
            return trial
    raise UsageError(f"The {kind} that ends at {end_s:g} s is too short for a clear example. Lengthen it.")


def _is_clear(kind: str, heart: Heart, since_s: float) -> bool:
    activity = heart.activity()
    own, own_p = activity.qrs_s > since_s, activity.p_s > since_s
    intervals_s = np.diff([since_s, *activity.qrs_s[own]])
    if np.max([*intervals_s, heart.due_s + heart.pr_s - heart.last_qrs_s]) > _LONGEST_PAUSE_S:
        return False
    if kind in ("Wenckebach", "second_degree"):
        pr_s = activity.qrs_s[own] - activity.p_s[own_p & ~activity.is_blocked][-own.sum() :]
        is_unbroken = sum(episode.kind == kind and episode.end_s > since_s for episode in activity.episodes) == 1
        cycles = np.diff(np.flatnonzero(activity.is_blocked[own_p]))
        is_typical = kind == "second_degree" or (np.ptp(pr_s) > 0.1 and all(cycles > 2))
        return is_unbroken and is_typical and _BLOCKED_SHARE[0] < activity.is_blocked[own_p].mean() < _BLOCKED_SHARE[1]
    if kind not in _BPM:
        return True
    if len(intervals_s) < 3 or not _BPM[kind][0] < 60 / intervals_s[1:].mean() < _BPM[kind][1]:
        return False
    spread = np.log(intervals_s[1:]).std()
    return (
        (spread > _IRREGULAR if kind == "AF" else spread < _REGULAR)
        and ABERRANT not in activity.paths[own]
        and (kind != "junctional" or SINUS_NODE not in activity.p_foci[activity.p_s > activity.qrs_s[own][0]])
        and (kind != "flutter" or heart.episodes[-1].cycle_s < 0.23)
    )


def _draw(activity: Activity, waves: Waves, fs: float, rng: np.random.Generator) -> Floats:
    """Return (leads, samples). The waves of flutter and fibrillation are drawn apart, to give them a clear height."""
    signals = draw_activity(activity._replace(episodes=[]), waves, fs, rng).signals
    still = Heart(rng, activity.duration_s, 1).activity()
    for episode in activity.episodes:
        if episode.kind in _CONTINUOUS_MV:
            alone = draw_activity(still._replace(episodes=[episode]), waves, fs, rng).signals
            if (during := alone[:, alone.any(axis=0)]).size > 2:
                signals += _CONTINUOUS_MV[episode.kind] * alone / during.std(axis=1, keepdims=True)
    wander = [draw_wander(rng, signals.shape[1], 4 * fs) for _ in signals]
    return signals + _WANDER_MV * np.array(wander) + rng.normal(0, _HISS_MV, signals.shape)
