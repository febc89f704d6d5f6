"""The one way this package compiles code."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """Compile with Numba, releasing the GIL, and keep the result on disk if any cache folder is writable."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # both the install folder and the user's cache are read-only
        return cast(F, numba.njit(**options)(function))


def vectorised(function: F) -> F:
    """Compile as `compiled` does, but let sums be taken in any order, so that several terms are added at once."""
    return compiled(function, fastmath={"reassoc", "contract"})


def before_compiling(tell: Callable[[], None]) -> AbstractContextManager:
    """Within this context, call `tell` when the first kernel is compiled rather than loaded from disk."""
    tell_once = cache(tell)

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            tell_once()

        def on_end(self, event: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
