"""The one path from a recording to its features, shared by training and scoring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.config import Config
from ecgsift.features import conduction, orientation, slopes
from ecgsift.features.bandwidth import describe_bandwidth
from ecgsift.features.beats import describe_each_beat
from ecgsift.features.families import Families, align_beats, count_context
from ecgsift.features.grouping import Groups
from ecgsift.features.leads import Lead
from ecgsift.features.oscillations import window_oscillations
from ecgsift.features.rhythm import window_rhythm
from ecgsift.features.shapes import FS, Columns
from ecgsift.features.spectra import window_spectra
from ecgsift.features.stretch import Leads, Stretch
from ecgsift.features.survey import Denoised, Survey, check_analysable, second_lead, survey_recording
from ecgsift.features.waves import describe_waves
from ecgsift.features.windows import beat_waves, cover_with_windows, window_context, windows_within
from ecgsift.io.leads import standard_lead
from ecgsift.io.record import Source
from ecgsift.preprocess.chunks import Chunk, split_chunks
from ecgsift.preprocess.filters import resample
from ecgsift.preprocess.readability import explain_windows, readable_intervals
from ecgsift.preprocess.waveform import RATE_HZ, RHYTHM_REACH_S, Waveform, compress
from ecgsift.timeline import Track
from ecgsift.waves.beats import BeatWaves

__all__ = ["Features", "check_analysable", "describe_recording", "extract_features", "second_lead"]

CHUNK_S = 600.0
MARGIN_S = 40.0
# Longer stretches give the same features, and spend less of their time on margins.
LONG_CHUNK_S = 2700.0
_MOST_SAMPLES = 2_800_000  # of such a stretch, so that a high rate or many leads do not take more memory


@dataclass(frozen=True, eq=False)
class Features:
    """The readable beats and the windows of one stretch of a recording.

    Attributes
    ----------
    samples, rr
        Each beat's sample in the recording, and its distance in seconds from the one before.
    bounds, reasons
        Each window's (start, stop) samples, and why it is unreadable, or an empty string.
    beats, windows
        One row of named features for each.
    reversed
        Whether the lead is clearly upside down in most windows.
    fs, quality
        The recording's rate in Hz, and the stretch's part of its quality track.
    waveform
        The input of a network, if it was asked for.
    waves
        Those of each window's median beat, if they were asked for.
    blocked
        Always None. The timeline's track of that name has the blocked P waves.
    stretch
        The leads and the aligned beats, if the waves were asked for.
    """

    samples: Ints
    rr: Floats
    bounds: Ints
    reasons: list[str]
    beats: pd.DataFrame
    windows: pd.DataFrame
    reversed: bool
    fs: float = FS
    quality: Track | None = None
    waveform: Waveform | None = None
    waves: BeatWaves | None = None
    blocked: None = None
    stretch: Stretch | None = None


class Needs(NamedTuple):
    """What takes time, and not every caller needs: groups of window features, and fields of `Features`."""

    spectra: bool = True
    oscillations: bool = False
    waveform: bool = False
    intervals: bool = False


class _Description(NamedTuple):
    """The features of a chunk's beats and windows, margins included, and in which windows the lead is reversed.

    `rr` is between the aligned beats of `families`, and `by_window` lists all the beats of each window.
    """

    beats: Columns
    windows: Columns
    is_reversed: Bools
    families: Families
    rr: Floats
    by_window: Groups


def extract_features(source: Source, channel: int, config: Config, *, spectra: bool = True) -> Iterator[Features]:
    """Filter, detect and describe one lead, ten minutes at a time, so that memory does not grow with its length.

    Parameters
    ----------
    source, channel
        The recording, and the index of its main lead. A second lead helps with the beats, and V1 beside lead II with
        conduction too.
    config
        A model's own, if the features are for that model.
    spectra
        Whether to compute the EMD features.
    """
    survey = survey_recording(source, channel, config)
    bounds = cover_with_windows(source.n_samples, source.fs, config.windows)
    yield from describe_recording(survey, bounds, config, spectra=spectra, chunk_s=CHUNK_S)


def describe_recording(
    survey: Survey, bounds: Ints, config: Config, *, chunk_s: float | None = None, **needs: bool
) -> Iterator[Features]:
    """Describe a surveyed recording's readable beats and the windows `bounds`, about `chunk_s` seconds at a time.

    `needs` are those of `Needs`.
    """
    describer = Describer(survey, bounds, config, Needs(**needs))
    return map(describer.describe, describer.split(chunk_s))


class Describer:
    """Describes a surveyed recording's readable beats and the windows `bounds`, in chunks that may run side by side.

    The networks are told of `all_beats`, if other leads have found some that the survey lacks.
    """

    def __init__(
        self, survey: Survey, bounds: Ints, config: Config, needs: Needs, all_beats: Ints | None = None
    ) -> None:
        self.survey, self.bounds, self.config, self.needs = survey, bounds, config, needs
        self.all_beats = survey.beats if all_beats is None else all_beats
        self.source, self.fs = Denoised(survey.source, config.filter.denoise), survey.source.fs
        self.is_pair = [standard_lead(self.source.leads[channel]) for channel in survey.channels] == ["II", "V1"]
        self.samples, self.middles = survey.readable_beats, bounds.mean(axis=1)
        self.rr = readable_intervals(survey.quality, self.samples / self.fs)
        self.reasons = explain_windows(survey.quality, survey.beats / self.fs, bounds / self.fs)

    def split(self, chunk_s: float | None = None, kept: tuple[int, int] | None = None) -> list[Chunk]:
        """Split on the borders of windows, with margins that hold all that a kept beat is compared with.

        By default the chunks keep the whole recording, and else the (start, stop) samples `kept`.
        """
        length_s, context_s = self.config.windows.length_s, self.config.features.context_s
        if context_s:  # a beat's context holds beats that were aligned within contexts of their own
            rate = self.fs * max(len(self.survey.channels + self.survey.further), 2)
            chunk_s = chunk_s or min(LONG_CHUNK_S, max(_MOST_SAMPLES / rate, CHUNK_S))
            margin_s = max(2 * context_s, MARGIN_S) + length_s
        else:
            chunk_s, margin_s = CHUNK_S, MARGIN_S
        chunk_s, margin_s = (math.ceil(seconds / length_s) * length_s for seconds in (chunk_s, margin_s))
        if kept is None:
            return split_chunks(self.source.n_samples, self.fs, chunk_s, margin_s)
        (first, _), (_, last), margin = self.bounds[0], self.bounds[-1], round(margin_s * self.fs)
        parts = kept[0] + np.array(split_chunks(kept[1] - kept[0], self.fs, chunk_s, 0))[:, 2:]
        return [
            Chunk(max(first, start - margin), min(last, stop + margin), start, stop) for start, stop in parts.tolist()
        ]

    def describe(self, chunk: Chunk) -> Features:
        """Return the features of what a chunk keeps."""
        survey, config, needs, fs = self.survey, self.config, self.needs, self.fs
        every = Leads(self.source, survey.channels + survey.further, chunk, config.filter, survey.is_forced)
        leads = [every.filtered(number) for number in range(len(survey.channels))]

        near, bounds = chunk.within(self.samples), windows_within(self.bounds, chunk)
        samples, rr = self.samples[near] - chunk.start, self.rr[near]
        found = _describe(leads, self.is_pair, samples, rr, bounds, fs, config)
        kept_beats, kept = chunk.kept(self.samples[near]), chunk.kept(bounds.mean(axis=1) + chunk.start)
        windows = {name: values[kept] for name, values in found.windows.items()}
        if needs.oscillations:
            windows |= window_oscillations(leads[0].smooth, _at_fs(samples, fs), _at_fs(bounds[kept], fs))
        if needs.spectra:
            windows = window_spectra(leads[0].band, _at_fs(bounds[kept], fs), config.emd) | windows

        waves, stretch = None, Stretch(every, samples, found.families, found.rr, found.by_window, kept_beats, kept)
        if needs.intervals:
            measured, waves = describe_waves(stretch)
            windows |= measured
        return Features(
            samples=samples[kept_beats] + chunk.start,
            rr=rr[kept_beats],
            bounds=bounds[kept] + chunk.start,
            reasons=self.reasons[chunk.kept(self.middles)].tolist(),
            beats=_table(found.beats, kept_beats),
            windows=_table(windows),
            reversed=bool(found.is_reversed[kept].mean() >= 0.5),
            fs=fs,
            quality=survey.quality.between(chunk.keep_start / fs, chunk.keep_stop / fs),
            waveform=self._make_waveform(chunk, every) if needs.waveform else None,
            waves=waves,
            stretch=stretch if needs.intervals else None,
        )

    def _make_waveform(self, chunk: Chunk, leads: Leads) -> Waveform:
        """Networks look less far than the features do, so their margins are cut, by whole seconds."""
        fs, beats = self.fs, self.all_beats
        first_s = max(0, int((chunk.keep_start - chunk.start) / fs - RHYTHM_REACH_S))
        stop_s = math.ceil((chunk.keep_stop - chunk.start) / fs + RHYTHM_REACH_S)
        bands = (leads.filtered(number).band for number in range(len(leads)))
        # Rounding keeps what the filters leave of a straight line from being scaled up to a wave.
        rows = [compress(resample(band[first_s * FS : stop_s * FS], FS, RATE_HZ).round(4)) for band in bands]
        beats_s = (beats[chunk.within(beats)] - chunk.start) / fs - first_s
        is_whole = chunk.keep_stop - chunk.keep_start == self.source.n_samples
        return Waveform(chunk.start / fs + first_s, np.array(rows), beats_s, is_whole)


def _at_fs(samples: Ints, fs: float) -> Ints:
    return np.rint(samples * (FS / fs)).astype(np.int64)


def _describe(
    leads: list[Lead], is_pair: bool, samples: Ints, rr: Floats, bounds: Ints, fs: float, config: Config
) -> _Description:
    lead, spans = leads[0], np.searchsorted(samples, bounds)
    peaks, by_window = _at_fs(samples, fs), Groups.of_ranges(spans)
    if not len(peaks):  # a stretch without beats is described around a stand-in, so that it still has every column
        peaks, rr = np.zeros(1, dtype=np.int64), np.full(1, np.nan)
    families, rr = align_beats(lead.smooth, peaks, rr, spans, config)
    usable = np.zeros(len(spans), dtype=bool)
    if len(leads) > 1:
        usable = conduction.stands_out(leads[1].smooth, families.centres, families.by_window)
    beats = describe_each_beat(leads, usable, families, rr, by_window)

    medians = conduction.median_beats(lead.smooth, families.centres, families.by_window)
    activity = slopes.measure_activity(medians)
    upright = orientation.local_uprightness(medians, count_context(config), activity)
    sign, is_reversed = np.where(upright < 0, -1, 1), upright < -orientation.CLEAR
    half_s = config.features.beat_half_width_s
    windows = beat_waves(lead.smooth, peaks, families, beats["like_qrs_distance"], spans, half_s, sign)
    windows |= window_rhythm(rr, spans) | window_context(beats, rr, spans)
    shape = conduction.describe_lead(sign[:, None] * medians, activity=activity)
    shape |= _spikes(lead, medians, families, activity)
    windows |= _named("conduction", shape) | describe_bandwidth(lead.band, _at_fs(bounds, fs))

    if is_pair:
        # Whatever reversed lead II may have reversed V1 too, and there is no telling.
        pair = _describe_pair(medians, leads[1], families)
        windows |= {name: np.where(usable & ~is_reversed, values, np.nan) for name, values in pair.items()}
    return _Description(beats, windows, is_reversed, families, rr, by_window)


def _describe_pair(medians: Floats, v1: Lead, families: Families) -> Columns:
    partner = conduction.median_beats(v1.smooth, families.centres, families.by_window)
    columns = _named("pair_ii", conduction.describe_lead(medians, partner))
    return columns | _named("pair_v1", conduction.describe_lead(partner, medians) | _spikes(v1, partner, families))


def _spikes(lead: Lead, medians: Floats, families: Families, activity: Floats | None = None) -> Columns:
    unfiltered = conduction.median_beats(lead.wide, families.centres, families.by_window)
    return conduction.describe_spikes(unfiltered, medians, activity)


def _named(prefix: str, columns: Columns) -> Columns:
    return {f"{prefix}_{name}": values for name, values in columns.items()}


def _table(columns: Columns, rows: slice = slice(None)) -> pd.DataFrame:
    table = np.array([values[rows] for values in columns.values()], np.float32)
    return pd.DataFrame(table.T, columns=_as_index(tuple(columns)), copy=False)


@lru_cache(maxsize=16)
def _as_index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names, dtype=object)
