import os

import pytest

from ecgsift.datasets import ptbxl, ptbxl_table, snomed
from ecgsift.datasets.catalog import DatasetUnavailable, find_dataset, load_dataset
from ecgsift.datasets.ptbxl import NAME, STATEMENTS_FILE, SUBSET
from ecgsift.datasets.ptbxl_download import REMOTE
from ecgsift.errors import InputError
from ecgsift.io import read_record

HEADER = "ecg_id,patient_id,report,scp_codes,filename_lr\n"
TABLE = HEADER + (
    "1,7.0,\"ä, ö\",\"{'SR': 0.0, 'NORM': 100.0}\",records100/00000/00001_lr\n"
    "2,7.0,,\"{'AFIB': 0.0, 'PVC': 100.0, 'IMI': 15.0}\",records100/00000/00002_lr\n"
    "1999,8.0,,{'LVH': 50.0},records100/01000/01999_lr\n"
    "2000,9.0,,{'SR': 0.0},records100/02000/02000_lr\n"
)
RECORDS = ["00001_lr", "00002_lr", "01999_lr"]


def names(dataset):
    return [entry.name for entry in dataset.entries]


@pytest.fixture
def write_site(write_records):
    """Write simulated records and their table as the publisher lays them out."""

    def write(folder):
        for record in (*RECORDS, "02000_lr"):
            write_records(folder / "records100" / f"{record[:2]}000", record)
        (folder / ptbxl_table.FILE).write_text(TABLE, encoding="utf-8")
        return folder

    return write


@pytest.fixture
def site_files(tmp_path, write_site):
    site = write_site(tmp_path / "site")
    return {file.relative_to(site).as_posix(): file.read_bytes() for file in site.rglob("*.*")}


@pytest.fixture
def mirror(serve, site_files):
    return serve(REMOTE, site_files)


@pytest.fixture
def write_subset(data, write_records):
    def write(*records):
        rows = "".join(f"{record},other\n" for record in records)
        (write_records(data / SUBSET, *records) / "labels.csv").write_text(f"record,label\n{rows}")

    return write


def test_downloads_the_first_records_flat_with_their_statements(mirror, data, capsys):
    dataset = load_dataset(NAME)
    assert [(e.name, e.rhythm, e.patient) for e in dataset.entries] == [
        ("00001_lr", "sinus", "ptb-xl/7"),
        ("00002_lr", "AF", "ptb-xl/7"),
        ("01999_lr", None, "ptb-xl/8"),
    ]
    assert all(entry.path.parent == data / NAME and read_record(entry.path).n_samples for entry in dataset.entries)
    assert (data / NAME / STATEMENTS_FILE).read_text() == 'ecg_id,snomed\n1,426783006\n2,"164889003,164884008"\n1999,\n'
    assert load_dataset(NAME) == dataset
    assert list(mirror.asked.values()) == [1] * 8
    assert "(about 65 MB)" in capsys.readouterr().err.splitlines()[0]


@pytest.mark.parametrize("file", [ptbxl_table.FILE, "records100/01000/01999_lr.dat"])
def test_a_failed_download_is_not_used_and_resumes(mirror, file):
    mirror.faults = {file: ["corrupt"] * 4}
    with pytest.raises(DatasetUnavailable, match=r"partly downloaded.*SHA-256"):
        load_dataset(NAME)
    assert find_dataset(NAME) is None
    assert names(load_dataset(NAME)) == RECORDS
    assert mirror.asked["records100/00000/00001_lr.dat"] == 1


def test_a_record_without_a_checksum_is_not_fetched(serve, site_files):
    table = TABLE.replace("records100/00000/00002_lr", "../00002_lr").encode()
    server = serve(REMOTE, site_files | {ptbxl_table.FILE: table})
    with pytest.raises(DatasetUnavailable, match=r"no checksum for \.\./00002_lr"):
        load_dataset(NAME)
    assert set(server.asked) == {"SHA256SUMS.txt", ptbxl_table.FILE}


