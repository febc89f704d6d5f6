"""How much of the QRS's fast content a lead has kept. Without it, a narrow QRS looks as wide as a blocked one."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features.shapes import FS, STRIDE, Columns, cut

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
    lengths = -(-(np.minimum(bounds[:, 1], len(signal)) - bounds[:, 0]) // STRIDE)
    slow, middle, fast = levels = np.empty((3, len(bounds)))
    for length in set(lengths.tolist()):
        same = lengths == length
        levels[:, same] = _band_levels(cut(signal, bounds[same, 0], STRIDE * np.arange(length)))
    return {
        BANDWIDTH: np.maximum(fast - slow, _FLOOR_DB),
        _ROLL_OFF: np.maximum(fast - middle, _FLOOR_DB),
    }


def is_blurred(windows: pd.DataFrame) -> Bools:
    """Tell which windows have too little bandwidth for the QRS width to be judged."""
    bandwidth, roll_off = windows[BANDWIDTH].to_numpy(), windows[_ROLL_OFF].to_numpy()
    return (bandwidth < _LEAST_DB) | ((bandwidth < _LOW_DB) & (roll_off < _STEEP_DB))


def _band_levels(windows: Floats) -> list[Floats]:
    rate, length = FS // STRIDE, windows.shape[1]
    seconds = length // rate + 1
    spectra = np.fft.rfft(windows * np.hanning(length), seconds * rate)
    bands = (spectra[:, low * seconds : high * seconds] for low, high in (_SLOW_HZ, _MIDDLE_HZ, _FAST_HZ))
    return [10 * np.log10((band.real**2 + band.imag**2).mean(axis=1) + 1e-12) for band in bands]
