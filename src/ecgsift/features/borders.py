"""One set of wave borders for each window's median beat, from all its good leads.

A machine takes the earliest onset and the latest offset of all leads. The wave network errs in each lead on its own,
so its extremes would be too far out, and quantiles take their place.
"""

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.features.lead_medians import LeadMedians, as_prepared
from ecgsift.waves.beats import BeatWaves
from ecgsift.waves.median import delineate_medians
from ecgsift.waves.segments import Waves

_MOST_LEADS = 8  # twelve leads hold eight signals, and the network takes time
_DERIVED = ("III", "aVR", "aVL", "aVF")  # from I and II, so these wait for a free place
_LEAST_SHARE = 0.5  # of the leads that are read must show a wave
_OUTER = 0.25
# The leads agree on a narrow QRS, but some miss the slow ends of a wide one. As the wider leads go between these
# widths, the borders move from the leads' median to their `_OUTER` quantile.
_NARROW_TO_WIDE_S = (0.10, 0.12)


def delineate_across(
    main: Floats, medians: LeadMedians, names: list[str | None], rr_s: Floats
) -> tuple[BeatWaves, Floats]:
    """Return each window's waves in seconds from its beat, and the QRS width that the first lead alone gives.

    `main` has that lead's median beats after `prepare_signal`. The others are prepared here, in far less time.
    """
    is_read = _choose_leads(medians.is_good, names)
    windows, leads = is_read.nonzero()
    strips = main[windows]
    strips[leads > 0] = as_prepared(medians.beats[windows, leads][leads > 0])
    found = delineate_medians(strips, rr_s[windows])
    rows = np.where(is_read, is_read.cumsum().reshape(is_read.shape) - 1, -1)
    widths_s = np.append(found.qrs.offset_s - found.qrs.onset_s, np.nan)[rows]
    if len(names) == 2:  # neither can be outvoted, so the second only stands in, or shows more of a wide QRS
        first_s, second_s = widths_s.T
        is_read[:, 1] &= np.isnan(first_s) | (second_s > np.maximum(first_s, _NARROW_TO_WIDE_S[0]))
    p, qrs, t = (waves.at(np.where(is_read, rows, -1)) for waves in found)
    fewest = _LEAST_SHARE * is_read.sum(axis=1)

    def join(waves: Waves, before: Floats | float, after: Floats | float) -> Waves:
        is_seen = np.isfinite(waves.chance).sum(axis=1) >= fewest
        levels = before, 0.5, 1 - after, 0.5
        return Waves(*np.where(is_seen, list(map(_quantile, waves, levels)), np.nan))

    width_s = np.nan_to_num(_quantile(qrs.offset_s - qrs.onset_s, 1 - _OUTER))
    level = np.interp(width_s, _NARROW_TO_WIDE_S, [0.5, _OUTER])
    return BeatWaves(join(p, _OUTER, 0.5), join(qrs, level, level), join(t, 0.5, _OUTER)), widths_s[:, 0]


def _choose_leads(is_good: Bools, names: list[str | None]) -> Bools:
    """Tell which leads are read in each window: the good ones up to `_MOST_LEADS`, or without any the first."""
    order = np.argsort([name in _DERIVED for name in names], kind="stable")
    is_read = is_good.copy()
    is_read[:, order] &= is_good[:, order].cumsum(axis=1) <= _MOST_LEADS
    is_read[:, 0] |= ~is_good.any(axis=1)
    return is_read


def _quantile(table: Floats, level: Floats | float) -> Floats:
    """Return a quantile of each row's values that are not NaN, as `np.nanquantile` does in a loop."""
    ranked, rows = np.sort(table, axis=1), np.arange(len(table))
    place = level * np.maximum(np.isfinite(table).sum(axis=1) - 1, 0)
    below, above = ranked[rows, np.floor(place).astype(int)], ranked[rows, np.ceil(place).astype(int)]
    return below + (above - below) * (place % 1)
