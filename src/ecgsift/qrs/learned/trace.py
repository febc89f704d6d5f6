"""The signal as the learned detector sees it: without units or pacing spikes, at one fixed rate."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32, uintp

from ecgsift.arrays import Bools, Floats, Ints, sliding_rows
from ecgsift.jit import compiled

RATE = 120
PAD = RATE  # samples of held value at each end, so that no window needs a bounds check
LIMIT = 1e6  # on a glitch, relative to the rest of the signal, so that float32 sums cannot overflow
SPIKE_S = 0.006  # half the width of the widest spike that is removed
MIN_DESPIKE_FS = 200.0  # below this rate a narrow R wave can look like a spike
WORD_BITS = 64  # a test of every sample is fastest when it sets one bit of a word for each

# How far a spike stands off the signal, as a multiple of the unrest beside it: at five samples, and at every one.
_SUSPECT_RATIO, _SPIKE_RATIO = 2.65, 3.0
# The taps are tuples, whose length Numba knows, so that the loop over them unrolls.
_NO_HUM = tuple(map(float32, np.convolve([1, 1], [1, np.sqrt(3), 1]) / (4 + 2 * np.sqrt(3))))  # zeros at 60 and 50 Hz
_NO_SLOW_WAVES = tuple(map(float32, np.eye(9)[4] - np.convolve(np.ones(5), np.ones(5)) / 25))
_UNFILTERED = 8  # samples at each end of the padding, which the filters cannot reach
_AT_END = 3  # samples from an end of the signal
_HUM_SAMPLES = 36  # 0.3 s, in which hum is measured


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
    some = np.sort(signal[:: 1 + len(signal) // 1000])
    median = float(some[len(some) // 2] + some[(len(some) - 1) // 2]) / 2
    unit = float(max(some[-1] - median, median - some[0]) or np.ptp(signal) or 1.0)
    native = np.empty(len(signal), dtype=float32)
    _rescale(signal, median, 1 / unit, native)
    if fs >= MIN_DESPIKE_FS:
        _remove_spikes(native, max(2, round(SPIKE_S * fs)), np.empty(len(native) // WORD_BITS + 1, dtype=np.int64))

    coarse, smooth, band = np.empty((3, int((len(signal) - 1) * RATE / fs) + 1 + 2 * PAD), dtype=float32)
    if fs < RATE:
        coarse[:] = np.interp((np.arange(len(coarse)) - PAD - 0.5) * fs / RATE, np.arange(len(native)), native)
    else:
        _average(native, fs / RATE, coarse[PAD:-PAD])
        coarse[:PAD], coarse[-PAD:] = coarse[PAD], coarse[-PAD - 1]
    _filter(coarse, smooth, band)
    return Trace(native, coarse, smooth, band)


def cut(values: Floats, centres: Ints, before: int, after: int, step: int = 1) -> Floats:
    """Copy every `step`-th sample from `before` ahead of each centre to `after` past it, one row each."""
    return sliding_rows(values, before + after + 1)[:, ::step][centres - before]


def is_cut_hum(trace: Trace, at: Ints) -> Bools:
    """Tell which deflections at the signal's very ends are smaller than the hum there. Cut-off hum leaves a step."""
    first, last = PAD + _AT_END, len(trace.band) - PAD - 1 - _AT_END
    found = (at <= first) | (at >= last)
    for i in np.flatnonzero(found):
        start = first + 1 if at[i] <= first else last - 1 - _HUM_SAMPLES
        # At half the rate, a third difference has a gain of 8. It has next to none for the ECG.
        hum = np.median(np.abs(np.diff(trace.coarse[start : start + _HUM_SAMPLES], 3))) / 8
        found[i] = abs(trace.band[at[i]]) < hum
    return found


@compiled
def _rescale(x: Floats, offset: float, scale: float, out: Floats) -> None:
    for i in range(len(x)):
        out[i] = min(max((x[i] - offset) * scale, -LIMIT), LIMIT)


@compiled
def _remove_spikes(x: Floats, k: int, suspects: Ints) -> None:
    """Draw a line under each sample that stands far off a signal which is calm `k` samples to either side.

    A quick test of five samples runs in vector registers, and sets a bit of `suspects` for each that passes.
    """
    far_left, left, middle, right, far_right = x, x[k:], x[2 * k :], x[3 * k :], x[4 * k :]
    for word in range(len(suspects)):
        bits = 0
        for bit in range(min(WORD_BITS, len(far_right) - word * WORD_BITS)):
            at = uintp(word * WORD_BITS + bit)
            unrest = abs(right[at] - left[at]) + abs(left[at] - far_left[at]) + abs(far_right[at] - right[at])
            twice_height = abs(middle[at] + middle[at] - left[at] - right[at])
            bits |= int(twice_height > float32(2 * _SUSPECT_RATIO) * unrest) << bit
        suspects[word] = bits

    for word, bits in enumerate(suspects):
        while bits:
            i = word * WORD_BITS + trailing_zeros(bits)  # type: ignore[call-arg]
            bits &= bits - 1  # clears the lowest bit
            # Noise passes the quick test by chance, so look at every sample beside the spike.
            unrest = float32(0)
            for j in range(k):
                unrest = max(unrest, abs(far_left[i + j] - left[i]), abs(right[i + j + 1] - right[i]))
            if abs(2 * middle[i] - left[i] - right[i]) > 2 * _SPIKE_RATIO * unrest:
                for j in range(1, 2 * k):
                    left[i + j] = left[i] + (right[i] - left[i]) * j / (2 * k)


@compiled
def _average(x: Floats, step: float, out: Floats) -> None:
    """Set `out[k]` to the mean of `x` from time `(k - 1) * step` to `k * step`, in samples."""
    out[0] = x[0]
    i, total = 1, float32(0.5) * x[0]
    for k in range(1, len(out)):
        edge = k * step + 0.5
        shared = min(int(edge), len(x) - 1)  # the sample that the edge divides
        while i < shared:
            total += x[uintp(i)]
            i += 1
        part = float32(edge - shared) * x[uintp(shared)]
        out[k] = (total + part) * float32(1 / step)
        i, total = shared + 1, x[uintp(shared)] - part


@compiled
def _filter(coarse: Floats, smooth: Floats, band: Floats) -> None:
    _convolve(coarse, _NO_HUM, smooth)
    _convolve(smooth, _NO_SLOW_WAVES, band)


@compiled
def _convolve(x: Floats, taps: tuple[float32, ...], out: Floats) -> None:
    for i in range(len(x) - len(taps)):
        total = float32(0)
        for j in range(len(taps)):
            total += taps[j] * x[i + j]
        out[i + (len(taps) - 1) // 2] = total
    for i in range(_UNFILTERED):
        out[i], out[-1 - i] = out[_UNFILTERED], out[-1 - _UNFILTERED]
