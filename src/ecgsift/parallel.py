"""One parallel map, on local processes or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any, Self, TypeVar

from ecgsift.cache import code_version
from ecgsift.errors import EcgsiftError, UsageError
from ecgsift.process import tune_process
from ecgsift.threads import THREADS_VARIABLE, use_threads

T = TypeVar("T")
R = TypeVar("R")
Tasks = dict[int, Callable[[], Any]]
Finished = Generator[tuple[int, Any], None, None]

CONNECT_TIMEOUT_S = 5
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
) | {THREADS_VARIABLE: "1"}
_CRASHED = object()
_LARGEST_BUNDLE = 16
_BUNDLES_PER_JOB = 16  # at least, among the tasks that are left, so that the workers finish together


class Workers:
    """Where per-record work runs. Use it as a context manager.

    Parameters
    ----------
    jobs
        Local processes, each with one BLAS thread; all cores by default. With 1, work runs in this process.
        So does a single item, whose recording is then shared among this many threads.
    scheduler
        The address of a Dask scheduler, used in place of local processes. Its workers need this version of
        ecgsift and the same paths to the files. The scheduler itself needs neither.
    progress
        Draw progress bars on stderr.

    Examples
    --------
    >>> with Workers(jobs=1) as workers:
    ...     workers.map(abs, [-1, 2], "Sizes")
    [1, 2]
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, progress: bool = False) -> None:
        if jobs is not None and jobs < 1:
            raise UsageError(f"--jobs is {jobs}. Give 1 or more, or leave it out to use all cores.")
        self.jobs = jobs
        self.scheduler = scheduler
        self.progress = progress
        self._pool: Any = None
        self._client: Any = None

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            self._client = _connect(self.scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_pool()
        if self._client is not None:
            self._client.close()
            self._client = None

    def map(
        self,
        function: Callable[[T], R],
        items: Iterable[T],
        description: str = "Working",
        *,
        on_crash: Callable[[T], R] | None = None,
    ) -> list[R]:
        """Return ``[function(item) for item in items]``, raising the first exception that a call raises.

        Work that a killed worker held is done again. An item that kills its worker each time gets the result
        ``on_crash(item)``, or else is an error.
        """
        items = list(items)
        tasks: Tasks = {index: partial(function, item) for index, item in enumerate(items)}
        if not tasks:
            return []
        if self._client is not None:
            finished = self._on_cluster(tasks)
        elif len(tasks) == 1 or self._count_jobs() == 1:
            finished = _in_process(tasks, self.jobs)
        else:
            finished = self._on_processes(tasks)
        results = {}
        with closing(finished), _progress_bar(description, len(tasks), self.progress) as advance:
            for index, result in finished:
                if result is _CRASHED and on_crash is None:
                    raise EcgsiftError(
                        f"{description}: item {index + 1} of {len(items)} killed its worker each time, "
                        "probably for lack of memory. Try fewer --jobs."
                    )
                results[index] = on_crash(items[index]) if on_crash and result is _CRASHED else result
                advance()
        return [results[index] for index in range(len(items))]

    def _count_jobs(self) -> int:
        if self.jobs is not None:
            return self.jobs
        from joblib import cpu_count

        return cpu_count()

    def _on_processes(self, tasks: Tasks) -> Finished:
        waiting = dict(tasks)
        while waiting:
            for index, result in self._until_crash(dict(waiting)):
                del waiting[index]
                yield index, result
            # Bundles start in order, so the first tasks left were running when a worker died. Alone, they show which.
            for index in list(waiting)[: self._count_jobs() * _bundle_size(len(waiting), self._count_jobs())]:
                yield index, dict(self._until_crash({index: waiting.pop(index)})).get(index, _CRASHED)

    def _until_crash(self, tasks: Tasks) -> Finished:
        from joblib.externals.loky import ProcessPoolExecutor

        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self._count_jobs(), initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        # No more are submitted than fit in loky's queue: with a backlog, stopping it prints a traceback.
        queued, ahead = _in_bundles(tasks, self._count_jobs()), 2 * self._count_jobs()
        futures: set[Future] = set()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "A worker stopped")  # loky replaces one that has grown large
                submit = partial(self._pool.submit, _run_bundle)
                while futures := futures | set(map(submit, islice(queued, ahead - len(futures)))):
                    done, futures = wait(futures, return_when=FIRST_COMPLETED)
                    for future in done:
                        yield from future.result().items()
        except BaseException as error:
            self._stop_pool()
            if not isinstance(error, BrokenExecutor):
                raise

    def _stop_pool(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _on_cluster(self, tasks: Tasks) -> Finished:
        import cloudpickle
        import distributed

        # The scheduler unpacks whatever it is sent, but leaves bytes alone.
        run = partial(self._client.submit, _make_runner(), code_version(), pure=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = {run(cloudpickle.dumps(task)): index for index, task in tasks.items()}
        try:
            for future in distributed.as_completed(futures, loop=self._client.loop):
                try:
                    stranger, result = future.result()
                except distributed.KilledWorker:
                    stranger, result = None, _CRASHED
                if stranger:
                    raise _refuse_workers([stranger])
                yield futures.pop(future), result
        except CancelledError:
            raise EcgsiftError(
                f"Lost the Dask scheduler at {self.scheduler}. Start it again and rerun: finished work is kept."
            ) from None
        finally:
            for future in futures:
                future.release()


def _in_bundles(tasks: Tasks, jobs: int) -> Iterator[Tasks]:
    """Send many tasks a few at a time, so that what they share, such as a model, is pickled once for all of those."""
    waiting = list(tasks.items())[::-1]
    while waiting:
        yield dict(waiting.pop() for _ in range(_bundle_size(len(waiting), jobs)))


def _bundle_size(waiting: int, jobs: int) -> int:
    return min(max(waiting // (_BUNDLES_PER_JOB * jobs), 1), _LARGEST_BUNDLE)


def _run_bundle(tasks: Tasks) -> dict[int, Any]:
    return {index: task() for index, task in tasks.items()}


def _in_process(tasks: Tasks, threads: int | None) -> Finished:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), use_threads(threads):  # sums then round as they do in a worker
        for index, task in tasks.items():
            yield index, task()


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent is gone."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    connected: Future = Future()

    def connect() -> None:
        try:
            connected.set_result(Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False))
        except Exception as error:
            connected.set_exception(error)

    # In a thread, since Dask waits for ever on a port that accepts the connection and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        client = connected.result(2 * CONNECT_TIMEOUT_S)
    except (ValueError, TypeError) as error:
        raise UsageError(f"--scheduler {address}: {error}. Give an address such as tcp://HOST:8786.") from None
    except (OSError, MemoryError):  # Dask takes another server's greeting for the length of a message
        raise EcgsiftError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave out --scheduler."
        ) from None
    versions = client.run(code_version, on_error="return")
    if not versions:
        logging.getLogger(__name__).warning("The cluster has no workers yet. Start some: dask worker %s", address)
    # A worker that died while it was being asked is no mismatch.
    strangers = [name for name, found in versions.items() if found != code_version() and not isinstance(found, OSError)]
    if strangers:
        client.close()
        raise _refuse_workers(strangers)
    return client


def _make_runner() -> Callable[[str, bytes], tuple[str | None, Any]]:
    """Return the function that runs a pickled task on a worker, which may have joined after the others were checked.

    It gives the worker's address if that lacks this version, and else the result. Being nested, it travels as code and
    not by name, so it runs where there is no ecgsift. For that it must use none of this module's names.
    """

    def ecgsift_task(version: str, task: bytes) -> tuple[str | None, Any]:
        import pickle

        from distributed import get_worker

        try:
            from ecgsift import cache, threads
        except ImportError:
            return get_worker().address, None
        if cache.code_version() != version:
            return get_worker().address, None
        with threads.use_threads(1):
            return None, pickle.loads(task)()

    return ecgsift_task


def _refuse_workers(addresses: list[str]) -> EcgsiftError:
    return EcgsiftError(
        f"The Dask workers {', '.join(addresses)} do not run this version of ecgsift. Install it and restart them."
    )


@contextmanager
def _progress_bar(description: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description:<28}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task(description, total=total))
