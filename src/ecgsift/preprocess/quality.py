"""Which windows are unreadable, and why."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.preprocess.quality_measures import Measures, clipped_share, measure

FLAT = "flat"
GAP = "mostly gap"
CLIPPED = "clipped"
FEW_BEATS = "too few beats"
NOISE = "noise"
NOT_ECG = "not an ECG"

MAX_GAP_SHARE = 0.5
MAX_CLIPPED_SHARE = 0.05
MIN_BEATS = 3
# A window is noise if it is under both the contrast and the likeness of any pair. Fast, wide rhythms leave little
# quiet baseline but repeat exactly; multiform beats repeat poorly but stand out.
NOISE_BELOW = ((3.3, np.inf), (6.0, 0.97), (10.0, 0.9), (np.inf, 0.5))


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
    first_gaps, last_gaps = np.searchsorted(gaps[:, 1], bounds[:, 0], "right"), np.searchsorted(gaps[:, 0], bounds[:, 1])
    return [
        _assess(
            raw[start:stop],
            filtered[start:stop],
            fs,
            beats[first:last] - start,
            np.minimum(np.maximum(gaps[first_gap:last_gap], start), stop) - start,
        )
        for (start, stop), (first, last), first_gap, last_gap in zip(
            bounds.tolist(), np.searchsorted(beats, bounds).tolist(), first_gaps, last_gaps, strict=True
        )
    ]


def _assess(raw: Floats, filtered: Floats, fs: float, beats: Ints, gaps: Ints) -> str:
    lost = (gaps[:, 1] - gaps[:, 0]).sum()
    if lost > MAX_GAP_SHARE * len(raw):
        return GAP if np.count_nonzero(~np.isfinite(raw)) > lost / 2 else FLAT
    if clipped_share(raw, fs, gaps) > MAX_CLIPPED_SHARE:
        return CLIPPED
    if len(beats) < MIN_BEATS:
        return FEW_BEATS
    found = measure(filtered, fs, beats, gaps)
    if _is_other_wave(found):
        return NOT_ECG
    return NOISE if _is_noise(found, len(beats)) else ""


def _is_other_wave(found: Measures) -> bool:
    return (
        found.tone > 0.9  # a sine or triangle wave, or breathing
        or found.levels > 1.6  # a square wave or calibration pulses
        or found.symmetry < 0.27  # steps or a sawtooth
        or found.sharpness < 17  # a pulse wave: even a wide QRS complex rises within 60 ms
        or found.brevity < 0.42  # an oscillation
        or (found.brevity > 0.96 and found.aftermath < 0.045)  # bare spikes
    )


def _is_noise(found: Measures, n_beats: int) -> bool:
    return (
        any(found.contrast < contrast and found.likeness < likeness for contrast, likeness in NOISE_BELOW)
        # Among this many true beats, most have a close match.
        or (n_beats >= 12 and found.likeness < 0.7)
        # Noise in which the detector gave up would otherwise be reported as a pause.
        or found.pause_contrast < 8
    )
