import io
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.io import savemat

from ecgsift.datasets import archive
from ecgsift.datasets.catalog import DatasetUnavailable, find_dataset, load_dataset
from ecgsift.datasets.cinc2017 import LABELS_FILE, NAME
from ecgsift.datasets.cinc2017_download import ARCHIVE, REMOTE
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.io import read_record

LABELS = b"A00001,N\nA00002,A\nA00003,O\nA00004,~\n"
RECORDS = ["A00001", "A00002", "A00003", "A00004"]


@pytest.fixture(scope="module")
def recordings():
    """The files of four simulated recordings, in the publisher's format."""
    files = {}
    for seed, name in enumerate(RECORDS):
        samples = np.round(1000 * simulate_ecg("normal", 10, fs=300, seed=seed).record.signals[:, 0]).astype(np.int16)
        savemat(content := io.BytesIO(), {"val": samples[None]}, format="4")
        files[f"{name}.mat"] = content.getvalue()
        files[f"{name}.hea"] = f"{name} 1 300 3000\n{name}.mat 16+24 1000/mV 16 0 {samples[0]} 0 0 ECG\n".encode()
    return files


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def zipped(files, more=None):
    members = {f"training2017/{name}": content for name, content in files.items()}
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as opened:
        for name, member in (members | {"training2017/REFERENCE.csv": b"A00001,O\n"} | (more or {})).items():
            opened.writestr(name, member)
    return content.getvalue()


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def names(dataset):
    return [entry.name for entry in dataset.entries]


@pytest.fixture
def mirror(serve, recordings):
    return serve(REMOTE, {ARCHIVE: zipped(recordings), LABELS_FILE: LABELS, "sample2017.zip": b"unused"})


def test_labels_become_categories(data, recordings):
    write(data / NAME, recordings | {LABELS_FILE: b"\xef\xbb\xbf" + LABELS + b"\r\nA00005,N\r\n"})
    entries = load_dataset(NAME).entries
    assert [(e.category, e.rhythm, e.label) for e in entries] == [
        ("normal", "sinus", "normal"),
        ("AF", "AF", None),
        ("other", None, None),
        ("unreadable", None, None),
    ]
    assert len({entry.patient for entry in entries}) == 4


@pytest.mark.parametrize(
    ("records_in", "labels_in", "prefix"),
    [
        ("training2017", "", b""),
        ("training2017", "training2017", b""),
        ("training", "", b""),
        ("training/A00", "training", b"A00/"),
        ("1.0.0/training/A00", "1.0.0", b""),
    ],
)
def test_a_users_own_copy(data, recordings, records_in, labels_in, prefix):
    write(data / NAME / records_in, recordings)
    write(data / NAME / labels_in, {LABELS_FILE: LABELS.replace(b"A0", prefix + b"A0")})
    dataset = load_dataset(NAME)
    assert names(dataset) == RECORDS
    assert read_record(dataset.entries[0].path).duration_s == 10


def test_the_archives_older_labels_will_not_do(data, recordings):
    write(data / NAME / "training2017", recordings | {"REFERENCE.csv": LABELS})
    with pytest.raises(InputError, match=f"lacks .*{LABELS_FILE}") as caught:
        load_dataset(NAME)
    assert not isinstance(caught.value, DatasetUnavailable)


@pytest.mark.parametrize("line", [b"A00002,X", b"A00002", b"A00002,N,N", b",N", b"\xff\0"])
def test_a_damaged_label_is_named(data, recordings, line):
    write(data / NAME, recordings | {LABELS_FILE: b"A00001,N\n" + line})
    with pytest.raises(InputError, match=f"{LABELS_FILE}, line 2.*Download it again"):
        load_dataset(NAME)


def test_downloads_once_and_keeps_only_recordings_and_labels(mirror, data, recordings, capsys):
    dataset = load_dataset(NAME)
    assert names(dataset) == RECORDS
    assert load_dataset(NAME) == load_dataset(data / NAME) == dataset
    assert mirror.asked == {"SHA256SUMS.txt": 1, ARCHIVE: 1, LABELS_FILE: 1}
    assert held(data / NAME) == recordings | {LABELS_FILE: LABELS}
    assert "(about 100 MB)" in capsys.readouterr().err.splitlines()[0]


