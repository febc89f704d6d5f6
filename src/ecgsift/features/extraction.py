"""The one path from a recording to its features, shared by training and scoring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats, Ints
from ecgsift.config import Config
from ecgsift.errors import InputError, UsageError
from ecgsift.features import conduction, orientation
from ecgsift.features.beats import SECOND_LEAD, Families, describe_beats, describe_second_lead, group_beats
from ecgsift.features.rhythm import window_rhythm
from ecgsift.features.shapes import FS, SHAPE_HZ, Columns
from ecgsift.features.spectra import window_spectra
from ecgsift.features.windows import beat_waves, window_bounds, window_context
from ecgsift.io.leads import find_lead, standard_lead
from ecgsift.io.record import Source
from ecgsift.preprocess.chunks import Chunk, split_chunks
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps, rr_intervals
from ecgsift.preprocess.quality import assess_windows
from ecgsift.qrs import MIN_FS, SEAM_S, detect_beats

CHUNK_S = 600.0
MARGIN_S = 40.0


@dataclass(frozen=True, eq=False)
class Features:
    """The beats and windows of one stretch of a recording, about ten minutes long.

    Attributes
    ----------
    samples, rr
        Each beat's sample in the recording, and its distance in seconds from the one before.
    bounds, reasons
        Each window's (start, stop) samples, and why it is unreadable, or an empty string.
    beats, windows
        One row of named features for each.
    reversed
        Whether the lead is clearly upside down.
    """

    samples: Ints
    rr: Floats
    bounds: Ints
    reasons: list[str]
    beats: pd.DataFrame
    windows: pd.DataFrame
    reversed: bool


def extract_features(source: Source, channel: int, config: Config, *, spectra: bool = True) -> Iterator[Features]:
    """Filter, detect and describe one lead, stretch by stretch, so that memory does not grow with its length.

    A second lead helps with the beats, and V1 beside lead II with conduction too.
    A model that reads no EMD features can turn `spectra` off.
    """
    if channel not in range(len(source.leads)):
        raise UsageError(f"{source.name}: there is no channel {channel!r}. Give an index into {source.leads}.")
    check_analysable(source, config)
    second = second_lead(source, channel) if config.features.second_lead else None
    channels = [channel] if second is None else [channel, second]
    is_pair = [standard_lead(source.leads[k]) for k in channels] == ["II", "V1"]
    length_s = config.windows.length_s
    bounds = window_bounds(source.n_samples, source.fs, config.windows)
    chunk_s, margin_s = (math.ceil(seconds / length_s) * length_s for seconds in (CHUNK_S, MARGIN_S))
    last, seam = -math.inf, SEAM_S * source.fs
    for chunk in split_chunks(source.n_samples, source.fs, chunk_s, margin_s):
        raw = source.read(chunk.start, chunk.stop, channels)
        first, stop = np.searchsorted(bounds.mean(axis=1), [chunk.start, chunk.stop])
        inside = np.clip(bounds[first:stop], chunk.start, chunk.stop) - chunk.start
        # Two chunks may place one beat on opposite sides of their seam.
        chunk = chunk._replace(keep_start=int(max(chunk.keep_start - seam, last + seam)))
        features = _extract(raw, source.fs, inside, chunk, config, spectra, is_pair)
        last = features.samples[-1] if len(features.samples) else last
        yield features


def check_analysable(source: Source, config: Config, name: object = None) -> None:
    """Refuse a recording that is too short or too coarsely sampled."""
    name, fs, shortest_s = name or source.name, source.fs, config.windows.shortest_s
    if fs < MIN_FS:
        raise InputError(f"{name}: the rate is {fs:g} Hz, and ecgsift needs {MIN_FS:g} Hz or more. Check the rate.")
    if source.n_samples < int(shortest_s * fs):
        raise InputError(
            f"{name}: the recording lasts {source.n_samples / fs:.3g} s at {fs:g} Hz, and a window needs "
            f"{shortest_s:g} s. Use a longer one, or check the rate."
        )


def second_lead(source: Source, channel: int) -> int | None:
    """Return the channel that is read beside `channel`: V1, or else the first other one."""
    choices = (find_lead(source, "V1"), *range(len(source.leads)))
    return next((other for other in choices if other not in (None, channel)), None)


@dataclass(frozen=True, eq=False)
class _Lead:
    """One lead: `raw`, `denoised`, `filtered` at its own rate; `wide` (no low-pass), `band` and `smooth` at `FS`."""

    raw: Floats
    denoised: Floats
    gaps: Ints
    filtered: Floats
    wide: Floats
    band: Floats
    smooth: Floats
    is_v1: bool


def _prepare(raw: Floats, fs: float, config: Config, is_v1: bool = False) -> _Lead:
    settings, raw = config.filter, np.ascontiguousarray(raw)
    gaps, denoised = find_gaps(raw, fs), _denoised(raw, fs, config)
    wide = butterworth(bridge_gaps(denoised, gaps), fs, settings.highpass_hz, settings.highpass_order, "highpass")
    wide = wide / (4 * np.abs(wide).mean() or 1.0)
    filtered = butterworth(wide, fs, settings.lowpass_hz, settings.lowpass_order, "lowpass")
    band = resample(filtered, fs, FS)
    return _Lead(
        raw,
        denoised,
        gaps,
        filtered,
        resample(wide, fs, FS),
        band,
        butterworth(band, FS, SHAPE_HZ, 4, "lowpass"),
        is_v1,
    )


def _denoised(signal: Floats, fs: float, config: Config) -> Floats:
    if config.filter.denoise == "none":
        return signal
    from ecgsift.emd.denoising import denoise

    return denoise(signal, fs, config.filter.denoise)


def _extract(
    raw: Floats, fs: float, bounds: Ints, chunk: Chunk, config: Config, spectra: bool, is_pair: bool
) -> Features:
    lead = _prepare(raw[:, 0], fs, config)
    second = _prepare(raw[:, 1], fs, config, is_pair) if raw.shape[1] > 1 else None
    samples = detect_beats(lead.denoised, fs, config.qrs.detector)
    rr, spans = rr_intervals(samples, fs, lead.gaps), np.searchsorted(samples, bounds)
    keep = np.array([chunk.keep_start, chunk.keep_stop]) - chunk.start
    kept_windows, kept_beats = (slice(*np.searchsorted(values, keep)) for values in (bounds.mean(axis=1), samples))
    bounds = bounds[kept_windows]
    reasons = assess_windows(lead.raw, lead.filtered, fs, bounds, samples, lead.gaps)

    # A stretch without beats is described around a stand-in, so that it still has every column.
    peaks = np.rint(samples * (FS / fs)).astype(np.int64) if len(samples) else np.zeros(1, dtype=np.int64)
    beats, windows, upside_down = _describe(lead, second, peaks, rr if len(rr) else np.full(1, np.nan), spans, config)
    table = _table(windows).iloc[kept_windows].reset_index(drop=True)
    if spectra:
        at_fs = np.rint(bounds * (FS / fs)).astype(np.int64)
        table = pd.concat([_table(window_spectra(lead.band, at_fs, config.emd)), table], axis=1)
    return Features(
        samples[kept_beats] + chunk.start,
        rr[kept_beats],
        bounds + chunk.start,
        reasons,
        _table(beats).iloc[kept_beats].reset_index(drop=True),
        table,
        upside_down,
    )


def _describe(
    lead: _Lead, second: _Lead | None, peaks: Ints, rr: Floats, spans: Ints, config: Config
) -> tuple[Columns, Columns, bool]:
    families = group_beats(lead.smooth, peaks, rr, spans)
    # Between aligned beats, intervals do not jump when the peak moves from R to S.
    rr = np.maximum(rr + np.diff(families.centres - peaks, prepend=0) / FS, 0.15)
    beats = describe_beats(families, rr, spans)
    medians = conduction.median_beats(lead.smooth, families.centres, families.by_window)
    upright = orientation.uprightness(medians)
    sign, upside_down = (-1 if upright < 0 else 1), upright < -orientation.CLEAR

    half_s = config.features.beat_half_width_s
    windows = beat_waves(sign * lead.smooth, peaks, families, beats["like_qrs_distance"], spans, half_s)
    windows |= window_rhythm(rr, spans) | window_context(beats, rr, spans)
    windows |= _named("conduction", conduction.describe_lead(sign * medians) | _spikes(lead, medians, families))

    if second is None:
        return beats | dict.fromkeys(SECOND_LEAD, np.zeros(len(peaks))), windows, upside_down
    usable = conduction.stands_out(second.smooth, families.centres, families.by_window)
    beats |= describe_second_lead(second.smooth, usable, families, spans)
    # Whatever reversed lead II may have reversed V1 too, and there is no telling.
    if second.is_v1 and not upside_down:
        partner = conduction.median_beats(second.smooth, families.centres, families.by_window)
        pair = _named("pair_ii", conduction.describe_lead(medians, partner))
        pair |= _named("pair_v1", conduction.describe_lead(partner, medians) | _spikes(second, partner, families))
        windows |= {name: np.where(usable, values, np.nan) for name, values in pair.items()}
    return beats, windows, upside_down


def _spikes(lead: _Lead, medians: Floats, families: Families) -> Columns:
    return conduction.describe_spikes(conduction.median_beats(lead.wide, families.centres, families.by_window), medians)


def _named(prefix: str, columns: Columns) -> Columns:
    return {f"{prefix}_{name}": values for name, values in columns.items()}


def _table(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(np.array(list(columns.values()), dtype=np.float32).T, columns=list(columns))
