"""Each beat's P wave, QRS complex and T wave, its Q and S points, and its intervals.

The borders of the waves come from `ecgsift.waves`. Q and S come from both methods of Anon. (n.d.), on the complex
turned upright. Departures:

- Section 4.2 takes the lowest point within 80 samples of R whenever it is lower than that within 20, which often
  lands on the T wave or the baseline. Here the wider search stops at the QRS onset and offset.
- Section 4.3 names no scale, and puts Q and S on the Haar transform's peaks, which are the flanks that lead into Q
  and out of S. Here the scale is 33 ms, and the point is the trough between that flank and R.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, gaussian_filter1d

from ecgsift.arrays import Floats, Ints, as_rate, as_signal
from ecgsift.errors import UsageError
from ecgsift.io.record import Record, Source
from ecgsift.preprocess.chunks import Chunk, split_chunks
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps, rr_intervals
from ecgsift.preprocess.waveform import NETWORK_REACH_S
from ecgsift.qrs import detect_beats
from ecgsift.threads import map_on_threads
from ecgsift.waves.beats import INTERVALS, BeatWaves, assign_waves, measure_intervals, without_stray_p
from ecgsift.waves.blocked import find_blocked
from ecgsift.waves.lead import find_waves

POINTS = ("q_dom", "s_dom", "q_cwt", "s_cwt", "qrs_onset", "qrs_offset")
MARKS = ("p_onset", "p_peak", "p_offset", "qrs_onset", "qrs_offset", "t_peak", "t_offset")
_SAMPLES = [*dict.fromkeys([*POINTS, *MARKS]), "blocked_p_peak"]
REACH_S = 80 / 360
NEAR_S = 20 / 360
SCALE_S = 0.033
BLUR_S = 0.0055
BATCH = 1000
CHUNK_S = 1800.0


def delineate(signal: ArrayLike, fs: float, peaks: ArrayLike | None = None) -> pd.DataFrame:
    """Find the P wave, the QRS complex and the T wave of each beat, and measure its intervals.

    Parameters
    ----------
    signal
        Any one lead, unfiltered, in any unit and of either polarity. NaN marks a gap.
    fs
        Sampling rate in Hz. Under 100 Hz, the borders are blurred.
    peaks
        Sample indices of the beats. By default, those of `detect_beats`.

    Returns
    -------
    pandas.DataFrame
        A row for each beat. A value is missing where there is no such wave, or where noise or a gap hides it.

        - ``sample``, and the samples ``p_onset``, ``p_peak``, ``p_offset``, ``qrs_onset``, ``qrs_offset``, ``t_peak``
          and ``t_offset``.
        - ``pr_ms``, ``qrs_ms``, ``qt_ms``, and QT corrected for the interval since the row before: ``qtc_ms`` by
          Fridericia's formula, ``qtc_bazett_ms`` by Bazett's.
        - ``blocked_p_peak``: the first P wave between this beat and the next that came on time and got no QRS.

    Examples
    --------
    >>> from ecgsift.datasets.simulate import simulate_ecg
    >>> beats = delineate(simulate_ecg("normal", duration_s=10).record.signals[:, 0], fs=360)
    >>> bool(120 < beats["pr_ms"].median() < 200)
    True
    """
    table = delineate_beats(signal, fs, detect_beats(signal, fs) if peaks is None else peaks)
    return table[["sample", *MARKS, *INTERVALS, "blocked_p_peak"]]


def delineate_beats(signal: ArrayLike, fs: float, beats: ArrayLike) -> pd.DataFrame:
    """Measure the waves around each R peak, and find its Q and S points.

    Parameters
    ----------
    signal
        One lead, unfiltered, in any unit.
    fs
        Sampling rate in Hz.
    beats
        Sample indices of R peaks, as `detect_beats` gives them.

    Returns
    -------
    pandas.DataFrame
        One row per beat: ``sample``, ``time_s``, ``polarity`` (1 upright, -1 inverted), the samples named in
        `POINTS`, ``qrs_width_ms``, and the other columns of `delineate`. A side of the complex that is cut by a gap or
        an end of the signal, or is lost in noise, has no points, and its beat no width.

    Examples
    --------
    >>> triangle = np.interp(np.arange(500), [230, 250, 270], [0, -1, 0])
    >>> int(delineate_beats(triangle, fs=500, beats=[250]).polarity[0])
    -1
    """
    values, fs, peaks = as_signal(signal), as_rate(fs), np.asarray(beats)
    if (
        peaks.ndim != 1
        or peaks.dtype.kind not in "iuf"
        or not np.all((peaks >= 0) & (peaks < len(values)) & (peaks == np.floor(peaks)))
    ):
        raise UsageError(f"The beats must be a list of whole sample indices from 0 to {len(values) - 1}.")
    in_order, rows = np.unique(peaks.astype(np.int64), return_inverse=True)
    return delineate_source(Record(values, fs), 0, in_order).iloc[rows].reset_index(drop=True)


def delineate_source(source: Source, channel: int, beats: Ints, graph: bytes | None = None) -> pd.DataFrame:
    """Return the table of `delineate_beats` for one channel of a recording, reading it a chunk at a time.

    `beats` rise, and `graph` is another wave network than the included one.
    """

    def delineate_kept(chunk: Chunk) -> pd.DataFrame:
        near, signal = beats[chunk.within(beats)], as_signal(source.read(chunk.start, chunk.stop, [channel])[:, 0])
        table = _delineate_chunk(signal if len(near) else np.zeros(2), source.fs, near - chunk.start, graph)
        table[["sample", *_SAMPLES]] += chunk.start
        return table.iloc[chunk.kept(near)]

    chunks = split_chunks(source.n_samples, source.fs, CHUNK_S, NETWORK_REACH_S)
    table = pd.concat(map_on_threads(delineate_kept, chunks), ignore_index=True)
    table.insert(1, "time_s", beats / source.fs)
    return table.astype(dict.fromkeys(_SAMPLES, "Int64"))


def _delineate_chunk(signal: Floats, fs: float, peaks: Ints, graph: bytes | None) -> pd.DataFrame:
    beats_s, gaps = peaks / fs, find_gaps(signal, fs)
    prepared, segments = find_waves(signal, fs, graph)
    rr_s = rr_intervals(peaks, fs, gaps)
    waves = without_stray_p(assign_waves(segments, beats_s), rr_s)
    # Intervals agree with the samples that are written.
    waves = BeatWaves(*(own.on_samples(fs) for own in waves))
    intervals = measure_intervals(waves, rr_s)

    def sample_of(mark: str) -> Floats:
        wave, _, point = mark.partition("_")
        return np.rint(getattr(getattr(waves, wave), f"{point}_s") * fs)

    marks = {mark: sample_of(mark) for mark in MARKS}
    blocked_s = np.append(find_blocked(prepared, segments, beats_s).peak_s, np.nan)
    next_blocked_s = blocked_s[np.searchsorted(blocked_s[:-1], beats_s)]
    blocked = np.where(next_blocked_s < np.append(beats_s, np.inf)[1:], np.rint(next_blocked_s * fs), np.nan)

    bridged, extents = bridge_gaps(signal, gaps), np.abs([marks["qrs_onset"], marks["qrs_offset"]] - peaks)
    points = np.empty((len(peaks), 5))
    for start in range(0, len(peaks), BATCH):
        batch = slice(start, start + BATCH)
        points[batch] = _find_points(bridged, fs, peaks[batch], *extents[:, batch])
    columns: dict[str, np.ndarray] = {"sample": peaks, "polarity": points[:, 0].astype(np.int64)}
    columns |= dict(zip(POINTS[:4], peaks + points[:, 1:].T, strict=True))
    columns |= {name: marks[name] for name in POINTS[4:]} | {"qrs_width_ms": intervals["qrs_ms"]}
    return pd.DataFrame(columns | marks | intervals | {"blocked_p_peak": blocked})


def _find_points(signal: Floats, fs: float, peaks: Ints, before_r: Floats, after_r: Floats) -> Floats:
    """Return each beat's polarity, then its Q and S points in samples from R, given how far its QRS reaches."""
    reach = max(2, round(REACH_S * fs))
    waves = signal.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    waves = gaussian_filter1d(waves - waves[:, [reach]], BLUR_S * fs, mode="nearest")
    flank = min(reach, max(1, round(0.03 * fs)))
    polarity = np.where(2 * waves[:, reach] >= waves[:, reach - flank] + waves[:, reach + flank], 1, -1)
    waves *= polarity[:, None]

    half_scale = max(1, round(SCALE_S * fs / 2))
    haar = correlate1d(waves, np.r_[np.ones(half_scale), 0, -np.ones(half_scale)], mode="nearest")

    sides = []
    for direction, scales, edge in ((-1, 2.5, before_r), (1, 2.0, after_r)):
        outward = np.s_[:, reach::direction]
        dom = _find_lowest(waves[outward], np.fmax(edge, round(NEAR_S * fs)))
        flank_at = _find_lowest(direction * haar[outward], np.full(len(peaks), round(scales * SCALE_S * fs)))
        points = np.column_stack([dom, _find_lowest(waves[outward], flank_at)])
        sides.append(np.where(np.isnan(edge)[:, None], np.nan, direction * points))
    return np.column_stack([polarity, np.stack(sides, axis=2).reshape(len(peaks), -1)])


def _find_lowest(rows: Floats, limits: np.ndarray) -> Ints:
    """Return the position of each row's lowest value, from 1 to its limit."""
    return 1 + np.where(np.arange(1, rows.shape[1]) <= limits[:, None], rows[:, 1:], np.inf).argmin(axis=1)
