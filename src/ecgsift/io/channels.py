"""From a file's channels to a source of ECG leads: which channels, at what rate, in which units."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.errors import InputError
from ecgsift.io.leads import match_lead, standard_lead
from ecgsift.io.limits import Unreadable, check_length, check_rate
from ecgsift.io.names import Kind, classify_together, printable
from ecgsift.io.units import millivolts_per

_BLOCK = 2**18  # samples decoded at once, which keeps temporary arrays small


@dataclass(frozen=True)
class Request:
    """One reading of a file: what the user asked for, and the warnings gathered on the way.

    `path` is always a plain file on disk: a member of an archive is unpacked first, with the files that belong to it.
    """

    path: Path
    name: str
    fs: float | None = None
    lead: str | None = None
    units: str | None = None
    warnings: list[str] = field(default_factory=list)
    force_fs: float | None = None
    allow_truncated: bool = False
    archive_depth: int = 0

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


@dataclass(frozen=True)
class Channel:
    """`name` may be shown. `per_frame` is its number of samples in a WFDB frame or an EDF data record."""

    name: str
    unit: str
    kind: Kind
    per_frame: int = 1


class Samples(Protocol):
    def read(self, start: int, stop: int, channels: Sequence[int]) -> Sequence[Floats]:
        """Return one vector per channel of the file, in the file's units. The channels have the same rate.

        Several threads may call it at once.
        """


@dataclass(frozen=True, eq=False)
class FileSource:
    """The ECG leads of a file. It holds no open file, so it can be pickled."""

    path: Path
    name: str
    fs: float
    leads: tuple[str, ...]
    n_samples: int
    calibrated: bool
    warnings: tuple[str, ...]
    samples: Samples
    columns: tuple[int, ...]
    scales: tuple[float, ...]

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        with blaming(self.path):
            signals = np.empty((max(0, stop - start), len(channels)))
            for first in range(start, stop, _BLOCK):
                block = signals[first - start : first - start + _BLOCK]
                vectors = self.samples.read(first, first + len(block), [self.columns[c] for c in channels])
                for i, (channel, vector) in enumerate(zip(channels, vectors, strict=True)):
                    np.multiply(vector, self.scales[channel], out=block[:, i], dtype=np.float64)
                block[np.isinf(block)] = np.nan
        return signals


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn what goes wrong while reading into an error that names the file."""
    try:
        with np.errstate(all="ignore"):  # a file's numbers may overflow; they become gaps or are refused
            yield
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        cause = error.strerror or "input/output error"
        raise InputError(f"{path}: cannot read: {cause}. Check the path and its permissions.") from None
    except MemoryError:
        raise InputError(f"{path}: it does not fit in memory. Split it, or save it as WFDB, EDF or .npy.") from None


def labelled_channels(labels: Sequence[str], units: Sequence[str], per_frame: Sequence[int]) -> list[Channel]:
    """Describe the channels of a format that has a field for each label."""
    names = distinct([printable(label) or f"signal {i + 1}" for i, label in enumerate(labels)])
    kinds = classify_together([(label.strip(), unit) for label, unit in zip(labels, units, strict=True)])
    return [Channel(*fields) for fields in zip(names, units, kinds, per_frame, strict=True)]


