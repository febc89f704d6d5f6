"""The few numbers by which the beats of a recording are compared: their shape, P wave and timing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.labels import BEAT_CLASSES

# Features of `features.beats`, each with its mean and its usual spread within a record of svdb or DS1, where ectopic
# beats were counted eight times. Those of the second lead are 0 where there is none.
_USUAL = {
    "like_local_qrs": (-3.7, 1.7),
    "like_local_size": (0.14, 0.28),
    "like_local_bluntness": (0.15, 0.23),
    "like_core": (-3.5, 1.6),
    "t_discordance": (-0.66, 0.46),
    "second_qrs": (-0.13, 1.7),
    "second_size": (0.2, 0.36),
    "second_bluntness": (0.1, 0.21),
    "p_like_local": (0.44, 0.51),
    "p_clean_like_sinus": (0.43, 0.49),
    "second_clean_p_like_sinus": (0.43, 0.42),
    "rr_before": (-0.44, 0.23),
    "rr_over_previous": (-0.15, 0.29),
    "rr_after_over_before": (0.18, 0.33),
    "rr_over_near_median": (-0.14, 0.22),
    "rr_over_far_long": (-0.26, 0.235),
    "rr_over_near_sinus": (-1.1, 1.45),
    "rr_after_over_near_sinus": (0.25, 1.5),
    "rr_mean_change": (-2.5, 0.48),
}
_COLUMN = {name: column for column, name in enumerate(_USUAL)}
SHAPE, P_WAVE, TIMING = tuple(_USUAL)[:8], tuple(_USUAL)[8:11], tuple(_USUAL)[11:]
# The waveform counts as one descriptor, whose columns are the means of this many samples.
WAVE, _WAVE_SAMPLES, _WAVE_SPREAD = "wave", 3, 0.3
# Beats that are close in time are a little more alike. A longer recording is scaled to this length.
TIME, _TIME_RANGE_S, _TIME_SPREAD_S = "time", 1800.0, 520.0
ODD_QRS = 0.4  # of ``like_local_qrs``: a QRS that correlates under 0.95 with the template's
_BLOCK_BEATS = 8192  # compared at once, so that memory does not grow with the recording
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def take_descriptors(features: pd.DataFrame) -> Floats:
    """Return a small row for each row of a table of beat features."""
    means, spreads = np.array(list(_USUAL.values()), dtype=np.float32).T
    names, values = features.columns.tolist(), features.to_numpy(np.float32)
    named = (values[:, [names.index(name) for name in _USUAL]] - means) / spreads
    wave = values[:, [name.startswith("wave_") for name in names]]
    wave = wave.reshape(len(wave), wave.shape[1] // _WAVE_SAMPLES, _WAVE_SAMPLES).mean(axis=2) / _WAVE_SPREAD
    return np.nan_to_num(np.hstack([named, wave])).astype(np.float16)


@dataclass(frozen=True, eq=False)
class DescribedBeats:
    """The readable beats of a recording, in order of time.

    Attributes
    ----------
    descriptors
        From `take_descriptors`.
    labels, chances
        The model's label of each, and its chance of each of `BEAT_CLASSES`.
    """

    times_s: Floats
    descriptors: Floats
    labels: Strings
    chances: Floats

    @classmethod
    def of(cls, times_s: Floats, descriptors: Floats, labels: Strings, chances: Floats) -> "DescribedBeats":
        """Return beats whose label is their likeliest class, even where a rule has changed it, as from N to paced."""
        rows, chances = np.arange(len(labels)), chances.astype(np.float32)
        given, likeliest = (labels[:, None] == np.array(BEAT_CLASSES)).argmax(axis=1), chances.argmax(axis=1)
        chances[rows, given], chances[rows, likeliest] = chances[rows, likeliest], chances[rows, given]
        return cls(times_s, descriptors, labels, chances)

    def __len__(self) -> int:
        return len(self.labels)

    def chance_of(self, classes: Sequence[str], rows: Ints) -> Floats:
        return np.einsum("ij,j->i", self.chances.take(rows, axis=0), np.isin(BEAT_CLASSES, classes))

    def columns(self, names: Sequence[str], rows: Ints) -> Floats:
        """Return some descriptors of some beats, in standard deviations. `WAVE` and `TIME` come after the others."""
        values = self.descriptors.take(rows, axis=0)
        parts = [values.take([_COLUMN[name] for name in names if name not in (WAVE, TIME)], axis=1)]
        if WAVE in names:
            parts.append(values[:, len(_USUAL) :] - self._mean_wave)
        if TIME in names:
            first_s, last_s = self.times_s[[0, -1]]
            spread_s = _TIME_SPREAD_S * max(1, (last_s - first_s) / _TIME_RANGE_S)
            parts.append((self.times_s[rows, None] - (first_s + last_s) / 2) / spread_s)
        return np.hstack(parts, dtype=np.float32)

    def positions(self, rows: Ints) -> Floats:
        """Return coordinates in which shape, P wave and timing each have a spread of about 1."""
        groups = (*SHAPE, WAVE), P_WAVE, TIMING
        return np.hstack([self.columns(names, rows) / len(names) ** 0.5 for names in groups])

    def find_nearest(self, rows: Ints, others: Ints) -> tuple[Ints, Floats]:
        """Return, for each of the beats `rows`, which of `others` is nearest, and its squared distance."""
        targets = self.positions(others)
        blocks = (squared_distances(self.positions(block), targets) for block in in_blocks(rows))
        nearest, distances = zip(*((block.argmin(axis=1), block.min(axis=1)) for block in blocks), strict=True)
        return np.concatenate(nearest), np.concatenate(distances)

    @cached_property
    def _mean_wave(self) -> Floats:
        return self.descriptors[:, len(_USUAL) :].mean(axis=0, dtype=np.float64).astype(np.float32)


def squared_distances(rows: Floats, others: Floats) -> Floats:
    """Return a row for each of `rows`, with a column for each of `others`."""
    lengths, other_lengths = (np.einsum("ij,ij->i", each, each) for each in (rows, others))
    return np.maximum(lengths[:, None] + other_lengths - 2 * rows @ others.T, 0)


def in_blocks(rows: Ints) -> list[Ints]:
    return np.array_split(rows, 1 + len(rows) // _BLOCK_BEATS)


def draw_sample(priorities: Floats, size: int) -> tuple[Ints, Floats]:
    """Return about `size` rows, drawn in proportion to their priorities, and how many rows each stands for.

    The draw is always the same, and a slight change in one priority changes no other row's lot.
    """
    if len(priorities) <= size:
        return np.arange(len(priorities)), np.ones(len(priorities), dtype=np.float32)
    shares = priorities
    for _ in range(4):  # what the rows that are certain to be drawn cannot use goes to the others
        shares = np.minimum(1, shares * size / shares.sum())
    rows = np.flatnonzero(np.arange(len(shares)) * _GOLDEN_RATIO % 1 < shares)
    return rows, (1 / shares[rows]).astype(np.float32)
