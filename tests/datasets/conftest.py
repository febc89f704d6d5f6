import hashlib
import shutil
import threading
import time
from collections import Counter
from contextlib import ExitStack
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgsift.datasets import download
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg


@pytest.fixture(scope="session")
def write_records(tmp_path_factory):
    """`write_records(folder, "a", "b")` writes short annotated WFDB records and returns the folder."""

    @cache
    def original(seed):
        return write_simulation(simulate_ecg("PVC", 10, fs=128, seed=seed), tmp_path_factory.mktemp("ecg") / "original")

    def write(folder, *names, seed=0):
        for i, name in enumerate(names):
            source, target = original(seed + i), folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            for ending in (".dat", ".atr"):
                shutil.copyfile(source.with_suffix(ending), target.with_suffix(ending))
            target.with_suffix(".hea").write_text(
                source.with_suffix(".hea").read_text().replace("original", target.name)
            )
        return folder

    return write


@pytest.fixture
def data(tmp_path, monkeypatch):
    """An ECGSIFT_DATA that does not exist yet, and an empty cache."""
    monkeypatch.setenv("ECGSIFT_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "data"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix(f"/files/{self.server.remote}/")
        self.server.asked[name] += 1
        fault = self.server.faults[name].pop(0) if self.server.faults.get(name) else None
        if isinstance(fault, int) or name not in self.server.files:
            return self.send_error(fault or 404)
        content = self.server.files[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if fault == "slow":
            step = len(content) // 15 + 1
            for start in range(0, len(content), step):
                self.wfile.write(content[start : start + step])
                time.sleep(0.1)
        else:
            self.wfile.write({"cut": content[:100], "corrupt": content[::-1], None: content}[fault])

    def log_message(self, *_):
        pass


@pytest.fixture
def online(data, monkeypatch):
    """`online(port)` allows downloads, from that loopback port alone."""

    def point_at(port):
        monkeypatch.setenv("ECGSIFT_MIRROR", f"http://127.0.0.1:{port}/files/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("ECGSIFT_OFFLINE")
        monkeypatch.setattr(download, "RETRY_WAITS_S", (0, 0, 0))

    return point_at


@pytest.fixture
def serve(online):
    """`serve(remote, files)` serves files by name as a database, with the checksums of those in the folder of `sums`.

    The server's `faults[name]` lists what goes wrong in the next requests for a file, and `asked` counts requests.
    """

    def start(remote, files, sums=download.SUMS):
        folder = sums[: sums.rfind("/") + 1]
        listed = {name.removeprefix(folder): content for name, content in files.items() if name.startswith(folder)}
        lines = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in listed.items())
        server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.remote, server.files, server.faults, server.asked = remote, files | {sums: lines.encode()}, {}, Counter()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(server.shutdown)
        online(server.server_port)
        return server

    with ExitStack() as stack:
        yield start
