"""The default detector: peaks of QRS-band energy that stand out from their surroundings."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import find_peaks

from ecgsift.arrays import Floats, Ints
from ecgsift.preprocess.filters import butterworth


def detect(signal: Floats, fs: float) -> Ints:
    """Return the R peaks of a signal without gaps."""
    smooth = butterworth(signal, fs, 25.0, 2, "lowpass")
    band = butterworth(smooth, fs, 6.0, 2, "highpass")
    energy = np.sqrt(np.abs(uniform_filter1d(band**2, round(0.1 * fs))))
    peaks = find_peaks(energy, distance=round(0.25 * fs))[0]
    step = round(fs)
    level = median_filter(maximum_filter1d(energy, 2 * step)[::step], 9, mode="reflect")
    peaks = peaks[energy[peaks] > 0.35 * level[peaks // step]]
    around = np.clip(peaks[:, None] + np.arange(-round(0.07 * fs), round(0.07 * fs) + 1), 0, len(signal) - 1)
    height = np.abs(butterworth(smooth, fs, 1.0, 2, "highpass"))
    return around[np.arange(len(peaks)), height[around].argmax(axis=1)]
