import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ecgsift.errors import InputError, UsageError
from ecgsift.io import open_record, read_record, recording_files, recording_name
from ecgsift.io.writers import write_annotations


def write(name, signals, fmt="16", names=("II", "V1"), units=("mV", "mV"), gain=200.0):
    count = signals.shape[1]
    wfdb.wrsamp(
        name, 250, list(units[:count]), list(names), signals,
        fmt=[fmt] * count, adc_gain=[gain] * count, baseline=[0] * count, comments=["Name: Ann Example"],
    )  # fmt: skip
    return wfdb.rdrecord(name).p_signal


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def assert_pieces_match(source, expected):
    source = pickle.loads(pickle.dumps(source))
    n, channels = len(expected), list(range(expected.shape[1]))[::-1]
    assert source.n_samples == n
    for start, stop in [(0, n), (1, 2), (5, 5), (7, 1001), (n - 4, n + 9), (n // 2 + 1, n - 1)]:
        assert_allclose(source.read(start, stop, channels), expected[start:stop, channels], atol=1e-12)


@pytest.mark.parametrize("fmt", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("count", [1, 3])
def test_every_stored_format_decodes_as_wfdb_does(fmt, count):
    n = 140_001 if fmt == 8 else 3001  # format 8 is summed from checkpoints
    raw = np.random.default_rng(fmt).integers(0, 256, 4 * n * count, dtype=np.uint8)
    if fmt == 311:
        raw[3::4] &= 0x3F
    raw.tofile("r.dat")
    lines = [f"r.dat {fmt} 100({i})/mV 12 0 {7 * i} 0 0 V{i + 1}" for i in range(count)]
    Path("r.hea").write_text("\n".join([f"r {count} 250 {n}", *lines]))
    assert_pieces_match(open_record("r"), wfdb.rdrecord("r").p_signal)


@pytest.mark.parametrize("fmt", ["16", "212", "508", "516", "524"])
def test_invalid_samples_are_gaps_and_a_cut_file_is_refused(leads, fmt, refusal):
    signals = leads[:-1].copy()
    signals[100:130, 0] = np.nan
    expected = write("r", signals, fmt, gain=30.0)
    assert np.isnan(expected).sum() == 30
    assert_pieces_match(open_record("r"), expected)
    Path("r.dat").write_bytes(Path("r.dat").read_bytes()[:-40])
    assert "truncated" in refusal("r.hea")


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_length_comes_from_the_file_when_the_header_has_none(ecg, fmt):
    expected = write("r", ecg[:-1, None], fmt, names=["II"])
    edit("r.hea", " 250 1499", " 250")
    assert_pieces_match(open_record("r"), expected)


def test_several_samples_per_frame_keep_their_own_rate():
    np.arange(7000, dtype="<i2").tofile("r.dat")
    signals = ["16 1/Ohm 16 0 0 0 0 Resp", "16x4 10/mV 16 0 0 0 0 II", "16x2 10/mV 16 0 0 0 0 V1"]
    Path("r.hea").write_text("r 3 62.5 1000\n" + "".join(f"r.dat {line}\n" for line in signals))
    expected = wfdb.rdrecord("r", smooth_frames=False).e_p_signal
    source, other = open_record("r"), open_record("r", lead="v1")
    assert (source.fs, source.leads, other.fs, other.leads) == (250, ("II",), 125, ("V1",))
    assert "V1" in source.warnings[0]
    assert_pieces_match(source, expected[1][:, None])
    assert_pieces_match(other, expected[2][:, None])


def test_skew_is_undone(leads):
    write("r", leads)
    lines = Path("r.hea").read_text().splitlines()
    Path("r.hea").write_text("\n".join([*lines[:2], lines[2].replace(" 16 ", " 16:3 ", 1)]))
    assert_pieces_match(open_record("r"), wfdb.rdrecord("r").p_signal)


def test_segments_of_a_fixed_layout(leads):
    parts = [write("a", leads[:700]), write("b", leads[700:], "212", gain=100.0)]
    Path("m.hea").write_text("m/2 2 250 1500\na 700\nb 800\n")
    assert_pieces_match(open_record("m"), np.vstack(parts))
    assert [file.name for file in recording_files("m")] == ["m.hea", "a.hea", "a.dat", "b.hea", "b.dat"]


def test_segments_whose_signals_come_and_go(leads, refusal):
    first = write("a", leads[:700, ::-1], names=["V1", "II"])
    second = write("b", leads[700:, :1] * 1000, names=["II"], units=["uV"], gain=1.0)
    Path("l.hea").write_text("l 2 250 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V1\n")
    Path("m.hea").write_text("m/4 2 250 1600\nl 0\na 700\n~ 100\nb 800\n")
    expected = np.full((1600, 2), np.nan)
    expected[:700], expected[800:, :1] = first[:, ::-1], second / 1000
    assert_pieces_match(open_record("m"), expected)
    Path("b.hea").unlink()
    assert "b.hea is missing" in refusal("m.hea")


def test_challenge_record(leads):
    digital = (leads.T * 1000).round().astype(np.int16)
    scipy.io.savemat("A01.mat", {"val": digital}, format="4")
    lines = [f"A01.mat 16x1+24 1000.0(0)/mv 16 0 0 0 0 {name}" for name in ("II", "V1")]
    Path("A01.hea").write_text("\n".join(["A01 2 250 1500 05-Feb-2020 11:39:16", *lines, "#Age: 74"]))
    for path in ("A01", "A01.hea", "A01.mat"):
        assert_allclose(read_record(path).signals, leads)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat", ".atr"])
@pytest.mark.parametrize("header_is_edited", [False, True])
def test_paths_with_dots_and_spaces(leads, suffix, header_is_edited):
    expected = write("rec", leads)
    if header_is_edited:
        edit("rec.hea", "rec", "day 1.b")
    folder = Path("my data v1.0 [x]")
    folder.mkdir()
    Path("rec.atr").write_bytes(b"\0\0")
    for file in Path().glob("rec.*"):
        file.rename(folder / f"day 1.b{file.suffix}")
    record = read_record(f"{folder}/day 1.b{suffix}")
    assert record.name == recording_name(f"{folder}/day 1.b{suffix}") == "day 1.b"
    assert_array_equal(record.signals, expected)


def test_other_channels_are_left_out_unless_asked_for(leads, breathing, refusal):
    write("r", np.column_stack([breathing, leads]), names=["RESP", "V", "II"], units=["mV"] * 3)
    assert read_record("r").leads == ("V", "II")
    asked = read_record("r", lead="resp")
    assert asked.leads == ("RESP", "V", "II")
    assert "does not seem to be an ECG" in asked.warnings[0]
    assert "RESP, V, II" in refusal("r.hea", lead="V6")


def test_units_and_a_rate_that_contradict_the_header(leads):
    expected = write("r", leads)
    record = read_record("r", fs=360, units="uV")
    assert record.fs == 250
    assert_allclose(record.signals, expected / 1000)
    assert [warning.split()[0] for warning in record.warnings] == ["--fs", "--units"]
    assert read_record("r", fs=250, units="mV").warnings == ()
    assert not read_record("r", units="adc").calibrated
    edit("r.hea", "200.0(0)/mV", "0")
    assert not read_record("r").calibrated
    for wrong in ({"units": "furlong"}, {"fs": -1}, {"lead": 1}):
        with pytest.raises(UsageError):
            read_record("r", **wrong)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("250 1500", "250 999999999999", "claims 999,999,999,999 samples"),
        ("250 1500", "1e9 1500", "outside the limits"),
        (" 250 1500", "", "--fs"),
        ("r 2 ", "r 3 ", "truncated"),
        ("r 2 ", "r 9999 ", "limit is 512"),
        ("r.dat 16", "r.dat 17", "unknown or mixed"),
        ("r.dat", "../r.dat", "outside its folder"),
        ("r.dat", "gone.bin", "gone.bin is missing"),
        ("# Name", "Name", None),
        ("r 2 250 1500", "Ann Example", "line 1"),
    ],
)
def test_bad_headers(leads, refusal, old, new, cause):
    write("r", leads)
    edit("r.hea", old, new)
    if cause is None:
        assert "Example" not in repr(read_record("r"))
    else:
        assert cause in refusal("r.hea")
        assert "Example" not in refusal("r.hea")


def test_too_long_a_record_is_refused(leads, refusal):
    write("a", leads)
    Path("m.hea").write_text(f"m/2 2 250\na 1500\n~ {61 * 86400 * 250}\n")
    assert "60 days" in refusal("m.hea")


def test_a_path_is_never_a_url(leads):
    with pytest.raises(InputError, match="only local files"):
        read_record("https://127.0.0.1/r")


def test_ten_days_are_read_in_pieces_of_constant_size():
    n = 10 * 86400 * 360
    with Path("r.dat").open("wb") as file:
        file.truncate(3 * n)
    Path("r.hea").write_text("r 2 360\nr.dat 212 200 11 0 0 0 0 MLII\nr.dat 212 200 11 0 0 0 0 V1\n")
    tracemalloc.start()
    source = open_record("r")
    piece = source.read(n - 216_000, n, [0, 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (source.n_samples, piece.shape) == (n, (216_000, 2))
    assert peak < 20e6


def test_real_record_equals_wfdb(real_data):
    path = real_data("mitdb") / "119"
    assert_array_equal(read_record(path).signals, wfdb.rdrecord(str(path)).p_signal)


@pytest.mark.parametrize("samples", [[], [0], [0, 1023, 2047, 2047, 70_000, 2**32]])
def test_annotations_round_trip_through_wfdb(samples):
    symbols = list("NSVFQ/"[: len(samples)])
    write_annotations(Path("out/día 1.v2.qrs"), np.array(samples), symbols, 512.414)
    read = wfdb.rdann("out/día 1.v2", "qrs")
    assert (read.sample.tolist(), read.symbol, read.fs) == (samples, symbols, 512.414)


@pytest.mark.parametrize(("samples", "symbols"), [([5, 3], "NN"), ([-1], "N"), ([1], "Z"), ([1, 2], "N")])
def test_bad_annotations_leave_no_file(samples, symbols):
    with pytest.raises(UsageError):
        write_annotations(Path("r.qrs"), samples, symbols, 360)
    assert not list(Path().iterdir())
