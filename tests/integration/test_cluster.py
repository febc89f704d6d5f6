import os
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ecgsift import parallel, read_record
from ecgsift.batch import ScoreTask, run_batch
from ecgsift.errors import EcgsiftError, InputError
from ecgsift.parallel import Workers
from ecgsift.scoring import resolve_model
from pipelines.train import train


def test_a_cluster_gives_the_local_results_also_when_a_worker_is_killed(
    processes, study, trained, tables, tmp_path, monkeypatch
):
    # The workers have a working folder and a cache of their own, so they compute everything.
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/ecgsift.py").write_text("raise ModuleNotFoundError('ecgsift')")
    without_ecgsift = {"PYTHONPATH": str(tmp_path / "bare")}
    address = processes.serve(
        "dask", "scheduler", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", **without_ecgsift
    )
    on_loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    alone = ["--nthreads", 1, "--no-nanny", "--no-dashboard", *on_loopback]
    workers = [processes.start("dask", "worker", address, *alone, ECGSIFT_CACHE=str(tmp_path / "far")) for _ in "12"]
    for worker in workers:
        processes.wait_until(lambda worker=worker: "Registered to" in worker.log.read_text(), worker)
    shutil.copytree(study.records, "client/records")
    monkeypatch.chdir("client")
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "near"))

    train(["records"], config=study.config, scheduler=address, out=Path("train"))
    assert Path("train/predictions.csv").read_text() == (trained / "out/predictions.csv").read_text()
    assert len(list((tmp_path / "far").glob("stages/*/*"))) >= 24

    task, paths = ScoreTask(resolve_model("pretrained")), sorted(Path("records").glob("*[01].hea"))
    with Workers(scheduler=address) as cluster, ThreadPoolExecutor(1) as background:
        batch = background.submit(run_batch, task, [*paths, "absent.csv"], "cluster", cluster)
        processes.wait_until(lambda: any(Path("cluster").glob("*/summary.json")) or batch.done(), workers[0])
        processes.kill(workers[0])
        assert not batch.done()
        assert batch.result().table["status"].tolist() == ["done"] * 12 + ["failed"]
        assert set(cluster.map(lambda _: os.getpid(), range(4))) == {workers[1].pid}
    run_batch(task, paths, "local")
    assert tables("cluster") == tables("local")

    with monkeypatch.context() as patch:
        patch.setenv("ECGSIFT_CODE_VERSION", "newer than the workers'")
        with pytest.raises(EcgsiftError, match="do not run this version"), Workers(scheduler=address):
            pass

    with Workers(scheduler=address) as cluster:
        with pytest.raises(InputError, match=r"absent\.csv"):
            cluster.map(read_record, ["absent.csv"])
        for environment in (without_ecgsift, {"ECGSIFT_CODE_VERSION": "older"}):
            late = processes.start("dask", "worker", address, *alone, **environment)
            processes.wait_until(lambda late=late: "Registered to" in late.log.read_text(), late)
            with pytest.raises(EcgsiftError, match="do not run this version"):
                cluster.map(time.sleep, [0.2] * 8)
            processes.kill(late)

    with Workers(scheduler=address) as cluster, ThreadPoolExecutor(1) as background:
        started = tmp_path / "started"
        endless = background.submit(cluster.map, lambda _: started.touch() or time.sleep(600), [1])
        processes.wait_until(started.exists, workers[1])
        processes.kill(processes.started[0])
        with pytest.raises(EcgsiftError, match="Lost the Dask scheduler"):
            endless.result(timeout=60)


def test_a_port_that_never_answers_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(EcgsiftError, match="No Dask scheduler answers"), Workers(scheduler=address):
            pass


def test_an_unreachable_scheduler_is_a_clear_error(closed_port, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT_S", 0.5)
    with pytest.raises(EcgsiftError, match="No Dask scheduler answers"), Workers(scheduler=f"tcp://{closed_port}"):
        pass
