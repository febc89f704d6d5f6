"""A conduction system: a sinus node, atrial and ventricular foci, and an AV node between them.

Times are in seconds, and are those of a wave's onset.
"""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.patterns import find_patterns
from ecgsift.simulation.noise import draw_between, draw_wander

# Where a P wave starts, and the way that a beat takes through the ventricles. They index a patient's `Waves`.
SINUS_NODE, ATRIAL_FOCUS, OTHER_ATRIAL_FOCUS, RETROGRADE = range(4)
USUAL, ABERRANT, VENTRICULAR_FOCUS, OTHER_VENTRICULAR_FOCUS, FUSED, PACED = range(6)
PEAK_S = 0.04  # roughly, from the onset of a QRS complex
_REFRACTORY_S = 0.24
_NODE_HZ = 4  # how finely the sinus node's pace is laid out
_BEFORE_S, _AFTER_S = 4.0, 12.0  # a heart beats before its recording starts, and a rhythm may overrun its end


class Episode(NamedTuple):
    """Some `kind` of rhythm. In flutter, `cycle_s` is the length of its waves, the first of which is at `start_s`."""

    kind: str
    start_s: float
    end_s: float
    cycle_s: float = 0.0


class Activity(NamedTuple):
    """What a heart did.

    Attributes
    ----------
    p_s, p_foci, is_blocked
        Each P wave, where it started, and whether no QRS came of it.
    qrs_s, paths, classes
        Each QRS complex, its way through the ventricles, and its AAMI class.
    episodes
        All that is not sinus rhythm. A later one covers an earlier one.
    """

    duration_s: float
    p_s: Floats
    p_foci: Ints
    is_blocked: np.ndarray
    qrs_s: Floats
    paths: Ints
    classes: Strings
    episodes: list[Episode]

    def kinds_at(self, times_s: Floats) -> Strings:
        """Return the kind of rhythm at each of these rising times."""
        kinds = np.full(len(times_s), "sinus", dtype="U16")
        for episode in self.episodes:
            kinds[slice(*np.searchsorted(times_s, [episode.start_s, episode.end_s]))] = episode.kind
        return kinds


class Heart:
    """One person's heart, which the functions of `rhythms` drive. Its habits are drawn at random, and may be changed.

    Parameters
    ----------
    interval_s
        The sinus node's usual interval.
    swing
        By about what share that varies with each breath.

    Attributes
    ----------
    due_s
        When the sinus node fires next.
    atrial_share, ventricular_share, pause_share
        How often a sinus beat is followed by a premature beat of either kind, or by a pause.
    coupling
        The interval before a premature beat, over the usual one.
    """

    def __init__(self, rng: np.random.Generator, duration_s: float, interval_s: float, swing: float = 0.02) -> None:
        self.rng, self.duration_s = rng, duration_s
        self._intervals_s = (interval_s * np.exp(_draw_pace(rng, duration_s, swing))).clip(0.3).tolist()
        self.due_s = -rng.uniform(2, _BEFORE_S)
        self.pr_s = rng.uniform(0.125, 0.195) * min(interval_s / 0.6, 1) ** 0.4
        self.atrial_share = self.ventricular_share = self.pause_share = 0.0
        self.coupling = rng.uniform(0.5, 0.85)
        self.blocked_under = 0.53  # a shorter coupling may find the AV node still refractory
        self.aberrant_under_s = 0.0  # a shorter interval finds a bundle branch still refractory
        self.last_p_s = self.last_qrs_s = self.refractory_until_s = self.due_s - interval_s
        self.episodes: list[Episode] = []
        self._p_waves: list[tuple[float, int, bool]] = []
        self._beats: list[tuple[float, int, str]] = []

    @property
    def interval_s(self) -> float:
        """The sinus node's present interval."""
        place = int((self.due_s + _BEFORE_S) * _NODE_HZ)
        return self._intervals_s[min(max(place, 0), len(self._intervals_s) - 1)]

    def fire_atria(self, at_s: float, focus: int, pr_s: float | None = None, beat_class: str = "N") -> bool:
        """Start a P wave, and tell whether it was conducted. Without `pr_s`, the AV node blocks it."""
        is_conducted = pr_s is not None and at_s + pr_s >= self.refractory_until_s
        self._p_waves.append((at_s, focus, not is_conducted and focus != RETROGRADE))
        self.last_p_s = at_s
        if is_conducted and pr_s is not None:
            self.conduct(at_s + pr_s, beat_class)
        return is_conducted

    def fire_sinus_node(self, pr_s: float | None) -> bool:
        """Let the sinus node fire when it is due, as `fire_atria`."""
        at_s = self.due_s
        self.due_s += self.interval_s
        return self.fire_atria(at_s, SINUS_NODE, pr_s)

    def reset_sinus_node(self, at_s: float, longest: float = 1.25) -> None:
        """Let it start anew, and take up to `longest` times its interval to recover."""
        self.due_s = at_s + self.interval_s * draw_between(self.rng, 1, longest)

    def conduct(self, at_s: float, beat_class: str = "N") -> None:
        """Start a beat from the AV junction."""
        self.fire_ventricles(at_s, ABERRANT if at_s - self.last_qrs_s < self.aberrant_under_s else USUAL, beat_class)

    def fire_ventricles(self, at_s: float, path: int, beat_class: str = "V", refractory_s: float = 0.0) -> None:
        at_s = max(at_s, self.last_qrs_s + 0.19)
        self._beats.append((at_s, path, beat_class))
        self.last_qrs_s, self.refractory_until_s = at_s, at_s + max(refractory_s, _REFRACTORY_S)

    def dissociate(self, until_s: float) -> None:
        """Let the sinus node go on by itself."""
        while self.due_s < until_s:
            self.fire_sinus_node(None)

    def activity(self) -> Activity:
        """Return what it has done. Bigeminy, trigeminy and ventricular runs are read off its beats."""
        p_s, foci, is_blocked = np.array(self._p_waves).reshape(-1, 3).T
        qrs_s, paths, classes = (np.array([beat[field] for beat in self._beats]) for field in range(3))
        classes = classes.astype("U1")
        own = [found for found in find_patterns(qrs_s + PEAK_S, classes) if classes[found.beats.stop - 1] == "V"]
        repeating = [Episode(*found[:3]) for found in own if found.kind in ("bigeminy", "trigeminy")]
        runs = [Episode(*found[:3]) for found in own if found.kind == "VT"]
        episodes = [*repeating, *self.episodes, *runs]
        return Activity(
            self.duration_s, p_s, foci.astype(int), is_blocked > 0, qrs_s, paths.astype(int), classes, episodes
        )


def _draw_pace(rng: np.random.Generator, duration_s: float, swing: float) -> Floats:
    """Return the log of the sinus node's interval over its usual one: uneven breaths, drift, and surges of effort."""

    def wander(every_s: float) -> Floats:
        return draw_wander(rng, round((_BEFORE_S + duration_s + _AFTER_S) * _NODE_HZ), every_s * _NODE_HZ)

    phase = 2 * np.pi * (rng.random() + np.cumsum(np.exp(0.25 * wander(4))) / _NODE_HZ / rng.uniform(2.8, 9))
    # The heart speeds up gradually as one breathes in, and slows at once.
    breaths = (np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase)) * np.exp(0.3 * wander(5))
    surges = -rng.uniform(0.1, 0.35) * wander(rng.uniform(4, 10)).clip(0, 1.3) * (rng.random() < min(8 * swing, 0.4))
    return swing * (breaths.clip(-1.6, 1.6) + 0.15 * wander(0.5)) + min(swing, 0.05) * wander(8) + surges
