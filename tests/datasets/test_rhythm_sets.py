"""The patch strips, the ICU alarms and the Challenge 2021, on made-up files in their publishers' layouts."""

import io
import json
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecgsift.datasets import download, record_lists, snomed
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.catalog import DatasetUnavailable, load_dataset
from ecgsift.datasets.needs import load_with_beats
from ecgsift.datasets.published import fetch_list, plan_fetch
from ecgsift.errors import InputError
from ecgsift.io import open_record
from ecgsift.labels import KINDS

STRIP, OTHER_STRIP = "a" * 32 + "_0010", "b" * 32 + "_0001"
SAMPLES = np.random.default_rng(0).integers(-2000, 2000, (82_500, 3)).astype("<i2")
ZIP = "CARDIOL_MAY_2017.zip"


def episodes(*rows):
    keys = ("onset", "offset", "rhythm_name")
    return json.dumps({"episodes": [dict(zip(keys, row, strict=True)) for row in rows]}).encode()


def strip_files(name):
    files = {f"{name}_rev{number}.episodes.json": episodes((1, 6000, "AFL")) for number in range(6)}
    committee = episodes((2001, 6000, "SUDDEN_BRADY"), (1, 2000, "NSR"))
    return files | {f"{name}.ecg": SAMPLES[:6000, 0].tobytes(), f"{name}_grp2.episodes.json": committee}


