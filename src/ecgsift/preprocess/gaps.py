"""Stretches without signal: missing samples, and values that do not change."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled

FLAT_S = 1.0
DROPOUT_S = 0.06  # a gap this short cannot hide a whole QRS complex


def find_gaps(signal: Floats, fs: float) -> Ints:
    """Return (start, stop) rows for every run of non-finite samples, or of one value held for `FLAT_S`."""
    signal, flat = np.ascontiguousarray(signal, dtype=np.float64), max(2, round(FLAT_S * fs))
    return _scan(signal, flat) if _may_have_gaps(signal, flat) else np.empty((0, 2), dtype=np.int64)


def _may_have_gaps(signal: Floats, flat: int) -> bool:
    """A glance that spares most signals the full search: a flat stretch holds at least ten of these samples."""
    with np.errstate(over="ignore", invalid="ignore"):
        if flat < 10 or not np.isfinite(signal.sum()):
            return True
    some = signal[:: flat // 10]
    return bytes([True] * 9) in (some[1:] == some[:-1]).tobytes()


@compiled
def _scan(x: Floats, flat: int) -> Ints:
    edges = [0]
    edges.pop()
    start = 0
    while start < len(x):
        stop = start + 1
        missing = not np.isfinite(x[start])
        while stop < len(x) and (not np.isfinite(x[stop]) if missing else x[stop] == x[start]):
            stop += 1
        if missing or stop - start >= flat:
            if len(edges) and edges[-1] == start:
                edges[-1] = stop
            else:
                edges.append(start)
                edges.append(stop)
        start = stop
    return np.array(edges).reshape(-1, 2)


def bridge_gaps(signal: Floats, gaps: Ints) -> Floats:
    """Replace each gap with a straight line between its neighbours, so that filters see no step."""
    if not len(gaps):
        return signal
    bridged = signal.copy()
    for start, stop in gaps:
        ends = [signal[i] for i in (start - 1, stop) if 0 <= i < len(signal)] or [0.0]
        bridged[start:stop] = np.linspace(ends[0], ends[-1], stop - start + 2)[1:-1]
    return bridged


def without_gaps(signal: Floats, fs: float) -> Floats:
    """Return a signal with every gap bridged."""
    signal = np.ascontiguousarray(signal)
    return bridge_gaps(signal, find_gaps(signal, fs))


def in_spans(samples: np.ndarray, spans: np.ndarray) -> Bools:
    """Tell which samples lie in one of the sorted, disjoint (start, stop) `spans`."""
    return np.searchsorted(spans.ravel(), samples, side="right") % 2 == 1


def fill_spans(spans: Ints, length: int) -> Bools:
    """Return a mask of `length` samples that is True within the (start, stop) `spans`."""
    mask = np.zeros(length, dtype=bool)
    for start, stop in spans:
        mask[start:stop] = True
    return mask


def rr_intervals(beats: np.ndarray, fs: float, gaps: np.ndarray) -> Floats:
    """Return each beat's distance from the one before, in seconds: NaN for the first beat and across a gap."""
    rr = np.diff(beats, prepend=np.nan) / fs
    rr[1:][np.diff(np.searchsorted(gaps[:, 0], beats)) > 0] = np.nan
    return rr
