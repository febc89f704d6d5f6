"""The signal as the learned detector sees it: without units or pacing spikes, at one fixed rate."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled

RATE = 120
PAD = RATE  # samples of held value at each end, so that no window needs a bounds check
LIMIT = 1e6  # on a glitch, relative to the rest of the signal, so that float32 sums cannot overflow
SPIKE_S = 0.006  # half the width of the widest spike that is removed
MIN_DESPIKE_FS = 200.0  # below this rate a narrow R wave can look like a spike

_NO_HUM = np.convolve([1, 1], [1, np.sqrt(3), 1]) / (4 + 2 * np.sqrt(3))  # zeros at 60 Hz and 50 Hz
_NO_SLOW_WAVES = np.eye(9)[4] - np.convolve(np.ones(5), np.ones(5)) / 25


class Trace(NamedTuple):
    """`native` is at the input's rate. The rest are at `RATE`, with `PAD` samples added at each end.

    `coarse` is the plain average, half a sample early; `smooth` has no mains hum; `band` holds about 10 to 27 Hz.
    """

    native: Floats
    coarse: Floats
    smooth: Floats
    band: Floats


def make_trace(signal: Floats, fs: float) -> Trace:
    """Prepare a signal without gaps."""
    some = signal[:: 1 + len(signal) // 1000]
    offset = float(np.median(some))
    native = np.empty(len(signal), dtype=np.float32)
    _rescale(signal, offset, 1 / float(np.abs(some - offset).max() or np.ptp(signal) or 1.0), native)
    if fs >= MIN_DESPIKE_FS:
        _remove_spikes(native, max(2, round(SPIKE_S * fs)), np.zeros(len(native), dtype=np.bool_))

    coarse = np.empty(int((len(signal) - 1) * RATE / fs) + 1 + 2 * PAD, dtype=np.float32)
    if fs < RATE:
        coarse[:] = np.interp((np.arange(len(coarse)) - PAD - 0.5) * fs / RATE, np.arange(len(native)), native)
    else:
        _average(native, fs / RATE, coarse[PAD:-PAD])
        coarse[:PAD], coarse[-PAD:] = coarse[PAD], coarse[-PAD - 1]
    smooth = _filter(coarse, _NO_HUM)
    return Trace(native, coarse, smooth, _filter(smooth, _NO_SLOW_WAVES))


def cut(values: Floats, centres: Ints, before: int, after: int, step: int = 1) -> Floats:
    """Copy every `step`-th sample from `before` ahead of each centre to `after` past it, one row each."""
    length, size = before + after + 1, values.itemsize
    shape = len(values) - length + 1, -(-length // step)
    return np.ndarray(shape, values.dtype, values, strides=(size, size * step))[centres - before]


def is_cut_hum(trace: Trace, at: Ints) -> Bools:
    """Tell which deflections at the signal's very ends are smaller than the hum there. Cut-off hum leaves a step."""
    last = len(trace.band) - PAD - 1
    found = (at <= PAD + 3) | (at >= last - 3)
    for i in np.flatnonzero(found):
        inside = PAD + 4 if at[i] <= PAD + 3 else last - 40
        hum = np.median(np.abs(np.diff(trace.coarse[inside : inside + 36], 3))) / 8
        found[i] = abs(trace.band[at[i]]) < hum
    return found


def _filter(values: Floats, kernel: Floats) -> Floats:
    filtered = np.convolve(values, kernel.astype(np.float32))[len(kernel) // 2 :][: len(values)]
    filtered[:8], filtered[-8:] = filtered[8], filtered[-9]
    return filtered


@compiled
def _rescale(x: Floats, offset: float, scale: float, out: Floats) -> None:
    for i in range(len(x)):
        out[i] = min(max((x[i] - offset) * scale, -LIMIT), LIMIT)


@compiled
def _remove_spikes(x: Floats, k: int, is_spike: np.ndarray) -> None:
    """Draw a line under each sample that stands far off a signal which is calm `k` samples to either side."""
    far_left, left, middle, right, far_right = x, x[k:], x[2 * k :], x[3 * k :], x[4 * k :]
    for i in range(len(far_right)):
        unrest = abs(right[i] - left[i]) + abs(left[i] - far_left[i]) + abs(far_right[i] - right[i])
        is_spike[i] = abs(middle[i] + middle[i] - left[i] - right[i]) > np.float32(5.3) * unrest
    for i in range(len(far_right)):
        if not is_spike[i]:
            continue
        # Noise passes the quick test by chance, so look at every sample beside the spike.
        unrest = np.float32(0)
        for j in range(k):
            unrest = max(unrest, abs(x[i + j] - left[i]), abs(x[i + 3 * k + j + 1] - right[i]))
        if abs(2 * middle[i] - left[i] - right[i]) > 6 * unrest:
            for j in range(1, 2 * k):
                left[i + j] = left[i] + (right[i] - left[i]) * j / (2 * k)


@compiled
def _average(x: Floats, step: float, out: Floats) -> None:
    """Set `out[k]` to the mean of `x` from time `(k - 1) * step` to `k * step`, in samples."""
    out[0] = x[0]
    used, rest = 0, 0.5 * x[0]
    for k in range(1, len(out)):
        edge = k * step + 0.5
        last = min(int(edge), len(x) - 1)
        total = rest
        for i in range(np.uint64(used + 1), np.uint64(last)):  # unsigned indices need no check for wrapping around
            total += x[i]
        part = (edge - last) * x[np.uint64(last)]
        out[k] = (total + part) * (1 / step)
        used, rest = last, x[np.uint64(last)] - part
