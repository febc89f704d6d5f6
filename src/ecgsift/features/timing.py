"""A beat's timing against the sinus rhythm around it, and what kind of irregularity that rhythm has.

Intervals are logs, so a difference is a ratio. An *odd* beat has another QRS than its neighbours, as a V beat has.
"""

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.features.rhythm import local_means, local_quantiles, log_intervals, neighbours, shifted
from ecgsift.features.shapes import Columns

# Differences between intervals are compressed beyond this share, so that a mildly premature beat still shows.
_MILD = 0.05
# Sampling alone moves an interval by about this share.
_JITTER = 0.012
# The following are in beats either way.
_RUN_REACH = 8
_PATTERN_REACH = 20
_WIDEST_REACH = 90
# Breathing repeats the intervals after this many beats, and so do trigeminy and its like.
_PERIODS = (3, 4, 5, 6)


def describe_timing(rr: Floats, is_odd: Bools) -> Columns:
    """Return the features of each beat, given its seconds since the one before, or NaN."""
    before, after = log_intervals(rr)
    is_known = np.isfinite(rr)
    is_plain = is_known & ~is_odd & ~shifted(is_odd, -1)
    evened = _even_out(before, after, is_odd)
    return (
        _unknown_intervals(is_known)
        | _against_sinus(before, after, evened, is_plain)
        | _sequence(before, evened)
        | _alternation(evened)
        | _pattern(evened)
        | _distribution(before, evened)
    )


def _compressed(difference: Floats) -> Floats:
    return np.arcsinh(difference / _MILD)


def _even_out(before: Floats, after: Floats, is_odd: Bools) -> Floats:
    """Share out the two intervals around each odd beat: the sinus node mostly keeps its pace through a V beat."""
    halves = np.logaddexp(before, after) - np.log(2)
    return np.select([is_odd, shifted(is_odd, -1)], [halves, shifted(halves, -1)], before)


def _unknown_intervals(is_known: Bools) -> Columns:
    """Mark the beats at an end of the recording or beside a burst, whose intervals are only guessed."""
    return {
        "rr_before_is_unknown": 1.0 - is_known,
        "rr_after_is_unknown": 1.0 - np.append(is_known[1:], False),
        "rr_previous_is_unknown": 1.0 - shifted(is_known, -1),
        "rr_share_unknown": np.sqrt(local_means(1.0 - is_known, _RUN_REACH)),
    }


