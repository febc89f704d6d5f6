"""From the network's chances to waves with an onset, a peak and an offset."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.waves.network import QRS, RATE_HZ, WAVES

_FAINT_CHANCE = 0.2  # a wave is sought in each stretch above this
# For each of `WAVES`: the chance that it must reach, and the least that it lasts. A beat nearly always has its T wave.
_LEAST_CHANCE = (0.5, 0.4, 0.3)
_SHORTEST_S = (0.04, 0.03, 0.05)
_LEAST_HEIGHT = 0.01  # of the beats. On a clean, flat line the network may see a wave where one is due
_LONGEST_S = (np.inf, 0.32, np.inf)  # a longer QRS is two that run into each other
_QRS_DIP_S = 0.04  # two parts of a QRS this close together are one


class Waves(NamedTuple):
    """Waves of one kind in order of time, each with its highest `chance`.

    Times are in seconds. An onset or offset that lies beyond the signal is NaN.
    """

    onset_s: Floats
    peak_s: Floats
    offset_s: Floats
    chance: Floats

    def chosen(self, which: Bools | Ints | slice) -> "Waves":
        return Waves(*(values[which] for values in self))

    def at(self, rows: Ints) -> "Waves":
        """Return the waves in these rows, and NaN for a row of -1."""
        return Waves(*(np.append(values, np.nan)[rows] for values in self))

    def later(self, seconds: float | Floats) -> "Waves":
        return Waves(self.onset_s + seconds, self.peak_s + seconds, self.offset_s + seconds, self.chance)

    def on_samples(self, fs: float) -> "Waves":
        onset_s, peak_s, offset_s = np.rint(np.array([self.onset_s, self.peak_s, self.offset_s]) * fs) / fs
        return Waves(onset_s, peak_s, offset_s, self.chance)


class Segments(NamedTuple):
    p: Waves
    qrs: Waves
    t: Waves


def find_segments(prepared: Floats, chances: Floats) -> Segments:
    """Return the waves of a lead, from `prepare_signal` and `find_chances`."""
    found = []
    for kind in range(len(WAVES)):
        longest_dip = round(_QRS_DIP_S * RATE_HZ) if kind == QRS else 0
        rows = _measure(np.asarray(prepared, np.float32), np.array(chances[:, kind], np.float32), longest_dip)
        onset, peak, offset, chance, height = rows.T
        waves = Waves(onset / RATE_HZ, peak / RATE_HZ, offset / RATE_HZ, chance)
        length_s = waves.offset_s - waves.onset_s
        is_implausible = (length_s < _SHORTEST_S[kind]) | (length_s > _LONGEST_S[kind])
        found.append(waves.chosen((chance >= _LEAST_CHANCE[kind]) & (height >= _LEAST_HEIGHT) & ~is_implausible))
    return Segments(*found)


@compiled
def _measure(signal: Floats, chances: Floats, longest_dip: int) -> Floats:
    """Return rows of onset, peak and offset in samples, and the chance and the height."""
    rows, count, first = np.empty((len(signal) // 2 + 1, 5)), 0, 0
    while first < len(signal):
        if chances[first] < _FAINT_CHANCE:
            first += 1
            continue
        last, ahead, highest = first, first, chances[first]
        while ahead < min(len(signal), last + longest_dip + 2):
            last = ahead if chances[ahead] >= _FAINT_CHANCE else last
            ahead, highest = ahead + 1, max(highest, chances[ahead])

        # At half its height, a border is as likely to lie before as after.
        level, left, right = max(highest / 2, _FAINT_CHANCE), first, last
        while chances[left] < level and left < right:
            left += 1
        while chances[right] < level and right > left:
            right -= 1
        onset = offset = np.nan
        if left > 0:
            onset = left - (chances[left] - level) / (chances[left] - chances[left - 1])
        if right < len(signal) - 1:
            offset = right + (chances[right] - level) / (chances[right] - chances[right + 1])

        # The peak is furthest from the line between the wave's ends.
        peak, furthest, slope = left, -1.0, (signal[right] - signal[left]) / max(right - left, 1)
        for i in range(left, right + 1):
            distance = abs(signal[i] - signal[left] - slope * (i - left))
            if distance > furthest:
                peak, furthest = i, distance
        row = rows[count]  # Numba takes seconds to compile the assignment of a whole row
        row[0], row[1], row[2], row[3], row[4] = onset, peak, offset, highest, furthest
        count, first = count + 1, last + 1
    return rows[:count]
