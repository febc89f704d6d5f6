"""The numbers, text and structs in a MATLAB file.

Version 5 is parsed here because one wrong byte in such a file can crash the whole process inside `scipy.io.loadmat`.
Version 4, in which PhysioNet exports, is parsed here since importing that library would slow a short score.
Objects, function handles and cells of anything but text are passed over. Version 7.3 is HDF5.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgsift.io.libraries import parsing
from ecgsift.io.limits import MAX_CHANNELS, MAX_ENTRIES, Unreadable, check_unpacked

_MATRIX, _COMPRESSED = 14, 15
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_WIDE_CODECS = {4: "utf-16", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _CHAR, _NUMERIC, _COMPLEX = 1, 2, 4, range(6, 16), 0x800
_MAX_DEPTH = 8
_HEADER_BYTES = 128
_VERSION_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_VERSION_4_HEADER_BYTES = 20
_VERSION_4_NUMBERS, _VERSION_4_TEXT = 0, 1
_DAMAGED = "this is not a MATLAB file, or it is truncated or damaged. Copy it again, or save it with -v7."


def read_variables(path: Path) -> dict[str, Any]:
    """Return each variable as an array without axes of length 1, a string, a list of strings, or a dict of these."""
    size_on_disk = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
    if start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] == b"\0\2IM":
        return _read_version_7_3(path)
    check_unpacked(size_on_disk, size_on_disk)
    read = _read_version_4 if 0 in start[:4] else _read_version_5
    try:
        variables = read(memoryview(path.read_bytes()))
    except Unreadable:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, StopIteration):
        raise Unreadable(_DAMAGED) from None
    return {name: value for name, value in variables.items() if name and value is not None}


def _read_version_7_3(path: Path) -> dict[str, Any]:
    from ecgsift.io.hdf5 import read_tree

    with parsing("MATLAB 7.3", "Copy it again, or save it with -v7."):
        return read_tree(path)


def _read_version_4(content: memoryview) -> dict[str, Any]:
    """Each variable is five numbers, its name and its values. The digits of the first say how those are stored."""
    variables: dict[str, Any] = {}
    while content:
        order = "<" if int.from_bytes(content[:4], "little") < 1000 else ">"
        code, n_rows, n_columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", content)
        machine, unused, precision, kind = map(int, f"{code:04}")
        if machine > 1 or unused or is_complex > 1 or not name_bytes:  # other machines have no IEEE numbers
            raise Unreadable(_DAMAGED)
        start = _VERSION_4_HEADER_BYTES + name_bytes
        dtype = np.dtype(order + _VERSION_4_DTYPES[precision])
        end = start + n_rows * n_columns * (1 + is_complex) * dtype.itemsize
        if end > len(content):
            raise Unreadable(_DAMAGED)
        name, values = _name(content[_VERSION_4_HEADER_BYTES:start]), np.frombuffer(content[start:end], dtype)
        if kind == _VERSION_4_TEXT:
            variables[name] = _as_rows(values.astype(np.uint8).tobytes().decode("latin-1"), n_rows)
        elif kind == _VERSION_4_NUMBERS and len(values) and not is_complex:
            variables[name] = values.reshape((n_rows, n_columns), order="F").squeeze()
        content = content[end:]
    return variables


def _read_version_5(content: memoryview) -> dict[str, Any]:
    order = {b"IM": "<", b"MI": ">"}[bytes(content[_HEADER_BYTES - 2 : _HEADER_BYTES])]
    variables, unpacked = {}, 0
    for kind, element in _elements(content[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(element[:4096], 8))
            check_unpacked(unpacked := unpacked + size, len(content))
            inflater = zlib.decompressobj()
            kind, element = next(_elements(memoryview(inflater.decompress(element, size + 16)), order))
            if not inflater.eof:  # the checksum comes last
                raise Unreadable(_DAMAGED)
        if kind == _MATRIX:
            name, value = _read_matrix(element, order, 0)
            variables[name] = value
    return variables


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each tagged element."""
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        if kind >> 16:  # up to four bytes are kept within the tag
            yield kind & 0xFFFF, content[position + 4 : position + 4 + min(4, kind >> 16)]
            position += 8
            continue
        if kind == 0 or position + 8 + size > len(content):
            raise Unreadable(_DAMAGED)
        yield kind, content[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _read_matrix(content: memoryview, order: str, depth: int) -> tuple[str, Any]:
    if not content:
        return "", None
    parts = _elements(content, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    group = flags & 0xFF
    if group not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX or depth > _MAX_DEPTH:
        return "", None
    shape = np.frombuffer(next(parts)[1][:128], f"{order}i4").tolist()
    name = _name(next(parts)[1])
    if (count := math.prod(shape)) == 0:
        return name, None
    if group == _CELL:
        if count > MAX_CHANNELS:
            return name, None
        cells = [_read_matrix(next(parts)[1], order, depth + 1)[1] for _ in range(count)]
        return name, cells if all(isinstance(cell, str) for cell in cells) else None
    kind, data = next(parts)
    if group == _CHAR:
        codec = f"{_WIDE_CODECS[kind]}-{'le' if order == '<' else 'be'}" if kind in _WIDE_CODECS else "utf-8"
        return name, _as_rows(bytes(data).decode(codec, "replace"), shape[0])
    if group in _NUMERIC:
        return name, np.frombuffer(data, order + _DTYPES[kind]).reshape(shape, order="F").squeeze()
    (width,), names = struct.unpack(f"{order}i", data), next(parts)[1]
    fields = [_name(names[offset : offset + width]) for offset in range(0, len(names), width)]
    if not fields or count > MAX_ENTRIES:
        return name, None
    structs = [{field: _read_matrix(next(parts)[1], order, depth + 1)[1] for field in fields} for _ in range(count)]
    return name, structs[0] if count == 1 else {f"{name}({i + 1})": each for i, each in enumerate(structs)}


def _as_rows(text: str, n_rows: int) -> str | list[str]:
    """Return a matrix of letters, which is stored column by column, as its one row or a list of them."""
    return [text[row::n_rows].strip() for row in range(n_rows)] if 1 < n_rows <= MAX_CHANNELS else text


def _name(content: memoryview) -> str:
    return bytes(content[:64]).partition(b"\0")[0].decode("latin-1")
