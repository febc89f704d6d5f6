"""Each beat's P wave, with the T wave before it taken out, against the sinus P wave of its context.

A premature P wave rides on that T wave, and so does a sinus one at a fast rate. Only without it do the two differ.
"""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.features import shapes
from ecgsift.features.band import Band
from ecgsift.features.families import QRS, Families
from ecgsift.features.grouping import Groups, true_medians
from ecgsift.features.rhythm import local_quantiles, shifted
from ecgsift.features.shapes import FS, STRIDE, Columns, centred, cosine, detrended, dot, norm

_P_WAVE = shapes.offsets(-0.29, -0.055)
_TAIL = shapes.offsets(0.0, 0.7)
# A sinus P wave starts no earlier than this before its QRS, so up to there the beat before is alone.
_CLEAR_OF_P_S = 0.26
_SHIFTS = np.arange(-6, 7)  # in steps of `STRIDE`: 50 ms either way
# The beats after or before the longest intervals give the templates: this share of them.
_TEMPLATE_SHARE = 0.25
# Beats are about equally early within this share of an interval.
_SAME_TIMING = 0.05
_FURTHEST_TIMING = 30  # in squares of that. It keeps weights from becoming so tiny that they are slow
_OWN_WEIGHT = 0.05  # of a beat among its peers, in case it has none
_FAINT = 0.01  # of the QRS height: the size of a wave that is not there
NAMES = (
    *("like_sinus", "gain", "distance", "surprise", "steadiness", "clarity", "shift", "like_shifted", "like_previous"),
    *("like_next", "peers_like_sinus", "peers_distance", "like_peers", "earliness", "tells_earliness"),
)


class _Waves(NamedTuple):
    """One row per beat, in units of the QRS height.

    Attributes
    ----------
    own, sinus, peers
        Its P wave, that of the late beats, and the mean one of the other beats that are as early as it is.
    contrast
        How the P waves of the other early beats differ from those of the late ones.
    usual
        The mean P wave, from which `contrast` is measured.
    """

    own: Floats
    sinus: Floats
    peers: Floats
    contrast: Floats
    usual: Floats


def describe_p_waves(signal: Floats, rows: Floats, families: Families, lateness: Floats) -> Columns:
    """Return `NAMES` for one lead, whose beats are `rows`. `lateness` is each log interval over the usual one."""
    around, own = families.contexts.around, families.contexts.own
    # Each context has its own copy of its beats' P waves, since it has its own T wave to take out.
    waves = cut_p_waves(signal, families, around)
    height = np.ptp(families.dominant.means(rows[:, QRS]), axis=1) + 1e-6
    waves /= around.spread(height)[:, None]
    to_copies = around.ranges[:, 0] - families.contexts.ranges[:, 0]

    def copies_of(beats: Groups) -> Groups:
        return Groups(beats.members + beats.spread(to_copies), beats.sizes)

    sinus = copies_of(choose_longest(families.relatives, lateness)).medians(waves)
    trust = _weigh_noise(norm(waves - around.spread(sinus)), copies_of(families.relatives))
    found = _average(waves, sinus, trust, lateness[around.members].astype(np.float32), around, copies_of(own))
    return dict(zip(NAMES, _compare(found), strict=True))


def choose_longest(beats: Groups, lengths: np.ndarray) -> Groups:
    return beats.highest_first(lengths).first(1 + (_TEMPLATE_SHARE * beats.sizes).astype(int))


