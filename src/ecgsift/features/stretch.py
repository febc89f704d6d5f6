"""A stretch of a recording with its margins: every lead, and the beats that all of them share."""

from typing import NamedTuple

from ecgsift.arrays import Floats, Ints
from ecgsift.config import FilterConfig
from ecgsift.features.families import Families
from ecgsift.features.grouping import Groups
from ecgsift.features.leads import Lead, prepare_lead
from ecgsift.io.leads import standard_lead
from ecgsift.io.record import Source
from ecgsift.preprocess.chunks import Chunk
from ecgsift.preprocess.gaps import without_gaps


class Leads:
    """Some `channels` of a chunk, numbered from 0 for the main one. Each is read and filtered once, when asked for.

    Attributes
    ----------
    names
        Each one's standard name, or None.
    recorded
        The names of all the recording's leads, by channel.
    start_s
        The time of their first sample.
    is_forced
        Whether the user chose the main lead, so that it alone is to be measured.
    """

    def __init__(
        self, source: Source, channels: tuple[int, ...], chunk: Chunk, settings: FilterConfig, is_forced: bool
    ) -> None:
        self.channels, self.is_forced, self.fs, self.calibrated = channels, is_forced, source.fs, source.calibrated
        self.recorded = source.leads
        self.names = [standard_lead(source.leads[channel]) for channel in channels]
        self.start_s, self._settings = chunk.start / source.fs, settings
        self._raw = [without_gaps(each, source.fs) for each in source.read(chunk.start, chunk.stop, channels).T]
        self._filtered: dict[int, Lead] = {}

    def __len__(self) -> int:
        return len(self.channels)

    def raw(self, number: int) -> Floats:
        """Return a lead at its own rate and in its own units, with its gaps bridged. Do not change it."""
        return self._raw[number]

    def filtered(self, number: int) -> Lead:
        if number not in self._filtered:
            self._filtered[number] = prepare_lead(self._raw[number], self.fs, self._settings)
        return self._filtered[number]


class Stretch(NamedTuple):
    """Its readable beats and its windows include those of the margins.

    Attributes
    ----------
    samples
        Each beat's detected sample, from the start of the `leads`.
    families
        The same beats, aligned in the main lead. A stretch without beats has one stand-in here and in `rr`.
    rr
        The seconds between the aligned beats, or NaN.
    by_window
        All the beats of each window.
    kept_beats, kept_windows
        Those that are not in a margin.
    """

    leads: Leads
    samples: Ints
    families: Families
    rr: Floats
    by_window: Groups
    kept_beats: slice
    kept_windows: slice
