"""Which windows are unreadable, and why."""

from collections import defaultdict

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.preprocess.quality_measures import Measures, clipped_share, measure

FLAT = "flat"
GAP = "mostly gap"
CLIPPED = "clipped"
FEW_BEATS = "too few beats"
NOISE = "noise"
NOT_ECG = "not an ECG"
REASONS = (FLAT, GAP, CLIPPED, FEW_BEATS, NOISE, NOT_ECG)

MAX_GAP_SHARE = 0.5
MAX_CLIPPED_SHARE = 0.05
MIN_BEATS = 3
MIN_SHARPNESS = 17.0  # even a wide QRS complex rises within 60 ms
# A window is noise if it is under both the contrast and the likeness of any pair. Fast, wide rhythms leave little
# quiet baseline but repeat exactly; multiform beats repeat poorly but stand out.
NOISE_BELOW = ((3.3, np.inf), (6.0, 0.97), (10.0, 0.9), (np.inf, 0.5))
_BATCH = 32  # windows measured at once: enough to share the overhead, few enough to stay in the CPU cache


def assess_windows(raw: Floats, filtered: Floats, fs: float, bounds: Ints, beats: Ints, gaps: Ints) -> list[str]:
    """Return the reason that each window is unreadable, or an empty string where it is readable.

    The reasons are ``flat``, ``mostly gap``, ``clipped``, ``too few beats``, ``noise`` and ``not an ECG``. Each window
    is judged alone, whatever the units, offset and polarity.

    Parameters
    ----------
    raw
        One lead as recorded, with NaN where samples are missing.
    filtered
        The same lead band-passed, without NaN.
    fs
        Sampling rate of both in Hz, 50 or more.
    bounds, gaps
        Sorted (start, stop) rows in samples: the windows, of 6 s or more, and the result of `find_gaps`.
    beats
        Sorted samples of the detected beats. They need not be true beats.
    """
    bounds, gaps = np.asarray(bounds).reshape(-1, 2), np.asarray(gaps).reshape(-1, 2)
    starts, stops = bounds.T
    own_beats = [beats[a:b] - start for (a, b), start in zip(np.searchsorted(beats, bounds), starts, strict=True)]
    overlaps = zip(np.searchsorted(gaps[:, 1], starts, "right"), np.searchsorted(gaps[:, 0], stops), strict=True)
    own_gaps = [
        gaps[a:b].clip(start, stop) - start if b > a else gaps[:0]
        for (a, b), (start, stop) in zip(overlaps, bounds.tolist(), strict=True)
    ]
    reasons, by_length = [], defaultdict(list)
    for i, (start, stop) in enumerate(bounds.tolist()):
        reasons.append(_plain_fault(raw[start:stop], fs, len(own_beats[i]), own_gaps[i]))
        if not reasons[i]:
            by_length[stop - start].append(i)
    for same in by_length.values():
        for batch in (same[first : first + _BATCH] for first in range(0, len(same), _BATCH)):
            windows = np.array([filtered[starts[i] : stops[i]] for i in batch], dtype=np.float64)
            verdicts = _judge(windows, fs, [own_beats[i] for i in batch], [own_gaps[i] for i in batch])
            for i, verdict in zip(batch, verdicts, strict=True):
                reasons[i] = verdict
    return reasons


def _plain_fault(raw: Floats, fs: float, n_beats: int, gaps: Ints) -> str:
    lost = np.diff(gaps).sum() if len(gaps) else 0
    if lost > MAX_GAP_SHARE * len(raw):
        return GAP if np.count_nonzero(~np.isfinite(raw)) > lost / 2 else FLAT
    if clipped_share(raw, fs, gaps) > MAX_CLIPPED_SHARE:
        return CLIPPED
    return FEW_BEATS if n_beats < MIN_BEATS else ""


def _judge(windows: Floats, fs: float, beats: list[Ints], gaps: list[Ints]) -> list[str]:
    found = measure(windows, fs, beats, gaps)
    noisy = np.any([(found.contrast < low) & (found.likeness < unlike) for low, unlike in NOISE_BELOW], axis=0)
    # Among a dozen true beats, most have a close match.
    noisy |= np.array([len(own) >= 12 for own in beats]) & (found.likeness < 0.7)
    if rows := np.flatnonzero(noisy).tolist():
        # Beats that come out clearer when blurred lie under fine noise, which leaves their shape readable.
        blurred = measure(windows[rows], fs, [beats[i] for i in rows], [gaps[i] for i in rows], blur=True)
        clearer = (blurred.contrast > np.maximum(6, 1.05 * found.contrast[rows])) & (blurred.likeness > 0.8)
        noisy[rows] = ~clearer | (blurred.sharpness < MIN_SHARPNESS)
    # Noise in which the detector gave up would otherwise be reported as a pause.
    noisy |= found.pause_contrast < 8
    return np.select([_is_other_wave(found), noisy], [NOT_ECG, NOISE], "").tolist()


def _is_other_wave(found: Measures) -> Bools:
    return (
        (found.tone > 0.9)  # a sine or triangle wave, or breathing
        | (found.levels > 1.5)  # a square wave or calibration pulses
        | (found.symmetry < 0.27)  # steps or a sawtooth
        | (found.sharpness < MIN_SHARPNESS)  # a pulse wave
        | (found.brevity < 0.42)  # an oscillation
        | ((found.brevity > 0.96) & (found.aftermath < 0.05))  # bare spikes
    )
