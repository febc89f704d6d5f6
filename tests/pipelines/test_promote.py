"""A train that loses classes says so, as score then does, and the command that they print goes back."""

import re
from pathlib import Path

from ecgsift import score
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.labels import WINDOW_CLASSES
from ecgsift.scoring import resolve_model
from ecgsift.tracking import find_champion
from ecgsift.tracking.registry import read_champion
from pipelines.cli import app


def learn(invoke, name, kinds, *options):
    for kind in kinds:
        for seed in range(3):
            write_simulation(simulate_ecg(kind, 20, 125, seed), Path(name, f"{kind}{seed}"))
    Path("small.toml").write_text(
        '[models]\nclassifiers = ["two_stage"]\nbeat_networks = 1\n[training]\naugment = false'
    )
    done = invoke(app, "train", "--dataset", name, "--config", "small.toml", "--jobs", 1, *options)
    assert done.status == 0, done.err
    return done


def follow(invoke, text):
    """Run the one `ecgsift promote` command in a text."""
    (model,) = re.findall(r"ecgsift promote (\S+)", text)
    done = invoke(app, "promote", model)
    assert done.status == 0, done.err


def summary():
    return score(simulate_ecg("paced", 20, seed=9).record).summary


def test_the_way_back_leads_to_the_included_model_or_to_the_earlier_champion(invoke, monkeypatch):
    monkeypatch.setattr("ecgsift.training.publishing._draw", lambda _: {})  # test_train.py looks at the plots
    for _ in range(2):  # the second is no worse than the first, which must not hide the loss
        warning = learn(invoke, "strips", ["normal", "LBBB"]).err.splitlines()[-1].removeprefix("Warning: ")
        assert "the included model, this model knows fewer classes (no RBBB, paced)" in warning
    scored = summary()
    assert warning in scored["warnings"] and "rhythm" in scored["included_tasks"]
    follow(invoke, warning)
    assert find_champion() is None and summary()["label"] == "paced"

    done = learn(invoke, "ward", WINDOW_CLASSES, "--no-promote")
    assert find_champion() is None and "--model results/train/model.skops" in done.out
    follow(invoke, done.out)
    assert summary()["model_info"]["trained_on"] == ["ward"]

    assert "earlier champion models:/ecgsift/3" in learn(invoke, "strips", ["normal", "LBBB"]).err
    assert resolve_model("models:/ecgsift@previous").info["trained_on"] == ["ward"]
    follow(invoke, " ".join(summary()["warnings"]))
    scored = summary()
    assert (scored["model_info"]["trained_on"], scored["label"], scored["warnings"]) == (["ward"], "paced", [])

    assert "To go back" in invoke(app, "promote", "models:/ecgsift@previous").err
    assert invoke(app, "promote", "models:/ecgsift@champion", "--accept").err == ""
    assert read_champion("ecgsift") == ("models:/ecgsift/4", None)
    for wrong, status in [("models:/ecgsift/9", 1), ("results/train/model.skops", 2)]:
        assert invoke(app, "promote", wrong).status == status
    assert resolve_model("models:/ecgsift@previous").info["trained_on"] == ["ward"]


def test_going_back_where_nothing_was_trained_creates_no_store(invoke, tmp_path):
    assert "included model" in invoke(app, "promote", "pretrained").out
    assert list(tmp_path.iterdir()) == []
