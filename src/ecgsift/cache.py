"""The stage cache: results kept on disk under their inputs and the code that made them."""

import hashlib
import json
import logging
import os
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ecgsift.errors import InputError
from ecgsift.io.writers import atomic_path
from ecgsift.locations import cache_dir

if TYPE_CHECKING:
    import numpy as np

T = TypeVar("T")

# Entries hold these libraries' objects and numbers, so an upgrade must not find the old ones.
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached(stage: str, key: Any, compute: Callable[[], T]) -> T:
    """Return ``compute()``, from disk if this code has computed it before.

    Entries appear whole or not at all, so any number of processes may share a cache and may be killed at any time.
    A damaged entry is computed again. A cache that cannot be written logs one warning.

    Parameters
    ----------
    stage
        The name of the step, and of its folder.
    key
        Everything that the result depends on, as JSON values.
    compute
        Makes the result, which must be picklable.
    """
    folder = cache_dir()
    path = folder / "stages" / stage / digest_json([key, code_version(), _library_versions()])
    with suppress(Exception):  # whatever is wrong with an entry, computing it again mends it
        content = memoryview(path.read_bytes())
        if hashlib.sha256(content[_CHECKSUM_BYTES:]).digest() == content[:_CHECKSUM_BYTES]:
            return pickle.loads(content[_CHECKSUM_BYTES:])
    result = compute()
    payload = pickle.dumps(result, protocol=pickle.HIGHEST_PROTOCOL)
    try:
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            file.writelines([hashlib.sha256(payload).digest(), payload])
    except InputError:
        _warn_unwritable(folder)
    return result


def digest_json(content: Any) -> str:
    """Return the SHA-256 of JSON values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def digest_arrays(arrays: Iterable["np.ndarray"]) -> str:
    """Return one SHA-256 of the arrays' types, shapes and values, in order. They must hold no Python objects."""
    total = hashlib.sha256()
    for array in arrays:
        total.update(f"{array.dtype.str}{array.shape}".encode())
        total.update(array.tobytes())
    return total.hexdigest()


def digest_files(paths: Iterable[str | Path]) -> str:
    """Return one SHA-256 of the files' contents, in order. Their names and dates do not count."""
    total = hashlib.sha256()
    for path in paths:
        try:
            with Path(path).open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror}. Check the path and its permissions.") from None
    return total.hexdigest()


def code_version() -> str:
    """Return a digest of the package's source and weights, unless ``ECGSIFT_CODE_VERSION`` pins it."""
    return os.environ.get("ECGSIFT_CODE_VERSION") or _digest_package(Path(__file__).parent)


@cache
def _digest_package(root: Path) -> str:
    files = (path for path in root.rglob("*") if path.is_file() and not path.name.startswith("."))
    names = sorted(path.relative_to(root).as_posix() for path in files if path.parent.name != "__pycache__")
    return digest_json([names, digest_files(root / name for name in names)])[:16]


@cache
def _library_versions() -> list[str]:
    return [version(name) for name in _LIBRARIES]


@cache
def _warn_unwritable(folder: Path) -> None:
    logging.getLogger(__name__).warning(
        "%s: cannot write the cache, so the next run will repeat this work. Set ECGSIFT_CACHE to a writable folder.",
        folder,
    )
