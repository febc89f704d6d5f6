"""A piece of one lead, filtered in the ways that the features need."""

from dataclasses import dataclass

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.config import FilterConfig
from ecgsift.features.shapes import FS, SHAPE_HZ
from ecgsift.preprocess.filters import butterworth, resample


@dataclass(frozen=True, eq=False)
class Lead:
    """Three versions of a lead at `FS`, without gaps or baseline wander, and with an amplitude near 1.

    Attributes
    ----------
    wide
        Without a low-pass, so that it keeps pacing spikes.
    band
        After the configured band-pass.
    smooth
        Under `SHAPE_HZ`.
    """

    wide: Floats
    band: Floats
    smooth: Floats


def prepare_lead(signal: Floats, fs: float, settings: FilterConfig) -> Lead:
    """Filter a signal without gaps at its own rate of `fs` Hz, and resample it."""
    wide = butterworth(signal, fs, settings.highpass_hz, settings.highpass_order, "highpass")
    wide /= 4 * np.abs(wide).mean() or 1.0
    band = resample(butterworth(wide, fs, settings.lowpass_hz, settings.lowpass_order, "lowpass"), fs, FS)
    return Lead(resample(wide, fs, FS).astype(np.float32), band.astype(np.float32), smoothen(band))


def smoothen(band: Floats) -> Floats:
    return butterworth(band, FS, SHAPE_HZ, 4, "lowpass").astype(np.float32)
