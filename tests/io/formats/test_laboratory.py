import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ecgsift import Record, read_record, read_records
from ecgsift.errors import InputError, UsageError


@pytest.mark.parametrize("compressed", [False, True])
def test_appended_acq_segments_are_parted_by_gaps(files, compressed):
    record = read_record(files.acq(compressed, segments=(0, 1000, 1000, 2001, 3000)))  # at 500 Hz, the last at the end
    assert_allclose(record.signals[:, 0], np.insert(files.mv["II"], np.repeat([500, 1001], 2500), np.nan))
    assert "resumed at 2.0, 4.0 s" in record.warnings[0]


def test_acq_that_is_cut_among_its_markers_says_that_pauses_may_be_hidden(files):
    path = files.acq(segments=(0, 1000))
    record = read_record(files.save(path, path.read_bytes()[:-120]))
    assert record.n_samples == 1500 and "markers cannot be read" in record.warnings[0]


@pytest.mark.parametrize("writer", ["ecg-kit", "AcqKnowledge", "cell"])
def test_matlab_channel_names(files, breathing, writer):
    labels, data = ["Resp", "V1", "II"], np.column_stack([breathing, files.v1, files.ii])
    header = {"freq": 250, "nsig": 3, "desc": labels, "units": ["mV"] * 3, "gain": [1, 200, 200], "adczero": [0, 7, 7]}
    variables = {
        "ecg-kit": {"signal": data + 7, "header": header},
        "AcqKnowledge": {"data": data * 5, "labels": labels, "units": ["V", "uV", "uV"], "isi": 4, "isi_units": "ms"},
        "cell": {"rec": {"x": data.T / 200, "fs": 250, "units": "mV", "channels": np.array(labels, object)}},
    }
    savemat("r.mat", variables[writer])
    record = read_record("r.mat")
    assert (record.leads, record.fs, record.calibrated) == (("V1", "II"), 250, True)
    assert_allclose(record.signals[:, 1], files.mv["II"])
    assert_allclose(read_record("r.mat", lead="3").signals[:, -1], files.mv["II"])


def test_each_struct_has_its_own_rate_and_a_struct_array_is_several_recordings(ecg, breathing):
    savemat("r.mat", {"ecg": {"data": ecg, "fs": 250}, "resp": {"data": breathing[::5], "fs": 50}})
    assert read_record("r.mat").fs == 250
    savemat("r.mat", {"trials": np.array([(ecg, 250), (ecg[::2], 125)], [("ecg", object), ("fs", object)])})
    assert [(record.fs, record.n_samples) for record in read_records("r.mat")] == [(250, 1500), (125, 750)]


