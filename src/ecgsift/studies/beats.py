"""Beat classes on patients that the model has not seen."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.config import Config
from ecgsift.datasets import mitdb
from ecgsift.errors import InputError
from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.parallel import Workers
from ecgsift.studies.study import Study, name_data, one_lead_only
from ecgsift.training.corpus import PATIENT_FOLDS, Corpus, Fold, Selection, hold_out
from ecgsift.training.cross_validation import Outcome, predict_folds
from ecgsift.training.fitting import Setup, fit_models


def study_beats(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Test on DS2 if the first data set is MIT-BIH, and else on folds of its patients."""
    main, names = corpus.in_dataset(corpus.datasets[0].name), corpus.records["name"]
    others = [dataset.name for dataset in corpus.datasets[1:]]
    if corpus.datasets[0].name == "mitdb" and set(mitdb.DS2) <= set(names[main]):
        ds1, tested = (main & names.isin(half).to_numpy() for half in (mitdb.DS1, mitdb.DS2))
        test = Selection.of_records(corpus, tested).unaltered(corpus)
        sides = {" + ".join(["DS1", *others]): ds1 | ~main, "DS1": ds1}
        plans = {name: [Fold(Selection.of_records(corpus, side), test)] for name, side in sides.items()}
        subsets = {"DS2": tested, "DS2 without 232": tested & (names != "232").to_numpy()}
    else:
        plans, subsets = {" + ".join(["other patients", *others]): _folds(corpus, main)}, {"all": main}

    setup, outcomes = Setup("two_stage", "two_stage", config), {}
    for trained_on, folds in plans.items():
        models = fit_models(corpus, [(setup, fold.train) for fold in folds], workers)
        if any("beats" in model.info["borrowed"] for model in models):
            raise InputError(
                f"{name_data(corpus)}: a fold has no N, S or V beats to train on. Add a --dataset that has."
            )
        for leads, view in (("all", corpus), ("one", one_lead_only(corpus))):
            outcomes[trained_on, leads] = predict_folds(view, models, [fold.test for fold in folds])
    rows = [
        {"trained_on": trained_on, "leads": leads, "tested_on": subset} | _figures(corpus, outcome, records)
        for (trained_on, leads), outcome in outcomes.items()
        for subset, records in subsets.items()
    ]
    beats = next(iter(outcomes.values())).beats
    classes = _score(corpus, beats, next(iter(subsets.values()))).reset_index()
    tables = {
        "beats.csv": (f"S and V beats of {name_data(corpus)}, on detected peaks", pd.DataFrame(rows)),
        "classes.csv": ("Every class, for the first row", classes),
    }
    predictions = pd.DataFrame({"record": corpus.of(beats, "name"), "sample": beats["sample"], "label": beats["label"]})
    return Study(tables, {k: v for k, v in rows[0].items() if isinstance(v, float)}, {"predictions.csv": predictions})


def _folds(corpus: Corpus, main: Bools) -> list[Fold]:
    numbers = np.where(main, pd.factorize(corpus.records["patient"])[0] % PATIENT_FOLDS, -1)
    if not corpus.reference(main):
        raise InputError(f"{name_data(corpus)}: it has no beat annotations. Give a data set with .atr files.")
    return [hold_out(corpus, numbers == number) for number in np.unique(numbers[main])]


def _score(corpus: Corpus, beats: pd.DataFrame, records: Bools) -> pd.DataFrame:
    beats = beats[records[beats["record"]]]
    return score_beats(beats["truth"].to_numpy(str), beats["label"].to_numpy(str), corpus.reference(records))


def _figures(corpus: Corpus, outcome: Outcome, records: Bools) -> dict[str, float]:
    scores = _score(corpus, outcome.beats, records)
    return {f"{name}_{figure}": float(scores[figure][name]) for name in "SV" for figure in ("se", "ppv", "f1")}
