"""RR intervals around each beat, and their statistics in each window."""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, sliding_rows
from ecgsift.features.grouping import Groups, middle_values
from ecgsift.features.shapes import Columns
from ecgsift.jit import compiled

_USUAL_RR_S = 0.8


def neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Return a view, a row per value: the `reach` values before it, itself and those after, mirrored at the ends."""
    return sliding_rows(_mirrored(values, reach), 2 * reach + 1)


def local_means(values: Floats | Bools, reach: int) -> Floats:
    """Return the mean of each value's `neighbours`."""
    return np.correlate(_mirrored(values, reach), np.ones(2 * reach + 1)) / (2 * reach + 1)


def local_quantiles(values: Floats, reach: int, *levels: float) -> Floats:
    """Return one row per level, of quantiles over each value's `neighbours`."""
    padded, quantiles = _mirrored(values.astype(float), reach), np.empty((len(levels), len(values)))
    ranks = np.array([round(level * 2 * reach) for level in levels])
    _fill_quantiles(padded, np.sort(padded[: 2 * reach + 1]), ranks, quantiles)
    return quantiles


def _mirrored(values: np.ndarray, reach: int) -> np.ndarray:
    if reach <= len(values):
        return np.concatenate([values[reach - 1 :: -1], values, values[: -reach - 1 : -1]])
    return np.concatenate([values, values[::-1]]).take(np.arange(-reach, len(values) + reach), mode="wrap")


@compiled
def _fill_quantiles(padded: Floats, ordered: Floats, ranks: Ints, quantiles: Floats) -> None:
    """Keep the values of a sliding window `ordered`, by putting each new one in place of the oldest."""
    width = len(ordered)
    for i in range(quantiles.shape[1]):
        if i:
            oldest, new, place = padded[i - 1], padded[i + width - 1], 0
            for k in range(width - 1):
                place += ordered[k] < oldest
            while place + 1 < width and ordered[place + 1] < new:
                ordered[place], place = ordered[place + 1], place + 1
            while place > 0 and ordered[place - 1] > new:
                ordered[place], place = ordered[place - 1], place - 1
            ordered[place] = new
        for level in range(len(ranks)):
            quantiles[level, i] = ordered[ranks[level]]


def shifted(values: np.ndarray, by: int) -> np.ndarray:
    """Return the value `by` beats later, or the nearest one at the ends."""
    return values.take(np.arange(len(values)) + by, mode="clip")


def log_intervals(rr: Floats) -> tuple[Floats, Floats]:
    """Return the log of the intervals before and after each beat. An unknown one is the usual one nearby."""
    known = np.isfinite(rr)
    if not known.any():
        return np.full(len(rr), np.log(_USUAL_RR_S)), np.full(len(rr), np.log(_USUAL_RR_S))
    logs = np.log(np.clip(rr[known], 0.15, 4))
    usual = np.interp(np.arange(len(rr)), np.flatnonzero(known), local_quantiles(logs, 5, 0.5)[0])
    before = usual.copy()
    before[known] = logs
    return before, np.append(before[1:], usual[-1])


def beat_rhythm(before: Floats, after: Floats) -> Columns:
    """Describe how early each beat is, against several ideas of the usual interval, and how regular its context."""
    change = np.abs(before - shifted(before, -1))
    columns = {
        "rr_before": before,
        "rr_after_over_before": after - before,
        "rr_over_previous": before - shifted(before, -1),
        "rr_over_second_previous": before - shifted(before, -2),
        "rr_over_second_next": before - shifted(after, 1),
        "rr_over_recent": before - np.sort(neighbours(before, 5)[:, :5], axis=1)[:, 2],
    }
    for name, reach in (("near", 5), ("far", 40)):
        low, usual, high, top = local_quantiles(before, reach, 0.2, 0.5, 0.8, 0.93)
        calm, restless = local_quantiles(change, reach, 0.25, 0.6)
        around = neighbours(before, reach)
        mean = np.log(local_means(np.exp(before), reach))
        columns |= {
            f"rr_over_{name}_median": before - usual,
            f"rr_over_{name}_mean": before - mean,
            f"rr_over_{name}_long": before - high,
            f"rr_over_{name}_longest": before - top,
            f"rr_after_over_{name}_median": after - usual,
            f"rr_after_over_{name}_long": after - high,
            f"rr_{name}_spread": high - low,
            f"rr_{name}_calm_change": np.log(calm + 0.01),
            f"rr_{name}_usual_change": np.log(restless + 0.01),
            f"rr_{name}_share_equal": (np.abs(around - before[:, None]) < 0.06).mean(axis=1),
            f"rr_{name}_surprise": np.arcsinh((before - usual) / (restless + 0.015)),
        }
    columns["rr_compensation"] = np.logaddexp(before, after) - np.log(2) - before + columns["rr_over_near_median"]
    columns["rr_previous_over_median"] = shifted(columns["rr_over_near_median"], -1)
    columns["rr_step_surprise"] = np.arcsinh(columns["rr_over_previous"] / np.exp(columns["rr_near_calm_change"]))
    return columns


def window_rhythm(rr: Floats, spans: Ints) -> Columns:
    """Return RR statistics of each window's (first, stop) beats, or zeros if it has no two known intervals in a row."""
    logs = Groups.of_ranges(spans).table(np.log(np.clip(rr, 0.15, 4)))
    steps = np.diff(logs)
    usual, sizes = middle_values(logs), np.abs(steps)

    def mean(table: Floats) -> Floats:
        return np.nansum(table, axis=1) / np.maximum(np.isfinite(table).sum(axis=1), 1)

    columns = {
        "rr_log_median": usual,
        "rr_variation": np.sqrt(mean((logs - mean(logs)[:, None]) ** 2)),
        "rr_rmssd": np.sqrt(mean(steps**2)),
        "rr_shortest": np.fmin.reduce(logs, axis=1) - usual,
        "rr_longest": np.fmax.reduce(logs, axis=1) - usual,
        "rr_sharpest_drop": np.fmin.reduce(steps, axis=1),
        "rr_sharpest_rise": np.fmax.reduce(steps, axis=1),
        "rr_usual_change": middle_values(sizes),
        "rr_share_changed": mean(np.where(np.isnan(sizes), np.nan, sizes > 0.1)),
    }
    has_steps = np.isfinite(steps).any(axis=1)
    return {name: np.where(has_steps, values, 0) for name, values in columns.items()}
