import hashlib
import os
import socket
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pooch
import pytest

from ecgsift.datasets import download
from ecgsift.datasets.catalog import DatasetUnavailable, find_dataset, load_dataset


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/files/svdb/1.0.0/")
        self.server.asked[name] += 1
        fault = self.server.faults[name].pop(0) if self.server.faults.get(name) else None
        if isinstance(fault, int) or name not in self.server.files:
            return self.send_error(fault or 404)
        content = self.server.files[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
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
def mirror(tmp_path, write_records, online):
    """Serves three records as svdb. `faults[name]` lists what goes wrong in the next requests for a file."""
    files = {file.name: file.read_bytes() for file in write_records(tmp_path / "site", "800", "801", "802").iterdir()}
    files |= {"RECORDS": b"800\n801\n802\n", "800.xws": b"unused", "old/800.hea": b"unused"}
    sums = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = files | {download.SUMS: sums.encode()}, {}, Counter()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        online(server.server_port)
        yield server
        server.shutdown()


def only_good_files(folder, mirror):
    files = [file for file in folder.rglob("*") if file.is_file() and file.name != ".lock"]
    return all(file.read_bytes() == mirror.files.get(file.name) for file in files)


def test_downloads_once_and_only_what_is_needed(mirror, data, capsys):
    assert find_dataset("svdb") is None
    assert not mirror.asked
    assert len(load_dataset("svdb").entries) == 3
    load_dataset("svdb")
    assert list(mirror.asked.values()) == [1] * 11
    assert only_good_files(data / "svdb", mirror)
    printed = capsys.readouterr()
    assert not printed.out
    assert "100%" in printed.err


def test_passing_faults_are_retried(mirror, data):
    mirror.faults = {download.SUMS: [503], "801.dat": ["cut", "corrupt", 500]}
    assert len(load_dataset("svdb").entries) == 3
    assert mirror.asked["801.dat"] == 4
    assert only_good_files(data / "svdb", mirror)


@pytest.mark.parametrize(
    ("faults", "message"), [(["cut"] * 4, "connection broke"), (["corrupt"] * 4, "SHA-256"), ([404], "404")]
)
def test_a_failed_download_is_not_used_and_resumes(mirror, data, faults, message):
    mirror.faults = {"801.hea": list(faults)}
    with pytest.raises(DatasetUnavailable, match=f"partly downloaded.*{message}"):
        load_dataset("svdb")
    assert only_good_files(data / "svdb", mirror)
    assert find_dataset("svdb") is None
    assert len(load_dataset("svdb").entries) == 3
    assert mirror.asked["800.dat"] == 1


def test_ctrl_c_in_a_file_leaves_none_of_it(mirror, data, monkeypatch):
    fetch = pooch.HTTPDownloader.__call__

    def interrupted(self, url, file, *arguments):
        fetch(self, url, file, *arguments)
        if url.endswith("801.dat"):
            os.truncate(file, 10)
            raise KeyboardInterrupt

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        load_dataset("svdb")
    assert (data / "svdb" / "800.atr").is_file()
    assert only_good_files(data / "svdb", mirror)
    assert find_dataset("svdb") is None


def test_two_at_once_fetch_each_file_once(mirror, data):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: download.download_database("svdb/1.0.0", data / "svdb", ("dat",)), range(2)))
    assert mirror.asked["801.dat"] == 1


def test_a_read_only_data_folder_sends_the_download_to_the_cache(mirror, data, tmp_path, monkeypatch):
    data.mkdir()
    access = os.access  # file modes do not stop root
    monkeypatch.setattr(os, "access", lambda path, mode: path != data and access(path, mode))
    assert load_dataset("svdb").entries[0].path.is_relative_to(tmp_path / "cache")
    assert not any(data.iterdir())
    assert find_dataset("svdb")


def test_offline_asks_nothing(mirror, monkeypatch):
    monkeypatch.setenv("ECGSIFT_OFFLINE", "1")
    with pytest.raises(DatasetUnavailable, match="ECGSIFT_OFFLINE"):
        load_dataset("svdb")
    assert not mirror.asked


def test_a_login_page_is_no_list_of_checksums(mirror):
    mirror.files[download.SUMS] = b"<html>Sign in to the Wi-Fi</html>"
    with pytest.raises(DatasetUnavailable, match="no checksums"):
        load_dataset("svdb")


def test_listed_names_stay_inside_the_folder(mirror, data):
    digest = hashlib.sha256(mirror.files["800.hea"]).hexdigest()
    mirror.files[download.SUMS] = "".join(f"{digest} {name}.hea\n" for name in ("800", "../a", "b/../../c")).encode()
    download.download_database("svdb/1.0.0", data / "svdb", ("hea",))
    assert set(mirror.asked) == {download.SUMS, "800.hea"}


@pytest.mark.parametrize(("listening", "message"), [(False, "cannot be reached"), (True, "did not answer")])
def test_a_dead_mirror_is_reported(online, data, monkeypatch, listening, message):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
            monkeypatch.setattr(download, "FIRST_CONTACT_S", 0.2)
        online(silent.getsockname()[1])
        with pytest.raises(DatasetUnavailable, match=f"{message}.*ECGSIFT_DATA"):
            load_dataset("mitdb")
    assert not data.exists()
