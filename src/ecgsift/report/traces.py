"""ECG strips and average beats on the standard grid. Only the samples that are shown are read."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.io.record import Source
from ecgsift.labels import BEAT_CLASSES
from ecgsift.preprocess.filters import bandpass
from ecgsift.report.drawing import PAGE_MM, Drawing
from ecgsift.report.examples import STRIP_S, Example
from ecgsift.report.findings import BEAT_TITLES
from ecgsift.views.columns import Table, columns_of
from ecgsift.views.words import clock, plural

MM_PER_S = 25
MM_PER_MV = 10
AVERAGED_BEATS = 60
AT_ONCE_S = 120  # a stretch this short is read sooner whole than in pieces
_TALLEST_MM = 40
_UNCALIBRATED_MM = 20
_MARGIN_S = 3.0
_BEAT_S = (-0.25, 0.45)


class Panel(NamedTuple):
    """A drawing, what it shows, and a note on where it is from and its scale."""

    caption: str
    note: str
    drawing: Drawing


def read_lead(source: Source, channel: int, start: int, stop: int) -> Floats:
    """Return samples `start` to `stop` of one lead, with NaN where they are missing or outside the recording."""
    values = np.full(stop - start, np.nan)
    first, last = max(0, start), min(source.n_samples, stop)
    if first < last:
        values[first - start : last - start] = source.read(first, last, [channel])[:, 0]
    return np.where(np.isfinite(values), values, np.nan)


def read_steady(source: Source, channel: int, start: int, length: int) -> Floats:
    """Return up to `length` samples of one lead, without its baseline wander."""
    margin = round(_MARGIN_S * source.fs)
    first, last = max(0, start - margin), min(source.n_samples, start + length + margin)
    values = read_lead(source, channel, first, last)
    return bandpass(values, source.fs, highpass_hz=0.5, lowpass_hz=source.fs, highpass_order=2)[start - first :][
        :length
    ]


def draw_strip(example: Example, beats: Table, source: Source, channel: int, unreadable: Floats | None = None) -> Panel:
    """Draw an example at 25 mm/s, with each beat's label above it and the `unreadable` (start, end) seconds in grey.

    Only baseline wander is filtered out.
    """
    fs = source.fs
    start, length = round(example.start_s * fs), round(STRIP_S * fs)
    if example.readable:
        values = read_steady(source, channel, start, length)
    else:
        values = read_lead(source, channel, start, min(start + length, source.n_samples))
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    span = float(np.ptp(known))
    gain, scale = choose_gain(span, source.calibrated)
    height = 5 * np.ceil(max(span * gain + 8, 25) / 5)
    zero = (height + 4) / 2 + gain * (known.max() + known.min()) / 2

    drawing = draw_paper(PAGE_MM, height, f"ECG strip from {clock(example.start_s)}")
    left = PAGE_MM - STRIP_S * MM_PER_S
    if unreadable is not None:
        spans = np.clip(unreadable - example.start_s, 0, STRIP_S)
        starts, ends = left + MM_PER_S * spans[spans[:, 1] > spans[:, 0]].T
        drawing.boxes("fill unreadable pale", starts, 0, ends, height)
    if source.calibrated:
        draw_calibration(drawing, 5 * np.clip(np.round((zero - gain * np.median(known)) / 5), 3, height / 5 - 1), gain)
    drawing.trace("ecg", left + np.arange(len(values)) / fs * MM_PER_S, zero - gain * values)
    label_beats(drawing, beats, start, length, fs, left, 3.4)
    return Panel(example.caption, f"from {clock(example.start_s)} · {MM_PER_S} mm/s · {scale}", drawing)


def draw_calibration(drawing: Drawing, foot: float, gain: float) -> None:
    drawing.line("ecg", np.array([1, 2.5, 2.5, 7.5, 7.5, 9]), foot - gain * np.array([0, 0, 1, 1, 0, 0]))


def label_beats(drawing: Drawing, beats: Table, start: int, length: int, fs: float, left: float, y: float) -> None:
    """Write the label of each readable beat among `length` samples, the first of which is drawn at `left`."""
    beats = columns_of(beats)
    rows = np.arange(*beats["sample"].searchsorted([start, start + length]))
    shown = rows[beats["readable"][rows]]
    for sample, label in zip(beats["sample"][shown].tolist(), beats["label"][shown].tolist(), strict=True):
        drawing.text(
            f"middle beat {label}", min(left + (sample - start) / fs * MM_PER_S, drawing.width - 1.2), y, label
        )


def draw_average_beats(beats: Table, source: Source, channel: int) -> list[Panel]:
    """Draw, at 50 mm/s and one gain, the median and the quartiles of beats spread evenly through each class."""
    before, after = (round(seconds * source.fs) for seconds in _BEAT_S)
    beats, classes = columns_of(beats), {}
    for name in BEAT_CLASSES:
        own = beats["sample"][beats["readable"] & (beats["label"] == name)]
        if found := find_quartiles(source, channel, own, _BEAT_S):
            classes[name] = found
    if not classes:
        return []
    low, high = min(q.min() for _, q in classes.values()), max(q.max() for _, q in classes.values())
    gain, scale = choose_gain(high - low, source.calibrated)
    height = 5 * np.ceil(max((high - low) * gain + 4, 25) / 5)
    x = np.arange(after - before) / source.fs * 2 * MM_PER_S
    panels = []
    for name, (count, quartiles) in classes.items():
        lower, median, upper = height / 2 - gain * (quartiles - (high + low) / 2)
        drawing = draw_paper(35, height, f"Average beat of class {name}")
        every = slice(None, None, max(1, len(x) // 250))
        drawing.line(f"spread {name}", np.append(x[every], x[every][::-1]), np.append(lower[every], upper[every][::-1]))
        drawing.trace(f"average {name}", x, median)
        panels.append(Panel(f"{name} · {BEAT_TITLES[name]}", f"{plural(count, 'beat')} · {scale}", drawing))
    return panels


def find_quartiles(
    source: Source, channel: int, samples: Ints, span_s: tuple[float, float]
) -> tuple[int, Floats] | None:
    """Return the count and the three quartiles of some beats, spread evenly through `samples`, if any are whole."""
    if not len(samples):
        return None
    shapes = read_beats(source, channel, samples, span_s, AVERAGED_BEATS)
    whole = shapes[np.isfinite(shapes).all(axis=1)]
    if not len(whole):
        return None
    # Sorting first is the quicker way to the quantiles of many short rows.
    centred = whole - np.median(np.sort(whole), axis=1, keepdims=True)
    return len(whole), np.quantile(np.sort(centred.T), [0.25, 0.5, 0.75], axis=1)


def read_beats(source: Source, channel: int, samples: Ints, span_s: tuple[float, float], most: int) -> Floats:
    """Return a row of the seconds `span_s` around each of at `most` so many beats, spread evenly through `samples`."""
    before, after = (round(seconds * source.fs) for seconds in span_s)
    chosen = samples[np.linspace(0, len(samples) - 1, min(len(samples), most)).astype(int)]
    if len(chosen) and chosen[-1] - chosen[0] <= AT_ONCE_S * source.fs:
        stretch = read_lead(source, channel, chosen[0] + before, chosen[-1] + after)
        return stretch[chosen[:, None] - chosen[0] + np.arange(after - before)]
    return np.array([read_lead(source, channel, sample + before, sample + after) for sample in chosen.tolist()])


def choose_gain(span: float, calibrated: bool, times: int = 1) -> tuple[float, str]:
    """Return millimetres per unit, and that in words. `times` the standard gain is halved until the trace fits."""
    if not calibrated:
        return times * _UNCALIBRATED_MM / (span or 1), "units unknown, height not to scale"
    gain = times * MM_PER_MV / 2 ** np.ceil(np.log2(max(1, span * times * MM_PER_MV / _TALLEST_MM)))
    return gain, f"{gain:.3g} mm/mV"


def draw_paper(width: float, height: float, description: str) -> Drawing:
    return Drawing(width, height, description, list(_draw_grid(width, height).paths))


@lru_cache(maxsize=64)
def _draw_grid(width: float, height: float) -> Drawing:
    drawing = Drawing(width, height, "")
    for style, step in (("minor", 1), ("major", 5)):
        across, down = np.arange(0, width + 0.5, step), np.arange(0, height + 0.5, step)
        drawing.segments(style, across, 0, across, height)
        drawing.segments(style, 0, down, width, down)
    return drawing
