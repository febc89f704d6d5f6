"""How much of the QRS's fast content a lead has kept. Without it, a narrow QRS looks as wide as a blocked one."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features.shapes import FS, STRIDE, Columns

BANDWIDTH = "conduction_fast_over_slow_db"
_ROLL_OFF = "conduction_fast_over_middle_db"
# Unfiltered recordings stay above the first bandwidth. A smooth, blocked QRS may near the second, but unlike a
# low-pass at 15 Hz or a rate of 50 Hz it does not fall off steeply from the middle band too.
_LEAST_DB, _LOW_DB, _STEEP_DB = -37.0, -30.0, -26.0
# Any QRS has the slow band. The fast one ends where a 100 Hz recording does, short of mains hum.
_SLOW_HZ, _MIDDLE_HZ, _FAST_HZ = (5, 15), (15, 22), (28, 38)
# A lead without any fast content is as useless as one with this little.
_FLOOR_DB = -45.0


def describe_bandwidth(signal: Floats, bounds: Ints) -> Columns:
    """Return the power density of the fast band over that of two slower ones, for each (start, stop) window."""
    slow, middle, fast = np.array([_band_levels(signal[start:stop]) for start, stop in bounds]).reshape(-1, 3).T
    return {
        BANDWIDTH: np.maximum(fast - slow, _FLOOR_DB),
        _ROLL_OFF: np.maximum(fast - middle, _FLOOR_DB),
    }


def is_blurred(windows: pd.DataFrame) -> Bools:
    """Tell which windows have too little bandwidth for the QRS width to be judged."""
    bandwidth, roll_off = windows[BANDWIDTH].to_numpy(), windows[_ROLL_OFF].to_numpy()
    return (bandwidth < _LEAST_DB) | ((bandwidth < _LOW_DB) & (roll_off < _STEEP_DB))


def _band_levels(signal: Floats) -> list[float]:
    rate, signal = FS // STRIDE, signal[::STRIDE]
    seconds = len(signal) // rate + 1
    power = np.abs(np.fft.rfft(signal * np.hanning(len(signal)), seconds * rate)) ** 2
    bands = (power[low * seconds : high * seconds] for low, high in (_SLOW_HZ, _MIDDLE_HZ, _FAST_HZ))
    return [10 * np.log10(band.mean() + 1e-12) for band in bands]
