"""Which way up a lead is, judged as lead II: upright P waves, and an upright R and T where the QRS is narrow."""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.features.conduction import cut_waves
from ecgsift.features.grouping import Groups, true_medians

# Evidence below minus this is a reversed lead; between that and 0 it is an unusual heart as often as not.
CLEAR = 1.2
_WEIGHTS = np.array([1.0, 1.0, 0.5, 0.5])


def local_uprightness(medians: Floats, reach: int | None, activity: Floats | None = None) -> Floats:
    """Return the evidence that each window's median beat is the right way up. Reversing the lead flips its sign.

    It is the median over `reach` windows either way, or with None over them all.
    """
    reach = len(medians) if reach is None else reach
    evidence = np.where(np.ptp(medians, axis=1) > 0, _signs(medians, activity) @ _WEIGHTS, np.nan)
    nearby = (np.arange(len(medians))[:, None] + np.array([-reach, reach + 1])).clip(0, len(medians))
    return np.nan_to_num(true_medians(Groups.of_ranges(nearby).table(evidence)))


def _signs(medians: Floats, activity: Floats | None) -> Floats:
    p_wave, qrs, t_wave, width = cut_waves(medians, activity)
    narrow = np.clip((0.17 - width) / 0.06, 0.2, 1)
    first = qrs[np.arange(len(qrs)), np.argmax(np.abs(qrs) > 0.2, axis=1)]
    balance = qrs.max(axis=1) + qrs.min(axis=1)
    p_sign, t_sign = np.tanh(_bulge(p_wave) / 0.06), np.tanh(_bulge(t_wave) / 0.15)
    return np.column_stack([p_sign, narrow * balance, narrow * np.sign(first), t_sign])


def _bulge(waves: Floats) -> Floats:
    """Return how far each wave rises above both its sides, less how far it dips below them."""

    def prominence(x: Floats) -> Floats:
        left, right = np.minimum.accumulate(x, axis=1), np.minimum.accumulate(x[:, ::-1], axis=1)[:, ::-1]
        return np.max(x - np.maximum(left, right), axis=1)

    return prominence(waves) - prominence(-waves)
