"""NumPy arrays. A file is mapped, never unpickled."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, settle_rate
from ecgsift.io.limits import Unreadable, check_channels
from ecgsift.io.names import Kind
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.columns import array_columns, array_table, describe_columns


@dataclass(frozen=True)
class _Samples:
    path: Path

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        # Mapped anew for each piece, so that the pages of earlier pieces are given back.
        columns = _map_columns(self.path)[1]
        return [columns[channel][start:stop] for channel in channels]


def open_npy(request: Request) -> FileSource:
    titles, columns = _map_columns(request.path)
    table = array_table(titles, columns)
    channels = describe_columns(table, request)
    if any(channel.kind in (Kind.TIME, Kind.COUNTER) for channel in channels):
        return open_table(request, table)
    chosen = choose_channels(channels, request)
    samples = _Samples(request.path.absolute())
    return build_source(request, channels, chosen, samples, len(columns[0]), settle_rate(None, request))


def _map_columns(path: Path) -> tuple[list[str], list[np.ndarray]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about the spelling of the header
            array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception:  # NumPy evaluates the header as a Python literal, which fails in many ways
        raise Unreadable(
            "this .npy file is truncated, damaged, or holds Python objects, which are never loaded. "
            "Save an array of numbers with numpy.save."
        ) from None
    if array.dtype.names is None:
        columns = array_columns(array)
        return [""] * len(columns), columns
    names = [name for name in array.dtype.names if array.dtype[name].kind in "iuf"]
    check_channels(len(names))
    if array.ndim != 1 or not names:
        raise Unreadable("this structured array is not a table of numbers. Save the ECG as a plain array.")
    return names, [array[name] for name in names]
