"""`train --task rhythm`, and the studies of whole models."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config, score
from ecgsift.datasets.annotations import Annotations
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.models.storage import load_model, load_pretrained
from ecgsift.parallel import Workers
from ecgsift.studies.unseen import choose_unseen, plan_held_out_network
from ecgsift.tasks.rhythm_truth import LEARNT_KINDS, possible_kinds
from ecgsift.tasks.task import Reference
from ecgsift.tracking import find_champion, load_runs
from ecgsift.training import comparison, fitting
from ecgsift.training.rhythm_network import job
from ecgsift.training.timings import Timing
from pipelines.evaluate_rhythms import handheld, rhythms
from pipelines.train import train

MODEL = "out/model-simulated.skops"


@pytest.fixture
def learn(monkeypatch):
    monkeypatch.setattr("ecgsift.training.publishing._draw", lambda _: {})  # test_train.py looks at the plots

    def train_with(settings):
        Path("small.toml").write_text(f"[models]\n{settings}")
        train(["simulated"], config=Path("small.toml"), jobs=1, out=Path("out"), task="rhythm")
        return pd.read_csv("out/comparison.csv").set_index("classifier")

    return train_with


def test_without_pytorch_the_named_features_are_compared_with_and_without_emd(learn, monkeypatch, caplog):
    for module in (comparison, fitting):
        monkeypatch.setattr(module, "has_torch", lambda: False)
    table = learn('classifiers = ["lda"]')
    assert set(table.index) == {"lda", "lda_paper", "lda_without_emd"} and table.loc["lda", "se_AF"] > 0.9
    assert "needs PyTorch" in caplog.text and find_champion() is None
    result = score(simulate_ecg("AF", 120, seed=5).record, MODEL)
    assert result.summary["category"] == "AF" and "rhythm" not in result.summary["included_tasks"]


def test_the_network_is_trained_compared_and_stored(learn):
    pytest.importorskip("torch", reason="needs the networks extra")
    table = learn('classifiers = ["naive_bayes"]\nnetwork_steps = 30')
    assert table.loc["network", "se_sinus"] > 0.5 and table.loc["network", "se_AF"] > 0.5
    runs = load_runs("ecgsift-simulated-rhythm").set_index("name")
    summary = score(simulate_ecg("AF", 120, seed=5).record, f"runs:/{runs.loc['network', 'run_id']}/model").summary
    assert summary["model_info"]["classifier"] == "network" and "AF" in summary["rhythms"]
    assert load_model(MODEL).info["task"] == "rhythm"


def test_scoring_and_the_default_train_import_no_pytorch():
    code = "import sys, ecgsift.scoring, ecgsift.training.publishing; assert 'torch' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_what_a_data_set_leaves_open_stays_open():
    def could_be(**known):
        return set(np.array(LEARNT_KINDS)[possible_kinds(Reference(100, **known), np.array([1000]))[0]])

    def beats(interval, **rhythms):
        samples = np.arange(0, 2000, interval)
        return Annotations(samples, np.full(len(samples), "N"), np.zeros((0, 2), int), None, rhythms)

    assert could_be() == set(LEARNT_KINDS)
    assert could_be(rhythm="AF") == {"AF"}
    assert could_be(rhythm="AV_block") == {"Wenckebach", "second_degree", "complete"}
    assert could_be(category="other") == set(LEARNT_KINDS) - {"AF", "VT", "VF", "unreadable"}
    assert could_be(annotations=beats(80, VFL=np.array([[900, 1100]]))) == {"VF"}
    assert "VT" not in could_be(annotations=beats(80), labels_beats=False)
    assert "VT" in could_be(annotations=beats(35), labels_beats=False)


def test_a_model_is_tested_only_on_records_that_are_new_to_it():
    def names(model, dataset, *records):
        entries = tuple(Entry(Path(record), record, record) for record in records)
        return [entry.name for entry in choose_unseen([Dataset(dataset, entries)], model, Workers(1))[0].entries]

    assert names(None, "vfdb", "418", "420", "422") == ["420", "422"]
    assert names(load_pretrained(), "vfdb", "418", "420", "422") == ["420"]
    assert names(load_pretrained(), "my ward", "418") == ["418"]
    with pytest.raises(InputError, match="no record is new to the model"):
        names(load_pretrained(), "mitdb", "100")


def test_the_held_out_network_sees_no_patient_who_is_set_aside(monkeypatch):
    monkeypatch.setattr(job, "require_torch", lambda _: None)
    monkeypatch.setattr(job, "_load", lambda entry, **_: (entry.name, None))
    patients = {"101": "a", "201": "b", "202": "b", "100": "c"}
    dataset = Dataset("mitdb", tuple(Entry(Path(name), name, who, "atr") for name, who in patients.items()))
    assert list(plan_held_out_network([dataset], Config(), Workers(1)).by_digest) == ["101"]


def test_a_cached_network_is_not_taken_for_one_of_other_annotations():
    def digest(seed):
        return job.NetworkJob({}, [Timing(np.array([seed]), np.array(["N"]), np.array(["AF"]))], 100, 0).digest

    assert digest(1) == digest(1) != digest(2)


def test_evaluate_rhythms_measures_by_duration():
    rhythms(["simulated"], "pretrained", jobs=1, out=Path("out"))
    table = pd.read_csv("out/rhythms.csv").set_index("rhythm")
    assert table.loc["AF or flutter", ["seconds", "episodes"]].tolist() == [480, 4]
    assert table.loc["AF or flutter", ["se", "ppv"]].min() > 0.9 and table.loc["VT or VF", "false_per_24h"] == 0


def test_evaluate_handheld_scores_the_category(monkeypatch):
    rows = {"A00004": ("normal", "N"), "A00008": ("AF", "A"), "A00012": ("PVC", "O"), "A00016": ("PVC", "N")}
    for name, (kind, _) in rows.items():
        write_simulation(simulate_ecg(kind, 30), Path("data/challenge-2017", name))
    Path("data/challenge-2017/REFERENCE-v3.csv").write_text(
        "".join(f"{name},{code}\n" for name, (_, code) in rows.items())
    )
    monkeypatch.setenv("ECGSIFT_DATA", str(Path("data").absolute()))
    handheld(None, "pretrained", jobs=1, out=Path("out"))
    figures = pd.read_csv("out/handheld.csv").iloc[0]
    assert figures[["score", "false_alarm_rate"]].tolist() == pytest.approx([(2 / 3 + 1 + 2 / 3) / 3, 0.5], abs=1e-3)
    assert pd.read_csv("out/by_part.csv")[["part", "recordings"]].to_numpy().tolist() == [["out of view", 4]]
