"""The compiled sifter.

Maxima and minima alternate, so one list of knots holds both envelopes: even knots are one, odd knots the other.
Between neighbouring knots their mean is a single cubic, which is evaluated once per sample. Loops over samples have
no branches, so that they run in vector registers. Indices are unsigned, which Numba need not check for wrap-around.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uintp

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled, vectorised

_MIRRORED = 4  # knots beyond each end: two for each envelope
_WORD_BITS = 64
_LANES = 8  # samples in the widest vector register


@compiled
def sift(candidate: Floats, max_sifts: int, sd_threshold: float, mean_threshold: float) -> bool:
    """Sift `candidate` in place into an IMF. Return False if it is a trend, with under three extrema."""
    n = len(candidate)
    room = n + 2 * _MIRRORED
    times, values = np.empty(room, np.int64), np.empty(room)
    cubics = np.empty((room, 4))
    rises = np.empty(n // _WORD_BITS + 1, np.int64)
    x, sifted = np.empty(n + _LANES), np.empty(n + _LANES)  # each sift reads one and writes the other
    for i in range(len(x)):
        x[i] = candidate[i] if i < n else 0.0
    left, right, first_sample = np.array([-1, 1, 0])  # as literals, Numba would compile `_mirror` for each
    for done in range(max_sifts):
        _mark_rises(x[:n], rises)
        count = _find_extrema(x[:n], rises, times, values)
        if count < 3:
            if done == 0:
                return False
            break
        first, last = _MIRRORED, _MIRRORED + count - 1
        mirrored = min(_MIRRORED, count - 1)
        start = _mirror(times, values, first, left, first_sample, x[0], mirrored)
        stop = _mirror(times, values, last, right, n - 1, x[n - 1], mirrored) + 1
        _fit_splines(times[start:stop], values[start:stop], cubics)
        _subtract_mean(times[start:stop], cubics, x, sifted)
        is_finished = _meets_rule(x[:n], sifted[:n], sd_threshold, mean_threshold)
        x, sifted = sifted, x
        if is_finished:
            break
    for i in range(n):
        candidate[i] = x[i]
    return True


@vectorised
def _meets_rule(before: Floats, after: Floats, sd_threshold: float, mean_threshold: float) -> bool:
    """Tell whether the envelope mean, which is what one sift took away, is small enough to stop."""
    if sd_threshold > 0:
        mean_energy = energy = 0.0
        for i in range(len(before)):
            mean_energy += (before[i] - after[i]) ** 2
            energy += before[i] ** 2
        return mean_energy < sd_threshold * energy
    if mean_threshold > 0:
        mean_low, mean_high, low, high = np.inf, -np.inf, np.inf, -np.inf
        for i in range(len(before)):
            mean_low, mean_high = min(mean_low, before[i] - after[i]), max(mean_high, before[i] - after[i])
            low, high = min(low, after[i]), max(high, after[i])
        return mean_high - mean_low < mean_threshold * (high - low)
    return False


@compiled
def _mark_rises(x: Floats, words: Ints) -> None:
    """Set a bit for each sample that is lower than the next."""
    for word in range(len(words)):
        start, bits = word * _WORD_BITS, 0
        for bit in range(min(_WORD_BITS, len(x) - 1 - start)):
            bits |= int(x[uintp(start + bit)] < x[uintp(start + bit + 1)]) << bit
        words[word] = bits


@compiled
def _find_extrema(x: Floats, rises: Ints, times: Ints, values: Floats) -> int:
    """Write the extrema after the room for mirrored ones, and count them. Of a plateau, the middle counts."""
    slot, carry, end = _MIRRORED, rises[0] & 1, len(x) - 1
    for word, bits in enumerate(rises):
        turns = bits ^ (bits << 1 | carry)  # where a rise starts or ends
        carry = int(bits < 0)  # the highest bit
        while turns:
            first = last = word * _WORD_BITS + trailing_zeros(turns)  # type: ignore[call-arg]
            turns &= turns - 1  # clears the lowest bit
            value = x[uintp(first)]
            # A plateau is an extremum if the signal lies on the same side at both its ends.
            while first > 0 and x[uintp(first - 1)] == value:
                first -= 1
            while last < end and x[uintp(last + 1)] == value:
                last += 1
            if first > 0 and last < end and (x[uintp(first - 1)] < value) == (x[uintp(last + 1)] < value):
                times[uintp(slot)], values[uintp(slot)] = (first + last) // 2, value
                slot += 1
    return slot - _MIRRORED


@compiled
def _mirror(times: Ints, values: Floats, outer: int, out: int, edge: int, edge_value: float, count: int) -> int:
    """Add knots beyond knot `outer`, in direction `out`, and return the index of the farthest.

    As in Rilling et al. (2003), the axis is the outermost extremum, unless the signal's edge lies outside the
    envelopes or the images would not reach it. The edge then becomes a knot, and the axis.
    """
    inner = values[outer - out]
    overshoots = (edge_value - inner) * (values[outer] - inner) <= 0
    reach = 2 * times[outer] - times[outer - out * (count - 1)]
    if overshoots or (reach - edge) * out < 0:
        outer += out
        times[outer], values[outer] = edge, edge_value if overshoots else inner
        count = _MIRRORED - 1
    for k in range(1, count + 1):
        times[outer + out * k] = 2 * times[outer] - times[outer - out * k]
        values[outer + out * k] = values[outer - out * k]
    return outer + out * count


@vectorised
def _fit_splines(times: Ints, values: Floats, cubics: Floats) -> None:
    """Fit both natural splines. Row `k` gets the coefficients, constant first, of the piece from knot k to k + 2."""
    count = len(times)
    # The Thomas algorithm. Until the way back, a row holds: upper diagonal, slope, right side, 1 / width.
    for k in range(count - 2):
        here, after = uintp(k), uintp(k + 2)
        width = float(times[after] - times[here])
        inverse = 1 / width
        slope = (values[after] - values[here]) * inverse
        upper = right = 0.0
        if k >= 2:
            before = uintp(k - 2)
            previous = float(times[here] - times[before])
            pivot = 1 / (2 * (previous + width) - previous * cubics[before, 0])
            upper = width * pivot
            right = (3 * (slope - cubics[before, 1]) - previous * cubics[before, 2]) * pivot
        cubics[here, 0], cubics[here, 1], cubics[here, 2], cubics[here, 3] = upper, slope, right, inverse
    cubics[count - 2, 2] = cubics[count - 1, 2] = 0.0
    for k in range(count - 3, -1, -1):
        here, after = uintp(k), uintp(k + 2)
        following = cubics[after, 2]
        curve = cubics[here, 2] - cubics[here, 0] * following
        cubics[here, 0] = values[here]
        cubics[here, 1] -= (times[after] - times[here]) * (2 * curve + following) * (1 / 3)
        cubics[here, 2] = curve
        cubics[here, 3] *= (following - curve) * (1 / 3)


@vectorised
def _subtract_mean(times: Ints, cubics: Floats, x: Floats, out: Floats) -> None:
    """Write `x` without the mean of the two splines. Both arrays have room for `_LANES` more samples."""
    for k in range(1, len(times) - 2):
        own, other = uintp(k), uintp(k - 1)
        knot = times[own]
        # The other envelope's piece began one knot earlier: move its origin here, then average.
        shift = float(knot - times[other])
        a, b, c, d = cubics[other, 0], cubics[other, 1], cubics[other, 2], cubics[other, 3]
        a = 0.5 * (cubics[own, 0] + a + shift * (b + shift * (c + shift * d)))
        b = 0.5 * (cubics[own, 1] + b + shift * (2 * c + 3 * shift * d))
        c = 0.5 * (cubics[own, 2] + c + 3 * shift * d)
        d = 0.5 * (cubics[own, 3] + d)
        start, stop = max(knot, 0), min(times[uintp(k + 1)] + 1, len(x) - _LANES)
        # Whole registers are faster than an exact count, and the next piece overwrites the excess.
        for i in range((stop - start + _LANES - 1) // _LANES * _LANES):
            t = float(np.int32(start - knot + i))  # 32 bits convert in vector registers
            out[uintp(start + i)] = x[uintp(start + i)] - (a + t * (b + t * (c + t * d)))
