import io
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecgsift.datasets import ludb, mitdb, published, record_lists
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.record_lists import SIZES, read_list
from ecgsift.datasets.splits import is_reserved
from ecgsift.io import read_record
from pipelines.console import run
from pipelines.fetch import fetch

OUT = Path("data/published")
SHORT_LISTS = {
    "svdb": "record\n802\n801\n",
    "ludb": "record\n1\n",
    "nsrdb": "record\n16265\n",
    "challenge-2017": "record,label\nA00001,A\n",
    "ptb-xl": "record,snomed\n00002_lr,164889003\n",
    "ptbxl-subset": "record,label,patient,snomed\n00001_hr,normal,ptbxl-7,426783006\n01986_lr,LBBB,ptbxl-8,\n",
}


def test_the_lists_hold_the_model_cards_records_and_no_reserved_one():
    lists = {name: [row["record"] for row in read_list(name)] for name in SIZES}
    assert lists["mitdb"] == list(mitdb.RECORDS)
    counts = [48, 52, 485, 100, 15, 6396, 15, 24, 9, 1502, 84, 164, 176, 259]
    assert [len(set(records)) for records in lists.values()] == counts
    assert {name for name, records in lists.items() for record in records if is_reserved(name, record)} == {"nstdb"}
    labels = Counter(row["label"] for row in read_list("ptbxl-subset"))
    assert labels == {"normal": 200, "other": 90, "PVC": 73, "RBBB": 41, "APB": 35, "LBBB": 34, "paced": 12}


@pytest.mark.parametrize("name", ["ludb", "ptbxl-subset", "challenge-2021"])
def test_the_listed_labels_are_those_that_training_reads(real_data, name):
    real_data(name)
    read = {entry.name: (entry.label or "other", entry.rhythm or "") for entry in load_dataset(name).entries}
    listed = {row["record"]: (row["label"], row["rhythm"]) for row in read_list(name) if row["record"] in read}
    assert listed and listed.items() <= read.items()


@pytest.fixture
def command(tmp_path, data, monkeypatch, capsys):
    """Run fetch on short lists, and give its status and all that it printed."""
    (tmp_path / "lists").mkdir()
    for name, text in SHORT_LISTS.items():
        (tmp_path / "lists" / f"{name}.csv").write_text(text)
    monkeypatch.setattr(record_lists, "LISTS", tmp_path / "lists")

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            run(fetch, arguments)
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def site(tmp_path, write_records):
    """`site("a/1", "2")` gives the files of these records by their paths."""

    def write(*records):
        write_records(tmp_path / "site", *records)
        return {f.relative_to(tmp_path / "site").as_posix(): f.read_bytes() for f in (tmp_path / "site").rglob("*.*")}

    return write


@pytest.fixture
def fetched(monkeypatch):
    def load(name):
        monkeypatch.setenv("ECGSIFT_DATA", str(OUT))
        return load_dataset(name).entries

    return load


def test_sizes_come_first_and_only_listed_records_are_fetched_once(command, serve, site, fetched):
    server = serve("svdb/1.0.0", site("800", "801", "802"))
    status, printed = command("svdb", "--dry-run")
    assert (status, printed.split()[-5:]) == (0, ["all", "2", "2", "36", "36"])
    assert not server.asked and not OUT.exists()
    assert command("svdb")[0] == command("svdb")[0] == 0
    assert [entry.name for entry in fetched("svdb")] == ["802", "801"]
    assert list(server.asked.values()) == [1] * 7 and "800.dat" not in server.asked


def test_ptbxl_gets_its_rates_labels_and_patients(command, serve, site, fetched):
    paths = ("records500/00000/00001_hr", "records100/00000/00001_lr", "records100/00000/00002_lr")
    serve("ptb-xl/1.0.3", site(*paths, "records100/01000/01986_lr"))
    subset = [("00001_hr", "normal", "ptb-xl/7", "sinus"), ("01986_lr", "LBBB", "ptb-xl/8", None)]
    assert command("ptbxl-subset", "ptb-xl")[0] == 0
    assert [(e.name, e.label, e.patient, e.rhythm) for e in load_dataset("ptbxl-subset").entries] == subset  # by name
    assert [(e.name, e.label, e.patient, e.rhythm) for e in fetched("ptbxl-subset")] == subset
    assert [(entry.name, entry.rhythm) for entry in fetched("ptb-xl")] == [("00002_lr", "AF")]


def test_ludb_comes_from_its_subfolder(command, serve, site, fetched):
    serve("ludb/1.0.1", site("data/1", "data/2") | {f"data/1.{lead}": b"\0\0" for lead in ludb.ANNOTATORS})
    assert command("ludb")[0] == 0
    assert [entry.name for entry in fetched("ludb")] == ["1"] and len(list(OUT.glob("ludb/1.*"))) == 14


def test_the_challenge_keeps_the_listed_part_of_its_archive(command, serve, site, fetched):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as opened:
        for name, content in site("training2017/A00001", "training2017/A00004").items():
            opened.writestr(name.replace(".dat", ".mat"), content.replace(b".dat 16", b".mat 16"))
    serve("challenge-2017/1.0.0", {"training2017.zip": archive.getvalue(), "REFERENCE-v3.csv": b"A00001,A\nA00004,N\n"})
    assert command("challenge-2017")[0] == 0
    assert [(entry.name, entry.category) for entry in fetched("challenge-2017")] == [("A00001", "AF")]
    assert [file.name for file in OUT.rglob("*.mat")] == ["A00001.mat"]


def test_a_full_database_gives_the_listed_records_without_a_download(command, data, write_records, fetched):
    write_records(data / "svdb", "800", "801", "802")
    assert command("svdb")[0] == 0
    assert [entry.name for entry in fetched("svdb")] == ["802", "801"]


def test_only_the_start_of_nsrdb_is_kept(command, data, write_records, monkeypatch):
    whole = write_records(data / "nsrdb", "16265") / "16265"
    wfdb.wrann("16265", "atr", np.array([9, 500, 900]), list("N~N"), np.array([0, -1, 0]), write_dir=str(whole.parent))
    monkeypatch.setattr(published, "_NSRDB_KEPT_S", 6)
    assert command("nsrdb")[0] == 0
    start, marks = wfdb.rdrecord(str(OUT / "nsrdb/16265")), wfdb.rdann(str(OUT / "nsrdb/16265"), "atr")
    assert start.p_signal == pytest.approx(read_record(whole).signals[: 6 * 128], abs=0.003)
    assert (marks.sample.tolist(), marks.subtype.tolist()) == ([9, 500], [0, -1])


def test_a_failure_spares_the_other_sets_and_the_next_run_goes_on(command, serve, site, data, write_records):
    write_records(data / "nsrdb", "16265")
    server = serve("svdb/1.0.0", site("801", "802"))
    server.faults = {"801.dat": ["corrupt"] * 4}
    status, printed = command("svdb", "nsrdb")
    assert status == 1 and "SHA-256" in printed and "still lacks svdb." in printed
    assert (OUT / "nsrdb/16265.hea").is_file() and not (OUT / "svdb").exists()
    assert command("svdb")[0] == 0 and server.asked["802.dat"] == 1


def test_a_users_own_folder_is_never_changed(command, data, write_records):
    write_records(data / "svdb", "800", "801", "802")
    status, printed = command("svdb", "--out", str(data))
    assert status == 1 and "Choose another --out" in printed and not (data / "svdb/RECORDS").exists()


def test_a_misspelt_list(command):
    assert "Did you mean 'svdb'" in command("svbd")[1]
