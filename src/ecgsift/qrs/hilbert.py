"""The Hilbert transform detector of Anon. (n.d.), after Benitez et al., with the picker.

A band-pass, the derivative, the envelope of its analytic signal, and a threshold.

Departures:

- No filter or threshold is given. These are 6 to 18 Hz, and 0.3 of the envelope's local maximum.
- The rules of `picker` apply: a refractory period, P- and T-wave checks, search back, and R placed on the largest
  deflection.

References
----------
Anon. (n.d.), a thesis on ECG enhancement and R peak detection, section 4.1. Our copy lacks its title page.
"""

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import hilbert

from ecgsift.arrays import Floats, Ints
from ecgsift.qrs.picker import pick_beats, rate_candidates
from ecgsift.qrs.rate import FS, band

BAND_HZ = (6.0, 18.0)
THRESHOLD = 0.3


def detect(signal: Floats, fs: float) -> Ints:
    """Return the R peaks, as samples, of a signal without gaps that is sampled at `fs` Hz."""
    return pick_beats(signal, fs, _transform)


def slope_envelope(filtered: Floats) -> Floats:
    """Return the Hilbert envelope of the central difference."""
    padded = next_fast_len(len(filtered) + round(FS), real=True)  # or a beat at one end would show at the other
    return np.abs(hilbert(np.gradient(filtered), padded)[: len(filtered)])


def _transform(signal: Floats) -> tuple[Ints, Floats]:
    return rate_candidates(slope_envelope(band(signal, *BAND_HZ)), THRESHOLD)