def cut_p_waves(signal: Floats, families: Families, around: Groups) -> Floats:
    """Return the P wave of some beats `around` each context, less what follows that context's usual QRS."""
    centres = families.centres
    gaps = np.diff(centres, prepend=centres[0] - FS, append=centres[-1] + FS)
    chosen = choose_longest(families.relatives, gaps[1:])
    templates = chosen.medians(centred(shapes.cut(signal, centres, _TAIL)))

    # A template is held level from where the next P wave may start, and for a P wave's length beyond either end.
    clear = np.searchsorted(_TAIL, gaps[1:][chosen.at(chosen.sizes // 2)] - _CLEAR_OF_P_S * FS)
    length, last = len(_P_WAVE), np.clip(clear, len(_TAIL) // 4, len(_TAIL) - 1)
    held = np.take_along_axis(templates, np.arange(-length, len(_TAIL) + length).clip(0, last[:, None]), axis=1)
    starts = length + ((gaps[:-1] + _P_WAVE[0] + STRIDE // 2) // STRIDE).clip(-length, len(_TAIL))
    t_waves = shapes.cut(held.ravel(), around.owners * held.shape[1] + starts[around.members], np.arange(length))
    return detrended(shapes.cut(signal, centres, _P_WAVE).take(around.members, axis=0) - t_waves)


def _weigh_noise(distances: Floats, relatives: Groups) -> Floats:
    """A beat counts for less in a mean if it is far from the sinus P wave, and not at all if its QRS is odd."""
    trust, usual = np.zeros_like(distances), true_medians(relatives.table(distances))
    trust[relatives.members] = np.minimum(1, 2 * relatives.spread(usual) / distances[relatives.members]) ** 2
    return trust


def _average(waves: Floats, sinus: Floats, trust: Floats, lateness: Floats, around: Groups, own: Groups) -> _Waves:
    """Return the `_Waves` of the `own` rows of `waves`, among the rows `around`. A beat hardly counts in its means."""
    by_sample, columns = np.ascontiguousarray(waves.T), own.spread(around.ranges)
    others = Band.of_columns(lateness / _SAME_TIMING, columns)
    apart = (others.values - np.repeat(lateness[own.members] / _SAME_TIMING, others.lengths)) ** 2
    weights = Band.of_columns(trust, columns)
    weights.values[:] *= np.exp(-np.minimum(apart, _FURTHEST_TIMING))
    weights.values[weights.places(own.members)] = _OWN_WEIGHT
    peers = (weights.weigh(by_sample) / weights.totals()).T

    def total(values: Floats) -> Floats:
        return around.spread(around.reduce(np.add, values))

    def weighted_wave(values: Floats) -> Floats:
        return own.spread(Band.packed(values, around.ranges).weigh(by_sample).T)

    share = trust / total(trust)
    earliness = (total(share * lateness) - lateness) * share
    earliness /= total(np.abs(earliness)) + 1e-6
    usual, own_waves = weighted_wave(share), waves[own.members]
    of_all = weighted_wave(earliness) - total(earliness)[own.members, None] * usual
    contrast = of_all - earliness[own.members, None] * (own_waves - usual)
    return _Waves(own_waves, own.spread(sinus), peers, contrast, usual)


def _compare(waves: _Waves) -> list[Floats]:
    own, sinus, peers, contrast, usual = waves
    size, distance = norm(sinus) + _FAINT, norm(own - sinus) + _FAINT
    noise = local_quantiles(distance, 12, 0.3)[0]
    like_sinus = cosine(own, sinus)
    # An ectopic focus lies nearer to the AV node or further from it, which moves its P wave.
    by_shift = np.array([dot(own, np.roll(sinus, shift, axis=1)) for shift in _SHIFTS]) / (norm(own) * size)
    return [
        like_sinus,
        np.arcsinh(dot(own, sinus) / size**2),
        np.log(distance / size),
        np.log(distance / noise),
        local_quantiles(like_sinus, 12, 0.7)[0],
        np.log(size / noise),
        np.abs(_SHIFTS[by_shift.argmax(axis=0)]) / _SHIFTS[-1],
        by_shift.max(axis=0),
        shifted(like_sinus, -1),
        shifted(like_sinus, 1),
        cosine(peers, sinus),
        np.log((norm(peers - sinus) + _FAINT) / size),
        np.arcsinh((distance - norm(own - peers)) / noise),
        np.arcsinh(dot(own - usual, contrast) / (norm(contrast) * noise) * 3),
        np.log((norm(contrast) + _FAINT) / noise),
    ]
