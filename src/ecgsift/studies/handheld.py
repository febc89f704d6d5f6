"""The category of short recordings against their experts', as the CinC Challenge 2017 scored it, through `score`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from ecgsift.arrays import Bools, Floats
from ecgsift.datasets import cinc2017
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_out_of_view
from ecgsift.errors import InputError
from ecgsift.evaluation.metrics import class_metrics, confusion_matrix
from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.models.calibration import calibration_error, reliability
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.report.figures import plot_reliability
from ecgsift.scoring import score
from ecgsift.studies.study import BY_PART, Halves, Study, model_for

USUAL_DATA = (cinc2017.NAME,)


def study_handheld(datasets: Sequence[Dataset], model: Model | Halves, workers: Workers) -> Study:
    """Score every recording that has a category, and compare."""
    entries = [entry for dataset in datasets for entry in dataset.entries if entry.category]
    if not entries:
        raise InputError(f"{datasets[0].name}: no recording has a category. Use --dataset challenge-2017.")
    found = pd.DataFrame(workers.map(partial(_answer, model=model), entries, "Scoring"))
    confusion = confusion_matrix(found["truth"], found["category"], CATEGORIES)
    classes = class_metrics(confusion).rename(columns={"windows": "recordings"})
    metrics = _measure(found)
    tables = {
        "confusion.csv": ("Categories, by the experts'", confusion.reset_index()),
        "classes.csv": ("By category", classes.drop(columns="ovr_accuracy").reset_index()),
        "handheld.csv": (f"{len(found)} recordings", pd.DataFrame([metrics])),
    }
    if [dataset.name for dataset in datasets] == [cinc2017.NAME]:
        was_in_view = ~found["record"].map(partial(is_out_of_view, cinc2017.NAME))
        parts = {"in view": found[was_in_view], "out of view": found[~was_in_view]}
        rows = [{"part": name, "recordings": len(part)} | _measure(part) for name, part in parts.items() if len(part)]
        tables["by_part.csv"] = (BY_PART, pd.DataFrame(rows))
    curve = plot_reliability({"category": reliability(*_confidences(found))}, "Handheld recordings, held out")
    return Study(tables, metrics, {"predictions.csv": found, "reliability.png": curve})


def _measure(found: pd.DataFrame) -> dict[str, float]:
    f1 = class_metrics(confusion_matrix(found["truth"], found["category"], CATEGORIES))["f1"]
    of_healthy = found["label"][found["truth"] == "normal"]
    return {
        "score": f1.drop(UNREADABLE, errors="ignore").mean(),
        "false_alarm_rate": (~of_healthy.isin(["normal", UNREADABLE])).mean(),
        "calibration_error": calibration_error(*_confidences(found)),
    }


def _confidences(found: pd.DataFrame) -> tuple[Floats, Bools]:
    """Return the confidence of each category that has one, and whether it is right."""
    rated = found.dropna(subset="category_confidence")
    return rated["category_confidence"].to_numpy(float), (rated["category"] == rated["truth"]).to_numpy()


def _answer(entry: Entry, model: Model | Halves) -> dict[str, Any]:
    summary = score(entry.path, model_for(entry, model)).summary
    answers = {key: summary[key] for key in ("category", "category_confidence", "label", "headline")}
    return {"record": entry.name, "truth": entry.category} | answers
