"""The continuous wavelet transform detector of the thesis (section 4.3).

EMD enhancement, the Haar transform at one scale, and a threshold of twice its root mean square (RMS).

Departures from the thesis:

- The enhancement thresholds the IMFs, as the default of `denoise` does. The thesis drops IMF 1, which in a clean
  signal can hold the whole QRS complex.
- It names no scale. This is 33 ms, about one flank of an R wave.
- Peaks of both signs count, and the RMS is a local one.
- The threshold is at most 0.6 of the local maximum. In a wide tachycardia twice the RMS exceeds the beats.
- The rules of `picker` apply: a refractory period, P- and T-wave checks, search back, and R placed on the largest
  deflection.
"""

from functools import partial

import numpy as np
from scipy.ndimage import correlate1d

from ecgsift.arrays import Floats, Ints
from ecgsift.emd.blocks import map_blocks
from ecgsift.emd.thresholding import remove_noise
from ecgsift.qrs.picker import FS, find_candidates, local_maximum, local_rms, pick_beats

SCALE_S = 0.033
THRESHOLD = 2.0
CEILING = 0.6


def detect(signal: Floats, fs: float) -> Ints:
    """Return the R peaks, as samples, of a signal without gaps that is sampled at `fs` Hz."""
    return pick_beats(signal, fs, _transform)


def _transform(signal: Floats) -> tuple[Ints, Floats]:
    enhanced = map_blocks(partial(remove_noise, fs=FS, dither_pairs=1), signal, FS)
    haar = np.repeat([1.0, -1.0], round(SCALE_S * FS / 2))
    strength = np.abs(correlate1d(enhanced, haar, mode="nearest"))
    peaks = find_candidates(strength)
    thresholds = np.minimum(THRESHOLD * local_rms(strength, peaks), CEILING * local_maximum(strength, peaks))
    return peaks, strength[peaks] / thresholds