def archive(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as opened:
        for name, member in files.items():
            opened.writestr(f"CARDIOL_MAY_2017/{name}", member)
    return {ZIP: content.getvalue()}


def mat_files(path, fs, length, signals, comment=""):
    name = Path(path).name
    lines = [f"{name} {len(signals)} {fs} {length}"]
    lines += [f"{name}.mat 16+24 {gain} 16 0 0 0 0 {label}" for label, gain in signals.items()]
    samples = bytes(24) + SAMPLES[:length, : len(signals)].tobytes()
    return {f"{path}.hea": "\n".join([*lines, comment]).encode(), f"{path}.mat": samples}


def alarm_files():
    signals = {"II": "7247/mV", "PLETH": "1.253e+04/NU", "MCL": "1.052e+04/mV"}
    files = {"training/ALARMS": b"v102s,Ventricular_Tachycardia,0\na103l,Asystole,1\nt106s,Tachycardia,1\n"}
    for name, length in {"v102s": 75_000, "a103l": 82_500, "t106s": 75_000}.items():
        files |= mat_files(f"training/{name}", 250, length, signals)
    return files


def hospital_files():
    codes = {
        "chapman_shaoxing/g2/JS01053": "#Dx: 164890007,59118001",
        "ningbo/g1/JS10647": "# Dx: 164890007",
        "georgia/g1/E00001": "# Dx: 426177001",
        "ptb-xl/g1/HR00001": "# Dx: 426783006",
    }
    records = (mat_files(f"training/{path}", 500, 5000, {"I": "1000/mV"}, line) for path, line in codes.items())
    return {name: content for files in records for name, content in files.items()}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture
def listed(tmp_path, monkeypatch):
    """`listed(name, text)` stands in for a data set's list."""
    monkeypatch.setattr(record_lists, "LISTS", tmp_path)
    return lambda name, text: (tmp_path / f"{name}.csv").write_text(text)


def fetch(name):
    fetch_list(plan_fetch(name, Path("out")))
    assert plan_fetch(name, Path("out")).is_done
    return load_dataset(Path("out", name)).entries


@pytest.mark.parametrize("place", ["irhythm", "irhythm/CARDIOL_MAY_2017", "CARDIOL_MAY_2017"])
def test_a_strip_is_a_record_with_seven_readings_and_its_folder_is_untouched(data, place):
    folder = write(data / place, strip_files(STRIP))
    (entry,) = load_dataset("irhythm").entries
    assert (entry.name, entry.patient) == (STRIP, "irhythm/" + "a" * 32)
    source = open_record(entry.path)
    assert (source.fs, source.calibrated) == (200, False)
    assert np.array_equal(source.read(0, 6000, [0]), SAMPLES[:6000, :1])
    rhythms = read_annotations(entry.path, entry.annotator, 6000).rhythms
    assert {name: spans.tolist() for name, spans in rhythms.items()} == {"N": [[0, 2000]], "B3": [[2000, 6000]]}
    assert list(read_annotations(entry.path, "rev5", 6000).rhythms) == ["AFL"]
    assert len(list(folder.iterdir())) == 8
    with pytest.raises(InputError, match="no beats"):
        load_with_beats("irhythm")


def test_a_changed_reading_is_converted_again(data):
    write(data / "irhythm", strip_files(STRIP))
    load_dataset("irhythm")
    write(data / "irhythm", {f"{STRIP}_grp2.episodes.json": episodes((1, 6000, "EAR"))})
    assert list(read_annotations(load_dataset("irhythm").entries[0].path, "atr", 6000).rhythms) == ["EAR"]


@pytest.mark.parametrize(
    ("ending", "content", "cause"),
    [
        (".ecg", b"\0" * 100, "it has 100 bytes"),
        ("_rev1.episodes.json", b"[]", "not a list of episodes"),
        ("_rev1.episodes.json", episodes(), "do not cover"),
        ("_rev1.episodes.json", episodes((1, 10, "NSR"), (20, 6000, "VT")), "do not cover"),
        ("_grp2.episodes.json", episodes((1, 6000, "PAUSE")), "'PAUSE' is none"),
    ],
)
def test_a_damaged_file_of_a_strip_is_named(data, ending, content, cause):
    write(data / "irhythm", strip_files(STRIP) | {STRIP + ending: content})
    with pytest.raises(InputError, match=f"{STRIP}{ending}: .*{cause}"):
        load_dataset("irhythm")


@pytest.mark.parametrize("given", ["irhythm", "data/irhythm"])
def test_a_missing_reading_is_named(data, given):
    (write(data / "irhythm", strip_files(STRIP)) / f"{STRIP}_rev4.episodes.json").unlink()
    with pytest.raises(InputError, match=f"{STRIP}_rev4"):
        load_dataset(given)


def test_the_strips_come_from_their_own_site_unless_there_is_a_mirror(monkeypatch):
    monkeypatch.delenv("ECGSIFT_MIRROR", raising=False)
    assert download.mirror_url("irhythm") == "https://irhythm.github.io/public_data"


@pytest.mark.parametrize(
    ("content", "cause"), [({ZIP: b"<html>"}, "not a readable zip"), (archive({}), "does not hold")]
)
def test_the_strips_download_after_a_bad_archive(serve, content, cause):
    server = serve("irhythm", content)
    with pytest.raises(DatasetUnavailable, match=cause):
        load_dataset("irhythm")
    server.files |= archive(strip_files(STRIP) | strip_files(OTHER_STRIP))
    assert [entry.name for entry in load_dataset("irhythm").entries] == [STRIP, OTHER_STRIP]


def test_fetch_keeps_the_listed_strips(serve, listed):
    serve("irhythm", archive(strip_files(STRIP) | strip_files(OTHER_STRIP)))
    listed("irhythm", f"record\n{OTHER_STRIP}\n")
    assert [entry.name for entry in fetch("irhythm")] == [OTHER_STRIP]


@pytest.mark.parametrize("sums", ["training/SHA256SUMS", download.SUMS])
def test_alarms_download_as_the_ecg_leads_of_their_last_40_s(serve, sums):
    server = serve("challenge-2015/1.0.0", alarm_files(), sums)
    entries = load_dataset("challenge-2015").entries
    assert [(e.name, e.alarm, e.is_true_alarm) for e in entries] == [
        ("v102s", "VT", False),
        ("a103l", "asystole", True),
    ]
    assert "training/t106s.mat" not in server.asked
    for entry in entries:
        cut = wfdb.rdrecord(str(entry.path), physical=False)
        assert (cut.sig_name, cut.adc_gain, cut.fs) == (["II", "MCL"], [7247, 10520], 250)
        assert np.array_equal(cut.d_signal, SAMPLES[65_000:75_000, [0, 2]])


def test_fetch_keeps_the_listed_alarms_cut(serve, listed):
    server = serve("challenge-2015/1.0.0", alarm_files(), "training/SHA256SUMS")
    listed("challenge-2015", "record,alarm,is_true\na103l,Asystole,1\n")
    (entry,) = fetch("challenge-2015")
    assert entry.path == Path("out/challenge-2015/a103l").absolute() and entry.is_true_alarm
    assert "training/v102s.mat" not in server.asked


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"training/ALARMS": b"v102s,Asystole,yes\n"}, "ALARMS, line 1"),
        (mat_files("training/v102s", 250, 20_000, {"II": "200/mV"}), "v102s: it ends before its alarm"),
    ],
)
def test_a_damaged_file_of_the_alarms_is_named(data, files, message):
    write(data / "challenge-2015", alarm_files() | files)
    with pytest.raises(InputError, match=message):
        load_dataset("challenge-2015")


