"""The numbers, text and structs in a MATLAB file.

Version 5 is parsed here because one wrong byte in such a file can crash the whole process inside `scipy.io.loadmat`.
Cells, objects and function handles are passed over.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgsift.io.limits import MAX_UNPACKED_BYTES, Unreadable

_MATRIX, _COMPRESSED = 14, 15
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STRUCT, _CHAR, _NUMERIC, _COMPLEX = 2, 4, range(6, 16), 0x800
_MAX_DEPTH = 8
_DAMAGED = "this is not a MATLAB file, or it is truncated or damaged. Copy it again, or save it with -v7."


def read_variables(path: Path) -> dict[str, Any]:
    """Return each variable as an array without axes of length 1, a string, or a dict of the same."""
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] == b"\0\2IM":
            raise Unreadable("MATLAB 7.3 files are not read. In MATLAB, save it again with the option -v7.")
        if 0 in start[:4]:
            return _read_version_4(path)
        if start[126:] not in (b"IM", b"MI"):
            raise Unreadable(_DAMAGED)
        content = memoryview(file.read())
    order = "<" if start[126:] == b"IM" else ">"
    variables, unpacked = {}, 0
    try:
        for kind, element in _elements(content, order):
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(element[:4096], 8))
                _check_size(unpacked := unpacked + size)
                inflater = zlib.decompressobj()
                kind, element = next(_elements(memoryview(inflater.decompress(element, size + 16)), order))
                if not inflater.eof:  # the checksum comes last
                    raise Unreadable(_DAMAGED)
            if kind == _MATRIX:
                name, variables[name] = _read_matrix(element, order, 0)
    except Unreadable:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, StopIteration):
        raise Unreadable(_DAMAGED) from None
    return {name: value for name, value in variables.items() if name and value is not None}


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise Unreadable(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. Save it as WFDB or EDF."
        )


def _read_version_4(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return loadmat(file, simplify_cells=True)
    except Exception:  # SciPy has no one error for a bad file
        raise Unreadable(_DAMAGED) from None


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
    if group not in (_STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX or depth > _MAX_DEPTH:
        return "", None
    shape = np.frombuffer(next(parts)[1][:128], f"{order}i4").tolist()
    name = _name(next(parts)[1])
    if math.prod(shape) == 0:
        return name, None
    kind, data = next(parts)
    if group == _CHAR:
        codec = {4: "utf-16", 17: "utf-16", 18: "utf-32"}.get(kind)
        return name, bytes(data).decode(codec + ("-le" if order == "<" else "-be") if codec else "utf-8", "replace")
    if group in _NUMERIC:
        return name, np.frombuffer(data, order + _DTYPES[kind]).reshape(shape, order="F").squeeze()
    if math.prod(shape) > 1:
        return name, None
    (width,), names = struct.unpack(f"{order}i", data), next(parts)[1]
    fields = {}
    for offset in range(0, len(names), width):
        fields[_name(names[offset : offset + width])] = _read_matrix(next(parts)[1], order, depth + 1)[1]
    return name, fields


def _name(content: memoryview) -> str:
    return bytes(content[:64]).partition(b"\0")[0].decode("latin-1")
