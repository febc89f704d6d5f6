"""The features of Izci et al. (2018): the periodogram and its variance, of a window and of its IMFs."""

from itertools import pairwise

import numpy as np
from numpy.fft import rfft, rfftfreq

from ecgsift.arrays import Floats, Ints
from ecgsift.config import EmdConfig
from ecgsift.emd import decompose
from ecgsift.features.shapes import FS, Columns

# The periodogram is summed in bands, so that windows of any length give the same columns.
BAND_EDGES_HZ = (0, 2, 4, 6, 8, 10, 13, 16, 20, 25, 30, 36, 44, 53)
_FLOOR = 1e-6


def window_spectra(signal: Floats, bounds: Ints, config: EmdConfig) -> Columns:
    """Return log band powers and the log variance of the periodogram, for windows scaled to unit variance."""
    parts = ["signal", *(f"imf{k}" for k in config.imfs)]
    measures = [*(f"power_{low}-{high}hz" for low, high in pairwise(BAND_EDGES_HZ)), "periodogram_variance"]
    values = np.zeros((len(bounds), len(parts), len(measures)))
    for row, (start, stop) in zip(values, bounds, strict=True):
        window = signal[start:stop].astype(float)
        window /= window.std() + 1e-12
        spectrum = rfft(_with_imfs(window, config))
        power = (spectrum.real**2 + spectrum.imag**2) * (2 / len(window) ** 2)
        edges = np.searchsorted(rfftfreq(len(window), 1 / FS), BAND_EDGES_HZ)
        row[:, :-1] = np.add.reduceat(power, edges, axis=1)[:, :-1]
        row[:, -1] = power.var(axis=1) * (len(window) / FS) ** 2  # of the density, per Hz
    logs = np.log10(values + _FLOOR)
    return {f"{part}_{name}": logs[:, i, j] for i, part in enumerate(parts) for j, name in enumerate(measures)}


def _with_imfs(window: Floats, config: EmdConfig) -> Floats:
    rows = np.zeros((1 + len(config.imfs), len(window)), dtype=np.float32)
    rows[0] = window
    if config.imfs:
        imfs, _ = decompose(
            window,
            max_imfs=config.imfs[-1],
            sifts=config.sifts if config.stop == "fixed" else None,
            engine=config.engine,
            stop=config.stop,
            threshold={"sd": config.sd_threshold, "mean": config.mean_threshold}.get(config.stop),
            max_sifts=config.max_sifts,
        )
        found = [k - 1 for k in config.imfs if k <= len(imfs)]
        rows[1 : 1 + len(found)] = imfs[found]
    return rows
