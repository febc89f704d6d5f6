"""How the wave network is taught and tested."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecgsift import delineate
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.datasets.splits import is_reserved
from ecgsift.evaluation.waves import compare_marks, summarize_marks
from ecgsift.parallel import Workers
from ecgsift.qrs.delineation import MARKS
from ecgsift.studies.intervals import study_intervals
from ecgsift.studies.waves import split_marked, study_waves
from ecgsift.training.waves import batches, job
from ecgsift.training.waves.composer import compose_lead
from ecgsift.training.waves.job import WaveData, fit_waves
from ecgsift.training.waves.leads import load_marked_leads
from ecgsift.training.waves.taught import label_strip, load_unmarked
from ecgsift.waves.network import GRAPH, QRS, P, find_chances


@pytest.fixture
def marked():
    """A record whose marks are 10 ms earlier than ours, without its first and last beats."""
    record, _ = simulate_ecg("normal", 10, 500)
    wfdb.wrsamp("2", 500, ["mV"], ["ii"], record.signals[:, :1], fmt=["32"])
    ours = delineate(record.signals[:, 0], 500)[1:-1]
    ours = ours.assign(t_onset=ours["t_peak"] - 50)[[*MARKS[:4], "sample", "qrs_offset", "t_onset", *MARKS[5:]]]
    wfdb.wrann("2", "ii", ours.to_numpy(int).ravel() - 5, list("(p)(N)(t)" * len(ours)))
    return Entry(Path("2"), "2", "2", rhythm="sinus")


def test_a_mark_counts_between_the_first_and_the_last_annotation():
    p_waves = np.array([[100, 120, 140], [600, 620, 640], [np.nan, 1120, 1140]])
    found = dict.fromkeys(MARKS, np.zeros(0)) | {"p_onset": np.array([10, 96, 350, np.nan, 1500])}
    compared = compare_marks([p_waves, np.zeros((0, 3)), np.zeros((0, 3))], found, fs=500)
    row = summarize_marks(compared, ["mark"]).iloc[0]
    assert row[["mark", "marked", "se", "ppv", "mean_ms", "absolute_ms"]].tolist() == ["p_onset", 2, 0.5, 0.5, -8, 8]


def test_the_study_gives_ours_minus_the_reference(marked):
    study = study_waves([marked], "II", None, Workers(1))
    assert {study.metrics[f"{mark}_{name}"] for mark in MARKS for name in ("se", "ppv")} == {1}
    table = study.tables["waves.csv"][1]
    assert table[table["method"] == "ecgsift"]["mean_ms"].tolist() == pytest.approx([10] * len(MARKS))


def test_the_study_counts_p_waves_only_where_fibrillation_is_annotated(marked):
    for kind in ("AF", "normal"):
        write_simulation(simulate_ecg(kind, 30), Path("holters", kind))
    sinus, truth = simulate_ecg("normal", 30, seed=1)
    write_simulation((sinus, replace(truth, atrial_fibrillation=np.array([[0, 1]]))), Path("holters/miscalled"))
    study = study_waves([marked], "II", None, Workers(1), load_dataset("holters"))
    table = study.tables["fibrillation.csv"][1].set_index("record")
    assert table.index.tolist() == ["AF", "miscalled", "all"]
    assert table.loc["AF", "with_p_pct"] < 10 and table.loc["miscalled", "with_p_pct"] > 90
    assert table.loc["miscalled", "af_beats"] == len(truth.samples)
    assert study.metrics["af_with_p_pct"] == pytest.approx(
        100 * table["with_p"][:2].sum() / table["af_beats"][:2].sum()
    )


def test_training_says_which_data_it_goes_on_without(marked, monkeypatch, caplog):
    monkeypatch.setattr(job, "require_torch", lambda _: None)
    monkeypatch.setattr(job, "fit_waves", lambda *_: b"")
    job.train_waves([marked], Workers(1))
    assert "Going on without svdb, challenge-2017" in caplog.text


def test_no_network_is_tested_on_a_patient_that_it_has_seen():
    def names(numbers):
        sides = split_marked(Dataset("ludb", tuple(Entry(Path(str(n)), str(n), str(n)) for n in numbers)), Workers(1))
        return [[int(entry.name) for entry in side] for side in sides]

    assert names(range(1, 10)) == [[], [2, 4, 6, 8]] and all(is_reserved("ludb", name) for name in "2468")
    assert names(range(1, 17, 2)) == [[1, 3, 5, 9, 11, 13], [7, 15]]


def test_the_truth_of_composed_and_model_labelled_strips_is_where_their_waves_are(marked):
    (lead,), rng = load_marked_leads(marked), np.random.default_rng(0)
    taught = label_strip(load_unmarked(marked)[0], GRAPH.read_bytes())
    strips = [lead, taught, *(compose_lead(lead, lead, rng) for _ in range(12))]
    truth = np.hstack([strip.truth for strip in strips])
    found = np.hstack([find_chances(strip.signal).T for strip in strips]) > 0.5
    for own, is_found in zip(truth, found, strict=True):
        assert is_found[own == 1].mean() > 0.8 and is_found[own == 0].mean() < 0.04
    assert np.isnan(lead.truth[:, :50]).all() and (taught.truth[P] == 1).any()


def test_a_short_training_learns_the_qrs(marked, monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setattr(batches, "_STRIPS", 4)
    monkeypatch.setattr(batches, "_NOISES", 10)
    (lead,) = load_marked_leads(marked)
    found = find_chances(lead.signal, fit_waves(WaveData([[lead]], load_unmarked(marked), []), steps=120))[:, QRS]
    assert found[lead.truth[QRS] == 1].mean() > 0.7 > 0.1 > found[lead.truth[QRS] == 0].mean()


def test_first_degree_block_in_ptb_xl(real_data):
    real_data("ptbxl-subset")
    subset = load_dataset("ptbxl-subset")
    metrics = study_intervals([Dataset(subset.name, subset.entries[::4])], Workers(1)).metrics
    assert metrics["se"] >= 0.4 and metrics["specificity"] >= 0.85
