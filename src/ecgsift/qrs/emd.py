"""The EMD detector of Taouli and Bereksi-Reguig (2011), with the picker.

A 5-point moving average, a high-pass and a 30 Hz low-pass; the absolute sum of IMFs 1 to 3; and the peaks, 200 ms
apart, that exceed a share of the maximum.

Departures:

- The maximum is a local one, and the share is 0.35, not 0.5: wide ectopic beats often reach less than half.
- The high-pass is at 3 Hz, not 1 Hz. Between beats a smooth signal has few extrema, so T waves enter the first IMFs.
- The signal is decomposed in blocks of 10 s.
- The rules of `picker` apply: P- and T-wave checks, search back, and R placed on the largest deflection.

References
----------
S. A. Taouli and F. Bereksi-Reguig (2011), "Detection of QRS Complexes in ECG Signals Based on Empirical Mode
Decomposition".
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgsift.arrays import Floats, Ints
from ecgsift.emd import decompose
from ecgsift.emd.blocks import map_blocks
from ecgsift.preprocess.filters import butterworth
from ecgsift.qrs.picker import pick_beats, rate_candidates
from ecgsift.qrs.rate import FS

HIGHPASS_HZ = 3.0
LOWPASS_HZ = 30.0
THRESHOLD = 0.35

# Takes a block of signal, and returns its IMFs and residue.
Split = Callable[[Floats], tuple[Floats, Floats]]


def detect(signal: Floats, fs: float) -> Ints:
    """Return the R peaks, as samples, of a signal without gaps that is sampled at `fs` Hz."""
    return pick_beats(signal, fs, partial(threshold_imfs, partial(decompose, max_imfs=3)))


def sum_imfs(split: Split, signal: Floats, highpass_hz: float) -> Floats:
    """Filter a signal at `FS`, and return the absolute sum of the IMFs that `split` gives."""
    filtered = butterworth(uniform_filter1d(signal, 5), FS, highpass_hz, 2, "highpass")
    filtered = butterworth(filtered, FS, LOWPASS_HZ, 4, "lowpass")
    return np.abs(map_blocks(lambda block: split(block)[0].sum(axis=0), filtered, FS))


def threshold_imfs(split: Split, signal: Floats) -> tuple[Ints, Floats]:
    """Return the peaks of the absolute sum of the IMFs that `split` gives, and their heights over the threshold."""
    return rate_candidates(sum_imfs(split, signal, HIGHPASS_HZ), THRESHOLD)
