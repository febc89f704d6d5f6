"""What is measured across twelve leads, on a dipole whose axes, amplitudes and delays are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config, Record, score
from ecgsift.batch.tasks import ScoreTask, write_result
from ecgsift.datasets.catalog import load_dataset
from ecgsift.features.extraction import describe_recording
from ecgsift.features.groups import in_groups
from ecgsift.features.survey import survey_recording
from ecgsift.features.waves import TWELVE_LEADS
from ecgsift.features.windows import cover_with_windows
from ecgsift.io.limb_leads import LIMB_LEADS
from ecgsift.parallel import Workers
from ecgsift.scoring import resolve_model
from ecgsift.studies.intervals import study_intervals
from ecgsift.studies.leads import SWAPS, study_machine, study_swaps, swap_electrodes

FS, BEAT_S = 500, 0.86
INTERVALS = ["pr_ms", "qrs_ms", "qt_ms"]


def vector(size, axis_deg, forward=0.0):
    return np.array([size * np.cos(np.radians(axis_deg)), size * np.sin(np.radians(axis_deg)), forward])


# Each lead's direction: leftward, downward and forward.
FRONTAL = np.array(list(LIMB_LEADS.values())) @ [vector(1, 0), vector(1, 60)]
CHEST = np.array([[np.cos(angle), 0.15, np.sin(angle)] for angle in np.radians([115, 95, 70, 50, 25, 0])])


def twelve_leads(qrs_deg=50, t_deg=40, p_deg=55, late=(), length_s=10):
    """Waves are (peak, SD) in ms and a vector in mV. Those that are `late` belong to a delayed ventricle."""
    waves = [
        (-150, 20, vector(0.14, p_deg) if p_deg is not None else np.zeros(3)),
        (-24, 6, vector(-0.1, qrs_deg, 0.25)),
        (0, 10, vector(1.2, qrs_deg, -0.5)),
        (22, 8, vector(-0.2, qrs_deg, -0.4)),
        *late,
        (290, 45, vector(0.35, t_deg, 0.1)),
    ]
    since_ms = 1000 * ((np.arange(length_s * FS) / FS - 0.2) % BEAT_S - 0.3)
    dipole = sum(np.outer(np.exp(-(((since_ms - peak) / width) ** 2) / 2), size) for peak, width, size in waves)
    signals = dipole @ np.vstack([FRONTAL, CHEST]).T
    return Record(signals + np.random.default_rng(0).normal(0, 0.004, signals.shape), FS, TWELVE_LEADS)


def only(record, *names):
    return replace(record, signals=record.signals[:, [record.leads.index(name) for name in names]], leads=names)


@pytest.mark.parametrize(("qrs_deg", "t_deg"), [(50, 40), (-40, 100), (110, -60), (175, 20)])
def test_the_axes_are_those_of_the_dipole(qrs_deg, t_deg):
    summary = score(twelve_leads(qrs_deg, t_deg)).summary
    assert [summary["qrs_axis_deg"], summary["t_axis_deg"]] == pytest.approx([qrs_deg, t_deg], abs=4)


def test_an_axis_needs_two_limb_leads():
    record = twelve_leads()
    assert score(only(record, "II", "aVL")).summary["qrs_axis_deg"] == pytest.approx(50, abs=5)
    summary = score(only(record, "II", "V1", "V5")).summary
    assert summary["qrs_axis_deg"] is summary["t_axis_deg"] is None and summary["qrs_ms"]


def test_amplitudes_are_in_mv_and_only_where_the_units_are_known():
    record = twelve_leads(60, 60, 60, late=[(120, 45, vector(0.2, 60))])
    lead = score(record).amplitudes.set_index("lead").loc["II"]
    assert lead[["p_mv", "q_mv", "r_mv", "t_mv"]].tolist() == pytest.approx([0.13, -0.05, 1.19, 0.35], abs=0.04)
    assert lead["st_mv"] == pytest.approx(0.18, abs=0.04) and -0.12 < lead["s_mv"] < -0.03

    unknown = score(replace(record, signals=200 * record.signals, calibrated=False))
    assert unknown.amplitudes.filter(like="_mv").isna().all(axis=None)
    assert unknown.summary["qrs_axis_deg"] == pytest.approx(60, abs=4)


@pytest.mark.parametrize("fault", ["flat", "missing", "noise"])
def test_a_bad_lead_has_no_say(fault):
    record, bad = twelve_leads(), ["I", "aVF", "V1", "V2", "V5"]
    clean = score(record).summary
    columns = [TWELVE_LEADS.index(name) for name in bad]
    noise = np.random.default_rng(1).normal(0, 2, (record.n_samples, len(bad)))
    record.signals[:, columns] = {"flat": 0.3, "missing": np.nan, "noise": record.signals[:, columns] + noise}[fault]
    result = score(record)
    for name, tolerance in {**dict.fromkeys(INTERVALS, 8), "qrs_axis_deg": 3, "t_axis_deg": 3}.items():
        assert result.summary[name] == pytest.approx(clean[name], abs=tolerance)
    assert result.amplitudes.query("windows == 0")["lead"].tolist() == bad


def test_a_fast_irregular_rhythm_leaves_the_leads_good():
    beat = twelve_leads().signals[FS // 5 : FS]
    starts = np.cumsum(np.random.default_rng(0).integers(0.31 * FS, 0.45 * FS, 26))
    signals = np.zeros((starts[-1] + len(beat), 12))
    np.add.at(signals, starts[:, None] + np.arange(len(beat)), beat * (np.arange(len(beat)) // 50 >= 2)[:, None])
    assert score(Record(signals, FS, TWELVE_LEADS)).amplitudes["windows"].all()


# Both late waves are square to lead II, which shows a narrow QRS.
RIGHT = [(62, 20, vector(0.35, 150, 0.9))]
SLIGHTLY_RIGHT = [(36, 7, vector(0.15, 150, 0.55))]


def test_the_other_leads_show_the_block_that_lead_two_hides():
    record = twelve_leads(late=RIGHT)
    summary = score(record).summary
    assert summary["label"] == summary["conduction_block"] == "RBBB" and summary["qrs_ms"] >= 120
    forced, alone = score(record, lead="II"), score(only(record, "II")).summary
    assert [forced.summary[name] for name in INTERVALS] == [alone[name] for name in INTERVALS] and alone["qrs_ms"] < 100
    assert forced.summary["label"] == "normal" and forced.amplitudes["lead"].tolist() == ["II"]


def test_an_incomplete_block_is_named_and_leaves_the_label_normal():
    summary = score(twelve_leads(late=SLIGHTLY_RIGHT)).summary
    assert summary["conduction_block"] == "incomplete_RBBB" and summary["label"] == "normal"
    assert "ncomplete right bundle branch block" in summary["headline"] and summary["qrs_ms"] < 120
    assert score(twelve_leads()).summary["conduction_block"] is None


@pytest.mark.parametrize("leads", [TWELVE_LEADS, TWELVE_LEADS[:6]], ids=["twelve", "six"])
@pytest.mark.parametrize("swap", SWAPS)
def test_swapped_electrodes_get_a_warning(swap, leads):
    summary = score(swap_electrodes(only(twelve_leads(), *leads), swap)).summary
    assert summary["swapped_electrodes"] == swap and any("look swapped" in each for each in summary["warnings"])


def test_without_a_p_wave_a_swap_is_not_named():
    assert score(swap_electrodes(twelve_leads(p_deg=None), "RA-LA")).summary["swapped_electrodes"] == "unknown"


@pytest.mark.parametrize("odd", [{}, {"qrs_deg": 120}, {"p_deg": -100}, {"qrs_deg": 130, "p_deg": 125}], ids=str)
def test_an_odd_heart_is_no_swap(odd):
    assert score(twelve_leads(**odd)).summary["swapped_electrodes"] is None


def test_every_recording_has_the_same_finite_features():
    def describe(record):
        bounds = cover_with_windows(record.n_samples, FS, Config().windows)
        (found,) = describe_recording(survey_recording(record, 0, Config()), bounds, Config(), intervals=True)
        return found.windows[in_groups(found.windows, ["leads"])].iloc[0]

    twelve, one = describe(twelve_leads(60)), describe(only(twelve_leads(60), "II"))
    assert twelve.index.equals(one.index) and np.isfinite([twelve, one]).all()
    assert one["lead_II_r_mv"] == pytest.approx(twelve["lead_II_r_mv"], abs=0.05) and one["lead_V6_r_mv"] == 0
    assert twelve[["axis_qrs_cos", "axis_qrs_sin"]].tolist() == pytest.approx([0.5, 0.87], abs=0.05)


def test_the_result_folder_has_the_amplitudes_and_the_batch_table_the_axes(tmp_path):
    result = score(record := twelve_leads())
    write_result(result, record, tmp_path)
    assert pd.read_csv(tmp_path / "amplitudes.csv")["lead"].tolist() == list(TWELVE_LEADS)
    row = ScoreTask(resolve_model("pretrained")).columns(result.summary)
    assert list(row.items())[-2:] == [(name, result.summary[name]) for name in ("qrs_axis_deg", "t_axis_deg")]


def test_floors_against_the_recording_machine(real_data):
    if not (real_data("challenge-2021") / "measurements.csv").exists():
        pytest.skip("needs the machine's measurements.csv")
    figures = study_machine(load_dataset("challenge-2021").entries, Workers(1)).metrics
    assert figures["qrs_ms_mae"] <= 8 and figures["qt_ms_mae"] <= 12 and figures["qt_ms_measured"] >= 100
    assert figures["qrs_axis_deg_median"] <= 5 and figures["t_axis_deg_median"] <= 5


def test_floors_for_swapped_electrodes(real_data):
    real_data("challenge-2021")
    figures = study_swaps(load_dataset("challenge-2021").entries[::8], Workers(1)).metrics
    assert figures["warned_none"] <= 0.04 and figures["warned_RA-LA"] >= 0.75 and figures["warned_RA-LL"] >= 0.6


def test_real_blocks_are_found_and_agree_with_their_width(real_data):
    real_data("ptb-xl"), real_data("ptbxl-subset")
    subset = load_dataset("ptbxl-subset")
    blocked = replace(subset, entries=tuple(entry for entry in subset.entries if entry.label in ("LBBB", "RBBB")))
    found = study_intervals([blocked], Workers(1)).files["records.csv"]
    assert np.mean(found["conduction_block"] == found["stated_block"]) >= 0.85
    assert found["qrs_ms"][found["conduction_block"].isin(["LBBB", "RBBB"])].min() >= 120
