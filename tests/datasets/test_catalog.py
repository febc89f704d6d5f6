import shutil
from pathlib import Path

import pytest

from ecgsift.datasets import mitdb
from ecgsift.datasets.catalog import NAMES, DatasetUnavailable, find_dataset, load_dataset
from ecgsift.datasets.labels_table import read_labels
from ecgsift.errors import InputError


def names(dataset):
    return [entry.name for entry in dataset.entries]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "simulated"])
def test_a_missing_set_says_how_to_get_it(data, name):
    assert find_dataset(name) is None
    with pytest.raises(DatasetUnavailable, match=f"{name} is not in.*ECGSIFT_DATA"):
        load_dataset(name)
    assert not data.exists()


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'mitdb'"):
        load_dataset("mitbd")


def test_part_of_mitdb_is_a_fault_and_not_an_absence(data, write_records):
    write_records(data / "mitdb", "100", "101")
    assert find_dataset("mitdb") is None
    with pytest.raises(InputError, match=r"mitdb lacks .*102\.hea") as caught:
        load_dataset("mitdb")
    assert not isinstance(caught.value, DatasetUnavailable)


@pytest.mark.parametrize("place", ["svdb", "svdb/1.0.0"])
def test_part_of_svdb_will_do(data, write_records, place):
    folder = write_records(data / place, "801", "802")
    (folder / "RECORDS").write_text("800\n801\n802\n")
    dataset = load_dataset("svdb")
    assert names(dataset) == ["801", "802"]
    assert not dataset.labels_windows
    assert load_dataset(folder) == dataset


def test_a_named_set_with_an_unannotated_or_truncated_record(data, write_records):
    folder = write_records(data / "svdb", "801", "802")
    (folder / "801.dat").write_bytes(b"\0" * 100)
    with pytest.raises(InputError, match=r"801.*truncated"):
        load_dataset("svdb")
    (folder / "802.atr").unlink()
    with pytest.raises(InputError, match=r"lacks .*802\.atr"):
        load_dataset("svdb")


def test_fantasia_keeps_its_beats_in_ecg_files(data, write_records):
    folder = write_records(data / "fantasia", "f1o01")
    (folder / "f1o01.atr").rename(folder / "f1o01.ecg")
    assert [entry.annotator for entry in load_dataset("fantasia").entries] == ["ecg"]


def test_ltafdb_needs_no_signal_files(data, write_records):
    folder = write_records(data / "ltafdb", "00")
    (folder / "00.dat").unlink()
    dataset = load_dataset("ltafdb")
    assert (names(dataset), dataset.has_signals) == (["00"], False)
    assert load_dataset(folder) == dataset


@pytest.mark.parametrize(
    ("name", "rhythm", "labels_beats", "has_beats"),
    [("nsrdb", "sinus", True, True), ("cudb", None, False, True), ("vfdb", None, False, False)],
)
def test_what_a_rhythm_database_labels(data, write_records, name, rhythm, labels_beats, has_beats):
    write_records(data / name, "1")
    dataset = load_dataset(name)
    assert (dataset.entries[0].rhythm, dataset.labels_beats, dataset.has_beats) == (rhythm, labels_beats, has_beats)


def test_mitdb_has_its_folds_and_47_patients(real_data):
    real_data("mitdb")
    entries = load_dataset("mitdb").entries
    assert len({entry.patient for entry in entries}) == 47
    assert tuple(tuple(e.name for e in entries if e.fold == fold) for fold in range(4)) == mitdb.FOLDS


def test_nstdb_leaves_out_the_noise_records(real_data):
    real_data("nstdb")
    assert len(load_dataset("nstdb").entries) == 12


def test_copies_of_201_and_202_are_one_person_under_any_name(real_data, tmp_path):
    folder = real_data("mitdb")
    for record, name in (("200", "a"), ("201", "b"), ("202", "c")):
        shutil.copyfile(folder / f"{record}.dat", tmp_path / f"{record}.dat")
        for extension in ("hea", "atr"):
            shutil.copyfile(folder / f"{record}.{extension}", tmp_path / f"{name}.{extension}")
    a, b, c = (entry.patient for entry in load_dataset(tmp_path).entries)
    assert a != b == c


