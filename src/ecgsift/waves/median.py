"""The waves of median beats, which are less noisy than single ones and take a tenth of the time to read."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.waves.beats import BeatWaves, assign_waves
from ecgsift.waves.network import BLOCK, RATE_HZ, P, T, find_strip_chances
from ecgsift.waves.segments import Waves, find_segments

MEDIAN_SAMPLES = np.arange(round(-0.6 * RATE_HZ), round(0.9 * RATE_HZ))
_LENGTH, _MIDDLE = 24 * BLOCK, 11 * BLOCK  # of the strip that the network reads, and where in it the beat lies
# One beat fades into the next between its T wave and the next P wave: this share of the interval before the next QRS.
_SEAM_SHARE, _EARLIEST_SEAM_S, _FADE_S = 0.42, 0.5, 0.08
_NEAR_T_END_S, _MOST_SHARED_S = 0.1, 0.015  # if more of the time this near its end is P too, that end is a guess


def delineate_medians(medians: Floats, rr_s: Floats) -> BeatWaves:
    """Return the waves of each median beat, in seconds from the beat. A T wave whose end P hides is left out.

    Parameters
    ----------
    medians
        Rows at `MEDIAN_SAMPLES`, of a lead as `prepare_signal` gives it.
    rr_s
        The usual interval between the beats of each, in seconds.
    """
    if not len(medians):
        return BeatWaves(*[Waves(*np.zeros((4, 0)))] * 3)
    strips = _repeat(medians, rr_s)
    chances = find_strip_chances(strips)
    chances[:, [0, -1]] = 0  # no wave runs from one strip into the next
    beats_s = (_MIDDLE + _LENGTH * np.arange(len(strips))) / RATE_HZ
    waves = assign_waves(find_segments(strips.ravel(), np.concatenate(chances)), beats_s).later(-beats_s)
    is_hidden = _lies_under_p(waves.t.offset_s, chances)
    return waves._replace(t=waves.t.at(np.where(is_hidden, -1, np.arange(len(strips)))))


def _lies_under_p(t_offsets_s: Floats, chances: Floats) -> Bools:
    """Tell in which strips T and P have merged, so that the end of T would flip between their ends."""
    is_near = np.abs((np.arange(_LENGTH) - _MIDDLE) / RATE_HZ - t_offsets_s[:, None]) < _NEAR_T_END_S
    return (np.minimum(chances[..., P], chances[..., T]) * is_near).sum(axis=1) / RATE_HZ > _MOST_SHARED_S


def _repeat(medians: Floats, rr_s: Floats) -> Floats:
    """Return each beat over and over, since the network has learnt from rhythms and not from lone beats."""
    rr = np.rint(rr_s * RATE_HZ).astype(int)[:, None]
    lead_in = np.rint(np.minimum(_SEAM_SHARE * rr, _EARLIEST_SEAM_S * RATE_HZ)).astype(int)
    since_beat = (np.arange(_LENGTH) - _MIDDLE + lead_in) % rr - lead_in
    share_of_next = np.clip(1 + (since_beat - rr + lead_in) / (_FADE_S * RATE_HZ), 0, 1)

    def at(offsets: Ints) -> Floats:
        return np.take_along_axis(medians, np.clip(offsets - MEDIAN_SAMPLES[0], 0, len(MEDIAN_SAMPLES) - 1), axis=1)

    return ((1 - share_of_next) * at(since_beat) + share_of_next * at(since_beat - rr)).astype(np.float32)
