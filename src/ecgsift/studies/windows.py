"""Window labels: on another hospital's recordings, and with one ingredient changed at a time."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from ecgsift.config import Config
from ecgsift.errors import InputError
from ecgsift.evaluation.metrics import confusion_matrix, window_metrics
from ecgsift.features.waves import MEASURED
from ecgsift.parallel import Workers
from ecgsift.studies.guard import cross_validate_unseen, fit_for_test
from ecgsift.studies.study import Study, name_data, one_lead_only
from ecgsift.tasks.criteria import CRITERIA
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import predict_folds
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import Fold, Selection, hold_out, make_folds
from ecgsift.views.labels import AF_THRESHOLD

_log = logging.getLogger(__name__)
_PLAIN, _TWO_STAGE = ("lda", "svm"), ("two_stage",)
_ABLATED = (*_PLAIN, *_TWO_STAGE)
_UNCHANGED = "everything"


def study_transfer(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Train without the first data set, and test on it, with every lead and with one."""
    fold = hold_out(corpus, corpus.in_dataset(corpus.datasets[0].name))
    if not (corpus.windows["truth"][fold.test.windows] != "").any():
        raise InputError(f"{name_data(corpus)}: its windows have no class labels. Give another --dataset.")
    setups = [Setup(name, name, config) for name in dict.fromkeys(config.models.classifiers)]
    models = fit_for_test(corpus, [(setup, fold) for setup in setups], workers)
    rows, windows = [], {}
    for setup, model in zip(setups, models, strict=True):
        views = {f"{setup.name}, one lead": _measured_in_one_lead(corpus)} if setup.name == "two_stage" else {}
        for name, view in (views | {setup.name: corpus}).items():
            found = windows[name] = predict_folds(view, [model], [fold.test]).labelled
            metrics = window_metrics(found["truth"], found["label"])
            recalls = {key.removeprefix("se_"): value for key, value in metrics.items() if key.startswith("se_")}
            # `paced` may mean any pacemaker in a data set of whole-record labels.
            unpaced = pd.Series(recalls).drop("paced", errors="ignore").mean()
            row = {"classifier": name, "accuracy": metrics["accuracy"], "mean_recall_unpaced": unpaced}
            rows.append(row | recalls | {"mean_recall": pd.Series(recalls).mean()})
    last = windows[setups[-1].name]
    confusion = confusion_matrix(last["truth"], last["label"]).reset_index()
    trained_on = ", ".join(dataset.name for dataset in corpus.datasets[1:])
    tables = {
        "transfer.csv": (f"Recall on {name_data(corpus)}, trained on {trained_on}", pd.DataFrame(rows)),
        "confusion.csv": (f"{setups[-1].name}, by true class", confusion),
    }
    return Study(tables, {key: value for key, value in rows[-1].items() if key != "classifier"})


def _measured_in_one_lead(corpus: Corpus) -> Corpus:
    criteria = {MEASURED + name: np.nan for name in CRITERIA}
    own_width = {f"{MEASURED}qrs_s": corpus.windows[f"{MEASURED}main_qrs_s"]}
    return replace(one_lead_only(corpus), windows=corpus.windows.assign(**criteria | own_width))


def study_ablation(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Cross-validate over patients without one group of features, the extra data sets or the altered copies."""
    folds = make_folds(corpus, "patient", config.training.seed)
    main = Selection.of_records(corpus, corpus.in_dataset(corpus.datasets[0].name))
    # The two-stage model reads no EMD features and the others no V1, so those rows differ by classifier.
    changes = [
        (_UNCHANGED, _ABLATED, "", folds),
        ("without EMD spectra", _PLAIN, "emd", folds),
        ("with EMD spectra", _TWO_STAGE, "emd", folds),
        ("without PCA", _ABLATED, "pca", folds),
        ("without RR", _ABLATED, "rr", folds),
        ("without conduction features", _PLAIN, "shape", folds),
        ("without V1 or any second lead", _TWO_STAGE, "v1", folds),
        ("without the extra patients", _ABLATED, "", [Fold(fold.train & main, fold.test) for fold in folds]),
        ("without augmentation", _ABLATED, "", [Fold(fold.train.unaltered(corpus), fold.test) for fold in folds]),
    ]
    rows = []
    for change, classifiers, group, sides in changes:
        plans = [(Setup(name, name, config, frozenset([group] if group else [])), sides) for name in classifiers]
        row: dict[str, float] = {}
        for (setup, _), outcome in zip(plans, cross_validate_unseen(corpus, plans, workers, change), strict=True):
            # A borrowed part reads RR and has learnt from extra patients and altered copies, whatever the row says.
            if setup.is_two_stage and outcome.borrowed and change != _UNCHANGED:
                _log.warning("%s has no figure %s: it borrows a part of the included model.", setup.name, change)
                continue
            metrics = window_metrics(outcome.labelled["truth"], outcome.labelled["label"])
            row |= {f"{setup.name}_{key}": metrics[key] for key in ("accuracy", "macro_f1")}
        rows.append(row)
    table = pd.DataFrame(rows, index=pd.Index([change[0] for change in changes], name="change"))
    logged = {
        f"{change}/{key}": value for change, row in zip(table.index, rows, strict=True) for key, value in row.items()
    }
    return Study({"ablation.csv": (f"Ablation on {name_data(corpus)}, patients held out", table.reset_index())}, logged)


def study_af(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Compare the ``possible_af`` flag with the rhythm annotations of held-out patients."""
    folds = make_folds(corpus, "patient", config.training.seed)
    models = fit_for_test(corpus, [(Setup("two_stage", "two_stage", config), fold) for fold in folds], workers)
    if any("af" in model.info["borrowed"] for model in models):
        raise InputError(f"{name_data(corpus)}: too few patients have atrial fibrillation. Give another --dataset.")
    windows = predict_folds(corpus, models, [fold.test for fold in folds]).windows
    windows = windows[windows["af"] != ""]
    flagged, af = windows["readable"] & (windows["af_score"] >= AF_THRESHOLD), windows["af"] == "AF"
    metrics = {"se": flagged[af].mean(), "specificity": 1 - flagged[~af].mean(), "ppv": af[flagged].mean()}
    counts = {"af_windows": af, "missed": af & ~flagged, "other_windows": ~af, "false_flags": flagged & ~af}
    records = pd.DataFrame(counts).groupby(pd.Index(corpus.of(windows, "name"), name="record")).sum()
    with_errors = records[records["missed"] + records["false_flags"] > 0].reset_index()
    total = pd.DataFrame([records.sum().to_dict() | metrics])
    tables = {
        "af_by_record.csv": ("Records with errors, if any", with_errors),
        "af.csv": (f"possible_af on {name_data(corpus)}, patients held out", total),
    }
    return Study(tables, metrics)
