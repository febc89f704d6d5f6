import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from ecgsift.errors import EcgsiftError, InputError, UsageError
from ecgsift.parallel import Workers


def test_results_keep_their_order_and_come_from_single_threaded_workers(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")

    def describe(item):
        time.sleep(0.3 * (item == 0))
        return item, os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]

    with Workers(jobs=2) as workers:
        items, processes, threads = zip(*workers.map(describe, range(6)), strict=True)
    assert items == tuple(range(6))
    assert set(threads) == {"1"}
    assert not any(map(psutil.pid_exists, processes))


@pytest.mark.parametrize(("jobs", "items"), [(1, [1, 2]), (2, [1]), (None, [])])
def test_one_job_or_one_item_runs_in_this_process(jobs, items):
    with Workers(jobs) as workers:
        assert workers.map(lambda _: os.getpid(), items) == [os.getpid()] * len(items)


def test_an_error_keeps_its_type_and_the_workers_stay_usable():
    def refuse(item):
        raise InputError(f"record {item} is bad")

    with Workers(jobs=2) as workers:
        with pytest.raises(InputError, match="is bad"):
            workers.map(refuse, [1, 2])
        assert workers.map(abs, [-1, -2]) == [1, 2]


def test_the_work_of_a_killed_worker_is_done_again(tmp_path):
    def square(item):
        if item == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return item**2

    with Workers(jobs=2) as workers:
        assert workers.map(square, range(8)) == [item**2 for item in range(8)]
    assert (tmp_path / "killed").exists()


def test_an_item_that_always_kills_its_worker_fails_alone():
    def fatal(item):
        return os.kill(os.getpid(), signal.SIGKILL) if item == 1 else item

    with Workers(jobs=2) as workers:
        assert workers.map(fatal, range(4), on_crash=lambda item: f"lost {item}") == [0, "lost 1", 2, 3]
        with pytest.raises(EcgsiftError, match="Squares: item 2 of 2 killed its worker"):
            workers.map(fatal, range(2), "Squares")


def test_an_item_that_kills_its_worker_takes_none_of_its_bundle_along():
    def fatal(item):
        return os.kill(os.getpid(), signal.SIGKILL) if item == 7 else item

    with Workers(jobs=2) as workers:
        assert workers.map(fatal, range(200), on_crash=lambda _: None) == [None if i == 7 else i for i in range(200)]


def test_workers_do_not_outlive_a_killed_parent():
    script = """
import os, time
from ecgsift.parallel import Workers
with Workers(2) as workers:
    workers.map(lambda _: os.write(1, b"%d\\n" % os.getpid()) and time.sleep(600), [1, 2])
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = {int(parent.stdout.readline()) for _ in range(2)}
        parent.kill()
        rest, _ = parent.communicate(timeout=30)  # the pipe ends when the last worker that holds it is gone
    assert len(workers) == 2
    assert rest == b""


def test_progress_goes_to_stderr_as_plain_text(capsys):
    with Workers(jobs=1, progress=True) as workers:
        workers.map(abs, [1, 2, 3], "[red]Sifting")
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "[red]Sifting" in printed.err
    assert "3/3" in printed.err


def test_wrong_usage_is_explained(monkeypatch):
    with pytest.raises(UsageError, match="--jobs is 0"):
        Workers(jobs=0)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r"pip install .dask"), Workers(scheduler="unused"):
        pass
