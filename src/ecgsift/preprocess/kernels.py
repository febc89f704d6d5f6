"""The arithmetic of filtering and resampling.

The results are those of scipy.signal, which the tests compare. Importing that takes a quarter of the time that scoring
a short file has, and its filter loop is the slowest step of scoring a long one.
"""

import math
from functools import lru_cache

import numpy as np

from ecgsift.arrays import Floats, sliding_rows
from ecgsift.jit import compiled, vectorised

_LANES = 16
_ROWS = 128  # samples of each lane that go through all sections while they are in the processor's cache
_FORGOTTEN = 1e-16  # the share of a filter's state that is lost in rounding
_BLOCK = 64  # samples that are resampled as one row of a matrix, at least: narrow matrices are slow


@lru_cache(maxsize=64)
def design_sections(order: int, cutoff: float, kind: str) -> Floats:
    """Return the sections (b0, b1, b2, a1, a2) of a filter whose `cutoff` is in cycles per sample."""
    k = np.tan(np.pi * cutoff)
    sections = []
    for damping in 2 * np.sin(np.pi * (2 * np.arange(order // 2) + 1) / (2 * order)):
        zeros = [k * k, 2 * k * k, k * k] if kind == "lowpass" else [1, -2, 1]
        sections.append(np.array([*zeros, 2 * (k * k - 1), 1 - damping * k + k * k]) / (1 + damping * k + k * k))
    if order % 2:
        sections.append(np.array([*([k, k] if kind == "lowpass" else [1, -1]), 0, k - 1, 0]) / (1 + k))
    return np.array(sections)


def filter_sections(x: Floats, sections: Floats) -> None:
    """Filter in place, forwards and then backwards, each time from rest at the first value.

    Each output waits for the one before. So a long signal is cut into lanes that run side by side, and that overlap
    for as long as the filter takes to forget how it started.
    """
    radius = max(math.sqrt(a2) if a2 else abs(a1) for *_, a1, a2 in sections.tolist())  # of the slowest pole
    overlap = math.ceil(math.log(_FORGOTTEN) / math.log(min(max(radius, 0.5), 1 - 1e-9)))
    count = min(max(len(x) // (2 * overlap), 1), _LANES)
    step = max(len(x) - 2 * overlap, 0) // count
    _filter_lanes(x, sections, count, step, overlap)


@compiled
def _filter_lanes(x: Floats, sections: Floats, count: int, step: int, overlap: int) -> None:
    """Filter `count` lanes that start every `step` samples. Unsigned indices need no check of their sign."""
    length = len(x) - step * (count - 1)
    block, states = np.empty((_ROWS, count)), np.empty((2 * len(sections), count))
    backwards = np.empty((length, count))
    for first in range(0, length, _ROWS):
        rows = block[: length - first]
        for i in range(len(rows)):
            for lane in range(count):
                rows[i, lane] = x[np.uint64(lane * step + first + i)]
        _run_sections(rows, sections, states, first == 0)
        for i in range(len(rows)):
            target = backwards[length - 1 - first - i]
            for lane in range(count):
                target[lane] = rows[i, lane]
    for first in range(0, length, _ROWS):
        rows = backwards[first : first + _ROWS]
        _run_sections(rows, sections, states, first == 0)
        for i in range(len(rows)):
            # Only the first lane has a true start, and only the last a true end.
            place = length - 1 - first - i
            for lane in range(count - 1 if place >= overlap + step else 0, 1 if place < overlap else count):
                x[np.uint64(lane * step + place)] = rows[i, np.uint64(lane)]


@vectorised
def _run_sections(rows: Floats, sections: Floats, states: Floats, at_rest: bool) -> None:
    for k in range(len(sections)):
        b0, b1, b2, a1, a2 = sections[k, 0], sections[k, 1], sections[k, 2], sections[k, 3], sections[k, 4]
        p, q = states[2 * k], states[2 * k + 1]
        for lane in range(rows.shape[1] if at_rest else 0):
            u = rows[0, lane]
            v = u * (b0 + b1 + b2) / (1 + a1 + a2)
            p[lane], q[lane] = v - b0 * u, b2 * u - a2 * v
        for i in range(len(rows)):
            for lane in range(rows.shape[1]):
                u = rows[i, lane]
                v = b0 * u + p[lane]
                rows[i, lane], p[lane], q[lane] = v, b1 * u + q[lane] - a1 * v, b2 * u - a2 * v


def resample_by(signal: Floats, up: int, down: int) -> Floats:
    """Resample by `up` / `down` through a Kaiser-windowed sinc. Beyond its ends the signal keeps their values."""
    signal = signal if signal.dtype == np.float32 else signal.astype(float, copy=False)
    times = -(-_BLOCK // down)
    weights, block = _polyphase(up, down, times).astype(signal.dtype, copy=False), down * times
    reach, blocks = (len(weights) - block) // 2, -(-len(signal) // block)
    after = reach + blocks * block - len(signal)
    padded = np.concatenate([signal[:1].repeat(reach), signal, signal[-1:].repeat(after)])
    rows, values = sliding_rows(padded, len(weights))[::block], np.empty((blocks, up * times), signal.dtype)
    for start in range(0, blocks, 512):  # few enough to stay in the processor's cache
        np.matmul(np.ascontiguousarray(rows[start : start + 512]), weights, out=values[start : start + 512])
    return values.ravel()[: -(-len(signal) * up // down)]


@lru_cache(maxsize=64)
def _polyphase(up: int, down: int, times: int) -> Floats:
    """Return the matrix from `times` times `down` samples and their neighbours to `times` times `up` new ones."""
    half = 10 * max(up, down)
    taps = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    reach = half // up + 1
    distance = np.arange(times * up) * down - np.arange(-reach, times * down + reach)[:, None] * up
    return np.where(np.abs(distance) <= half, taps.take(distance + half, mode="clip"), 0) * up / taps.sum()
