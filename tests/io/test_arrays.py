import datetime
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ecgsift.errors import InputError
from ecgsift.io import open_record, read_record, recording_files


@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1), (1, -1, 1)])
@pytest.mark.parametrize("dtype", ["<i2", ">f4", "u2"])
def test_npy_stays_on_disk(ecg, shape, dtype, refusal):
    values = (ecg * 200 + 1024).astype(dtype)
    np.save("r.npy", values.reshape(shape))
    source = open_record("r.npy", 250)
    assert len(pickle.dumps(source)) < 1500
    assert not source.calibrated
    assert_array_equal(source.read(3, 900, [0])[:, 0], values[3:900])
    assert "--fs" in refusal("r.npy")


def test_npy_with_several_columns(leads, refusal):
    np.save("r.npy", leads.T)
    assert "column 1, column 2" in refusal("r.npy", 250)
    assert_allclose(read_record("r.npy", 250, lead="2", units="V").signals, leads[:, 1:] * 1000)
    np.save("r.npy", np.column_stack([np.arange(1500) / 250, leads[:, 0]]))
    assert read_record("r.npy").fs == 250
    np.save("r.npy", np.rec.fromarrays([np.arange(1500) * 4, *leads.T], names="time_ms,II,V1"))
    record = read_record("r.npy")
    assert (record.fs, record.leads) == (250, ("II", "V1"))


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    "array", [np.array([Trap()]), np.array(["a"] * 99), np.zeros(0), np.zeros((9, 9, 9)), np.zeros(99, complex)]
)
def test_npy_that_is_no_recording(array, refusal):
    np.save("r.npy", array)
    refusal("r.npy", 250)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("name", ["r.npy", "r.mat"])
def test_truncated_arrays(ecg, name, refusal):
    np.save("r.npy", ecg)
    savemat("r.mat", {"ecg": ecg})
    Path(name).write_bytes(Path(name).read_bytes()[:-9])
    assert "truncated" in refusal(name, 250)


def test_npy_that_is_cut_after_it_was_opened(ecg):
    np.save("r.npy", ecg)
    source = open_record("r.npy", 250)
    np.save("r.npy", ecg[:100])
    with pytest.raises(InputError, match="became shorter"):
        source.read(0, 1500, [0])


@pytest.mark.parametrize("dtype", ["f8", "f4", "i4", "i2", "u2", "u1"])
def test_mat_version_4_as_scipy_writes_it(leads, refusal, dtype):
    signals = (leads * 30 + 120).astype(dtype)
    others = {"z": leads[:, 0] * 1j, "empty": np.zeros((0, 0)), "sparse": scipy.sparse.eye(30)}
    savemat("r.mat", others | {"fs": 250, "units": "mV", "labels": ["II", "V1"], "data": signals}, format="4")
    record = read_record("r.mat")
    assert (record.fs, record.leads, record.warnings) == (250, ("II", "V1"), ())
    assert_array_equal(record.signals, signals)
    Path("r.mat").write_bytes(Path("r.mat").read_bytes()[:-1])
    assert "truncated" in refusal("r.mat")


def test_mat_version_4_of_other_machines(ecg, refusal):
    values = b"ecg\0" + ecg.astype(">f8").tobytes()
    Path("r.mat").write_bytes(struct.pack(">5i", 1000, 1, 1500, 0, 4) + values)
    assert_array_equal(read_record("r.mat", 250).signals[:, 0], ecg)
    Path("r.mat").write_bytes(struct.pack(">5i", 2000, 1, 1500, 0, 4) + values)  # a VAX
    assert "-v7" in refusal("r.mat", 250)


