"""The samples that the page draws. Only those are read."""

from typing import Any

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.io.record import Source
from ecgsift.preprocess.filters import bandpass
from ecgsift.report.drawing import find_extremes
from ecgsift.report.traces import read_beats, read_lead

_SHAPE_S = (-0.35, 0.45)  # around a beat: from before its P wave to after its T wave
_SHAPE_POINTS = 160
_OVERLAID_BEATS = 20
_WANDER_HZ = 0.5  # as in the report's strips
_SETTLING_S = 3.0
_PROBES, _PROBE_S = 24, 5.0
_SNAP_S = 0.06  # half a wide QRS complex
_DIGITS = 4  # of a trace's largest value, which is finer than any screen


def read_trace(source: Source, channel: int, start: int, stop: int, steady: bool = True) -> Floats:
    """Return samples `start` to `stop` of a lead; if `steady`, without baseline wander."""
    if not steady:
        return read_lead(source, channel, start, stop)
    margin = round(_SETTLING_S * source.fs)
    first, last = max(0, start - margin), min(source.n_samples, stop + margin)
    values = read_lead(source, channel, first, last)
    return bandpass(values, source.fs, _WANDER_HZ, source.fs, highpass_order=2)[start - first : stop - first]


def thin_trace(values: Floats, most: int) -> tuple[Floats, float]:
    """Return at most about `most` points, and the samples from each to the next. No spike is lost.

    Examples
    --------
    >>> thin_trace(np.array([0.0, 9, 1, 1, 5, 2, -3, 1]), 4)
    (array([ 0.,  9.,  5., -3.]), 2.0)
    """
    size = 2 * len(values) // most
    if size <= 2:
        return values, 1.0
    return values[find_extremes(values, size)], size / 2


def measure_lead(source: Source, channel: int) -> tuple[float, float]:
    """Return how low and how high a lead usually reaches, from strips all through the recording."""
    length = min(source.n_samples, round(_PROBE_S * source.fs))
    starts = np.unique(np.linspace(0, source.n_samples - length, _PROBES).astype(int)).tolist()
    strips = (read_trace(source, channel, start, start + length) for start in starts)
    known = [values for strip in strips if len(values := strip[np.isfinite(strip)]) and np.ptp(values) > 0]
    if not known:
        return -0.5, 0.5
    return float(np.quantile(list(map(np.min, known)), 0.25)), float(np.quantile(list(map(np.max, known)), 0.75))


def read_shapes(source: Source, channel: int, samples: Ints) -> list[Floats]:
    """Return the shapes of some beats, spread evenly through `samples`, each about its own median."""
    shapes = read_beats(source, channel, samples, _SHAPE_S, _OVERLAID_BEATS)
    return [thin_trace(shape - np.nanmedian(shape), _SHAPE_POINTS)[0] for shape in shapes if np.isfinite(shape).any()]


def find_peak(source: Source, channel: int, time_s: float) -> int:
    """Return the sample of the largest deflection close to a time, where a beat added there belongs."""
    sample, reach = min(round(time_s * source.fs), source.n_samples - 1), round(_SNAP_S * source.fs)
    start, stop = max(0, sample - reach), min(source.n_samples, sample + reach + 1)
    heights = np.nan_to_num(np.abs(read_trace(source, channel, start, stop)))
    return start + int(heights.argmax()) if heights.any() else sample


def as_json(values: Floats) -> list[Any]:
    """Return values as short numbers, with None in gaps."""
    is_known = np.isfinite(values)
    spread = np.ptp(values[is_known]) if is_known.any() else 0
    rounded = values.round(_DIGITS - int(np.log10(spread or 1)))
    numbers = rounded.astype(object)
    numbers[~is_known] = None
    return numbers.tolist()
