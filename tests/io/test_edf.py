import pickle
from pathlib import Path

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgsift.io import open_record, read_record


@pytest.fixture
def write(leads, breathing):
    def make(name="r.edf", labels=("EKG II", "ECG V1")):
        kind, signal = (edfio.Bdf, edfio.BdfSignal) if name.endswith("bdf") else (edfio.Edf, edfio.EdfSignal)
        signals = [
            signal(breathing[::10], 25, label="Resp"),
            signal(breathing, 250, label="EEG C3-A2", physical_dimension="uV"),
            signal(leads[:, 0] * 1000, 250, label=labels[0], physical_dimension="uV"),
            signal(leads[:, 1] / 1000, 250, label=labels[1], physical_dimension="V", physical_range=(-0.004, 0.004)),
        ]
        notes = [edfio.EdfAnnotation(1, None, "Ann Example wakes")]
        kind(signals, patient=edfio.Patient(name="Ann_Example"), annotations=notes).write(name)
        return Path(name)

    return make


def patch(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))


def overwrite(path, offset, text):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + text + content[offset + len(text) :])


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "R.EDF", "r.rec"])
def test_ecg_channels_in_millivolts(write, leads, name):
    source = pickle.loads(pickle.dumps(open_record(write(name))))
    assert (source.leads, source.fs, source.calibrated, source.warnings) == (("EKG II", "ECG V1"), 250, True, ())
    assert_allclose(source.read(0, 1500, [0, 1]), leads, atol=2e-4)
    assert_allclose(source.read(251, 1249, [1]), leads[251:1249, 1:], atol=2e-4)
    assert b"Example" not in pickle.dumps(source)


def test_a_channel_at_another_rate_can_be_asked_for(write):
    record = read_record(write(labels=("ECG", "ECG")))
    assert record.leads == ("ECG", "ECG #2")
    assert read_record(write(), lead="eeg c3-a2").leads == ("EEG C3-A2", "EKG II", "ECG V1")


@pytest.mark.parametrize(("labels", "cause"), [(("X1", "X2"), "X1, X2"), (("EMG", "EOG"), "found no ECG")])
def test_no_channel_is_guessed(write, refusal, labels, cause):
    message = refusal(write(labels=labels))
    assert cause in message
    assert "--lead" in message
    assert read_record("r.edf", lead=labels[1]).leads == (labels[1],)


def test_discontinuous_records_leave_gaps(write, leads, refusal):
    path = write()
    patch(path, b"EDF+C", b"EDF+D")
    for old, new in [(b"+5", b"+9"), (b"+4", b"+8")]:
        patch(path, old + b"\x14\x14", new + b"\x14\x14")
    expected = np.insert(leads, [1000] * 1000, np.nan, axis=0)
    source = open_record(path)
    assert (source.n_samples, "discontinuous" in source.warnings[0]) == (2500, True)
    for start, stop in [(0, 2500), (999, 1001), (1100, 1200), (1999, 2251)]:
        assert_allclose(source.read(start, stop, [0, 1]), expected[start:stop], atol=2e-4)
    patch(path, b"+9\x14\x14" + bytes(7), b"+99999999\x14\x14")
    assert "jump" in refusal(path)
    patch(path, b"+8\x14\x14", b"+1\x14\x14")
    assert "record 5 starts before" in refusal(path)


def test_unknown_number_of_records(write):
    overwrite(write(), 236, b"-1      ")
    assert read_record("r.edf").n_samples == 1500


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (236, b"99999999", "claims 99,999,999"),
        (244, b"0 ", "record duration"),
        (252, b"9999", "limit"),
        (0, b"x", "not an EDF"),
    ],
)
def test_bad_headers(write, refusal, offset, text, cause):
    overwrite(write(), offset, text)
    assert cause in refusal("r.edf")


@pytest.mark.parametrize("size", [100, 600, -1])
def test_truncated(write, refusal, size):
    path = write()
    path.write_bytes(path.read_bytes()[:size])
    assert "truncated" in refusal(path)
