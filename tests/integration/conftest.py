"""Real processes and servers on loopback, with simulated recordings."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.labels import WINDOW_CLASSES
from pipelines.train import train

PATIENCE_S = 240


class Processes:
    """Starts programs, each in a process group of its own with its output in a log, and ends them all."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, *arguments, **environment):
        """Run `python -m ARGUMENTS`."""
        log = self.folder / f"{len(self.started)}.log"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with log.open("w") as file:
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, arguments)],
                env=os.environ | {"PATH": path, "MLFLOW_DISABLE_TELEMETRY": "true"} | environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.log = log
        self.started.append(process)
        return process

    def wait_until(self, condition, process):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert process.poll() is None, process.log.read_text()
            assert time.monotonic() < deadline, process.log.read_text()
            time.sleep(0.02)

    def serve(self, *arguments, **environment):
        """Start a server on a free port, and return its HOST:PORT once it listens."""
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            host, port = probe.getsockname()
        server = self.start(*arguments, "--host", host, "--port", port, **environment)

        def listens():
            with socket.socket() as client:
                return client.connect_ex((host, port)) == 0

        self.wait_until(listens, server)
        return f"{host}:{port}"

    def finish(self, process):
        """Wait for the end, and return the exit status and the output."""
        return process.wait(PATIENCE_S), process.log.read_text()

    def kill(self, process, how=signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, how)
        return self.finish(process)


@pytest.fixture
def processes(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    processes = Processes(tmp_path_factory.mktemp("logs"))
    yield processes
    for process in processes.started:
        processes.kill(process)


@pytest.fixture
def closed_port():
    """A loopback HOST:PORT that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A user's folder of annotated `records`, a small `config`, and the `options` that train on them."""
    folder = tmp_path_factory.mktemp("study")
    for kind in WINDOW_CLASSES:
        for patient in range(4):
            write_simulation(simulate_ecg(kind, 40, seed=patient), folder / f"records/{kind.lower()}{patient}")
    records, config = folder / "records", folder / "small.toml"
    config.write_text(
        '[models]\nclassifiers = ["lda"]\nbeat_networks = 1\n[training]\naugment = false\nextra_data = []'
    )
    return SimpleNamespace(
        records=records, config=config, options=["--dataset", records, "--config", config, "--jobs", 1]
    )


@pytest.fixture(scope="session")
def trained(study, tmp_path_factory):
    """The working folder of an undisturbed local train."""
    folder = tmp_path_factory.mktemp("trained")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        train([str(study.records)], config=study.config, jobs=1, out=Path("out"))
    return folder


@pytest.fixture
def tables():
    """`tables(out)` gives the text of each recording's tables and summary under a batch's folder."""

    def read(out):
        files = [*Path(out).glob("*/*.csv"), *Path(out).glob("*/summary.json")]
        return {str(file.relative_to(out)): file.read_text() for file in files}

    return read
