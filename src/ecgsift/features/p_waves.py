"""Each beat's P wave, with the T wave before it taken out, against the sinus P wave of its context.

A premature P wave rides on that T wave, and so does a sinus one at a fast rate. Only without it do the two differ.
"""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.features import shapes
from ecgsift.features.families import QRS, Families, Neighbourhood
from ecgsift.features.rhythm import local_quantiles, shifted
from ecgsift.features.shapes import FS, Columns, centred, detrended, norm

_P_WAVE = shapes.offsets(-0.29, -0.055)
_TAIL = shapes.offsets(0.0, 0.7)
# A sinus P wave starts no earlier than this before its QRS, so up to there the beat before is alone.
_CLEAR_OF_P_S = 0.26
_SHIFTS = np.arange(-6, 7)  # in steps of `shapes.STRIDE`: 50 ms either way
# The beats after or before the longest intervals give the templates: this share of them.
_TEMPLATE_SHARE = 0.25
# Beats are about equally early within this share of an interval.
_SAME_TIMING = 0.05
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
    centres = families.centres
    recorded, tails = (shapes.cut(signal, centres, part).astype(np.float32) for part in (_P_WAVE, _TAIL))
    gaps = np.diff(centres, prepend=centres[0] - FS, append=centres[-1] + FS)
    found = [_waves_in(each, recorded, tails, rows, gaps, lateness) for each in families.neighbourhoods]
    return dict(zip(NAMES, _compare(_Waves(*map(np.concatenate, zip(*found, strict=True)))), strict=True))


def _longest(beats: Ints, lengths: np.ndarray) -> Ints:
    return beats[np.argsort(-lengths[beats], kind="stable")[: 1 + int(_TEMPLATE_SHARE * len(beats))]]


def _t_template(tails: Floats, gaps_after: Ints, relatives: Ints) -> Floats:
    """Return what follows a usual QRS, held level from where the next P wave may start."""
    chosen = _longest(relatives, gaps_after)
    template = shapes.median(centred(tails[chosen]))
    clear = np.searchsorted(_TAIL, gaps_after[chosen[len(chosen) // 2]] - _CLEAR_OF_P_S * FS)
    return template[np.minimum(np.arange(len(_TAIL)), max(clear, len(_TAIL) // 4))]


def _waves_in(
    each: Neighbourhood, recorded: Floats, tails: Floats, rows: Floats, gaps: Ints, lateness: Floats
) -> _Waves:
    around, inner = each.context.around, each.context.inner
    relatives, lateness = each.relatives - around.start, lateness[around].astype(np.float32)
    template = _t_template(tails, gaps[1:], each.relatives)
    steps = (gaps[:-1][around, None] + _P_WAVE + shapes.STRIDE // 2) // shapes.STRIDE
    height = np.ptp(rows[each.dominant, QRS].mean(axis=0)) + 1e-6
    waves = detrended(recorded[around] - template.take(steps, mode="clip")) / height

    # A noisy beat counts for less in a mean, and a beat never counts in its own.
    sinus = shapes.median(waves[_longest(relatives, lateness)])
    distance = norm(waves - sinus)
    trust = np.zeros(len(waves), dtype=np.float32)
    trust[relatives] = np.minimum(1, 2 * shapes.median(distance[relatives]) / distance[relatives]) ** 2
    weights = trust * np.exp(-(((lateness[inner, None] - lateness) / _SAME_TIMING) ** 2))
    np.fill_diagonal(weights[:, inner], 0.05)
    peers = weights @ waves / weights.sum(axis=1, keepdims=True)

    share = trust / trust.sum()
    usual, earliness = share @ waves, (share @ lateness - lateness) * share
    parts = earliness[:, None] * (waves - usual) / (np.abs(earliness).sum() + 1e-6)
    own = waves[inner]
    return _Waves(
        own, np.tile(sinus, (len(own), 1)), peers, parts.sum(axis=0) - parts[inner], np.tile(usual, (len(own), 1))
    )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def _correlation(a: Floats, b: Floats) -> Floats:
    return _dot(a, b) / (norm(a) * norm(b))


def _compare(waves: _Waves) -> list[Floats]:
    own, sinus, peers, contrast, usual = waves
    size, distance = norm(sinus) + _FAINT, norm(own - sinus) + _FAINT
    noise = local_quantiles(distance, 12, 0.3)[0]
    like_sinus = _correlation(own, sinus)
    # An ectopic focus lies nearer to the AV node or further from it, which moves its P wave.
    by_shift = np.array([_dot(own, np.roll(sinus, shift, axis=1)) for shift in _SHIFTS]) / (norm(own) * size)
    return [
        like_sinus,
        np.arcsinh(_dot(own, sinus) / size**2),
        np.log(distance / size),
        np.log(distance / noise),
        local_quantiles(like_sinus, 12, 0.7)[0],
        np.log(size / noise),
        np.abs(_SHIFTS[by_shift.argmax(axis=0)]) / _SHIFTS[-1],
        by_shift.max(axis=0),
        shifted(like_sinus, -1),
        shifted(like_sinus, 1),
        _correlation(peers, sinus),
        np.log((norm(peers - sinus) + _FAINT) / size),
        np.arcsinh((distance - norm(own - peers)) / noise),
        np.arcsinh(_dot(own - usual, contrast) / (norm(contrast) * noise) * 3),
        np.log((norm(contrast) + _FAINT) / noise),
    ]
