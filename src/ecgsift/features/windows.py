"""The windows of a recording, and what their beats add up to."""

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.config import WindowConfig
from ecgsift.features import shapes
from ecgsift.features.families import Families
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
    return bounds[chunk.within(bounds.mean(axis=1))].clip(chunk.start, chunk.stop) - chunk.start


def window_of(samples: Ints, bounds: Ints) -> Ints:
    """Return the window of each beat, or -1 for one after the last."""
    window = np.searchsorted(bounds[:, 1], samples, side="right")
    return np.where(window < len(bounds), window, -1)


def beat_waves(signal: Floats, peaks: Ints, families: Families, odd: Floats, spans: Ints, half_s: float) -> Columns:
    """Return each window's usual beat and its oddest one, around their R peaks: the input of the PCA."""
    around = shapes.offsets(-half_s, half_s)
    rows = shapes.centred(shapes.cut(signal, peaks, around))
    waves = np.zeros((len(spans), 2, len(around)))
    for wave, (first, stop), members in zip(waves, spans, families.by_window, strict=True):
        if len(members):
            wave[0], wave[1] = rows[members].mean(axis=0), rows[first + odd[first:stop].argmax()]
    waves /= shapes.norm(waves)[..., None]
    return {
        f"wave_{name}_{1000 * k / FS:.0f}ms": waves[:, i, j]
        for i, name in enumerate(("usual", "oddest"))
        for j, k in enumerate(around)
    }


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
    highest = np.column_stack(list(extremes.values()))
    context = np.column_stack([beats[name] for name in _CONTEXT])
    # Intervals that an ectopic shape starts or ends say nothing about the atria.
    plain = np.where(usual & np.roll(usual, 1), np.log(rr), np.nan)
    names = [*extremes, *(f"{name}_of_usual_beats" for name in _CONTEXT), "rr_plain_change", "rr_plain_nearest"]
    rows = np.zeros((len(spans), len(names)))
    for row, (first, stop) in zip(rows, spans, strict=True):
        if stop > first:
            chosen = usual[first:stop] if usual[first:stop].any() else slice(None)
            row[:] = (
                *highest[first:stop].max(axis=0),
                *context[first:stop][chosen].mean(axis=0),
                *_disorder(plain[first:stop]),
            )
    return dict(zip(names, rows.T, strict=True))


def _disorder(logs: Floats) -> tuple[float, float]:
    """Return the usual change between intervals, and how far each pair of them is from any other pair."""
    logs = logs[np.isfinite(logs)]
    if len(logs) < 4:
        return np.log(0.03), np.log(0.03)
    apart = np.abs(logs[:, None] - logs)
    pairs = np.maximum(apart[1:, 1:], apart[:-1, :-1])
    np.fill_diagonal(pairs, np.inf)
    nearest = np.sort(pairs.min(axis=1)) * np.sqrt(len(logs) / 20)
    changes = np.sort(np.diagonal(apart, 1))
    return np.log(changes[len(changes) // 2] + 0.01), np.log(nearest[len(nearest) // 2] + 0.01)
