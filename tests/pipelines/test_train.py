import json
import re
from pathlib import Path

import pandas as pd
import pytest

from ecgsift import score
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.tracking import find_champion, load_runs
from ecgsift.tracking.store import open_store, tracking_uri
from pipelines.train import train


def configure(classifiers):
    Path("small.toml").write_text(f"[models]\nclassifiers = {classifiers}\nbeat_networks = 1")
    return "--config", "small.toml", "--jobs", 1


@pytest.fixture
def records():
    for kind in ("normal", "PVC", "LBBB"):
        for seed in range(3):
            write_simulation(simulate_ecg(kind, 20, seed=seed), Path("mine", f"{kind}{seed}"))
    return "mine"


def test_without_data_it_says_so_and_trains_on_the_simulator_in_a_place_of_its_own(invoke):
    done = invoke(train, *configure(["lda", "two_stage"]))
    assert done.status == 0, done.err
    assert "ECGSIFT_DATA" in done.err and "SIMULATED" in done.err
    assert "168 windows of SIMULATED signals, patients held out" in done.out
    assert done.out.endswith("mlflow ui --backend-store-uri sqlite:///mlflow.db\n")
    predictions = pd.read_csv("results/train/predictions.csv")
    assert list(predictions) == ["record", "start_s", "fold", "truth", "lda", "two_stage", "lda_paper"]

    runs = load_runs("ecgsift-simulated").set_index("name")
    assert runs.filter(like="metrics.").notna().all(axis=None)
    for name in ("lda", "two_stage", "lda_paper"):
        assert runs.loc[name, "metrics.accuracy"] == pytest.approx((predictions[name] == predictions["truth"]).mean())
        assert Path("results/train", name, "confusion.png").read_bytes().startswith(b"\x89PNG")
    assert runs.loc["two_stage", "metrics.accuracy"] > 0.9
    (view,) = re.findall(r"/runs\?workflowType=machine_learning&viewStateShareKey=(\w+)", done.out)
    with open_store(tracking_uri(), "look") as client:
        experiment = client.get_experiment_by_name("ecgsift-simulated")
        state = json.loads(json.loads(experiment.tags[f"mlflow.sharedViewState.{view}"])["state"])
        shown = client.search_runs(experiment.experiment_id, state["searchFilter"], order_by=[state["orderByKey"]])
    assert len(shown) == 3 and "metrics.`accuracy`" in state["selectedColumns"]
    assert {run.inputs.dataset_inputs[0].dataset.name for run in shown} == {"simulated"}
    assert find_champion() is None and not Path("results/train/model.skops").exists()
    summary = score(simulate_ecg("RBBB", 20).record, "models:/ecgsift-simulated@champion").summary
    assert summary["label"] == "RBBB" and "simulated signals" in summary["warnings"][0]


def test_a_users_folder_makes_the_champion_that_score_uses(invoke, records):
    done = invoke(train, "--dataset", records, "--split", "mixed", "--features", "paper", *configure(["svm"]))
    assert done.status == 0, done.err
    assert "optimistic" in done.out
    summary = score(f"{records}/LBBB0").summary
    assert (summary["model"], summary["model_info"]["trained_on"]) == ("models:/ecgsift@champion", ["mine"])
    assert "without RBBB, APB, paced" in summary["warnings"][0] and "optimistic" in summary["warnings"][1]
    assert "no RBBB, APB, paced windows" in done.err and "come from the included model" in done.err
    assert score(f"{records}/LBBB0", "results/train").summary["model_info"] == summary["model_info"]


def test_a_record_too_short_for_a_window_is_named(invoke, records):
    write_simulation(simulate_ecg("normal", 3), Path(records, "brief"))
    done = invoke(train, "--dataset", records, "--jobs", 1)
    assert done.status == 1 and "brief: the recording lasts 3 s" in done.err


def test_tuning_shows_as_child_runs(invoke, records):
    done = invoke(train, "--dataset", records, "--tune", "--features", "paper", *configure(["svm"]))
    assert done.status == 0, done.err
    runs = load_runs("ecgsift")
    (parent,), children = runs[runs["parent_id"].isna()].to_dict("records"), runs.dropna(subset="parent_id")
    assert children["parent_id"].tolist() == [parent["run_id"]] * 3
    assert children["metrics.folds_won"].sum() == 4
    best = children["metrics.inner_macro_f1"] == children["metrics.inner_macro_f1"].max()
    assert parent["params.models.svm_c"] in children["params.models.svm_c"][best].tolist()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--dataset", "mitdb"], 1, "mitdb is not in"),
        (["--dataset", "mitbd"], 1, "Did you mean 'mitdb'"),
        (["--split", "random"], 2, "'patient', 'mixed'"),
        (["--config", "none.toml"], 2, "none.toml: cannot read"),
    ],
)
def test_a_wrong_option_gets_a_clear_error(invoke, arguments, status, message):
    done = invoke(train, *arguments)
    assert done.status == status and message in done.err
    assert not Path("mlflow.db").exists()


@pytest.mark.parametrize(("file", "size"), [("PVC1.dat", 999), ("PVC1.atr", 9), ("PVC1.atr", None), ("PVC1.dat", None)])
def test_a_broken_record_is_named(invoke, records, file, size):
    path = Path(records, file)
    path.unlink() if size is None else path.write_bytes(path.read_bytes()[:size])
    done = invoke(train, "--dataset", records, "--jobs", 1)
    assert done.status == 1 and "PVC1" in done.err.splitlines()[-1]


def test_the_beat_classifiers_can_be_compared_too(invoke, monkeypatch):
    monkeypatch.setattr("ecgsift.training.fitting.has_torch", lambda: False)  # test_beat_network.py has the network
    done = invoke(train, "--task", "beats", "--dataset", "simulated", *configure(["lda", "two_stage"]))
    assert done.status == 0, done.err
    predictions = pd.read_csv("results/train/predictions.csv")
    assert list(predictions) == ["record", "start_s", "fold", "truth", "lda"] and len(predictions) > 4000
    assert load_runs("ecgsift-simulated-beats")["metrics.aami_f1_V"].item() > 0.9
    assert score(simulate_ecg("PVC", 20).record, "results/train/model-simulated.skops").summary["label"] == "PVC"
