"""The difference operation method of Anon. (n.d.), after Yeh, with the picker.

The first difference, a low-pass, and a threshold on its positive and negative extremes, which a QRS complex has in
pairs.

Departures:

- No cut-off or threshold is given. These are 18 Hz, and 0.33 of the local maximum.
- Nor is the way to select extremes. Here a pair lies within 110 ms, and counts as the geometric mean of its two
  sizes, so that a baseline step, which has only one, counts for little.
- R is the largest deflection of either sign, not the largest positive value.
- The rules of `picker` apply: a refractory period, P- and T-wave checks, and search back.

References
----------
Anon. (n.d.), a thesis on ECG enhancement and R peak detection, section 4.2. Our copy lacks its title page.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecgsift.arrays import Floats, Ints
from ecgsift.preprocess.filters import butterworth
from ecgsift.qrs.picker import pick_beats, rate_candidates
from ecgsift.qrs.rate import FS

LOWPASS_HZ = 18.0
PAIR_S = 0.11
THRESHOLD = 0.33


def detect(signal: Floats, fs: float) -> Ints:
    """Return the R peaks, as samples, of a signal without gaps that is sampled at `fs` Hz."""
    return pick_beats(signal, fs, _transform)


def smooth_difference(signal: Floats) -> Floats:
    """Return the low-passed first difference of a signal at `FS`."""
    return butterworth(np.diff(signal, prepend=signal[0]), FS, LOWPASS_HZ, 2, "lowpass")


def _transform(signal: Floats) -> tuple[Ints, Floats]:
    difference = smooth_difference(signal)
    width = round(PAIR_S * FS) | 1
    rise, fall = (maximum_filter1d(np.maximum(part, 0), width) for part in (difference, -difference))
    strength = uniform_filter1d(np.sqrt(rise * fall), width)  # turns each pair's plateau into a peak at its middle
    return rate_candidates(strength, THRESHOLD)
