"""A lead as the networks see it: at one rate, and in units of its own beats."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Floats

RATE_HZ = 100
# A network gives one answer for this many samples.
STEP = 20
STEP_S = STEP / RATE_HZ
# The scale is a quantile over this many seconds either way. It is over a half, so that it is still the beats' height
# where they stop, and low enough that a burst of several seconds leaves it alone.
_SCALE_REACH_S = 10
_SCALE_QUANTILE = 0.6


class Waveform(NamedTuple):
    """A `compress`ed piece of a lead, and the time in seconds of its first sample."""

    start_s: float
    samples: Floats


def compress(signal: Floats) -> Floats:
    """Scale a band-passed lead at `RATE_HZ` by its beats, tame what is far larger, and pad it to whole steps."""
    seconds = np.pad(signal, (0, -len(signal) % RATE_HZ), mode="edge").reshape(-1, RATE_HZ)
    heights = np.ptp(seconds, axis=1)
    heights = np.maximum(heights, np.append(heights[1:], 0))  # two seconds hold a beat at any usual rate
    around = sliding_window_view(np.pad(heights, _SCALE_REACH_S, mode="symmetric"), 2 * _SCALE_REACH_S + 1)
    ranked = np.sort(around, axis=1)
    # The floor keeps rounding errors on a flat line from being blown up to the size of beats.
    scale = np.maximum(ranked[:, round(2 * _SCALE_REACH_S * _SCALE_QUANTILE)], 0.02 * ranked[:, -1])
    scale = np.interp(np.arange(len(signal)) / RATE_HZ, np.arange(len(scale)) + 0.5, np.where(scale > 0, scale, 1))
    return np.pad(np.arcsinh(4 * signal / scale), (0, -len(signal) % STEP), mode="edge").astype(np.float32)