def test_binary_formats_and_arrays_import_no_heavy_library(ecg):
    for version in "45":
        savemat(f"v{version}.mat", {"ecg": ecg}, format=version)
    np.save("r.npy", ecg)
    edfio.Edf([edfio.EdfSignal(ecg, 250, label="ECG")]).write("r.edf")
    Path("w.hea").write_text("w 1 250\nw.dat 16 200 16 0 0 0 0 II\n")
    Path("w.dat").write_bytes(bytes(1000))
    code = (
        "import sys, numpy, ecgsift.io as io\n"
        "print(len([io.read_record(each, 250) for each in (*io.find_recordings('.'), numpy.ones(99))]))\n"
        "print(*{'pandas', 'pyarrow', 'scipy', 'h5py', 'wfdb', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["6"]


def test_physiobank_export(leads, refusal):
    digital = (leads.T * 1000).round().astype(np.int16) + 7
    digital[0, 5] = -32768
    savemat("rm.mat", {"val": digital}, format="4")
    info = "Source: Ann Example\nval has 2 rows (signals) and 1500 columns (samples/signal)\n"
    info += "Sampling frequency: 250 Hz  Sampling interval: 0.004 sec\nRow\tSignal\tGain\tBase\tUnits\n"
    Path("rm.info").write_text(info + "1\tECG lead II\t1000\t7\tmV\n2\tV1\t1\t7\tuV\n")
    record, expected = read_record("rm.info"), leads.copy()
    expected[5, 0] = np.nan
    assert (record.fs, record.leads, record.calibrated) == (250, ("ECG lead II", "V1"), True)
    assert_allclose(record.signals, expected)
    assert recording_files("rm.mat") == [Path("rm.mat"), Path("rm.info")]
    savemat("rm.mat", {"val": digital[:, :900]})
    assert "truncated" in refusal("rm.mat")


@pytest.mark.parametrize("compressed", [False, True])
def test_plain_mat(ecg, breathing, compressed, refusal):
    time = np.arange(1500) / 250
    for variables in (
        {"resp": breathing, "ecg": ecg, "Fs": 250, "units": "mV", "name": "Ann Example"},
        {"t": time, "x": ecg[:, None], "units": "mV"},
        {"ECG": {"sex": "F", "data": ecg, "sampling_rate": 250.0, "units": "mV"}, "other": breathing[:99]},
    ):
        savemat("r.mat", variables, do_compression=compressed)
        record = read_record("r.mat")
        assert (record.fs, record.calibrated, record.warnings) == (250, True, ())
        assert_array_equal(record.signals, ecg[:, None])
    savemat("r.mat", {"AnnExample": ecg, "b": breathing}, do_compression=compressed)
    assert "column 1, b" in refusal("r.mat", 250)
    assert_array_equal(read_record("r.mat", 250, lead="annexample").signals[:, 0], ecg)


def test_mat_refusals(refusal, monkeypatch):
    Path("r.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(600))
    assert "-v7" in refusal("r.mat")
    savemat("r.mat", {"fs": 250})
    assert "no array" in refusal("r.mat")
    savemat("r.mat", {"ecg": np.zeros(200_000)}, do_compression=True)
    monkeypatch.setattr("ecgsift.io.limits.MAX_UNPACKED_BYTES", 10**6)
    assert "unpacks" in refusal("r.mat")


@pytest.mark.parametrize(
    "stamp",
    [
        lambda ms: ms / 1000,
        lambda ms: datetime.timedelta(milliseconds=ms),
        lambda ms: datetime.datetime(2024, 3, 5, 23, 59, 58) + datetime.timedelta(milliseconds=ms),
        lambda ms: (datetime.datetime(2024, 3, 5, 23, 59, 58) + datetime.timedelta(milliseconds=ms)).time(),
    ],
)
def test_workbook(ecg, stamp):
    book = openpyxl.Workbook()
    book.active.append(["Notes on Ann Example", 1970])
    sheet = book.create_sheet("Data")
    for row in (["Patient", "Ann Example"], [], [None, "Time", "ECG (mV)"]):
        sheet.append(row)
    for i, value in enumerate(ecg[:700]):
        sheet.append([None, stamp(4 * i), None if i == 50 else value])
    book.save("r.xlsx")
    record = read_record("r.xlsx")
    assert (record.fs, record.leads, record.calibrated) == (250, ("ECG",), True)
    assert_allclose(record.signals[:, 0], np.where(np.arange(700) == 50, np.nan, ecg[:700]))


def test_workbook_refusals(refusal):
    Path("r.xlsx").write_text("time,ecg")
    assert "not an .xlsx" in refusal("r.xlsx")
    openpyxl.Workbook().save("r.xlsx")
    assert "empty" in refusal("r.xlsx")
    with zipfile.ZipFile("r.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**25))
    assert "unpacks to 32 MiB" in refusal("r.xlsx")


def test_mat_with_an_unknown_data_type_is_refused(ecg, refusal):
    """This file ends the process in `scipy.io.loadmat`."""
    savemat("r.mat", {"ecg": ecg})
    content = bytearray(Path("r.mat").read_bytes())
    assert content[176] == 9
    content[177] = 200
    Path("r.mat").write_bytes(content)
    assert "damaged" in refusal("r.mat", 250)
