"""`train --task custom`: a user's own words, from labels.csv to score's outputs."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from ecgsift import score as score_record
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.tracking import find_champion, load_runs
from pipelines.score import score
from pipelines.train import train


def write_folder(words, patients=4):
    """Two records of each patient, labelled with the word for their kind."""
    rows = [("record", "label", "patient")]
    for kind, word in words.items():
        for seed in range(2 * patients):
            write_simulation(simulate_ecg(kind, 20, seed=seed), Path("mine", f"{kind}{seed}"))
            rows.append((f"{kind}{seed}", word, f"{kind}-{seed // 2}"))
    with Path("mine/labels.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def learn(invoke, settings=""):
    Path("small.toml").write_text(settings)
    return invoke(train, "--task", "custom", "--dataset", "mine", "--config", "small.toml", "--jobs", 1, "--out", "out")


def test_own_words_are_learnt_by_patient_and_scored_beside_the_included_findings(invoke, monkeypatch):
    monkeypatch.setattr("ecgsift.training.publishing._draw", lambda _: {})  # test_train.py looks at the plots
    write_folder({"AF": "AF", "normal": "other", "PVC": "extra beats, frequent"})
    done = learn(invoke)
    assert done.status == 0, done.err
    predictions = pd.read_csv("out/predictions.csv")
    classifiers = ["lda", "svm", "naive_bayes", "mlp", "lda_paper", "svm_paper", "naive_bayes_paper"]
    assert list(predictions) == ["record", "start_s", "fold", "truth", *classifiers]
    assert predictions["fold"][::2].tolist() == predictions["fold"][1::2].tolist()
    assert sorted(load_runs("ecgsift-custom")["name"]) == sorted(classifiers)
    assert find_champion() is None

    write_simulation(simulate_ecg("AF", 40, seed=20), Path("new/af"))
    write_simulation(simulate_ecg("PVC", 40, seed=20), Path("new/pvc"))
    assert invoke(score, "new", "--model", "out/model.skops", "--jobs", 1).status == 0
    assert pd.read_csv("results/score/batch.csv")["custom"].tolist() == ["AF", "extra beats, frequent"]
    windows, plain = pd.read_csv("results/score/af/windows.csv"), score_record("new/af", "pretrained")
    assert windows["custom"].tolist() == ["AF", "AF"] and windows["custom_confidence"].between(0.5, 1).all()
    assert windows[["label", "confidence"]].equals(plain.windows[["label", "confidence"]])
    assert json.loads(Path("results/score/af/summary.json").read_text())["flags"] == plain.summary["flags"]
    assert "custom label is AF (AF in 2 windows)" in Path("results/score/af/report.html").read_text()


def test_words_stay_text_and_the_included_model_keeps_its_own_settings(invoke):
    words = {"normal": "=SUM(A1) <b>$\\x$", "LBBB": "../左脚/", "paced": "truth"}
    write_folder(words, patients=2)
    done = learn(invoke, '[models]\nclassifiers = ["svm"]\n[windows]\nlength_s = 10\n[qrs]\ndetector = "hilbert"')
    assert done.status == 0, done.err
    assert ",=SUM" not in Path("out/svm/confusion.csv").read_text(encoding="utf-8")

    record = write_simulation(simulate_ecg("normal", 40, seed=1), Path("new"))
    assert words["normal"] in invoke(score, "new", "--model", "out/model.skops").out
    assert pd.read_csv("results/score/new/windows.csv")["custom"].tolist() == [f"'{words['normal']}"] * 2
    assert "<b>$" not in Path("results/score/new/report.html").read_text(encoding="utf-8")
    assert score_record(record, "out/model.skops").beats.equals(score_record(record, "pretrained").beats)


@pytest.mark.parametrize(
    ("labels", "options", "status", "message"),
    [
        ("a,AF\nb,\n", ["--task", "custom", "--dataset", "mine"], 1, "line 3: the label is empty"),
        ("a,AF\nb,af\n", ["--task", "custom", "--dataset", "mine"], 1, "only the label AF"),
        ("a,AF\nb,normal\n", ["--dataset", "mine"], 1, "Or train with --task custom"),
        ("", ["--task", "custom"], 2, "Name its folder with --dataset"),
        ("", ["--task", "costum"], 2, "Did you mean 'custom'"),
    ],
)
def test_faults_are_explained(invoke, labels, options, status, message):
    for seed, name in enumerate("ab"):
        write_simulation(simulate_ecg("normal", 10, seed=seed), Path("mine", name))
    Path("mine/labels.csv").write_text(f"record,label\n{labels}")
    done = invoke(train, *options, "--jobs", 1)
    assert done.status == status and message in done.err
