"""The default detector: every sharp deflection is a candidate, and small networks judge which are beats.

`scripts/train_detector.py` rebuilds the weights. They rest on the order and the scale of every feature.

Kernels index with `uintp`, which Numba need not check for wrapping around. Numba notices a change only in a kernel's
own file, so delete this folder's `__pycache__` after changing a constant or a kernel that another file uses.
"""

from collections.abc import Sequence

from ecgsift.arrays import Floats, Ints
from ecgsift.qrs.learned.candidates import find_candidates
from ecgsift.qrs.learned.context import choose_beats, has_support, without_last_p_wave
from ecgsift.qrs.learned.judges import Judge, judge_candidates, load_judges
from ecgsift.qrs.learned.placement import place_peaks
from ecgsift.qrs.learned.trace import is_cut_hum, make_trace


def detect(signal: Floats, fs: float, judges: Sequence[Judge] | None = None) -> Ints:
    """Return the R peaks of a signal without gaps, using the packaged judges unless others are given."""
    trace = make_trace(signal, fs)
    candidates = find_candidates(trace)
    odds = judge_candidates(trace, candidates, judges or load_judges())
    chosen = choose_beats(candidates.at, odds)
    chosen = chosen[~is_cut_hum(trace, candidates.at[chosen])]
    chosen = chosen[has_support(candidates.at[chosen], odds[chosen])]
    chosen = without_last_p_wave(trace, candidates, odds, chosen)
    peaks = place_peaks(trace, candidates.at[chosen], fs)
    return peaks[choose_beats(peaks, odds[chosen], fs)]  # two candidates may have led to one complex
