"""Conduction as a property of the person: each window's chances, weighed with those of the rest of the recording."""

import numpy as np
from scipy.special import expit, logit

from ecgsift.arrays import Bools, Floats, sliding_rows

# Windows either way that are asked for their opinion.
_REACH = 12
# Windows whose log odds differ by more than about this have another QRS, and no say. So a block can come and go.
_SAME_WIDTH = 3.0
_SAME_CAUSE = 5.0
_SAME_WIDTH_S = 0.015
_SUREST = 1e-4  # no chance is nearer to 0 or 1, so that no one window outvotes all others


def pool_conduction(chances: Floats) -> Floats:
    """Pool one recording's chances of narrow, LBBB, RBBB, paced and unclear. An unreadable window has a row of zeros.

    Whether a window is wide, and whether paced, is shared with similar windows nearby. The side of a bundle branch
    block is one for the whole recording. Where most windows nearby are unclear, so is this one.
    """
    narrow, left, right, paced, unclear = chances.T
    is_read = chances.any(axis=1)
    is_clear = is_read & (unclear < 0.5)
    mostly_unclear = _nearby(unclear).sum(axis=1) > _nearby(is_clear).sum(axis=1)

    wide = _share_with_similar(_log_odds(left + right + paced, narrow), is_clear * 1.0, _SAME_WIDTH)
    by_pacing = _share_with_similar(_log_odds(paced, left + right), is_clear * wide, _SAME_CAUSE)
    blocked = wide * (1 - by_pacing)
    # Squared, so that hours of narrow windows with a slight chance of a block do not decide its side.
    say = is_clear * blocked**2
    on_left = expit(say @ _log_odds(left, right) / (say.sum() + 1e-12))

    pooled = np.column_stack([1 - wide, blocked * on_left, blocked * (1 - on_left), wide * by_pacing, 0 * wide])
    return np.where(mostly_unclear[:, None], np.eye(5)[-1], pooled)


def pool_widths(widths_s: Floats) -> Floats:
    """Return each window's measured QRS width, averaged with similar ones nearby. It is NaN where none is nearby."""
    return _mean_of_similar(np.nan_to_num(widths_s), np.isfinite(widths_s) * 1.0, _SAME_WIDTH_S)


def _log_odds(one: Floats, other: Floats) -> Floats:
    """Return the log odds of `one` against the `other`: 0 where both are impossible."""
    return logit(np.clip((one + 1e-12) / (one + other + 2e-12), _SUREST, 1 - _SUREST))


def _nearby(values: Floats | Bools) -> Floats:
    return sliding_rows(np.concatenate([np.zeros(_REACH), values, np.zeros(_REACH)]), 2 * _REACH + 1)


def _share_with_similar(odds: Floats, say: Floats, tolerance: float) -> Floats:
    """Return the chance from the `_mean_of_similar` log `odds`. A window without neighbours has no chance."""
    return np.nan_to_num(expit(_mean_of_similar(odds, say, tolerance)))


def _mean_of_similar(values: Floats, say: Floats, tolerance: float) -> Floats:
    """Return the mean of the nearby windows that have similar `values`, each with its `say`.

    A window without any say takes after all its neighbours, and without those it gets NaN.
    """
    others = _nearby(values)
    similarity = np.where(say[:, None] > 0, np.exp(-(((others - values[:, None]) / tolerance) ** 2)), 1)
    weights = similarity * _nearby(say)
    total = weights.sum(axis=1)
    return (weights * others).sum(axis=1) / np.where(total > 0, total, np.nan)
