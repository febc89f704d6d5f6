"""How far a stretch of a lead swings to and fro in time with itself, as VT and VF do and noise does not."""

import numpy as np
from scipy.fft import irfft, rfft

from ecgsift.arrays import Floats, Ints
from ecgsift.preprocess.waveform import RATE_HZ

_FRAME = np.arange(-3 * RATE_HZ // 2, 3 * RATE_HZ // 2)  # fibrillation keeps its pace for about 3 s
_LAGS = slice(round(0.1 * RATE_HZ), round(0.62 * RATE_HZ))  # 100 to 600 cycles a minute


def measure_periodicity(lead: Floats, centres: Ints) -> Floats:
    """Return, around each of these samples, how far the autocorrelation rises again after it has fallen.

    That is nearly 2 for a sine wave, about 1 in ventricular fibrillation, and under 0.5 in noise.

    Examples
    --------
    >>> float(measure_periodicity(np.sin(np.arange(1000) * np.pi / 10), np.array([500])).round(1)[0])
    1.9
    """
    frames = lead.take(centres[:, None] + _FRAME, mode="clip")
    frames = frames - frames.mean(axis=1, keepdims=True)
    correlation = irfft(np.abs(rfft(frames, 2 * len(_FRAME))) ** 2)[:, : _LAGS.stop]
    correlation /= correlation[:, :1] + 1e-9
    return (correlation - np.minimum.accumulate(correlation, axis=1))[:, _LAGS].max(axis=1)
