"""Beat classes on patients that the model has not seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.config import Config
from ecgsift.datasets import mitdb
from ecgsift.datasets.splits import is_set_aside
from ecgsift.errors import InputError
from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.studies.guard import fit_for_test
from ecgsift.studies.study import Study, name_data, one_lead_only
from ecgsift.tasks.beats import FALSE_BEAT
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import Outcome, predict_folds
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import PATIENT_FOLDS, Fold, Selection, hold_out

# With fewer beats of a class than this, a patient's F1 says little.
_FEWEST_BEATS = 10


class _Design(NamedTuple):
    """The folds of each way of training, and the records of each test, by name. The first are the main ones."""

    trainings: dict[str, list[Fold]]
    tests: dict[str, Bools]


def study_beats(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Test on DS2 if the first data set is MIT-BIH, and else on folds of its patients. nsrdb never trains."""
    design, outcomes = _choose_design(corpus), {}
    for trained_on, folds in design.trainings.items():
        models = fit_beat_models(corpus, config, folds, workers)
        for leads, view in (("all", corpus), ("one", one_lead_only(corpus))):
            outcomes[trained_on, leads] = predict_folds(view, models, [fold.test for fold in folds])
    rows = [
        {"trained_on": trained_on, "leads": leads, "tested_on": tested_on} | _figures(corpus, outcome, records)
        for (trained_on, leads), outcome in outcomes.items()
        for tested_on, records in design.tests.items()
    ]
    beats, tested = next(iter(outcomes.values())).beats, next(iter(design.tests.values()))
    patients = _by_patient(corpus, beats, tested)
    spread = patients.filter(like="_f1").agg(["count", "mean", "median"]).rename_axis("over_patients").reset_index()
    tables = {
        "beats.csv": (f"S and V beats of {name_data(corpus)}, on detected peaks", pd.DataFrame(rows)),
        "classes.csv": ("Every class, for the first row", _score(corpus, beats, tested).reset_index()),
        "over_patients.csv": (f"Its F1 over the patients with {_FEWEST_BEATS} or more such beats", spread),
    }
    predictions = pd.DataFrame({"record": corpus.of(beats, "name"), "sample": beats["sample"], "label": beats["label"]})
    metrics = {key: value for key, value in rows[0].items() if isinstance(value, float)}
    return Study(tables, metrics, {"predictions.csv": predictions, "patients.csv": patients})


def fit_beat_models(corpus: Corpus, config: Config, folds: Sequence[Fold], workers: Workers) -> list[Model]:
    """Return the two-stage model of each fold, each with a beat classifier of its own."""
    models = fit_for_test(corpus, [(Setup("two_stage", "two_stage", config), fold) for fold in folds], workers)
    if any("beats" in model.info["borrowed"] for model in models):
        raise InputError(f"{name_data(corpus)}: a fold has no N, S or V beats to train on. Add a --dataset that has.")
    return models


def _choose_design(corpus: Corpus) -> _Design:
    first, *others = (dataset.name for dataset in corpus.datasets)
    main, names, patients = corpus.in_dataset(first), corpus.records["name"], corpus.records["patient"]
    if first == "mitdb" and set(mitdb.DS2) <= set(names[main]):
        ds1, ds2 = (main & names.isin(half).to_numpy() for half in (mitdb.DS1, mitdb.DS2))
        test = Selection.of_records(corpus, ds2).unaltered(corpus)
        # DS1 keeps record 201, as published, though 202 is the same person. The other data sets keep no test patient.
        extra = ~main & ~patients.isin(patients[ds2]).to_numpy()
        sides = {" + ".join(["DS1", *others]): ds1 | extra, "DS1": ds1}
        trainings = {name: [Fold(Selection.of_records(corpus, side), test)] for name, side in sides.items()}
        return _Design(trainings, {"DS2": ds2, "DS2 without 232": ds2 & (names != "232").to_numpy()})
    if all(is_set_aside(first, name) for name in names[main]) and corpus.reference(main):
        return _Design({" + ".join(others): [hold_out(corpus, main)]}, {"all": main})
    return _Design({" + ".join(["other patients", *others]): make_beat_folds(corpus, main)}, {"all": main})


def make_beat_folds(corpus: Corpus, main: Bools) -> list[Fold]:
    numbers = np.where(main, pd.factorize(corpus.records["patient"])[0] % PATIENT_FOLDS, -1)
    if not corpus.reference(main):
        raise InputError(f"{name_data(corpus)}: it has no beat annotations. Give a data set with .atr files.")
    return [hold_out(corpus, numbers == number) for number in np.unique(numbers[main])]


def _score(corpus: Corpus, beats: pd.DataFrame, records: Bools) -> pd.DataFrame:
    beats = beats[records[beats["record"]]]
    return score_beats(beats["truth"].to_numpy(str), beats["label"].to_numpy(str), corpus.reference(records))


def _figures(corpus: Corpus, outcome: Outcome, records: Bools) -> dict[str, float]:
    scores = _score(corpus, outcome.beats, records)
    figures = {f"{name}_{figure}": float(scores[figure][name]) for name in "SV" for figure in ("se", "ppv", "f1")}
    return figures | {"false_per_1000": _false_per_1000(outcome.beats[records[outcome.beats["record"]]])}


def _false_per_1000(beats: pd.DataFrame) -> float:
    """Return how many normal beats and false detections are called S or V, per 1,000 detections."""
    return 1000 * float((beats["truth"].isin(["N", FALSE_BEAT]) & beats["label"].isin(["S", "V"])).mean())


def _by_patient(corpus: Corpus, beats: pd.DataFrame, records: Bools) -> pd.DataFrame:
    rows, patients = [], corpus.records["patient"]
    for patient in patients[records].unique():
        own = records & (patients == patient).to_numpy()
        scores = _score(corpus, beats, own)
        f1 = scores["f1"].where(scores["beats"] >= _FEWEST_BEATS)
        row = {"patient": patient, "S_beats": scores["beats"]["S"], "V_beats": scores["beats"]["V"]}
        row |= {"S_f1": f1["S"], "V_f1": f1["V"], "false_per_1000": _false_per_1000(beats[own[beats["record"]]])}
        rows.append(row)
    return pd.DataFrame(rows)
