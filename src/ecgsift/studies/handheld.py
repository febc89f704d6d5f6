"""The category of short recordings against their experts', as the CinC Challenge 2017 scored it, through `score`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.evaluation.metrics import class_metrics, confusion_matrix
from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.models.calibration import calibration_error, reliability
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.report.figures import plot_reliability
from ecgsift.scoring import score
from ecgsift.studies.study import Study

USUAL_DATA = ("challenge-2017",)


def study_handheld(datasets: Sequence[Dataset], model: Model, workers: Workers) -> Study:
    """Score every recording that has a category, and compare."""
    entries = [entry for dataset in datasets for entry in dataset.entries if entry.category]
    if not entries:
        raise InputError(f"{datasets[0].name}: no recording has a category. Use --dataset challenge-2017.")
    found = pd.DataFrame(workers.map(partial(_answer, model=model), entries, "Scoring"))
    confusion = confusion_matrix(found["truth"], found["category"], CATEGORIES)
    classes = class_metrics(confusion).rename(columns={"windows": "recordings"})

    healthy, rated = found[found["truth"] == "normal"], found.dropna(subset="category_confidence")
    confidence, right = rated["category_confidence"].to_numpy(float), (rated["category"] == rated["truth"]).to_numpy()
    metrics = {
        "score": classes["f1"].drop(UNREADABLE, errors="ignore").mean(),
        "false_alarm_rate": (~healthy["label"].isin(["normal", UNREADABLE])).mean(),
        "calibration_error": calibration_error(confidence, right),
    }
    tables = {
        "confusion.csv": ("Categories, by the experts'", confusion.reset_index()),
        "classes.csv": ("By category", classes.drop(columns="ovr_accuracy").reset_index()),
        "handheld.csv": (f"{len(found)} recordings", pd.DataFrame([metrics])),
    }
    curve = plot_reliability({"category": reliability(confidence, right)}, "Handheld recordings, held out")
    return Study(tables, metrics, {"predictions.csv": found, "reliability.png": curve})


def _answer(entry: Entry, model: Model) -> dict[str, Any]:
    summary = score(entry.path, model).summary
    answers = {key: summary[key] for key in ("category", "category_confidence", "label", "headline")}
    return {"record": entry.name, "truth": entry.category} | answers
