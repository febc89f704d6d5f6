"""The first look at a recording: where its beats are, and where it can be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.config import Config, WindowConfig
from ecgsift.errors import InputError, UsageError
from ecgsift.features.windows import cover_with_windows, windows_within
from ecgsift.io.leads import find_lead
from ecgsift.io.record import Source
from ecgsift.preprocess.chunks import Chunk, split_chunks
from ecgsift.preprocess.gaps import find_gaps
from ecgsift.preprocess.quality_track import Steps, assess_steps, make_quality_track
from ecgsift.preprocess.readability import is_readable
from ecgsift.preprocess.waveform import NETWORK_REACH_S, STEP_S
from ecgsift.qrs import MIN_FS, detect_source_beats
from ecgsift.threads import map_on_threads
from ecgsift.timeline import Track

CHUNK_S = 1800.0


@dataclass(frozen=True, eq=False)
class Survey:
    """What is worked out once for a whole recording, and is small enough to keep.

    Attributes
    ----------
    source, channels
        The recording, and the leads that are analysed: the main one, and a second if there is one.
    beats
        The sample of each detected beat.
    quality
        Whether each moment is readable, or else why not.
    silences
        (start, end) rows in seconds where the signal is tiny beside the beats.
    further
        The other channels, for the stages that read any number of leads.
    is_forced
        Whether the user chose the main lead.
    """

    source: Source
    channels: tuple[int, ...]
    beats: Ints
    quality: Track
    silences: Floats
    further: tuple[int, ...] = ()
    is_forced: bool = False

    @cached_property
    def readable_beats(self) -> Ints:
        return self.beats[is_readable(self.quality, self.beats / self.source.fs)]


def survey_recording(source: Source, channel: int, config: Config, is_forced: bool = False) -> Survey:
    """Detect the beats of one lead, and judge its quality. Memory grows only with the number of beats and seconds."""
    if channel not in range(len(source.leads)):
        raise UsageError(f"{source.name}: there is no channel {channel!r}. Give an index into {source.leads}.")
    check_analysable(source, config)
    second = second_lead(source, channel) if config.features.second_lead else None
    detections = detect_source_beats(Denoised(source, config.filter.denoise), channel, config.qrs.detector)
    steps, lost, is_missing = _scan(source, channel, detections)
    fs = source.fs
    quality, is_beat, silences = make_quality_track(
        steps, detections / fs, lost / fs, is_missing, source.n_samples / fs
    )
    channels = (channel,) if second is None else (channel, second)
    further = () if is_forced or second is None else tuple(sorted(set(range(len(source.leads))) - set(channels)))
    return Survey(source, channels, detections[is_beat], quality, silences, further, is_forced)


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


class Denoised:
    """A recording whose samples pass through the denoising `method` as they are read, unless that is ``none``."""

    def __init__(self, source: Source, method: str) -> None:
        self.source, self.method = source, method
        self.name, self.fs, self.leads, self.n_samples = source.name, source.fs, source.leads, source.n_samples
        self.warnings, self.calibrated = source.warnings, source.calibrated

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        signals = self.source.read(start, stop, channels)
        if self.method == "none":
            return signals
        from ecgsift.emd.denoising import denoise

        return np.column_stack([denoise(signal, self.fs, self.method) for signal in signals.T])


class _Scan(NamedTuple):
    """The `steps` of a lead, its (start, stop) samples that are `lost`, and whether each of those `is_missing`."""

    steps: Steps
    lost: Ints
    is_missing: Bools


def _scan(source: Source, channel: int, beats: Ints) -> _Scan:
    bounds = cover_with_windows(source.n_samples, source.fs, WindowConfig())
    chunks = split_chunks(source.n_samples, source.fs, CHUNK_S, NETWORK_REACH_S)
    scans = map_on_threads(partial(_scan_chunk, source, channel, beats, bounds), chunks)
    pieces, lost, is_missing = zip(*scans, strict=True)
    steps = Steps(*map(np.concatenate, zip(*pieces, strict=True)))
    return _Scan(steps, np.concatenate(lost), np.concatenate(is_missing))


def _scan_chunk(source: Source, channel: int, beats: Ints, bounds: Ints, chunk: Chunk) -> _Scan:
    fs, raw = source.fs, np.ascontiguousarray(source.read(chunk.start, chunk.stop, [channel])[:, 0])
    gaps, own_beats = find_gaps(raw, fs), beats[chunk.within(beats)] - chunk.start
    steps = assess_steps(raw, fs, windows_within(bounds, chunk), own_beats, gaps)

    first, stop = (round((sample - chunk.start) / fs / STEP_S) for sample in (chunk.keep_start, chunk.keep_stop))
    kept = slice(first, stop if chunk.keep_stop < source.n_samples else None)
    gaps = gaps.clip(chunk.keep_start - chunk.start, chunk.keep_stop - chunk.start)
    gaps = gaps[gaps[:, 1] > gaps[:, 0]]
    is_missing = np.array([2 * np.isfinite(raw[start:end]).sum() < end - start for start, end in gaps], dtype=bool)
    return _Scan(Steps._make(values[kept] for values in steps), gaps + chunk.start, is_missing)
