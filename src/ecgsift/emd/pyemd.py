"""Sifting with PyEMD's envelopes. Its own stop rules depend on the signal's unit, so ours apply instead."""

import numpy as np

from ecgsift.arrays import Floats


def sift(candidate: Floats, max_sifts: int, sd_threshold: float, mean_threshold: float) -> bool:
    """Sift `candidate` in place into an IMF. Return False if it is a trend, with under three extrema."""
    from PyEMD import EMD

    emd = EMD()
    times = np.arange(len(candidate), dtype=np.float64)
    for done in range(max_sifts):
        upper, lower, _, _ = emd.extract_max_min_spline(times, candidate)
        if np.shape(upper) != candidate.shape:  # PyEMD's answer to too few extrema
            return done > 0
        mean = (upper + lower) / 2
        energy = candidate @ candidate
        candidate -= mean
        if mean @ mean < sd_threshold * energy or np.ptp(mean) < mean_threshold * np.ptp(candidate):
            break
    return True
