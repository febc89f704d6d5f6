"""What follows from the quality track: which beats, intervals and windows count, and where the heart paused."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Strings
from ecgsift.preprocess.gaps import DROPOUT_S, in_spans, rr_intervals
from ecgsift.preprocess.quality import CLIPPED, FEW_BEATS, FLAT, GAP, MIN_BEATS, NOISE, NOT_ECG
from ecgsift.timeline import Track

READABLE = "readable"
MISSING = "missing"
LOST = (MISSING, FLAT)
FIBRILLATION = "VF"  # no fault of the signal, but it has no beats to read either
FAULTS = (*LOST, CLIPPED, FEW_BEATS, NOISE, NOT_ECG, FIBRILLATION)
QUALITY_CLASSES = (READABLE, *FAULTS)

PAUSE_S = 2.0
LONG_PAUSE_S = 4.0  # no healthy heart pauses for this long, so such a pause is worth more than a flag
# A window gets a class only if it shows a beating heart for at least this share of its length.
MIN_READABLE_SHARE = 0.5


def is_readable(quality: Track, beats_s: Floats) -> Bools:
    """Tell which beats lie in readable signal."""
    return ~in_spans(beats_s, quality.spans_of(FAULTS))


def readable_intervals(quality: Track, beats_s: Floats) -> Floats:
    """Return each beat's seconds since the one before: NaN for the first, and unless all between them is readable."""
    readable = is_readable(quality, beats_s)
    follows_readable = np.append(False, readable)[:-1]
    return np.where(readable & follows_readable, rr_intervals(beats_s, 1.0, quality.spans_of(FAULTS)), np.nan)


def find_pauses(quality: Track, beats_s: Floats) -> Floats:
    """Return (start, end) rows in seconds: every `PAUSE_S` or more of readable signal without a beat.

    A pause ends at a beat, at an end of the recording, or where the signal could hide a beat.
    """
    faults = quality.spans_of(FAULTS)
    hiding = faults[faults[:, 1] - faults[:, 0] > DROPOUT_S]
    borders = np.sort(np.concatenate([quality.spans[[0, -1], [0, 1]], beats_s, hiding.ravel()]), kind="stable")
    spans = np.column_stack([borders[:-1], borders[1:]])
    is_long = np.diff(borders).round(6) >= PAUSE_S
    return spans[is_long & ~in_spans(spans.mean(axis=1), hiding)]


def explain_windows(quality: Track, beats_s: Floats, windows: Floats) -> Strings:
    """Return why each (start, end) window can have no class, or an empty string where it can."""
    lengths = windows[:, 1] - windows[:, 0]
    seconds = quality.seconds(windows)
    is_spoilt = seconds[:, QUALITY_CLASSES.index(READABLE)].round(6) < MIN_READABLE_SHARE * lengths
    main_fault = np.array([GAP if fault == MISSING else fault for fault in FAULTS])[seconds[:, 1:].argmax(axis=1)]

    counts = np.diff(np.searchsorted(beats_s[is_readable(quality, beats_s)], windows))[:, 0]
    is_silent = counts < MIN_BEATS
    pauses = find_pauses(quality, beats_s)
    for start, end in pauses[pauses[:, 1] - pauses[:, 0] > MIN_READABLE_SHARE * lengths.min(initial=np.inf)]:
        shared = np.minimum(windows[:, 1], end) - np.maximum(windows[:, 0], start)
        is_silent |= shared > MIN_READABLE_SHARE * lengths
    return np.where(is_spoilt, main_fault, np.where(is_silent, FEW_BEATS, ""))
