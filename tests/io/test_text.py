"""Layouts of delimited text. Timestamps are in test_timestamps.py."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgsift.errors import InputError
from ecgsift.io import read_record
from ecgsift.io.leads import pick_lead

PREAMBLES = [
    [],
    ["Recording of Zoë Example"],
    ["Name{d}Zoë Example", "Born{d}1970-01-01", "Age{d}54", ""],
    ["# exported 2024-03-05 09:15:00", "19700101", "Example{d}Zoë"],
]


@settings(max_examples=120)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    decimal=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
    preamble=st.sampled_from(PREAMBLES),
    header=st.sampled_from(["brackets", "suffixes", "units row", "none"]),
    case=st.sampled_from([str, str.lower, str.upper]),
    trailing=st.booleans(),
    blank_rows=st.lists(st.integers(0, 400), max_size=3),
    time_unit=st.sampled_from([("s", 1), ("ms", 1e3), ("ns", 1e9)]),
    unit=st.sampled_from([("mV", 1), ("uV", 1e3), ("µV", 1e3), ("V", 1e-3)]),
    missing=st.sets(st.integers(20, 380), max_size=4),
)
def test_any_way_of_saving_gives_the_same_record(
    save, ecg, encoding, end, delimiter, decimal, quote, preamble, header, case, trailing, blank_rows,
    time_unit, unit, missing
):  # fmt: skip
    if "," in delimiter and decimal == ",":
        quote = '"'
    rows = [[f"{i / 250 * time_unit[1]:.3f}", f"{ecg[i] * unit[1]:.6f}"] for i in range(400)]
    rows = [[cell.replace(".", decimal) for cell in row] for row in rows]
    for i in missing:
        rows[i] = [rows[i][0], ""] if i % 2 else []
    titles = {
        "brackets": [[f"Time ({time_unit[0]})", f"ECG [{unit[0]}]"]],
        "suffixes": [[f"time_{time_unit[0]}", f"ecg_{unit[0]}"]],
        "units row": [["Time", "ECG"], [time_unit[0], unit[0]]],
        "none": [],
    }[header]
    titles = [[case(cell).replace("\u039c", "µ") for cell in row] for row in titles]
    lines = [delimiter.join(quote + c + quote for c in row) + delimiter * trailing for row in titles + rows if row]
    for i in blank_rows:
        lines.insert(i, "")
    path = save([line.format(d=delimiter) for line in preamble] + lines, encoding=encoding, end=end)
    record = read_record(path, units=None if titles else unit[0])
    expected = ecg[:400].copy()
    expected[list(missing)] = np.nan
    assert (record.fs, record.calibrated) == (250, True)
    assert_allclose(record.signals, expected[:, None], atol=1e-9)
    assert "example" not in repr(record).lower()


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.integers(0, 900), st.integers(0, 9), st.text("019.,;:-e\"'\t\n #x\0", max_size=6)), max_size=6
    )
)
def test_damaged_text_is_read_or_refused(save, ecg, edits):
    text = "time,ecg\n" + "".join(f"{i / 250},{value}\n" for i, value in enumerate(ecg[:80]))
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    try:
        record = read_record(save([text]))
    except InputError as error:
        assert "ecg.csv" in str(error)
    else:
        assert not np.isinf(record.signals).any()
        assert np.isfinite(record.signals).any()


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("columns", [None, ["ecg"]])
def test_what_pandas_writes(ecg, index, columns):
    values = ecg.copy()
    values[[40, 41, 900]] = np.nan
    pd.DataFrame(values[:, None], columns=columns).to_csv("r.csv", index=index, header=index or bool(columns))
    assert_array_equal(read_record("r.csv", 250).signals[:, 0], values)


@pytest.mark.parametrize("other", ["resp", "Respiration (mV)", "ECG-derived resp", "heartRate", "PPG", "foo"])
def test_the_ecg_is_found_by_name(save, leads, breathing, other):
    rows = (f"{i},{b},{v1},{ii},N" for i, (b, (ii, v1)) in enumerate(zip(breathing, leads, strict=True)))
    record = read_record(save([f"'sample #','{other}','V1','MLII','beat'", *rows]), 250)
    assert (record.leads, pick_lead(record), record.calibrated) == (("V1", "MLII"), 1, False)
    assert_array_equal(record.signals, leads[:, ::-1])


@pytest.mark.parametrize("header", ["", "i,v", "V1,V2", "time,sample", "n,value"])
def test_a_counter_is_neither_the_ecg_nor_time(save, ecg, refusal, header):
    path = save([header, *(f"{i},{value}" for i, value in enumerate(ecg))])
    assert "--fs" in refusal(path)
    assert_array_equal(read_record(path, 250).signals, ecg[:, None])


def test_unnamed_columns_need_lead(save, ecg, breathing, refusal):
    rows = [f"{b},{value},0" for b, value in zip(breathing, ecg, strict=True)]
    assert "column 1, column 2. Choose one with --lead" in refusal(save(rows), 250)
    record = read_record(save(rows), 250, lead="2")
    assert_array_equal(record.signals[:, pick_lead(record, "2")], ecg)
    assert_array_equal(read_record(save(["Foo,Bar,Baz", *rows]), 250, lead="bar").signals[:, 0], ecg)
    assert_array_equal(read_record(save([row.partition(",")[2] for row in rows]), 250).signals[:, 0], ecg)
    assert "found no ECG" in refusal(save(["time,resp", *(f"{i / 250},{b}" for i, b in enumerate(breathing))]))


@pytest.mark.parametrize(
    "line",
    [
        "Ann Example",
        "Example",
        "Example,Ann",
        "Name,Ann Example",
        "ECG Ann Example 1970",
        "ECG 1970-01-01",
        "Lead II of Ann Example",
        "DOB,01.01.1970",
    ],
)
@pytest.mark.parametrize("width", [1, 2])
def test_a_person_is_never_a_lead_name_or_quoted(save, leads, line, width):
    path = save([line, *(",".join(map(str, row[:width])) for row in leads)])
    for options in ({}, {"fs": 250}, {"fs": 250, "lead": "V6"}):
        try:
            record = read_record(path, **options)
            shown = f"{record.leads} {record.warnings}"
            assert len(record.signals) == 1500
        except InputError as error:
            shown = str(error).removeprefix(str(path))
        assert not any(secret in shown for secret in ("Ann", "Example", "1970"))


@pytest.mark.parametrize(
    "line",
    [
        "Sample Rate,250 hertz",
        "# fs = 250",
        "Sampling rate (Hz): 250.0",
        "Abtastrate;0,25 kHz",
        "Interval=\t0.004 s",
        "4 msec/sample",
    ],
)
def test_a_rate_in_the_preamble(save, ecg, line):
    assert read_record(save([line, "Notch filter: 50 Hz", "ecg", *map(str, ecg)])).fs == 250


def test_rates_that_are_unclear(save, ecg, refusal):
    assert "--fs" in refusal(save(["Low pass: 150 Hz", *map(str, ecg)]))
    path = save(["Sampling rate: 250", "Sampling rate: 1,000 Hz", *map(str, ecg)])
    assert "250, 1000 Hz" in refusal(path)
    assert read_record(path, 250).fs == 250


def test_commas_as_delimiters_and_decimal_marks(save, ecg, refusal):
    rows = [f"{i / 250:.3f},{value:.3f}".replace(".", ",") for i, value in enumerate(ecg)]
    for lines in (rows, ["time,ecg", *rows]):
        assert_allclose(read_record(save(lines)).signals[:, 0], ecg)
    ragged = [f"{i / 250:g},{value:.2g}".replace(".", ",") for i, value in enumerate(ecg.round(1))]
    assert "semicolons" in refusal(save(["time,ecg", *ragged]))
    counts = (ecg * 200 + 512).astype(int)
    for lines in ([f"{4 * i},{count:04}" for i, count in enumerate(counts)], [f"{count},1" for count in counts]):
        assert_array_equal(read_record(save(lines), 250).signals[:, 0], counts)


def test_decimal_commas_in_over_fifty_columns(save, ecg):
    rows = (",".join([*["0,050"] * 54, f"{value:.3f}".replace(".", ",")]) for value in ecg[:100])
    record = read_record(save([",".join([*["resp"] * 54, "ecg"]), *rows]), 250)
    assert_allclose(record.signals[:, 0], ecg[:100])


@pytest.mark.parametrize("mark", ",.'")
def test_thousands_separators(save, ecg, mark):
    counts = (ecg * 200 + 980).astype(int)
    rows = [f"{4 * i:,};{count:,}".replace(",", mark) for i, count in enumerate(counts)]
    record = read_record(save(["time_ms;ecg", *rows]))
    assert record.fs == 250
    assert_array_equal(record.signals[:, 0], counts)


def test_blank_lines_in_one_column(save, ecg):
    lines, expected = list(map(str, ecg)), ecg.copy()
    lines[300:350], expected[300:350] = [""] * 50, np.nan
    for end in ("\n", "\r\r\n"):
        record = read_record(save(["ecg", "", *lines, "", ""], end=end), 250)
        assert_array_equal(record.signals[:, 0], expected)
        assert "1 gap, 0.200 s" in record.warnings[0]
    record = read_record(save([f"{value}\n" if i % 20 == 19 else str(value) for i, value in enumerate(ecg)]), 250)
    assert_array_equal(record.signals[:, 0], ecg)
    assert "layout" in record.warnings[0]


def test_stray_lines_within_the_data(save, ecg):
    lines, expected = list(map(str, ecg)), ecg.copy()
    lines[1], lines[500], lines[501], expected[[1, 500, 501]] = "!", "#N/A", "1\0002", np.nan
    lines[700:700] = ["# marker", "ecg"]
    record = read_record(save(["ecg", *lines, "End of recording"]), 250)
    assert_array_equal(record.signals[:, 0], expected)
    assert "not numbers" in record.warnings[0]


def test_a_missing_cell_between_spaces_shifts_no_column(save, ecg, breathing):
    rows = [f"{i / 250} {'' if i == 99 else ecg[i]} {breathing[i]}" for i in range(1500)]
    signal = read_record(save(["time ecg resp", *rows])).signals[:, 0]
    assert_array_equal(signal, np.where(np.arange(1500) == 99, np.nan, ecg))


@pytest.mark.parametrize("delimiter", [" ", ",", ", ", ";", "\t"])
def test_samples_along_the_lines(save, leads, delimiter):
    lines = [delimiter.join(map(str, lead)) for lead in leads.T]
    assert_array_equal(read_record(save(["Log", lines[0] + delimiter]), 250).signals, leads[:, :1])
    named = [name + delimiter + line for name, line in zip(["II", "V1"], lines, strict=True)]
    assert_array_equal(read_record(save(named), 250).signals, leads)


@pytest.mark.parametrize(("header", "encoding"), [("Время;Дыхание;ЭКГ, мВ", "cp1251"), ("时间;呼吸;心电(mV)", "gbk")])
def test_other_code_pages(save, ecg, breathing, header, encoding):
    record = read_record(
        save([header, *(f"{i / 250};{breathing[i]};{ecg[i]}" for i in range(1500))], encoding=encoding)
    )
    assert record.calibrated
    assert_array_equal(record.signals, ecg[:, None])


def test_blocks_join_without_seams(save, ecg, monkeypatch):
    monkeypatch.setattr("ecgsift.io.decoding.BLOCK_CHARS", 1777)
    path = save(["time;ecg", *(f"{i / 250};{value}".replace(".", ",") for i, value in enumerate(ecg))], end="\r\n")
    assert_array_equal(read_record(path).signals[:, 0], ecg)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"time,ecg\n", "no table"),
        (b"Dear Ann Example, born 1970,\nyour 2 results are in.\n", "no table"),
        (b"time,ecg\n" + b"".join(b"%d,\n" % i for i in range(99)), "no numbers"),
        (b"time,ecg\n" + b"1,2\n" * 99 + b'3,"4\n' + b"1,2\n" * 99, "quotation mark"),
        (gzip.compress(np.random.default_rng(0).bytes(5000), mtime=0), "binary"),
        (bytes(5000), "binary"),
        ((b"1," * 600 + b"1\n") * 50, "limit of 512 channels"),
    ],
    ids=range(8),
)
def test_refusals(refusal, content, cause):
    Path("r.csv").write_bytes(content)
    assert cause in refusal("r.csv", 250)


def test_a_line_over_the_limit(refusal):
    Path("r.txt").write_bytes(b"1 " * 16_000_001)
    assert "32,000,000 characters" in refusal("r.txt", 250)


@pytest.mark.parametrize("first", ["about 0,1", "０,１"])
def test_a_spoilt_first_row_or_a_total_costs_nothing_else(save, ecg, first):
    rows = [f"{i / 250},{value}" for i, value in enumerate(ecg)]
    record = read_record(save(["Time S,Ecg M V", first, *rows[1:], "Total,9999"]))
    assert (record.fs, record.leads, record.calibrated) == (250, ("Ecg",), True)
    assert_array_equal(record.signals[1:, 0], ecg[1:])


def test_missing_values_that_are_spelled_out_are_gaps_even_in_a_pattern(save, ecg):
    values = np.where(np.arange(1500) % 20 == 5, np.nan, ecg)
    assert_array_equal(read_record(save(["ecg", *map(str, values)]), 250).signals[:, 0], values)


def test_an_empty_lead_is_left_out(save, ecg, refusal):
    path = save(["II,V1", *(f",{value}" for value in ecg)])
    assert read_record(path, 250).leads == ("V1",)
    assert "no numbers" in refusal(path, 250, lead="II")


def test_cells_that_hold_more_than_a_sample(save, leads, refusal):
    assert "plain numbers" in refusal(save(["time,ecg", *(f"{i / 250},{v} mV" for i, v in enumerate(leads[:, 0]))]))


@pytest.mark.parametrize("preamble", [["Ann Example", "19700101"], ["Ann Example", "1970", ""], ["A. E."]])
def test_the_end_of_a_preamble_is_no_sample_and_no_name(save, ecg, preamble):
    record = read_record(save([*preamble, *map(str, ecg)]), 250)
    assert record.leads == ("column 1",)
    assert_array_equal(record.signals[:, 0], ecg)


def test_a_long_gap_at_the_start_of_one_column(save, ecg):
    signal = read_record(save(["ecg", *[""] * 5000, *map(str, ecg)]), 250).signals[:, 0]
    assert_array_equal(signal, np.r_[np.full(5000, np.nan), ecg])


def test_rows_of_a_faster_channel_are_no_gaps(save, ecg):
    record = read_record(save(["time,ecg,acc", *(f"{i / 250},{v},1\n{i / 250 + 0.002},,2" for i, v in enumerate(ecg))]))
    assert record.fs == 250
    assert_array_equal(record.signals[:, 0], ecg)


def test_a_setting_within_the_rows_is_no_sample(save, ecg):
    rows = [f"{i / 250},{value}" for i, value in enumerate(ecg)]
    record = read_record(save(["time,ecg", *rows[:700], "Battery,87", *rows[700:]]))
    assert_array_equal(record.signals[:, 0], ecg)


@pytest.mark.parametrize("header", [[], [",".join(map(str, range(141)))], [",".join(f"V{i + 1}" for i in range(141))]])
def test_rows_of_cut_beats_are_refused_and_many_channels_are_not(save, ecg, refusal, header):
    beats = np.column_stack([np.lib.stride_tricks.sliding_window_view(ecg, 140)[::47], np.arange(29) % 3])
    path = save([*header, *(",".join(map(str, beat)) for beat in beats)])
    assert "cut beats" in refusal(path, 250)
    assert "cut beats" in refusal(path, 250, lead="5")
    np.save("map.npy", ecg[:, None] * np.random.default_rng(0).normal(size=120))
    assert read_record("map.npy", 250, lead="5").n_samples == 1500
