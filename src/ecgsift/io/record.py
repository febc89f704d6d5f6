"""A recording in memory, and the interface of one that is read piece by piece."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ecgsift.arrays import Floats, as_rate
from ecgsift.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd


class Source(Protocol):
    """A recording whose samples are read on demand."""

    @property
    def name(self) -> str: ...
    @property
    def fs(self) -> float: ...
    @property
    def leads(self) -> tuple[str, ...]: ...
    @property
    def n_samples(self) -> int: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    @property
    def calibrated(self) -> bool: ...

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        """Return samples `start` to `stop` as float64, one column per channel, with NaN in gaps.

        Several threads may call it at once, and each gets an array of its own.
        """


@dataclass(frozen=True, eq=False)
class Record:
    """An ECG recording.

    Parameters
    ----------
    signals
        Shape (samples, leads), or a vector for one lead. In mV if `calibrated`. NaN marks a gap.
    fs
        Sampling rate in Hz.
    leads
        One name per lead; by default ``ECG1``, ``ECG2``, ...
    name
        The file's name without its extension.
    calibrated
        False when the units are unknown, as with ADC counts.
    warnings
        What the reader noticed about the file.

    Examples
    --------
    >>> Record(np.zeros(3600), fs=360, leads=("II",)).duration_s
    10.0
    """

    signals: Floats
    fs: float
    leads: tuple[str, ...] = ()
    name: str = "record"
    calibrated: bool = True
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        signals = np.asarray(self.signals, dtype=np.float64)
        if signals.ndim == 1:
            signals = signals[:, None]
        if signals.ndim != 2 or signals.shape[1] == 0:
            raise UsageError(f"The signals have shape {signals.shape}. Pass an array of (samples, leads).")
        leads = (self.leads,) if isinstance(self.leads, str) else tuple(self.leads)
        leads = leads or tuple(f"ECG{i + 1}" for i in range(signals.shape[1]))
        if len(leads) != signals.shape[1]:
            raise UsageError(f"{len(leads)} lead names for signals of shape {signals.shape}. Give one name per column.")
        object.__setattr__(self, "signals", signals)
        object.__setattr__(self, "leads", leads)
        object.__setattr__(self, "fs", as_rate(self.fs))

    @property
    def n_samples(self) -> int:
        return len(self.signals)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        return self.signals[start:stop, list(channels)]

    def to_frame(self) -> "pd.DataFrame":
        """Return a copy as a DataFrame: ``time_s``, then a column for each lead. `read_record` takes it back.

        Its ``attrs["units"]`` is ``mV`` if the record is calibrated.

        Examples
        --------
        >>> list(Record(np.zeros((3600, 2)), fs=360, leads=("II", "V1")).to_frame())
        ['time_s', 'II', 'V1']
        """
        import pandas as pd

        frame = pd.DataFrame(self.signals, columns=list(self.leads), copy=True)
        frame.insert(0, "time_s", np.arange(self.n_samples) / self.fs, allow_duplicates=True)
        if self.calibrated:
            frame.attrs["units"] = "mV"
        return frame
