"""The experiment of Izci et al. (2018): 27 records of MIT-BIH, six windows of each, their features."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecgsift.config import Config
from ecgsift.evaluation.metrics import confusion_matrix, window_metrics
from ecgsift.parallel import Workers
from ecgsift.studies.guard import cross_validate_unseen
from ecgsift.studies.study import Study
from ecgsift.training.corpus import Corpus
from ecgsift.training.fitting import PAPER_CLASSIFIERS, Setup
from ecgsift.training.folds import make_folds

# The numbers of records in Izci et al. (2018), the classes with the least choice first.
RECORDS_PER_CLASS = {"LBBB": 4, "RBBB": 4, "paced": 4, "APB": 3, "PVC": 6, "normal": 6}
WINDOWS_PER_RECORD = 6
_FIGURES = ("accuracy", "ovr_accuracy", "ovr_se", "ovr_specificity")


def choose_windows(corpus: Corpus) -> pd.DataFrame:
    """Izci et al. (2018) name no records, so take those richest in each class, and evenly spread windows."""
    windows = corpus.windows[~corpus.windows["augmented"]]
    chosen = []
    for name, count in RECORDS_PER_CLASS.items():
        of_class = windows[windows["truth"] == name]
        for record in of_class.groupby("record").size().sort_values(ascending=False, kind="stable").index[:count]:
            rows = of_class[of_class["record"] == record]
            chosen.append(rows.iloc[(2 * np.arange(WINDOWS_PER_RECORD) + 1) * len(rows) // (2 * WINDOWS_PER_RECORD)])
            windows = windows[windows["record"] != record]
    return pd.concat(chosen)


def study_paper(corpus: Corpus, config: Config, workers: Workers) -> Study:
    config, chosen = config.updated({"features": {"set": "paper"}}), choose_windows(corpus)
    corpus = replace(corpus, windows=corpus.windows.assign(truth=chosen["truth"]).fillna({"truth": ""}))
    rows, files = [], {}
    logged: dict[str, float] = {}
    for split, title in (("mixed", "mixed (optimistic)"), ("patient", "patients held out")):
        folds = make_folds(corpus, split, config.training.seed)
        plans = [(Setup(name, name, config, is_bare=True), folds) for name in PAPER_CLASSIFIERS]
        outcomes = cross_validate_unseen(corpus, plans, workers, is_mixed=split == "mixed")
        for classifier, outcome in zip(PAPER_CLASSIFIERS, outcomes, strict=True):
            labels = outcome.windows["label"][chosen.index]
            metrics = window_metrics(chosen["truth"], labels)
            rows.append({"split": title, "classifier": classifier} | {key: metrics[key] for key in _FIGURES})
            logged |= {f"{split}_{classifier}_{key}": metrics[key] for key in _FIGURES}
            files[f"confusion_{split}_{classifier}.csv"] = confusion_matrix(chosen["truth"], labels).reset_index()
    names = chosen.assign(record=corpus.of(chosen, "name"))
    records = names.groupby("truth", sort=False)["record"].agg(lambda found: " ".join(sorted(set(found))))
    tables = {
        "records.csv": ("Records", records.rename_axis("class").reset_index(name="records")),
        "paper.csv": (f"{len(chosen)} windows; ovr is the one-vs-rest mean of Izci et al. (2018)", pd.DataFrame(rows)),
    }
    return Study(tables, logged, {"windows.csv": names[["record", "start_s", "truth"]], **files})
