"""The one way this package compiles code."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])


class _QuickCache(FunctionCache):
    """Loads machine code without first importing all that Numba needs to compile, a sixth of a short score's time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(AttributeError, TypeError, OSError):  # these are Numba's own methods, which may change
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return super().load_overload(sig, target_context)


def compiled(function: F, **options: Any) -> F:
    """Compile with Numba, releasing the GIL, and keep the result on disk if any cache folder is writable."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = numba.njit(**options)(function)
    with suppress(RuntimeError):  # both the install folder and the user's cache are read-only
        if type(getattr(kernel, "_cache", None)) is NullCache:
            kernel._cache = _QuickCache(function)
        else:
            kernel = numba.njit(cache=True, **options)(function)
    return cast(F, kernel)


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
