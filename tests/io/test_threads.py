"""Two threads may read one source. The rarer formats are in formats/test_every_format.py."""

import threading
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal
from scipy.io import savemat

from ecgsift.io import open_record, read_record, wfdb_signals


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_wfdb_with_a_derived_lead(leads, read_by_threads, fmt):
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["I", "II"], leads, fmt=[fmt] * 2)
    read_by_threads("r")
    read_by_threads("r", lead="aVF")


def test_format_8_when_another_thread_sums_the_same_stretch(monkeypatch):
    monkeypatch.setattr(wfdb_signals, "_CHECKPOINT_FRAMES", 100)
    np.random.default_rng(0).integers(0, 256, 3000, dtype=np.uint8).tofile("r.dat")
    Path("r.hea").write_text("r 1 250\nr.dat 8 100/mV 12 0 0 0 0 II\n")
    expected, source, read_bytes = read_record("r").signals, open_record("r"), wfdb_signals.read_bytes

    def overtaken(*arguments):
        monkeypatch.setattr(wfdb_signals, "read_bytes", read_bytes)
        other = threading.Thread(target=source.read, args=(1000, 1100, [0]))
        other.start()
        other.join()
        return read_bytes(*arguments)

    monkeypatch.setattr(wfdb_signals, "read_bytes", overtaken)
    assert_array_equal(source.read(2000, 3000, [0]), expected[2000:])


def test_edf_and_arrays(ecg, read_by_threads):
    edfio.Edf([edfio.EdfSignal(ecg, 250, label="ECG")]).write("r.edf")
    savemat("r.mat", {"ecg": ecg})
    np.save("r.npy", ecg)
    for recording in ("r.edf", "r.mat", "r.npy", ecg):
        read_by_threads(recording, 250)


def test_reading_npy_leaves_the_warning_filters_of_other_threads_alone(ecg, monkeypatch):
    np.save("r.npy", ecg)
    source = open_record("r.npy", 250)
    with monkeypatch.context() as patch:
        patch.delattr("warnings.catch_warnings")
        piece = source.read(0, 1500, [0])
    assert_array_equal(piece[:, 0], ecg)


@pytest.mark.parametrize("values_in_memory", [100, 10_000])
def test_text_with_gaps_on_disk_and_in_memory(save, ecg, read_by_threads, monkeypatch, values_in_memory):
    monkeypatch.setattr("ecgsift.io.tables.spool.MEMORY_VALUES", values_in_memory)
    read_by_threads(save(["time,ecg", *(f"{i / 250},{ecg[i]}" for i in np.r_[:700, 777:1500])]))
