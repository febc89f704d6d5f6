"""Zero-phase Butterworth filtering and resampling."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ecgsift.arrays import Floats, as_rate, as_signal
from ecgsift.errors import UsageError
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps
from ecgsift.preprocess.kernels import design_sections, filter_sections, resample_by


def butterworth(signal: Floats, fs: float, cutoff_hz: float, order: int, kind: str) -> Floats:
    """Run a ``lowpass`` or ``highpass`` forwards and backwards over a signal without gaps.

    A low-pass at or above the Nyquist frequency has nothing to remove and returns the signal.
    """
    if cutoff_hz >= 0.499 * fs:
        if kind == "highpass":
            raise UsageError(f"A {cutoff_hz:g} Hz high-pass needs a rate above {2 * cutoff_hz:g} Hz, not {fs:g} Hz.")
        return signal
    if len(signal) < 2:
        return np.zeros_like(signal) if kind == "highpass" else signal
    # Even padding keeps a high-pass from swinging when the signal ends on an R peak.
    padding = min(len(signal) - 1, round(max(3, order) * fs / cutoff_hz))
    before, after = signal[padding:0:-1], signal[-2 : -padding - 2 : -1]
    if kind == "lowpass":
        before, after = 2 * signal[0] - before, 2 * signal[-1] - after
    values = np.concatenate([before, signal, after], dtype=np.float64)
    filter_sections(values, design_sections(order, cutoff_hz / fs, kind))
    return values[padding:-padding]


def bandpass(
    signal: ArrayLike,
    fs: float,
    highpass_hz: float = 0.75,
    lowpass_hz: float = 53.0,
    highpass_order: int = 3,
    lowpass_order: int = 10,
) -> Floats:
    """Remove baseline wander and mains hum without shifting any wave. Missing samples stay NaN.

    Examples
    --------
    >>> bool(np.abs(bandpass(np.ones(3600), fs=360)).max() < 1e-9)
    True
    """
    values, fs = as_signal(signal), as_rate(fs)
    gaps = find_gaps(values, fs)
    filtered = butterworth(bridge_gaps(values, gaps), fs, highpass_hz, highpass_order, "highpass")
    filtered = butterworth(filtered, fs, lowpass_hz, lowpass_order, "lowpass")
    return np.where(np.isfinite(values), filtered, np.nan) if len(gaps) else filtered


def resample(signal: Floats, fs: float, new_fs: float) -> Floats:
    """Resample a signal without gaps, so that sample `k` of the result lies at time `k / new_fs`."""
    if fs == new_fs:
        return signal
    if len(signal) < 2:
        return np.repeat(signal, int(np.ceil(new_fs / fs)))
    ratio = Fraction(new_fs / fs).limit_denominator(max(100, round(2 * fs / new_fs)))
    if ratio != 1:
        offset = np.mean(signal)  # the filter's ripple would turn an offset into a tone
        values = resample_by(signal - offset, *ratio.as_integer_ratio())
        values += offset
    else:
        values = signal
    drift = fs * float(ratio) / new_fs
    if abs(drift - 1) < 1e-12:
        return values
    # An awkward rate such as 512.414 Hz: interpolate away what the small fraction leaves.
    return np.interp(np.arange(int(np.ceil(len(signal) * new_fs / fs))) * drift, np.arange(len(values)), values)
