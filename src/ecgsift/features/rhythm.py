"""RR intervals around each beat, and their statistics in each window."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Floats, Ints
from ecgsift.features.shapes import Columns

_USUAL_RR_S = 0.8


def neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Return one row per value: the `reach` values before it, itself and those after, mirrored at the ends."""
    return values[_neighbour_indices(len(values), reach)]


@lru_cache(maxsize=16)
def _neighbour_indices(count: int, reach: int) -> Ints:
    return sliding_window_view(np.pad(np.arange(count), reach, mode="symmetric"), 2 * reach + 1).copy()


def local_quantiles(values: Floats, reach: int, *levels: float) -> Floats:
    """Return one row per level, of quantiles over each value's neighbours."""
    return np.sort(neighbours(values, reach), axis=1)[:, [round(level * 2 * reach) for level in levels]].T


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
        mean = np.log(neighbours(np.exp(before), reach).mean(axis=1))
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
    """Return RR statistics of each window, whose beats are the (first, last + 1) rows of `spans`."""
    names = ["rr_log_median", "rr_variation", "rr_rmssd", "rr_shortest", "rr_longest", "rr_sharpest_drop"]
    names += ["rr_sharpest_rise", "rr_usual_change", "rr_share_changed"]
    rows = np.zeros((len(spans), len(names)))
    for row, (first, stop) in zip(rows, spans, strict=True):
        logs = np.log(np.clip(rr[first:stop], 0.15, 4))
        steps = np.diff(logs)
        logs, steps = np.sort(logs[np.isfinite(logs)]), steps[np.isfinite(steps)]
        if len(steps):
            usual, sizes = logs[len(logs) // 2], np.sort(np.abs(steps))
            extremes = [logs[0] - usual, logs[-1] - usual, steps.min(), steps.max()]
            row[:] = (
                usual,
                logs.std(),
                np.sqrt(np.mean(steps**2)),
                *extremes,
                sizes[len(sizes) // 2],
                np.mean(sizes > 0.1),
            )
    return dict(zip(names, rows.T, strict=True))
