"""P waves that came on time, and that no QRS complex followed."""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.waves.network import RATE_HZ
from ecgsift.waves.segments import Segments, Waves

_SHORTEST_PP_S = 0.45  # faster atria, as in flutter, are meant to be blocked
_LONGEST_PP_S = 1.6
# A premature atrial beat is often blocked in a healthy heart. The sinus node varies less than this from beat to beat.
_ON_TIME_RATIO = 1.2
_LONGEST_CONDUCTION_S = 0.55  # from the peak of a P wave to that of its QRS
_SURE_CHANCE = 0.8
# U waves and movement differ from the P waves on either side in their shape, or in their size by more than this.
_SAME_SHAPE, _SAME_SIZE_RATIO = 0.8, 1.7
_AROUND_PEAK = np.arange(-0.07 * RATE_HZ, 0.07 * RATE_HZ + 1).astype(int)
_SHIFTS = np.arange(-0.05 * RATE_HZ, 0.05 * RATE_HZ + 1).astype(int)  # the peak of a biphasic wave is on either lobe


def find_blocked(prepared: Floats, segments: Segments, beats_s: Floats) -> Waves:
    """Return the P waves that the AV node failed to conduct. `prepared` is the lead that `segments` were found in."""
    p = segments.p
    before_s, after_s = np.diff(p.peak_s, prepend=np.nan), np.diff(p.peak_s, append=np.nan)
    shorter_s, longer_s = np.minimum(before_s, after_s), np.maximum(before_s, after_s)
    is_on_time = (shorter_s >= _SHORTEST_PP_S) & (longer_s <= np.minimum(_ON_TIME_RATIO * shorter_s, _LONGEST_PP_S))

    complexes_s = np.sort(np.concatenate([beats_s, segments.qrs.peak_s, [np.inf]]))
    to_qrs_s = complexes_s[np.searchsorted(complexes_s, p.peak_s - 0.1)] - p.peak_s
    is_unanswered = to_qrs_s > np.minimum(after_s, _LONGEST_CONDUCTION_S)

    peaks = np.rint(p.peak_s * RATE_HZ).astype(int)
    candidates = np.flatnonzero(is_on_time & is_unanswered & (p.chance >= _SURE_CHANCE))
    is_alike = [any(_is_alike(prepared, peaks[i], peaks[i + side]) for side in (-1, 1)) for i in candidates]
    return p.chosen(candidates[np.array(is_alike, dtype=bool)])


def _is_alike(prepared: Floats, peak: int, other: int) -> bool:
    rows = prepared.take(np.append(peak, other + _SHIFTS)[:, None] + _AROUND_PEAK, mode="clip")
    rows = rows - np.polynomial.polynomial.polyval(_AROUND_PEAK, np.polyfit(_AROUND_PEAK, rows.T, 1)[::-1])
    sizes = np.linalg.norm(rows, axis=1) + 1e-9
    is_same_shape = rows[1:] @ rows[0] > _SAME_SHAPE * sizes[1:] * sizes[0]
    return bool(np.any(is_same_shape & (np.abs(np.log(sizes[1:] / sizes[0])) < np.log(_SAME_SIZE_RATIO))))
