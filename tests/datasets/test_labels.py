from collections import Counter

import numpy as np
import pytest
import wfdb

from ecgsift.datasets import mitdb
from ecgsift.datasets.annotations import Annotations, read_annotations
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.ludb import label_header, read_rhythm
from ecgsift.datasets.window_labels import label_window, label_windows
from ecgsift.errors import InputError


@pytest.mark.parametrize(
    ("symbols", "label"),
    [
        ("NNNN", ""),
        ("NNNNN", "normal"),
        ("//fNV", "paced"),
        ("LLLVV", "LBBB"),
        ("RRRAA", "RBBB"),
        ("LLLNNN", ""),
        ("NNNVA", "PVC"),
        ("NNVAa", "APB"),
        ("NNNNF", ""),
    ],
)
def test_first_rule_that_fits(symbols, label):
    assert label_window(np.array(list(symbols))) == label


def test_a_window_that_touches_flutter_is_left_out():
    annotations = Annotations(np.arange(0, 300, 10), np.full(30, "N"), flutter=np.array([[195, 199]]))
    assert label_windows(annotations, np.array([[0, 100], [100, 200], [200, 300]])).tolist() == ["normal", "", "normal"]


def test_beats_and_spans_are_read(tmp_path):
    notes = ["(N", "", "", "", "", "(AFIB", "", ""]
    wfdb.wrann("r", "atr", np.arange(8) * 10, list("+N[!]+V~"), aux_note=notes)
    read = read_annotations(tmp_path / "r", "atr", 500)
    assert (read.samples.tolist(), read.symbols.tolist()) == ([10, 60], ["N", "V"])
    assert read.flutter.tolist() == [[20, 40]]
    assert read.atrial_fibrillation.tolist() == [[50, 500]]


def rhythms(path, n_samples):
    return {name: spans.tolist() for name, spans in read_annotations(path, "atr", n_samples).rhythms.items()}


def test_each_rhythm_lasts_until_the_next_or_the_end(tmp_path):
    notes = ["(N", "(VT\0", "(VT", "(a remark", "(N", "(NOISE"]
    wfdb.wrann("r", "atr", np.arange(1, 7) * 10, list('+++"++'), aux_note=notes)
    assert rhythms(tmp_path / "r", 100) == {"N": [[10, 20], [50, 60]], "VT": [[20, 50]], "NOISE": [[60, 100]]}


def test_only_noise_in_every_lead_hides_the_rhythm(tmp_path):
    wfdb.wrann("r", "atr", np.arange(1, 6) * 10, list("~~N~~"), subtype=np.array([1, -1, 0, 0, -1]))
    assert rhythms(tmp_path / "r", 100) == {"NOISE": [[20, 40], [50, 100]]}


def test_beats_alone_name_no_rhythm(tmp_path):
    wfdb.wrann("r", "atr", np.array([5, 9]), ["N", "N"])
    assert rhythms(tmp_path / "r", 20) == {}


def test_without_rhythm_annotations_af_is_unknown(tmp_path):
    wfdb.wrann("r", "atr", np.array([5, 9]), ["N", "N"])
    assert read_annotations(tmp_path / "r", "atr", 20).atrial_fibrillation is None


@pytest.mark.parametrize("kept_bytes", [0, 7, 8])
def test_truncated_annotations(tmp_path, kept_bytes):
    wfdb.wrann("r", "atr", np.arange(1, 20) * 100, ["N"] * 19)
    file = tmp_path / "r.atr"
    file.write_bytes(file.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match=r"r\.atr.*truncated"):
        read_annotations(tmp_path / "r", "atr", 2000)


def test_missing_annotations(tmp_path):
    with pytest.raises(InputError, match="no annotation file"):
        read_annotations(tmp_path / "r", "atr", 2000)


@pytest.mark.parametrize(
    ("diagnoses", "label"),
    [
        ("#Rhythm: Sinus bradycardia.\n#Left ventricular hypertrophy.", "normal"),
        ("#Rhythm: Sinus rhythm.\n#Incomplete right bundle branch block.", None),
        ("#Rhythm: Sinus rhythm.\n#UNIpolar atrial pacing.", None),
        ("#Rhythm: Atrial fibrillation.", None),
        ("#Rhythm: Atrial fibrillation.\n#Biventricular pacing.", "paced"),
        ("#Complete left bundle branch block.\n#Ventricular extrasystole, type: couplet.", "LBBB"),
        ("#Rhythm: Sinus rhythm.\n#Atrial extrasystole, type: single PAC.", "APB"),
    ],
)
def test_ludb_diagnoses(diagnoses, label):
    assert label_header(diagnoses) == label


@pytest.mark.parametrize(
    ("diagnoses", "rhythm"),
    [
        ("#Rhythm: Sinus arrhythmia.", "sinus"),
        ("#Rhythm: Sinus rhythm.\n#UNIpolar atrial pacing.", "sinus"),
        ("#Rhythm: Atrial fibrillation.", "AF"),
        ("#Rhythm: Atrial flutter, typical.", "flutter"),
        ("#Rhythm: Atrial fibrillation.\n#Biventricular pacing.", "paced"),
        ("#Left ventricular hypertrophy.", None),
        ("", None),
    ],
)
def test_ludb_rhythms(diagnoses, rhythm):
    assert read_rhythm(diagnoses) == rhythm


def test_record_lists_agree():
    assert len(set(mitdb.RECORDS)) == 48
    assert sorted((*mitdb.DS1, *mitdb.DS2, "102", "104", "107", "217")) == list(mitdb.RECORDS)
    assert any({"201", "202"} <= set(fold) for fold in mitdb.FOLDS)


def test_mitdb_gives_the_protocols_counts(real_data):
    real_data("mitdb")
    starts = np.arange(650_000 // 7200) * 7200
    beats, labels = 0, Counter()
    for entry in load_dataset("mitdb").entries:
        annotations = read_annotations(entry.path, entry.annotator, 650_000)
        beats += len(annotations.samples)
        labels.update(filter(None, label_windows(annotations, np.column_stack([starts, starts + 7200])).tolist()))
    assert beats == 109_494
    assert labels == {"normal": 1726, "PVC": 1195, "APB": 356, "paced": 342, "LBBB": 334, "RBBB": 300}
