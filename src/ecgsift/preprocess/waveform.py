"""A lead as the networks see it: at one rate, and in units of its own beats."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Floats, Ints

RATE_HZ = 100
# A network gives one answer for this many samples.
STEP = 20
STEP_S = STEP / RATE_HZ
NETWORK_REACH_S = 20.0  # as far as the artefact network and the scaling of its input look
RHYTHM_REACH_S = 35.0  # the same for the rhythm network
SHORT_S = 90.0  # a recording up to this long is like the handheld ones, which experts gave one category
# The scale is a quantile over this many seconds either way. It is over a half, so that it is still the beats' height
# where they stop, and low enough that a burst of several seconds leaves it alone.
_SCALE_REACH_S = 10
_SCALE_QUANTILE = 0.6
_USUAL_RR_S = 0.8


@dataclass(frozen=True, eq=False)
class Waveform:
    """A piece of a recording for the networks.

    Attributes
    ----------
    start_s
        The time of its first sample.
    leads
        A `compress`ed row for each lead, the main one first.
    beats_s
        Every detection in it, readable or not, in seconds from its start.
    is_whole
        Whether the recording has nothing before it or after it.
    scores
        What networks have made of it, by their graph, so that two tasks can share one run.
    """

    start_s: float
    leads: Floats
    beats_s: Floats
    is_whole: bool = True
    scores: dict[bytes, Floats] = field(default_factory=dict, init=False)

    @property
    def is_short(self) -> bool:
        return self.is_whole and self.leads.shape[1] <= SHORT_S * RATE_HZ


def step_spans(duration_s: float) -> Floats:
    """Return the (start, end) seconds of each `STEP_S` of a recording, as a read-only view. The last may be shorter."""
    edges = (STEP_S * np.arange(math.ceil(round(duration_s / STEP_S, 6)) + 1)).round(1)
    edges[-1] = duration_s
    return sliding_window_view(edges, 2)


def with_intervals(lead: Floats, beats_s: Floats) -> Floats:
    """Return three channels: a `compress`ed lead, the RR interval at each moment, and its latest change."""
    channels = np.zeros((3, len(lead)), dtype=np.float32)
    channels[0] = lead
    if len(beats_s) > 1:
        logs = np.log(np.clip(np.diff(beats_s), 0.15, 4) / _USUAL_RR_S)
        changes = np.arcsinh(12 * np.diff(logs, prepend=logs[0])) / 2
        borders = np.rint(beats_s[1:-1] * RATE_HZ).astype(int).clip(0, len(lead))
        channels[1:] = np.repeat([2 * logs, changes], np.diff(borders, prepend=0, append=len(lead)), axis=1)
    return channels


def compress(signal: Floats) -> Floats:
    """Scale a band-passed lead at `RATE_HZ` by its beats, tame what is far larger, and pad it to whole steps."""
    scaled = np.arcsinh((4 * signal / beat_height(signal, RATE_HZ)).astype(np.float32))
    return np.append(scaled, scaled[-1:].repeat(-len(signal) % STEP))


def beat_height(signal: Floats, fs: int) -> Floats:
    """Return the peak-to-peak height of the beats around each sample of a band-passed lead. It is never zero."""
    borders = np.arange(0, len(signal), fs)
    heights = np.maximum.reduceat(signal, borders) - np.minimum.reduceat(signal, borders)
    heights[:-1] = np.maximum(heights[:-1], heights[1:])  # two seconds hold a beat at any usual rate
    ranked = np.sort(heights[_seconds_around(len(heights))], axis=1)
    # The floor keeps rounding errors on a flat line from being blown up to the size of beats.
    scale = np.maximum(ranked[:, round(2 * _SCALE_REACH_S * _SCALE_QUANTILE)], 0.02 * ranked[:, -1])
    # It runs in a straight line from the middle of each second to that of the next.
    scale = np.where(scale > 0, scale, 1)[np.arange(-1, len(scale) + 1).clip(0, len(scale) - 1)]
    lines = np.column_stack([scale[:-1], np.diff(scale)]) @ np.array([np.ones(fs), np.arange(fs) / fs])
    return lines.ravel()[fs // 2 :][: len(signal)]


@lru_cache(maxsize=64)
def _seconds_around(count: int) -> Ints:
    return sliding_window_view(np.pad(np.arange(count), _SCALE_REACH_S, mode="symmetric"), 2 * _SCALE_REACH_S + 1)
