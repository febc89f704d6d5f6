"""What the six published detectors share here: local levels, and the rules that turn peaks into beats.

These rules are ours, and do most of the work; `paper` has the detectors without them. The constants are tuned on
MIT-BIH's DS1 and the Supraventricular Arrhythmia Database.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.qrs.rate import FS, band, detect_resampled

REFRACTORY_S = 0.2

_BLOCK_S = 2.0  # long enough to hold a beat
_NEAR_BLOCKS, _FAR_BLOCKS = 7, 61
_FAR_SHARE = 0.2  # of the level over the far blocks, under which the near level never sinks
_QRS_REACH = round(0.06 * FS)
_SLOPE_BAND_HZ, _WAVE_BAND_HZ = (3.0, 25.0), (1.0, 40.0)
_BLUNT = 0.2  # of a typical beat's slope
# A peak this many seconds from a neighbour, with under this share of its slope, is the neighbour's T or P wave.
_T_WAVE = ((0.32, 0.65), (0.45, 0.25))
_P_WAVE = (0.28, 0.9)
_STEEPEST_NEIGHBOUR = 1.5  # of a typical beat's slope: a huge ectopic beat or artefact must not hide a normal beat
_EVEN = 0.1  # the share by which two intervals of a regular rhythm may differ
_LONG_RR = 1.35  # of the usual interval
_SEARCH_BACK = 0.5  # of the threshold
_SEARCH_AFTER_S, _SEARCH_BEFORE_S = 0.45, 0.3  # kept clear for a beat's T wave, and for its P wave
_INTRUDER_RR, _INTRUDER_SIZE = 1.25, 0.7  # of the usual interval, and of the smaller neighbour
_SEARCH_INTERVALS, _INTRUDER_INTERVALS = 9, 15  # how many RR intervals give the usual one

# Takes a signal at `FS`. Returns the peaks of its transform, and their heights as multiples of their thresholds.
Transform = Callable[[Floats], tuple[Ints, Floats]]


def pick_beats(signal: Floats, fs: float, transform: Transform) -> Ints:
    """Run one detector's transform on a signal without gaps, and return the R peaks as samples at `fs`."""
    return detect_resampled(signal, fs, partial(_pick, transform))


def _pick(transform: Transform, values: Floats) -> Ints:
    peaks, ratios = transform(values)

    steepness = np.abs(np.gradient(band(values, *_SLOPE_BAND_HZ)))
    nearby = np.clip(peaks[:, None] + np.arange(-_QRS_REACH, _QRS_REACH + 1), 0, len(values) - 1)
    slopes, typical = steepness[nearby].max(axis=1), local_maximum(steepness, peaks)
    # A transform may peak on either flank, so intervals are measured between the largest deflections.
    tops = nearby[np.arange(len(peaks)), np.abs(band(values, *_WAVE_BAND_HZ)[nearby]).argmax(axis=1)]

    keep = (ratios > _SEARCH_BACK) & (slopes > _BLUNT * typical)
    keep[keep] = ~_is_p_or_t(tops[keep] / FS, slopes[keep], typical[keep])
    tops, ratios, sizes = tops[keep], ratios[keep], np.sqrt(ratios * slopes)[keep]

    is_beat = _search_back(tops / FS, sizes, ratios > 1)
    is_beat[is_beat] = ~_is_intruder(tops[is_beat] / FS, sizes[is_beat])
    return _keep_apart(tops[is_beat], sizes[is_beat])


def find_candidates(strength: Floats) -> Ints:
    """Return the peaks that have no taller one within the refractory period. The two ends can be peaks."""
    return find_peaks(np.pad(strength, 1), distance=REFRACTORY_S * FS)[0] - 1


def rate_candidates(strength: Floats, threshold: float) -> tuple[Ints, Floats]:
    """Return the candidates, and their heights as multiples of `threshold` times the local maximum."""
    peaks = find_candidates(strength)
    return peaks, strength[peaks] / (threshold * local_maximum(strength, peaks))


def local_maximum(strength: Floats, peaks: Ints) -> Floats:
    """Return the height of a typical beat around each peak: the running median of the maxima of 2 s blocks."""
    edges = _block_edges(len(strength))
    return _smooth(np.maximum.reduceat(strength, edges[:-1]), edges, peaks)


