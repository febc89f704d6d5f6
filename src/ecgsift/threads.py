"""Sharing the chunks of one recording among the cores. Filters, networks and kernels release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ecgsift.errors import UsageError

T = TypeVar("T")
R = TypeVar("R")

THREADS_VARIABLE = "ECGSIFT_THREADS"
# Each thread holds a chunk in memory, and with more they would mostly wait for the GIL.
_MOST_BY_DEFAULT = 3
_chosen: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Let each recording have this many threads. None leaves it to ``ECGSIFT_THREADS``, and else to the cores."""
    token = _chosen.set(count)
    try:
        yield
    finally:
        _chosen.reset(token)


def map_on_threads(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Return ``[function(item) for item in items]``, with the same result for any number of threads."""
    if len(items) < 2:
        return [function(item) for item in items]
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # BLAS would start threads of its own within each
        if (count := _count_threads()) == 1:
            return [function(item) for item in items]
        with ThreadPoolExecutor(count) as pool:  # after an error or Ctrl-C, `map` cancels what has not started
            return list(pool.map(function, items))


def _count_threads() -> int:
    if count := _chosen.get():
        return count
    if text := os.environ.get(THREADS_VARIABLE):
        if not text.isdecimal() or int(text) < 1:
            raise UsageError(f"{THREADS_VARIABLE} is {text!r}. Set it to 1 or more, or unset it.")
        return int(text)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)
