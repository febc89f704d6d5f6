"""NumPy arrays. A file is mapped, never unpickled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, settle_rate
from ecgsift.io.libraries import parsing
from ecgsift.io.limits import Unreadable, check_channels
from ecgsift.io.names import Kind
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.columns import array_columns, array_table, describe_columns
from ecgsift.io.truncation import became_shorter, check_claim

Order = Literal["C", "F"]
_FIX = "Save an array of numbers with numpy.save."


@dataclass(frozen=True)
class _Samples:
    path: Path
    offset: int
    shape: tuple[int, ...]
    order: Order
    dtype: np.dtype

    def read(self, start: int, stop: int, channels: Sequence[int]) -> list[Floats]:
        # Mapped anew for each piece, so that the pages of earlier pieces are given back.
        columns = self.map_columns()[1]
        return [columns[channel][start:stop] for channel in channels]

    def map_columns(self) -> tuple[list[str], list[np.ndarray]]:
        if self.path.stat().st_size < self.offset + math.prod(self.shape) * self.dtype.itemsize:
            raise became_shorter(self.path)
        array = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        if array.dtype.names is None:
            columns = array_columns(array)
            return [""] * len(columns), columns
        names = [name for name in array.dtype.names if array.dtype[name].kind in "iuf"]
        check_channels(len(names))
        if array.ndim != 1 or not names:
            raise Unreadable("this structured array is not a table of numbers. Save the ECG as a plain array.")
        return names, [array[name] for name in names]


def open_npy(request: Request) -> FileSource:
    samples = _find_samples(request)
    with parsing("NumPy .npy", _FIX):
        titles, columns = samples.map_columns()
    table = array_table(titles, columns)
    channels = describe_columns(table, request)
    if any(channel.kind in (Kind.TIME, Kind.COUNTER) for channel in channels):
        return open_table(request, table)
    chosen = choose_channels(channels, request)
    return build_source(request, channels, chosen, samples, len(columns[0]), settle_rate(None, request))


def read_array_header(stream: IO[bytes]) -> tuple[tuple[int, ...], Order, np.dtype]:
    """Return an array's shape, order and type, and leave the stream at its first value."""
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, is_fortran, dtype = read(stream)
    if min(shape, default=0) < 0:
        raise ValueError("negative length")
    return shape, "F" if is_fortran else "C", dtype


def _find_samples(request: Request) -> _Samples:
    with request.path.open("rb") as file, parsing("NumPy .npy", _FIX):
        shape, order, dtype = read_array_header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise Unreadable(f"this .npy file holds Python objects, which are never loaded. {_FIX}")
    claimed = math.prod(shape)
    held = (request.path.stat().st_size - offset) // max(dtype.itemsize, 1)
    check_claim(request, claimed, held, "values")
    if held < claimed and shape:
        # What is lost is the end of the axis that runs slowest: the last samples, or else the last leads.
        lengths = list(shape)
        long_axes = [axis for axis, length in enumerate(shape) if length > 1] or [0]
        axis = long_axes[0 if order == "C" else -1]
        lengths[axis] = held // (claimed // shape[axis])
        shape = tuple(lengths)
    return _Samples(request.path.absolute(), offset, shape, order, dtype)