def test_hospital_records_get_their_labels_from_their_codes(data):
    write(data / "challenge-2021/1.0.3", hospital_files())
    assert [(entry.name, entry.rhythm, entry.label) for entry in load_dataset("challenge-2021").entries] == [
        ("E00001", "sinus", "normal"),
        ("JS01053", "flutter", "RBBB"),
        ("JS10647", None, None),
    ]
    write(data / "challenge-2021/1.0.3", mat_files("E00002", 500, 5000, {"I": "1000/mV"}))
    with pytest.raises(InputError, match=r"E00002\.hea: it has no line of diagnoses"):
        load_dataset("challenge-2021")


def test_only_the_listed_hospital_records_are_downloaded(serve, listed):
    server = serve("challenge-2021/1.0.3", hospital_files())
    listed("challenge-2021", "record\nJS01053\n")
    assert [entry.name for entry in fetch("challenge-2021")] == ["JS01053"]
    assert [entry.name for entry in load_dataset("challenge-2021").entries] == ["JS01053"]
    assert len(server.asked) == 3


@pytest.mark.parametrize(
    ("codes", "rhythm", "label"),
    [
        ("426783006 164934002", "sinus", None),
        ("27885002 29320008", "complete", None),
        ("426783006 11157007 427172004 284470004", "bigeminy", "PVC"),
        ("426783006 11157007 284470004", "sinus", "APB"),
        ("713422000", "SVT", None),
        ("713422000 427084000", None, None),
        ("164889003 233917008 164909002", "AF", "LBBB"),
        ("", None, None),
    ],
)
def test_what_codes_say(codes, rhythm, label):
    assert (snomed.name_rhythm(set(codes.split())), snomed.name_class(set(codes.split()))) == (rhythm, label)


def test_every_coded_rhythm_is_a_kind():
    assert set(snomed._RHYTHMS) <= set(KINDS)


@pytest.mark.parametrize(
    ("name", "files"),
    [("irhythm", strip_files(STRIP)), ("challenge-2015", alarm_files()), ("challenge-2021", hospital_files())],
    ids=["strips", "alarms", "hospital"],
)
def test_a_copy_is_recognised_under_any_name(data, name, files):
    dataset = load_dataset(write(Path("mine"), files))
    assert dataset.name == name and all(entry.patient.startswith(f"{name}/") for entry in dataset.entries)


def test_the_real_alarms_are_those_listed(real_data):
    real_data("challenge-2015")
    listed = {row["record"] for row in record_lists.read_list("challenge-2015")}
    counts = Counter((e.alarm, e.is_true_alarm) for e in load_dataset("challenge-2015").entries if e.name in listed)
    assert [counts[alarm, truth] for truth in (True, False) for alarm in ("asystole", "VT", "VF")] == [
        4,
        28,
        2,
        44,
        79,
        19,
    ]