@pytest.mark.parametrize(
    ("file", "fault", "message"),
    [(ARCHIVE, "corrupt", "SHA-256"), (LABELS_FILE, "corrupt", "SHA-256"), (ARCHIVE, "cut", "connection broke")],
)
def test_a_failed_download_is_not_used_and_is_redone(mirror, file, fault, message):
    mirror.faults = {file: [fault] * 4}
    with pytest.raises(DatasetUnavailable, match=f"partly downloaded.*{message}"):
        load_dataset(NAME)
    assert find_dataset(NAME) is None
    assert names(load_dataset(NAME)) == RECORDS


def test_ctrl_c_while_unpacking_keeps_the_archive(mirror, data, recordings, monkeypatch):
    copy = shutil.copyfileobj

    def interrupted(source, target, *arguments):
        if str(getattr(target, "name", "")).endswith("A00003.mat"):
            target.write(source.read(10))
            raise KeyboardInterrupt
        copy(source, target, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(shutil, "copyfileobj", interrupted)
        load_dataset(NAME)
    assert not (data / NAME / "A00003.mat").exists()
    assert find_dataset(NAME) is None
    load_dataset(NAME)
    assert held(data / NAME) == recordings | {LABELS_FILE: LABELS}
    assert mirror.asked[ARCHIVE] == 1


def test_two_at_once_fetch_the_archive_once(mirror):
    with ThreadPoolExecutor(2) as pool:
        assert list(map(names, pool.map(load_dataset, [NAME] * 2))) == [RECORDS] * 2
    assert mirror.asked[ARCHIVE] == 1


@pytest.mark.parametrize("member", ["../A00009.hea", "a/../../A00009.hea", "..\\A00009.hea", "{}/A00009.hea"])
def test_a_path_that_leaves_the_folder_is_refused(serve, recordings, tmp_path, member):
    serve(REMOTE, {ARCHIVE: zipped(recordings, {member.format(tmp_path): b"x"}), LABELS_FILE: LABELS})
    with pytest.raises(DatasetUnavailable, match=f"{ARCHIVE} holds .* leaves its folder"):
        load_dataset(NAME)
    assert not [*tmp_path.rglob("*.hea"), *tmp_path.rglob("*.zip")]


def test_an_archive_that_unpacks_too_large_is_refused(serve, recordings, data, monkeypatch):
    monkeypatch.setattr(archive, "LARGEST_UNPACKED_MB", 1)
    serve(REMOTE, {ARCHIVE: zipped(recordings | {"A00009.mat": bytes(1_000_000)}), LABELS_FILE: LABELS})
    with pytest.raises(DatasetUnavailable, match="limit of 1 MB"):
        load_dataset(NAME)
    assert not list(data.rglob("*.mat"))


@pytest.fixture
def loose_mirror(serve, recordings):
    """Its only checksums are beside the loose records, and one file in its archive differs from them."""
    files = {f"training/A00/{name}": content for name, content in recordings.items()}
    files |= {f"training/{LABELS_FILE}": LABELS.replace(b"A0", b"A00/A0")}
    files |= {ARCHIVE: zipped(recordings | {"A00002.mat": b"other", "A00009.hea": b"unlisted"})}
    return serve(REMOTE, files, sums="training/SHA256SUMS")


@pytest.mark.parametrize("top_sums", [{}, {"SHA256SUMS.txt": b"0" * 64 + b" sample2017.zip\n"}])
def test_without_a_sum_for_the_archive_each_record_is_checked(loose_mirror, data, recordings, top_sums):
    loose_mirror.files |= top_sums
    assert names(load_dataset(NAME)) == RECORDS
    assert held(data / NAME) == recordings | {LABELS_FILE: loose_mirror.files[f"training/{LABELS_FILE}"]}
    assert [name for name in loose_mirror.asked if "A00/" in name] == ["training/A00/A00002.mat"]


def test_an_unreadable_archive_is_fetched_again(loose_mirror):
    loose_mirror.faults = {ARCHIVE: ["corrupt"]}
    with pytest.raises(DatasetUnavailable, match="not a readable zip"):
        load_dataset(NAME)
    assert names(load_dataset(NAME)) == RECORDS


def test_without_any_sums_nothing_is_fetched(mirror, data):
    del mirror.files["SHA256SUMS.txt"]
    with pytest.raises(DatasetUnavailable, match="404 for SHA256SUMS"):
        load_dataset(NAME)
    assert not data.exists()


def test_a_real_recording_opens(real_data):
    real_data(NAME)
    if not (dataset := find_dataset(NAME)):
        pytest.skip("the download is unfinished")
    assert read_record(dataset.entries[0].path).fs == 300
