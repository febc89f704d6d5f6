"""The windows of a recording, and what their beats add up to."""

from functools import cache

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.config import WindowConfig
from ecgsift.features import shapes
from ecgsift.features.families import Families
from ecgsift.features.grouping import Groups, middle_values
from ecgsift.features.shapes import FS, Columns
from ecgsift.preprocess.chunks import Chunk

_CONTEXT = (
    "rr_near_calm_change",
    "rr_far_calm_change",
    "rr_far_usual_change",
    "rr_near_share_equal",
    "p_steadiness",
    "p_like_previous_beat",
    "p_usual_size",
)


def window_bounds(n_samples: int, fs: float, config: WindowConfig) -> Ints:
    """Return (start, stop) rows from sample 0 on. The last window may be as short as `config.shortest_s`.

    Examples
    --------
    >>> window_bounds(3000, 100, WindowConfig()).tolist()
    [[0, 2000], [2000, 3000]]
    """
    edges = np.rint(np.arange(n_samples / fs // config.length_s + 2) * config.length_s * fs).astype(np.int64)
    bounds = np.minimum(np.column_stack([edges[:-1], edges[1:]]), n_samples)
    return bounds[bounds[:, 1] - bounds[:, 0] >= int(config.shortest_s * fs)]


def cover_with_windows(n_samples: int, fs: float, config: WindowConfig) -> Ints:
    """Return `window_bounds`, with the last window lengthened to take in a tail too short to be one.

    Examples
    --------
    >>> cover_with_windows(4200, 100, WindowConfig()).tolist()
    [[0, 2000], [2000, 4200]]
    """
    starts = window_bounds(n_samples, fs, config)[1:, 0]
    return np.column_stack([np.append(0, starts), np.append(starts, n_samples)])


def windows_within(bounds: Ints, chunk: Chunk) -> Ints:
    """Return the windows whose middle lies in a chunk, cut to it and counted from its start."""
    first, stop = np.searchsorted(bounds[:, 1], [chunk.start, chunk.stop])
    near = bounds[first : stop + 1]
    return near[chunk.within(near.mean(axis=1))].clip(chunk.start, chunk.stop) - chunk.start


def window_of(samples: Ints, bounds: Ints) -> Ints:
    """Return the window of each beat, or -1 for one after the last."""
    window = np.searchsorted(bounds[:, 1], samples, side="right")
    return np.where(window < len(bounds), window, -1)


def beat_waves(
    signal: Floats, peaks: Ints, families: Families, odd: Floats, spans: Ints, half_s: float, sign: Ints | int = 1
) -> Columns:
    """Return each window's usual beat and its oddest one around their R peaks, times its `sign`: the PCA's input."""
    rows, windows = shapes.centred(shapes.cut(signal, peaks, shapes.offsets(-half_s, half_s))), Groups.of_ranges(spans)
    waves = np.stack([families.by_window.means(rows), rows[windows.best(odd[windows.members])]], axis=1)
    waves *= (sign * (windows.sizes > 0))[:, None, None] / shapes.norm(waves)[..., None]
    return dict(zip(_name_waves(half_s), waves.reshape(len(waves), -1).T, strict=True))


@cache
def _name_waves(half_s: float) -> list[str]:
    around = shapes.offsets(-half_s, half_s)
    return [f"wave_{name}_{1000 * k / FS:.0f}ms" for name in ("usual", "oddest") for k in around]


def window_context(beats: Columns, rr: Floats, spans: Ints) -> Columns:
    """Return how odd and how early each window's extreme beats are, and how regular its usual beats and P waves."""
    like, early = beats["like_local_qrs"], beats["rr_over_near_median"]
    usual = like < np.log(0.15)
    extremes = {
        "odd_qrs": like,
        "odd_qrs_surprise": beats["like_qrs_surprise"],
        "odd_t_surprise": beats["like_t_surprise"],
        "odd_width": beats["like_local_bluntness"],
        "rr_earliest_usual_beat": np.where(usual, -early, 0),
        "rr_earliest_odd_beat": np.where(usual, 0, -early),
    }
    windows = Groups.of_ranges(spans)
    highest = windows.reduce(np.maximum, np.column_stack(list(extremes.values()))[windows.members])
    is_usual = usual[windows.members]
    chosen = windows.where(is_usual | ~windows.spread(windows.reduce(np.logical_or, is_usual)))
    means = chosen.means(np.column_stack([beats[name] for name in _CONTEXT]))
    # Intervals that an ectopic shape starts or ends say nothing about the atria.
    plain = windows.where((usual & np.roll(usual, 1) & np.isfinite(rr))[windows.members])
    change, nearest = _disorder(plain.table(np.log(rr)), plain.sizes) * (windows.sizes > 0)
    return {
        **dict(zip(extremes, highest.T, strict=True)),
        **{f"{name}_of_usual_beats": values for name, values in zip(_CONTEXT, means.T, strict=True)},
        "rr_plain_change": change,
        "rr_plain_nearest": nearest,
    }


def _disorder(logs: Floats, counts: Ints) -> Floats:
    """Return each row's usual change between intervals, and how far each pair of them is from any other pair."""
    apart = np.abs(logs[:, :, None] - logs[:, None])
    pairs = np.maximum(apart[:, 1:, 1:], apart[:, :-1, :-1])
    pairs[:, np.eye(pairs.shape[1], dtype=bool)] = np.nan
    nearest = middle_values(np.fmin.reduce(pairs, axis=1)) * np.sqrt(counts / 20)
    change = middle_values(np.abs(np.diff(logs)))
    return np.log(np.where(counts < 4, 0.03, np.array([change, nearest]) + 0.01))
