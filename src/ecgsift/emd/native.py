"""The compiled sifter.

Maxima and minima alternate, so one list of knots holds both envelopes: even knots are one, odd knots the other.
Between neighbouring knots their mean is a single cubic, which is evaluated once per sample. Loops over samples
avoid data-dependent branches, and index with unsigned integers, which Numba need not check for wrap-around.
"""

import numpy as np
from numpy import uintp

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled

_MIRRORED = 4  # knots beyond each end: two for each envelope


@compiled
def sift(candidate: Floats, max_sifts: int, sd_threshold: float, mean_threshold: float) -> bool:
    """Sift `candidate` in place into an IMF. Return False if it is a trend, with under three extrema."""
    n = len(candidate)
    room = n + 2 * _MIRRORED
    times, values = np.empty(room, np.int64), np.empty(room)
    cubics = np.empty((room, 4))
    mean = np.empty(n)
    left, right, first_sample = np.array([-1, 1, 0])  # as literals, Numba would compile `_mirror` for each
    for done in range(max_sifts):
        count = _find_extrema(candidate, times)
        if count < 3:
            return done > 0
        last = _MIRRORED + count - 1
        for k in range(_MIRRORED, last + 1):
            values[k] = candidate[uintp(times[k])]
        mirrored = min(_MIRRORED, count - 1)
        start = _mirror(times, values, last - count + 1, left, first_sample, candidate[0], mirrored)
        stop = _mirror(times, values, last, right, n - 1, candidate[-1], mirrored) + 1
        _fit_splines(times[start:stop], values[start:stop], cubics)
        _evaluate_mean(times[start:stop], cubics, mean)
        if sd_threshold > 0:
            change = energy = 0.0
            for i in range(n):
                change += mean[i] * mean[i]
                energy += candidate[i] * candidate[i]
                candidate[i] -= mean[i]
            if change < sd_threshold * energy:
                break
        else:
            for i in range(n):
                candidate[i] -= mean[i]
            if mean_threshold > 0 and _range(mean) < mean_threshold * _range(candidate):
                break
    return True


@compiled
def _range(x: Floats) -> float:
    low = high = x[0]
    for value in x:
        low, high = min(low, value), max(high, value)
    return high - low


@compiled
def _find_extrema(x: Floats, times: Ints) -> int:
    """Write the extrema to `times`, after the room for mirrored ones, and count them. Of a plateau, the middle."""
    level = 1  # the first sample at the present value
    while level < len(x) and x[level] == x[0]:
        level += 1
    if level >= len(x):
        return 0
    was_rising = x[level] > x[0]
    slot = _MIRRORED
    for i in range(level, len(x) - 1):
        step = x[uintp(i + 1)] - x[uintp(i)]
        if step != 0:
            rising = step > 0
            times[uintp(slot)] = (level + i) >> 1
            slot += rising != was_rising
            was_rising, level = rising, i + 1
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


@compiled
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


@compiled
def _evaluate_mean(times: Ints, cubics: Floats, mean: Floats) -> None:
    """Write the mean of the two splines at every sample."""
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
        for i in range(max(knot, 0), min(times[uintp(k + 1)] + 1, len(mean))):
            t = float(np.int32(i - knot))  # 32 bits convert in vector registers
            mean[uintp(i)] = a + t * (b + t * (c + t * d))
