"""What every task must keep to, and that a new one needs nothing but its own module."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config, score
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.features.extraction import extract_features
from ecgsift.features.groups import in_groups
from ecgsift.tasks import TASKS
from ecgsift.tasks.task import Reference
from ecgsift.tracking import find_champion, load_runs
from pipelines.train import train

ARCHITECTURE = Path(__file__).parents[2] / "docs/architecture.md"


@pytest.mark.parametrize("task", [task for task in TASKS.values() if task.unit != "span"], ids=lambda task: task.name)
def test_a_task_reads_features_that_exist_and_gives_a_truth_for_each_row(task):
    record, annotations = simulate_ecg("PVC", 40)
    (features,) = extract_features(record, 0, Config())
    table, where = (features.beats, features.samples) if task.unit == "beat" else (features.windows, features.bounds)
    assert all(in_groups(table, [name]) for name in task.inputs)
    truth = task.read_truth(Reference(record.fs, annotations, "PVC"), where)
    assert len(truth) == len(table) and set(truth) <= set(task.classes or ["PVC"])
    assert set(task.read_truth(Reference(record.fs), where)) == {""}
    assert len(task.read_truth(Reference(record.fs, annotations), where[:0])) == 0


def test_no_two_tasks_share_a_part():
    parts = [part for task in TASKS.values() for part in task.parts]
    assert len(parts) == len(set(parts))


def test_the_manuals_new_task_trains_and_scores(monkeypatch):
    (module,) = re.findall(r"```python\n(.*?)```", ARCHITECTURE.read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(module, names)
    monkeypatch.setitem(TASKS, "ectopy", names["EctopyTask"]())
    for kind in ("normal", "PVC"):
        for seed in range(4):
            write_simulation(simulate_ecg(kind, 40, seed=seed), Path("mine", f"{kind}{seed}"))
    Path("small.toml").write_text('[models]\nclassifiers = ["svm"]\n')
    train(["mine"], config=Path("small.toml"), jobs=1, out=Path("out"), task="ectopy")

    predictions = pd.read_csv("out/predictions.csv")
    assert np.mean(predictions["svm"] == predictions["truth"]) > 0.9
    assert load_runs("ecgsift-ectopy")["params.task"].tolist() == ["ectopy"] and find_champion() is None
    result = score(simulate_ecg("PVC", 40, seed=9).record, "out/model.skops")
    assert result.windows[["label", "ectopy"]].to_numpy().tolist() == [["PVC", "frequent"]] * 2
    assert result.summary["ectopy"] == "frequent"