def test_a_folder_of_annotated_records(tmp_path, write_records):
    write_records(tmp_path / "own" / "ward", "201")
    folder = write_records(tmp_path / "own", "201", "202")
    (folder / "._201.hea").write_bytes(b"\0\5")
    dataset = load_dataset("own")
    assert names(dataset) == ["201", "202", "ward/201"]
    assert len({entry.patient for entry in dataset.entries}) == 3
    assert all(entry.path.is_absolute() and entry.annotator == "atr" for entry in dataset.entries)


def test_folders_of_one_name_have_their_own_patients(tmp_path, write_records):
    first, second = (write_records(tmp_path / str(seed) / "ecg", "1", seed=seed) for seed in (1, 2))
    assert load_dataset(first).entries[0].patient != load_dataset(second).entries[0].patient


def test_segments_need_no_annotations_of_their_own(tmp_path, write_records):
    write_records(tmp_path, "a", "b")
    (tmp_path / "a.atr").rename(tmp_path / "whole.atr")
    (tmp_path / "b.atr").unlink()
    (tmp_path / "whole.hea").write_text("whole/2 2 128 2560\na 1280\nb 1280\n")
    assert names(load_dataset(tmp_path)) == ["whole"]


@pytest.mark.parametrize(
    ("file", "message"), [("b.atr", "no annotation file"), ("b.hea", "record is missing"), ("b.dat", r"b\.dat")]
)
def test_a_missing_file_is_named(tmp_path, write_records, file, message):
    (write_records(tmp_path, "a", "b") / file).unlink()
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path)


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no WFDB records"):
        load_dataset(tmp_path)


@pytest.mark.parametrize(
    ("encoding", "separator", "end"),
    [("utf-8", ",", "\n"), ("utf-8-sig", ";", "\r\n"), ("utf-16", "\t", "\r\n"), ("cp1252", ",", "\r")],
)
def test_labels_as_spreadsheets_save_them(tmp_path, write_records, encoding, separator, end):
    write_records(tmp_path, "007", "b", "c", "d")
    text = 'Ward 3|Patient,Record ,"LABEL",|Zoë,7,lbbb,|,,,|Zoë,b.hea, Normal,|,c,other|,d,PVC||'
    (tmp_path / "Labels.csv").write_bytes(text.replace(",", separator).replace("|", end).encode(encoding))
    entries = load_dataset(tmp_path).entries
    assert [(e.name, e.label) for e in entries] == [("007", "LBBB"), ("b", "normal"), ("c", None), ("d", "PVC")]
    assert [e.patient.partition("/")[2] for e in entries] == ["Zoë", "Zoë", "c", "d"]


def test_labels_may_name_other_formats(tmp_path):
    (tmp_path / "watch.csv").write_text("time,ecg\n" + "".join(f"{i / 100},{i % 7}\n" for i in range(1000)))
    (tmp_path / "labels.csv").write_text("record,label\nwatch,normal\n")
    (entry,) = load_dataset(tmp_path).entries
    assert (entry.path.name, entry.annotator) == ("watch.csv", None)


def test_names_without_extension_or_zeros_are_found_in_one_listing(tmp_path, monkeypatch):
    for number in range(12):
        (tmp_path / f"{number:03}.edf").touch()
    (table := tmp_path / "labels.csv").write_text("record,label\n" + "".join(f"{n},PVC\n" for n in range(12)))
    listed, iterdir = [], Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda folder: listed.append(folder) or iterdir(folder))
    assert [row.name for row in read_labels(table, any_label=False)] == [f"{n:03}.edf" for n in range(12)]
    assert listed == [tmp_path]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("record,label\na,LBB\n", "line 2: Unknown label 'LBB'. Did you mean 'LBBB'"),
        ("record,label\na\n", "line 2: Unknown label ''"),
        ("record,label\na,PVC\nz,PVC\n", "line 3: record 'z' is missing"),
        ("record,label\na,PVC\na.hea,APB\n", "'a' is listed 2 times"),
        ("record,label\n,PVC\n", "name is empty"),
        ("record,label\n../a,PVC\n", "outside the folder"),
        ("record,label\n", "no records"),
        ("a,PVC\n", "no header row"),
        ("", "no header row"),
    ],
)
def test_faults_in_labels(tmp_path, write_records, text, message):
    (write_records(tmp_path, "a") / "labels.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path)