def _median_of(rows: Floats, counts: Bools, fallback: Floats) -> Floats:
    """Return the median of each row's values that count, or the `fallback` where fewer than two do."""
    total = counts.sum(axis=1)
    ordered = np.sort(np.where(counts, rows, np.inf), axis=1)
    return np.where(total > 1, ordered[np.arange(len(rows)), total // 2], fallback)


def _against_sinus(before: Floats, after: Floats, evened: Floats, is_plain: Bools) -> Columns:
    """Compare with intervals between usual beats, since beside V beats' pauses any sinus interval looks short."""
    columns = {"rr_plain_share": local_means(is_plain, _RUN_REACH)}
    for name, reach in (("near", 4), ("far", 15)):
        counts = neighbours(is_plain, reach).copy()
        counts[:, reach] = False
        sinus = _median_of(neighbours(before, reach), counts, local_quantiles(evened, reach, 0.5)[0])
        columns[f"rr_over_{name}_sinus"] = _compressed(before - sinus)
        columns[f"rr_after_over_{name}_sinus"] = _compressed(after - sinus)
    # An interpolated V beat, or a false one, splits one sinus interval. A compensated one lies within two.
    both = np.logaddexp(before, after) - sinus
    columns["rr_off_one_sinus"] = _compressed(np.abs(both))
    columns["rr_previous_off_one_sinus"] = shifted(columns["rr_off_one_sinus"], -1)
    columns["rr_off_two_sinus"] = _compressed(np.abs(both - np.log(2)))
    return columns


def _sequence(before: Floats, evened: Floats) -> Columns:
    """Give the nearest intervals one by one, and the longest on either side, where a run would start and end."""
    columns = {f"rr_step_{by:+d}": _compressed(shifted(evened, by) - before) for by in (-3, -2, -1, 1, 2, 3)}
    rows, steps = neighbours(evened, _RUN_REACH), neighbours(evened - shifted(evened, -1), _RUN_REACH)
    earlier, later = slice(0, _RUN_REACH), slice(_RUN_REACH + 1, None)
    return columns | {
        "rr_under_earlier_longest": _compressed(rows[:, earlier].max(axis=1) - before),
        "rr_under_later_longest": _compressed(rows[:, later].max(axis=1) - before),
        "rr_earlier_drop": _compressed(steps[:, earlier].min(axis=1)),
        "rr_later_rise": _compressed(steps[:, later].max(axis=1)),
    }


def _alternation(evened: Floats) -> Columns:
    """Measure whether short and long intervals alternate. It is positive for the short ones, however mild."""
    dip = (shifted(evened, -1) + shifted(evened, 1)) / 2 - evened
    columns = {}
    for name, reach in (("near", 3), ("far", 10)):
        signed = neighbours(dip, reach) * (-1.0) ** np.arange(-reach, reach + 1)
        columns[f"rr_{name}_alternation"] = _compressed(np.sort(signed, axis=1)[:, reach])
        columns[f"rr_{name}_alternation_purity"] = signed.mean(axis=1) / (np.abs(signed).mean(axis=1) + _JITTER)
    return columns


def _pattern(evened: Floats) -> Columns:
    """Tell the smooth waves of breathing from the jumps of ectopic beats and the disorder of fibrillation."""

    def change_after(beats: int) -> Floats:
        return np.log(local_means(np.abs(evened - shifted(evened, -beats)), _PATTERN_REACH) + _JITTER)

    step = evened - shifted(evened, -1)
    next_beat, energy = change_after(1), local_means(step**2, _PATTERN_REACH) + _JITTER**2
    calm, restless = local_quantiles(np.abs(step), _PATTERN_REACH, 0.35, 0.8) + _JITTER
    return {
        "rr_mean_change": next_beat,
        "rr_change_after_two": change_after(2) - next_beat,
        "rr_change_after_period": np.min([change_after(beats) for beats in _PERIODS], axis=0) - next_beat,
        "rr_step_correlation": local_means(step * shifted(step, -1), _PATTERN_REACH) / energy,
        "rr_step_skew": np.arcsinh(local_means(step**3, _PATTERN_REACH) / energy**1.5),
        "rr_step_contrast": np.log(restless / calm),
        "rr_drop_over_restless": np.arcsinh(step / restless),
        "rr_rise_over_restless": np.arcsinh(shifted(step, 1) / restless),
    }


def _distribution(before: Floats, evened: Floats) -> Columns:
    """Place the interval among those of some minutes. Ectopic ones stand apart; sinus ones shade into the rest."""
    level = local_quantiles(evened, _RUN_REACH, 0.6)[0]
    own = (before - level).astype(np.float32)
    others = neighbours((evened - level).astype(np.float32), _WIDEST_REACH).T

    def log_share(is_counted: Bools) -> Floats:
        return np.log(is_counted.view(np.uint8).sum(axis=0, dtype=np.uint8) / len(is_counted) + 0.01)

    closeness = np.maximum(np.abs(own) / 6, _JITTER)
    low, usual, high = local_quantiles(evened, _WIDEST_REACH, 0.1, 0.5, 0.9)
    return {
        "rr_share_shorter": log_share(others < before - level),
        "rr_share_alike": log_share(np.abs(others - own) < closeness),
        "rr_share_halfway": log_share(np.abs(others - own / 2) < closeness),
        "rr_over_widest_median": _compressed(before - usual),
        "rr_over_widest_long": _compressed(before - high),
        "rr_widest_spread": np.log(high - low + _JITTER),
    }
