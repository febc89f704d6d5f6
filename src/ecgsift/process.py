"""How this process collects its garbage and gets its memory."""

import atexit
import ctypes
import gc
import platform

# Python's default of 700 makes it search the libraries' objects again and again while they are imported.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_KEPT_BYTES, _LARGEST_KEPT_ARRAY_BYTES = 2**27, 2**25


def tune_process() -> None:
    """Collect garbage seldom and not at all on the way out, and keep freed arrays' memory for the next chunk.

    This is for a command and its workers. The library never does it to a user's program.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if glibc := _find_glibc():  # it would hand the memory back, and fault in each page anew
        set_option = glibc.mallopt
        set_option(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        set_option(_M_MMAP_THRESHOLD, _LARGEST_KEPT_ARRAY_BYTES)
        set_option(_M_ARENA_MAX, 1)  # so that what one thread frees serves the others


def release_memory() -> None:
    """Hand back what many small arrays have left free, where large ones could not use it."""
    if glibc := _find_glibc():
        glibc.malloc_trim(0)


def _find_glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