def local_rms(strength: Floats, peaks: Ints) -> Floats:
    """Return the root mean square around each peak: the running median over 2 s blocks."""
    edges = _block_edges(len(strength))
    return _smooth(np.sqrt(np.add.reduceat(strength**2, edges[:-1]) / np.diff(edges)), edges, peaks)


def _block_edges(n_samples: int) -> Ints:
    return np.linspace(0, n_samples, max(1, int(n_samples / FS / _BLOCK_S)) + 1).astype(np.int64)


def _smooth(levels: Floats, edges: Ints, peaks: Ints) -> Floats:
    # The wider median keeps the level from sinking to the noise in a long pause; the last term, to rounding errors.
    floor = np.maximum(_FAR_SHARE * _running_median(levels, _FAR_BLOCKS), 1e-6 * levels.max() + 1e-30)
    return np.interp(peaks, (edges[:-1] + edges[1:]) / 2, np.maximum(_running_median(levels, _NEAR_BLOCKS), floor))


def _running_median(values: Floats, size: int) -> Floats:
    return median_filter(values, min(size, 2 * len(values) - 1), mode="mirror")


def _is_p_or_t(times: Floats, slopes: Floats, typical: Floats) -> Bools:
    """Tell which peaks lie just after or just before a steeper one."""
    wave = np.zeros(len(times), dtype=bool)
    apart = np.diff(times)
    neighbours = np.minimum(slopes, _STEEPEST_NEIGHBOUR * typical)
    for reach_s, share in _T_WAVE:
        wave[1:] |= (apart < reach_s) & (slopes[1:] < share * neighbours[:-1])
    # In a fast tachycardia every beat is close to the next, and just as close to the one before.
    change = np.diff(apart, prepend=apart[1:2] if len(apart) > 1 else 0)  # the first is compared with the second
    evenly_spaced = np.abs(change) < _EVEN * apart
    reach_s, share = _P_WAVE
    wave[:-1] |= (apart < reach_s) & (slopes[:-1] < share * neighbours[1:]) & ~evenly_spaced
    return wave


def _search_back(times: Floats, sizes: Floats, is_beat: Bools) -> Bools:
    """Fill each RR interval that is long for its surroundings with its best peaks under the threshold."""
    beats = np.flatnonzero(is_beat)
    if len(beats) < 3:
        return is_beat
    is_beat = is_beat.copy()
    usual = _running_median(np.diff(times[beats]), _SEARCH_INTERVALS)
    waiting = [(beats[i], beats[i + 1], usual[i]) for i in np.flatnonzero(np.diff(beats) > 1)]
    while waiting:
        before, after, rr = waiting.pop()
        if times[after] - times[before] <= _LONG_RR * rr:
            continue
        earliest, latest = times[before] + min(rr / 2, _SEARCH_AFTER_S), times[after] - min(rr / 2, _SEARCH_BEFORE_S)
        first, stop = np.searchsorted(times, (earliest, latest))
        if first < stop:
            best = first + np.argmax(sizes[first:stop])
            is_beat[best] = True
            waiting += [(before, best, rr), (best, after, rr)]
    return is_beat


def _is_intruder(times: Floats, sizes: Floats) -> Bools:
    """Tell which peaks are smaller than both neighbours and split one ordinary RR interval."""
    intruder = np.zeros(len(times), dtype=bool)
    if len(times) > 2:
        rr = np.diff(times)
        splits = rr[:-1] + rr[1:] < _INTRUDER_RR * _running_median(rr, _INTRUDER_INTERVALS)[1:]
        intruder[1:-1] = splits & (sizes[1:-1] < _INTRUDER_SIZE * np.minimum(sizes[:-2], sizes[2:]))
    return intruder


def _keep_apart(beats: Ints, sizes: Floats) -> Ints:
    """Of two beats within the refractory period, keep the larger."""
    close = np.flatnonzero(np.diff(beats) < REFRACTORY_S * FS)
    return np.delete(beats, np.where(sizes[close] >= sizes[close + 1], close + 1, close))
