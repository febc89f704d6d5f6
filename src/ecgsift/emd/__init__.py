"""Empirical mode decomposition: a compiled sifter and PyEMD behind one function."""

import math
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgsift.arrays import Floats, as_signal
from ecgsift.emd import native, pyemd
from ecgsift.errors import UsageError, unknown

__all__ = ["decompose"]

_ENGINES = {"native": native.sift, "pyemd": pyemd.sift}
_THRESHOLDS = {"sd": 0.2, "mean": 0.001, "fixed": 0.0}
_FIXED_SIFTS = 10
_USUAL_IMFS = 8  # room for more is made when they come
_ROUNDING = 1e-12  # a residue that varies by less than this share of the signal's magnitude is constant


class _StopRule(NamedTuple):
    """What an engine's `sift` takes after the candidate. A threshold of zero is never met."""

    max_sifts: int
    sd_threshold: float = 0.0
    mean_threshold: float = 0.0


def decompose(
    signal: ArrayLike,
    max_imfs: int = 7,
    sifts: int | None = None,
    engine: str = "native",
    *,
    stop: str = "sd",
    threshold: float | None = None,
    max_sifts: int = 100,
) -> tuple[Floats, Floats]:
    """Split a signal into intrinsic mode functions (IMFs), fastest first, and a residue.

    Parameters
    ----------
    signal
        One lead without gaps, in any unit.
    max_imfs
        The most IMFs to take out. There are fewer when the residue has under three extrema.
    sifts
        Sift each IMF this many times. Giving it selects the ``fixed`` rule, whatever `stop` says.
    engine
        ``native`` (compiled) or ``pyemd`` (PyEMD's envelopes under the same stop rules).
    stop
        ``sd``: the energy of the envelope mean is under `threshold` (default 0.2) of the candidate's.
        ``mean``: the range of the envelope mean is under `threshold` (default 0.001) of the candidate's.
        ``fixed``: `sifts` times (default 10).
    max_sifts
        The most sifts per IMF under the ``sd`` and ``mean`` rules.

    Returns
    -------
    imfs, residue
        Shapes (IMFs, samples) and (samples,), in the signal's unit. Together they add up to the signal.

    Notes
    -----
    Huang's SD is a sum of ratios, which any sample near zero makes arbitrarily large. ``sd`` is the ratio of the sums.

    Examples
    --------
    >>> t = np.arange(1000) / 100
    >>> signal = np.sin(40 * t) + np.sin(4 * t)
    >>> imfs, residue = decompose(signal, max_imfs=2)
    >>> imfs.shape, bool(np.allclose(imfs.sum(axis=0) + residue, signal))
    ((2, 1000), True)
    """
    if engine not in tuple(_ENGINES):
        raise unknown("EMD engine", engine, _ENGINES)
    max_imfs = _count("max_imfs", max_imfs)
    rule = _stop_rule(stop, sifts, threshold, max_sifts)
    values = as_signal(signal)
    magnitude = max(values.max(), -values.min()) if len(values) else 0.0
    if not math.isfinite(magnitude):
        first = np.flatnonzero(~np.isfinite(values))[0]
        raise UsageError(
            f"Sample {first} of the signal is {values[first]}, and EMD cannot cross NaN or infinite values. "
            "Fill the gaps, or decompose the stretches between them."
        )
    # A power of two scales exactly, and keeps sums of squares in range in any unit.
    unit = 2.0 ** min(max(math.frexp(magnitude)[1], -1000), 1000)
    residue = values * (1 / unit)
    # Sifting in the rows of the result spares a copy, and the fresh memory that it needs.
    imfs, count = np.empty((min(max_imfs, _USUAL_IMFS), len(values))), 0
    while count < max_imfs and len(residue) and residue.max() - residue.min() > _ROUNDING:
        if count == len(imfs):
            imfs = np.vstack([imfs, imfs])
        imfs[count] = residue
        if not _ENGINES[engine](imfs[count], *rule):
            break
        residue -= imfs[count]
        count += 1
    imfs = imfs[:count]
    imfs *= unit
    residue *= unit
    return imfs, residue


def _stop_rule(stop: str, sifts: int | None, threshold: float | None, max_sifts: int) -> _StopRule:
    if stop not in tuple(_THRESHOLDS):
        raise unknown("stop rule", stop, _THRESHOLDS)
    max_sifts = _count("max_sifts", max_sifts)
    if sifts is not None or stop == "fixed":
        if threshold is not None:
            raise UsageError("A fixed number of sifts takes no threshold. Give one or the other.")
        return _StopRule(_FIXED_SIFTS if sifts is None else _count("sifts", sifts))
    if threshold is None:
        threshold = _THRESHOLDS[stop]
    if not isinstance(threshold, Real) or not 0 < float(threshold) < math.inf:
        raise UsageError(f"threshold must be a positive number, not {threshold!r}.")
    if stop == "sd":
        return _StopRule(max_sifts, sd_threshold=float(threshold))
    return _StopRule(max_sifts, mean_threshold=float(threshold))


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not 1 <= int(value) < 2**63:
        raise UsageError(f"{name} must be a whole number of 1 or more, not {value!r}.")
    return int(value)
