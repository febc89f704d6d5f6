"""Array types, and the checks that every function on a user's signal starts with."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgsift.errors import UsageError

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Strings = NDArray[np.str_]


def as_signal(signal: ArrayLike) -> Floats:
    """Return one lead as a contiguous float64 vector. Masked samples become NaN, which marks a gap."""
    try:
        if isinstance(signal, np.ma.MaskedArray):
            signal = np.ma.filled(signal.astype(float), np.nan)
        values = np.asarray(signal, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"The signal must be a sequence of numbers: {error}.") from None
    if values.ndim == 2 and 1 in values.shape:
        values = values.ravel()
    if values.ndim != 1:
        raise UsageError(f"The signal has shape {values.shape}. Pass one lead, such as signals[:, 0].")
    return np.ascontiguousarray(values)


def as_rate(fs: object) -> float:
    """Return a sampling rate in Hz, which must be a positive number."""
    if not isinstance(fs, Real) or isinstance(fs, bool) or not 0 < float(fs) < math.inf:
        raise UsageError(f"The sampling rate must be a positive number of Hz, not {fs!r}.")
    return float(fs)


def find_runs(mask: Bools) -> Ints:
    """Return the (start, stop) rows of each run of True."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def sliding_rows(values: np.ndarray, length: int) -> np.ndarray:
    """Return a view with every stretch of `length` values as a row, without `sliding_window_view`'s overhead."""
    values = np.ascontiguousarray(values)
    return np.ndarray((len(values) - length + 1, length), values.dtype, values, strides=(values.itemsize,) * 2)
