import os
from pathlib import Path

import pytest

from ecgsift.io import find_recordings, recording_files, recording_name

FOLDER = {
    "100.hea": "100 1 360\n100.dat 212\n",
    "100.dat": "x",
    "100.atr": "x",
    "100.csv": "time,ecg,label\n",
    "A1.hea": "A1 1 300\nA1.mat 16+24\n",
    "A1.mat": "x",
    "broken.hea": "?",
    "long.hea": "long/2 1 360\nlong_1 5\n~ 5\n",
    "long_1.hea": "long_1 1 360\nother.dat 16\n",
    "other.dat": "x",
    "pm.info": "x",
    "pm.mat": "x",
    "sub/night 1.EDF": "x",
    "sub/beats.csv": "time,ecg\n",
    "out/100/beats.csv": "sample,time_s,label,confidence\n",
    "out/100/windows.csv": "start_s,end_s,label,confidence\n",
    "out/100/report.html": "x",
    "reference.csv": "time_s,symbol\n",
    "people.csv": "ID,Sex,Age,Rhythms\n",
    **dict.fromkeys(
        ["RECORDS", "README.txt", "labels.csv", "SHA256SUMS.txt", "LICENSE.txt", "100annotations.txt"], "x"
    ),
    **dict.fromkeys([".hidden.csv", "._100.hea", "~$open.xlsx", ".git/a.txt", "__MACOSX/a.csv", "plot.png"], "x"),
}


@pytest.fixture
def folder():
    for name, text in FOLDER.items():
        Path("data", name).parent.mkdir(parents=True, exist_ok=True)
        Path("data", name).write_text(text)
    return Path("data")


def test_a_folder_means_each_recording_once(folder):
    expected = ["100.csv", "100.hea", "A1.hea", "broken.hea", "long.hea", "pm.mat", "sub/beats.csv", "sub/night 1.EDF"]
    (folder / "sub/loop").symlink_to(folder.absolute())
    again = [folder / "100", folder.absolute() / "100.dat", folder / "pm.info", folder / "A1.mat", folder / "sub"]
    assert find_recordings([folder, *again]) == [folder / name for name in expected]


def test_a_file_that_is_named_is_always_taken(folder):
    paths = [folder / "labels.csv", folder / "long_1.hea"]
    assert find_recordings(paths) == paths


def test_what_cannot_be_read_stays_in_the_list_and_fails_when_opened(refusal):
    Path("none").mkdir()
    Path("empty.csv").touch()
    os.mkfifo("pipe.csv")
    causes = {"gone.csv": "no such file", "none": "no recordings", "empty.csv": "empty", "pipe.csv": "pipe"}
    causes["x" * 300] = "cannot read"
    assert find_recordings(causes) == [Path(name) for name in causes]
    for name, cause in causes.items():
        assert cause in refusal(name)


def test_names_and_files(folder):
    assert [recording_name(folder / name) for name in ("100.atr", "sub/night 1.EDF")] == ["100", "night 1"]
    assert recording_files(folder / "100") == [folder / "100.hea", folder / "100.dat"]
    assert recording_files(folder / "broken") == [folder / "broken.hea"]
    assert recording_files(folder / "gone") == []


def test_a_folder_is_listed_once_however_many_recordings_it_holds(monkeypatch):
    for i in range(20):
        for name in (f"{i}.csv", f"{i}.edf", f"sub-{i}_physio.tsv.gz", f"sub-{i}_physio.json"):
            Path(name).write_text("x")
    listed, scandir = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: listed.append(path) or scandir(path))
    files = [file for recording in find_recordings(".") for file in recording_files(recording)]
    assert (len(files), len(listed)) == (80, 1)
