"""The arithmetic of filtering and resampling.

The results are those of scipy.signal, which the tests compare. Importing that takes a quarter of the time that scoring
a short file has, and its filter loop is the slowest step of scoring a long one.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Floats
from ecgsift.jit import compiled


@lru_cache(maxsize=64)
def design_butterworth(order: int, cutoff: float, kind: str) -> Floats:
    """Return pairs of sections (b0, b1, b2, a1, a2) of a filter whose `cutoff` is in cycles per sample."""
    k = np.tan(np.pi * cutoff)
    sections = []
    for damping in 2 * np.sin(np.pi * (2 * np.arange(order // 2) + 1) / (2 * order)):
        zeros = [k * k, 2 * k * k, k * k] if kind == "lowpass" else [1, -2, 1]
        sections.append(np.array([*zeros, 2 * (k * k - 1), 1 - damping * k + k * k]) / (1 + damping * k + k * k))
    if order % 2:
        sections.append(np.array([*([k, k] if kind == "lowpass" else [1, -1]), 0, k - 1, 0]) / (1 + k))
    if len(sections) % 2:
        sections.append(np.array([1.0, 0, 0, 0, 0]))
    return np.array(sections).reshape(-1, 2, 5)


@compiled
def filter_both_ways(x: Floats, pairs: Floats) -> None:
    """Filter in place, forwards and then backwards, each time from rest at the first value.

    Two sections share a loop, so that each works while the other waits for its last result.
    """
    for first, stop, step in ((0, len(x), 1), (len(x) - 1, -1, -1)):
        for pair in pairs:
            b0, b1, b2, a1, a2 = pair[0]
            d0, d1, d2, c1, c2 = pair[1]
            u = x[first]
            v = u * (b0 + b1 + b2) / (1 + a1 + a2)
            w = v * (d0 + d1 + d2) / (1 + c1 + c2)
            p1, p2, q1, q2 = v - b0 * u, b2 * u - a2 * v, w - d0 * v, d2 * v - c2 * w
            for i in range(first, stop, step):
                u = x[i]
                v = b0 * u + p1
                p1, p2 = b1 * u + p2 - a1 * v, b2 * u - a2 * v
                w = d0 * v + q1
                q1, q2 = d1 * v + q2 - c1 * w, d2 * v - c2 * w
                x[i] = w


def resample_by(signal: Floats, up: int, down: int) -> Floats:
    """Resample by `up` / `down` through a Kaiser-windowed sinc. Beyond its ends the signal keeps their values."""
    weights = _polyphase(up, down)
    reach, blocks = (len(weights) - down) // 2, -(-len(signal) // down)
    padded = np.pad(signal, (reach, reach + blocks * down - len(signal)), mode="edge")
    rows = sliding_window_view(padded, len(weights))[::down]
    pieces = [np.ascontiguousarray(rows[start : start + 4096]) @ weights for start in range(0, blocks, 4096)]
    return np.concatenate(pieces).ravel()[: -(-len(signal) * up // down)]


@lru_cache(maxsize=64)
def _polyphase(up: int, down: int) -> Floats:
    """Return the matrix from `down` samples and their neighbours to `up` new ones."""
    half = 10 * max(up, down)
    taps = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    reach = half // up + 1
    distance = np.arange(up) * down - np.arange(-reach, down + reach)[:, None] * up
    return np.where(np.abs(distance) <= half, taps.take(distance + half, mode="clip"), 0) * up / taps.sum()