@pytest.mark.parametrize("place", [NAME, REMOTE])
def test_a_copy_in_the_publishers_layout(data, write_site, place):
    write_site(data / place)
    assert [(e.name, e.rhythm) for e in load_dataset(NAME).entries] == [
        *zip(RECORDS, ("sinus", "AF", None), strict=True)
    ]


def test_statements_alone_will_do_and_two_rates_are_one_record(data, write_records):
    folder = write_records(data / NAME, "00001_lr", "00001_hr", "00002_hr")
    (folder / STATEMENTS_FILE).write_text('ecg_id,snomed\n1,"426783006,164890007"\n')
    assert [(e.name, e.rhythm) for e in load_dataset(NAME).entries] == [("00001_lr", "flutter"), ("00002_hr", None)]


def test_records_without_statements_are_a_fault(data, write_records):
    write_records(data / NAME, "00001_lr")
    with pytest.raises(InputError, match=f"lacks .*{ptbxl_table.FILE}"):
        load_dataset(NAME)


@pytest.mark.parametrize("text", ["id,codes\n1,2\n", "ecg_id,snomed\none,2\n", "ecg_id,snomed\n1\n"])
def test_damaged_statements(tmp_path, text):
    (tmp_path / STATEMENTS_FILE).write_text(text)
    with pytest.raises(InputError, match=f"{STATEMENTS_FILE}: this is not a table"):
        ptbxl.read_statements(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column ecg_id"),
        ("ecg_id,patient_id,filename_lr\n", "no column scp_codes"),
        (HEADER + "x,1,,{},a\n", "line 2: ecg_id"),
        (HEADER + "1,1\n", "line 2: scp_codes"),
        (HEADER + "1,1,,['SR'],a\n", "line 2: scp_codes"),
        (HEADER + "1,1,,dict(SR=0),a\n", "line 2: scp_codes"),  # it would pass if it were run as code
    ],
)
def test_a_damaged_table(tmp_path, text, message):
    (tmp_path / ptbxl_table.FILE).write_text(text)
    with pytest.raises(InputError, match=f"{ptbxl_table.FILE}.*{message}"):
        ptbxl_table.read_table(tmp_path)


def test_the_statements_on_rhythm_give_one():
    rhythms = {
        "SBRAD": "sinus",
        "AFLT": "flutter",
        "PACE": "paced",
        "PSVT": "SVT",
        "BIGU": "bigeminy",
        "3AVB": "complete",
    }
    assert {each: snomed.name_rhythm({ptbxl_table.SNOMED[each]}) for each in rhythms} == rhythms


def test_a_record_that_the_subset_holds_counts_once_at_any_rate(mirror, write_subset):
    write_subset("00002_hr", "05000_hr")
    assert names(load_dataset(NAME)) == ["00001_lr", "01999_lr"]
    assert [(e.name, e.rhythm) for e in load_dataset(SUBSET).entries] == [("00002_hr", "AF"), ("05000_hr", None)]


def test_a_subset_that_holds_every_record(data, write_site, write_subset):
    write_site(data / NAME)
    write_subset(*RECORDS)
    with pytest.raises(InputError, match=f"Use {SUBSET}"):
        load_dataset(NAME)


def test_the_subset_finds_statements_that_went_to_the_cache(mirror, data, write_subset, monkeypatch):
    write_subset("00002_hr")
    access = os.access  # file modes do not stop root
    monkeypatch.setattr(os, "access", lambda path, mode: path != data and access(path, mode))
    assert not load_dataset(NAME).entries[0].path.is_relative_to(data)
    assert load_dataset(SUBSET).entries[0].rhythm == "AF"


def test_a_patient_of_both_data_sets_is_one_person(data, write_site, write_records):
    write_site(data / NAME)
    (write_records(data / SUBSET, "00001_hr") / "labels.csv").write_text("record,label,patient\n00001_hr,PVC,ptbxl-7\n")
    assert load_dataset(SUBSET).entries[0].patient == load_dataset(NAME).entries[0].patient