def test_an_8_bit_physiobank_export_marks_invalid_samples_with_zero(files):
    val = (files.ii // 8 + 128).astype(np.uint8)
    val[100:110] = 0
    savemat("rm.mat", {"val": val[None]}, format="4")
    files.save("rm.info", "Sampling frequency: 250 Hz\nRow\tSignal\tGain\tBase\tUnits\n1\tII\t25\t128\tmV\n")
    assert_allclose(read_record("rm.mat").signals[:, 0], np.where(val == 0, np.nan, files.ii // 8 / 25))


@pytest.mark.parametrize("layout", ["OpenSignals", "NWB", "pandas", "compound"])
def test_hdf5_layouts(files, breathing, layout):
    ecg = files.mv["II"]
    with h5py.File("r.h5", "w") as file:
        if layout == "OpenSignals":
            device = file.create_group("00:07:80:3B:46:61")
            device.attrs["sampling rate"] = 250
            device["raw/nSeq"], device["support/level_10/channel_2/mean"] = np.arange(1500)[:, None], ecg[::10]
            for name, sensor, values in (("channel_1", "RAW", breathing), ("channel_2", "ECG", ecg)):
                device.create_dataset(f"raw/{name}", data=values[:, None]).attrs["sensor"] = sensor
        elif layout == "NWB":
            file.create_dataset("acquisition/ECG/data", data=files.ii).attrs.update(conversion=5e-6, unit="volts")
            file.create_dataset("acquisition/ECG/starting_time", data=0.0).attrs["rate"] = 250.0
        elif layout == "pandas":
            file["df/axis1"], file["df/block0_items"] = np.arange(1500), np.array([b"time_s", b"ecg"])
            file["df/block0_values"] = np.column_stack([np.arange(1500) / 250, ecg])
        else:
            file["table"] = np.rec.fromarrays([np.arange(1500) * 4, ecg], names="time_ms,ecg")
        file["loop"], file["dangling"] = file["/"], h5py.SoftLink("/nowhere")
    record = read_record("r.h5")
    assert record.fs == 250
    assert_allclose(record.signals, ecg[:, None])


def test_hdf5_groups_and_stacks_are_several_recordings(files, ecg):
    with h5py.File("groups.h5", "w") as file:
        for name, fs in ((files.patient, 250), ("other", 500)):
            file[f"{name}/signal"], file[f"{name}/fs"] = ecg, fs
    assert [(each.name, each.fs) for each in read_records("groups.h5")] == [("groups-1", 250), ("groups-2", 500)]
    with h5py.File("stack.h5", "w") as file:
        file["tracings"] = np.arange(1, 4)[:, None, None] * np.column_stack([-ecg, ecg])
        file["exam_id"], file.attrs["leads"] = [7, 8, 9], ["I", "II"]
    assert len(read_records("stack.h5", 250)) == 3
    assert_allclose(read_record("stack.h5/3", 250).signals[:, 1], 3 * ecg)


def test_bids_sidecars_are_inherited_and_cardiac_may_be_a_pulse(files, refusal):
    path = files.bids("study/sub-01/ses-1/func", "cardiac", "study/task-rest_physio.json")
    files.save("study/task-other_physio.json", '{"SamplingFrequency": 99}')
    record = read_record(path)
    assert record.fs == 250 and "pulse wave" in record.warnings[0]
    assert_allclose(read_record(path, lead="cardiac").signals[:, 0], files.mv["II"])
    own = path.with_name("sub-01_task-rest_physio.json")
    own.write_text('{"SamplingFrequency": 500}')
    assert read_record(own).fs == 500
    for text, cause in {'{"Columns": ["ecg"]}': "2 columns", '{"cardiac": {"MeasurementType": "PPG"}}': "PPG"}.items():
        own.write_text(text)
        assert cause in refusal(path)


@pytest.mark.parametrize("layout", ["Showcase", "MeasECG", "MeasECGmV", "lines"])
def test_movesense_lost_packets_are_a_gap(files, layout):
    record = read_record(files.movesense(layout, lost=(300, 315)))
    expected = np.where((np.arange(1500) >= 300) & (np.arange(1500) < 330), np.nan, files.mv["II"])
    assert_allclose(record.signals[:, 0], expected, atol=2e-4)


def test_a_movesense_clock_in_microseconds_that_wraps(files):
    record = read_record(files.movesense(first=2**32 - 10**6, per_ms=1000))
    assert (record.fs, record.n_samples) == (250, 1500)


def test_other_json(files):
    assert read_record(files.health(dates=True)).fs == 250
    path = files.save("r.json", json.dumps({"body": {"signal": files.ii.tolist(), "sampling_frequency": 500}}))
    assert_allclose(read_record(path).signals[:, 0], files.ii)


@pytest.mark.parametrize("fs", [360, 512.414])
def test_a_record_comes_back_from_its_frame(leads, fs):
    record = Record(leads.copy(), fs, ("II", "V1"))
    record.signals[100:200] = np.nan
    frame = record.to_frame()
    frame.to_parquet("r.parquet")
    for data in (frame, frame.set_index("time_s"), Path("r.parquet")):
        back = read_record(data)
        assert (back.fs, back.leads, back.calibrated) == (pytest.approx(fs), record.leads, True)
        assert_allclose(back.signals, record.signals)
    assert read_record(frame[::2]).fs == pytest.approx(fs / 2)


def test_parquet_with_a_recording_in_each_row_is_refused(ecg, refusal):
    pd.DataFrame({"exam": np.arange(20) % 7, "signal": [ecg] * 20}).to_parquet("r.parquet")
    assert "lists in its cells" in refusal("r.parquet", 250)


def test_frames_and_arrays(ecg, leads):
    times = pd.date_range("2024-03-05", periods=1500, freq="4ms")
    timed = [
        pd.Series(ecg, times),
        pd.Series(ecg, times - times[0]),
        pd.DataFrame({"when": times.astype(str), "ecg": ecg.astype(str), "note": "x", "tags": [[]] * 1500}),
        pd.DataFrame({"time_ms": np.arange(1500) * 4, "ecg": pd.array(ecg, "Float64")}),
    ]
    untimed = [ecg, ecg.tolist(), ecg[None], pd.DataFrame(ecg), pd.Series(ecg, np.arange(1500) * 2)]
    for record in (*map(read_record, timed), *(read_record(data, 250) for data in untimed)):
        assert record.fs == 250
        assert_allclose(record.signals, ecg[:, None])
    assert_allclose(read_record(leads, 250, lead="2", units="V").signals[:, 0], leads[:, 1] * 1000)
    assert_allclose(read_record(pd.DataFrame(leads), 250, lead="1").signals[:, 0], leads[:, 1])
    assert read_record(leads.T, 250).leads == ("ECG1", "ECG2")
    with pytest.raises(InputError, match=r"the input does not say its sampling rate.*`fs`"):
        read_record(ecg)
    with pytest.raises(UsageError, match="not a dict"):
        read_record({"ecg": ecg}, 250)
