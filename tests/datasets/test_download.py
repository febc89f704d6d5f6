import hashlib
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pooch
import pytest

from ecgsift.datasets import download
from ecgsift.datasets.catalog import DatasetUnavailable, find_dataset, load_dataset


@pytest.fixture
def mirror(tmp_path, write_records, serve):
    """Serves three records as svdb."""
    files = {file.name: file.read_bytes() for file in write_records(tmp_path / "site", "800", "801", "802").iterdir()}
    return serve("svdb/1.0.0", files | {"RECORDS": b"800\n801\n802\n", "800.xws": b"unused", "old/800.hea": b"unused"})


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


@pytest.mark.parametrize(
    ("name", "size_mb", "endings"),
    [("nsrdb", 600, "hea dat atr"), ("vfdb", 35, "hea dat atr"), ("cudb", 7, "hea dat atr"), ("ltafdb", 20, "hea atr")],
)
def test_a_rhythm_database_states_its_size_and_fetches_what_it_uses(
    serve, write_records, tmp_path, capsys, name, size_mb, endings
):
    files = {file.name: file.read_bytes() for file in write_records(tmp_path / "site", "01", "02").iterdir()}
    server = serve(f"{name}/1.0.0", files | {"RECORDS": b"01\n02\n", "01.qrs": b"unused"})
    dataset = load_dataset(name)
    assert [entry.name for entry in dataset.entries] == ["01", "02"]
    assert dataset.has_signals == ("dat" in endings)
    assert load_dataset(name) == dataset
    wanted = [f"{record}.{ending}" for record in ("01", "02") for ending in endings.split()]
    assert server.asked == dict.fromkeys([download.SUMS, "RECORDS", *wanted], 1)
    assert f"(about {size_mb} MB)" in capsys.readouterr().err.splitlines()[0]


def test_long_checksums_may_take_longer_than_the_first_contact(mirror, monkeypatch):
    monkeypatch.setattr(download, "FIRST_CONTACT_S", 1.0)
    mirror.files[download.SUMS] += b"\n" * (1 << 19)
    mirror.faults = {download.SUMS: ["slow"]}
    assert "800.hea" in download.fetch_sums(download.mirror_url("svdb/1.0.0"))


def test_checksums_that_trickle_are_given_up(mirror, monkeypatch):
    monkeypatch.setattr(download, "FIRST_CONTACT_S", 0.5)
    mirror.faults = {download.SUMS: ["slow"]}
    with pytest.raises(DatasetUnavailable, match="did not answer"):
        load_dataset("svdb")


def test_checksums_have_a_size_limit(mirror, monkeypatch):
    monkeypatch.setattr(download, "LARGEST_SUMS_MB", 0.0001)
    with pytest.raises(DatasetUnavailable, match="larger than"):
        load_dataset("svdb")
