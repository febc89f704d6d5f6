import pytest

from ecgsift.datasets import mitdb
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_out_of_view, is_reserved, is_set_aside, without_reserved

# How many records each database has without its reserved ones.
UNRESERVED = {"svdb": 52, "nsrdb": 9, "challenge-2017": 6396, "cudb": 24, "vfdb": 15, "ludb": 100}
NUMBERED = {
    "challenge-2017": [f"A{number:05}" for number in range(1, 8529)],
    "cudb": [f"cu{number:02}" for number in range(1, 36)],
    "ludb": [str(number) for number in range(1, 201)],
    "vfdb": [str(number) for number in (*range(418, 431), 602, 605, 607, 609, 610, 611, 612, 614, 615)],
}


@pytest.mark.parametrize(
    ("name", "reserved", "free"),
    [
        ("svdb", "803", "801"),
        ("nsrdb", "16272", "16265"),
        ("vfdb", "420", "42"),
        ("cudb", "cu03", "cu04"),
        ("ludb", "2", "1"),
        ("challenge-2017", "A00004", "A00005"),
        ("challenge-2015", "a103l", "a105l"),
        ("challenge-2021", "JS01052", "JS01053"),
        ("challenge-2021", "A0150", "A0151"),
        ("challenge-2021", "A0001", "E00001"),
        ("irhythm", "0" * 32 + "_0001", "011e3d518c1ed1b4b8555b145e42e435_0010"),
    ],
)
def test_reserved_records_are_left_out(tmp_path, name, reserved, free):
    entries = tuple(Entry(tmp_path / record, record, record) for record in (reserved, free))
    assert without_reserved(Dataset(name, entries, labels_beats=False)) == Dataset(
        name, entries[1:], labels_beats=False
    )


def test_all_of_nstdb_is_reserved_and_nothing_of_other_sets():
    assert is_reserved("nstdb", "118e00")
    assert not any(is_reserved(name, "120") for name in ("mitdb", "ltafdb", "ptb-xl", "ptbxl-subset", "ward"))


@pytest.mark.parametrize("name", NUMBERED)
def test_a_whole_database_leaves_the_known_count_and_none_is_also_set_aside(name):
    assert sum(not is_reserved(name, record) for record in NUMBERED[name]) == UNRESERVED[name]
    assert not any(is_reserved(name, record) and is_set_aside(name, record) for record in NUMBERED[name])


def test_the_test_side_of_the_rhythm_task():
    assert [record for record in mitdb.RECORDS if is_set_aside("mitdb", record)] == sorted(mitdb.DS2)
    assert [record for record in NUMBERED["challenge-2017"][:6] if is_set_aside("challenge-2017", record)] == [
        "A00001",
        "A00005",
    ]
    assert is_set_aside("vfdb", "422") and is_set_aside("cudb", "cu02")
    assert all(is_set_aside(name, "1") for name in ("ptb-xl", "ptbxl-subset", "nsrdb", "irhythm", "challenge-2015"))
    assert not any(is_set_aside(name, "1") for name in ("ltafdb", "svdb", "ludb", "vfdb", "challenge-2021", "ward"))


@pytest.mark.parametrize(
    ("name", "hidden", "shown"),
    [("irhythm", "0b_0002", "1a_0001"), ("challenge-2015", "a105l", "v102s"), ("challenge-2017", "A00005", "A00009")],
)
def test_the_part_that_is_out_of_view(name, hidden, shown):
    assert is_out_of_view(name, hidden) and not is_out_of_view(name, shown)
    assert not is_out_of_view("mitdb", hidden)


@pytest.mark.parametrize("name", UNRESERVED)
def test_a_folder_of_the_unreserved_size_holds_no_reserved_record(real_data, name):
    count = len(list(real_data(name).rglob("*.hea")))
    if count != UNRESERVED[name]:
        pytest.skip(f"{name} has {count} records, so it is not the copy without the reserved ones")
    dataset = load_dataset(name)
    assert len(dataset.entries) == count
    assert without_reserved(dataset) == dataset