def distinct(names: Sequence[str]) -> list[str]:
    """Number repeated names, so that ``--lead`` can tell them apart."""
    folded = [name.casefold() for name in names]
    repeats = [folded[:i].count(name) for i, name in enumerate(folded)]
    return [f"{name} #{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def listing(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.name for channel in channels[:24]) + (", ..." if len(channels) > 24 else "")


def choose_channels(channels: Sequence[Channel], request: Request, presume_ecg: bool = False) -> list[int]:
    """Return the ECG channels that have the rate of the one to analyse.

    Where no name says ECG, a single unknown channel is taken, and several only if `presume_ecg`.
    """
    chosen = [i for i, channel in enumerate(channels) if channel.kind is Kind.ECG]
    unknown = [i for i, channel in enumerate(channels) if channel.kind is Kind.UNKNOWN]
    if request.lead is not None:
        main = match_lead([channel.name for channel in channels], request.lead)
        if main is None:
            likely = [channel for channel in channels if channel.kind not in (Kind.TIME, Kind.COUNTER)] or channels
            raise Unreadable(f"there is no lead {request.lead!r}. Give --lead one of: {listing(likely)}.")
        if channels[main].kind not in (Kind.ECG, Kind.UNKNOWN):
            request.warn(f"{channels[main].name} does not seem to be an ECG. It is read because --lead asks for it.")
        chosen = sorted({*chosen, main})
    elif chosen:
        main = next((i for i in chosen if standard_lead(channels[i].name) == "II"), chosen[0])
    elif not unknown:
        raise Unreadable(f"found no ECG among: {listing(channels)}. If one of them is the ECG, name it with --lead.")
    else:
        chosen, main = unknown, unknown[0]
        if len(unknown) > 1:
            found = listing([channels[i] for i in unknown])
            if not presume_ecg:
                raise Unreadable(f"no name says which of these is the ECG: {found}. Choose one with --lead.")
            request.warn(f"No name says which of these is the ECG: {found}. The first is used; --lead picks another.")
        elif any(channel.kind is Kind.OTHER for channel in channels):
            request.warn(f"No channel is named as an ECG, so {channels[main].name} is used; --lead picks another.")
    if left := [channels[i] for i in chosen if channels[i].per_frame != channels[main].per_frame]:
        request.warn(f"Left out for their different sampling rate: {listing(left)}. Use --lead to read one of them.")
    return [i for i in chosen if channels[i].per_frame == channels[main].per_frame]


def settle_rate(stated: float | None, request: Request) -> float:
    """Return ``--force-fs``, else the file's own rate, else ``--fs``, which can thus serve a folder of mixed files."""
    if request.force_fs is not None:
        if stated is not None and not math.isclose(request.force_fs, stated, rel_tol=1e-5):
            request.warn(f"--force-fs {request.force_fs:g} is used in place of the file's own {stated:.6g} Hz.")
        return request.force_fs
    if stated is None:
        if request.fs is None:
            raise Unreadable("the file does not say its sampling rate. Give it in Hz with --fs.")
        return request.fs
    if request.fs is not None and not math.isclose(request.fs, stated, rel_tol=1e-5):
        request.warn(
            f"--fs {request.fs:g} is not used: the file's own sampling rate is {stated:.6g} Hz. "
            f"If that is wrong, give --force-fs {request.fs:g}."
        )
    return stated


def build_source(
    request: Request, channels: Sequence[Channel], chosen: Sequence[int], samples: Samples, n_samples: int, fs: float
) -> FileSource:
    """Check the limits and settle the units of the `chosen` channels."""
    check_rate(fs)
    check_length(n_samples, fs)
    scales = [millivolts_per(channels[i].unit) for i in chosen]
    if request.units is not None:
        given = millivolts_per(request.units)
        if any(scale not in (None, given) for scale in scales):
            request.warn(f"--units {request.units} is used in place of the units that the file states.")
        scales = [given] * len(chosen)
    elif None in scales:
        bare = listing([channels[i] for i, scale in zip(chosen, scales, strict=True) if scale is None])
        request.warn(f"The file states no voltage unit for {bare}, so amplitudes may not be in mV. --units gives one.")
    return FileSource(
        path=request.path,
        name=request.name,
        fs=fs,
        leads=tuple(channels[i].name for i in chosen),
        n_samples=n_samples,
        calibrated=None not in scales,
        warnings=tuple(request.warnings),
        samples=samples,
        columns=tuple(chosen),
        scales=tuple(scale or 1.0 for scale in scales),
    )
