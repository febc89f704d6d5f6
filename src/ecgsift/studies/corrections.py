"""What a few answers a record do for the beat labels of patients that the model has not seen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints, Strings
from ecgsift.config import Config
from ecgsift.corrections.descriptors import DescribedBeats, take_descriptors
from ecgsift.corrections.edits import NO_BEAT
from ecgsift.corrections.following import follow_answers
from ecgsift.corrections.questions import QUESTIONS, choose_questions
from ecgsift.datasets import mitdb
from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.parallel import Workers
from ecgsift.report.figures import plot_learning
from ecgsift.studies.beats import fit_beat_models, make_beat_folds
from ecgsift.studies.study import Study, name_data
from ecgsift.tasks.beats import FALSE_BEAT
from ecgsift.training.corpus import Corpus, Fold, hold_out
from ecgsift.training.cross_validation import Examiner
from ecgsift.views.labels import excuse_premature_beats

COUNTS, USUAL_COUNT = (0, 1, 2, 4, 6, 8, 12, 16, 20, QUESTIONS), 12
_ASKED, _AT_RANDOM = "questions", "random beats"
# The svdb records that the constants of `corrections` are fitted on. The others say more about a new patient.
_DESIGN_RECORDS = (
    "801 802 805 807 810 811 821 823 826 827 840 842 845 846 849 851 854 855 858 860 863 864 867 869 872 873 876 878 "
    "881 882 885 887 890 891 894"
)
DESIGNED_ON = _DESIGN_RECORDS.split()
# A record is clearly worse if it has this many more wrong labels, and this share more.
_WORSE_BEATS, _WORSE_SHARE = 10, 0.2


def study_corrections(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Answer each record's questions from its annotations: on DS2 for MIT-BIH, and else on folds of patients."""
    rng = np.random.default_rng(config.training.seed)
    trials = pd.DataFrame(row for each in label_unseen_records(corpus, config, workers) for row in _try(*each, rng))

    subsets = {"all": trials}
    is_new = ~corpus.records["name"].isin(DESIGNED_ON).to_numpy()[trials["record"]]
    if corpus.datasets[0].name == "svdb" and is_new.any():
        subsets["not used in the design"] = trials[is_new]
    curves = pd.DataFrame(
        {"tested_on": subset, "asked": asked, "answers": answers} | _figures(corpus, own)
        for subset, rows in subsets.items()
        for (asked, answers), own in rows.groupby(["asked", "answers"], sort=False)
    )
    asked = curves[curves["asked"] == _ASKED].drop(columns="asked")
    metrics = asked[asked["answers"] == USUAL_COUNT].iloc[0].drop(["tested_on", "answers"]).astype(float).to_dict()
    title = f"Beat labels of {name_data(corpus)} after a person's answers, patients held out"
    files: dict[str, pd.DataFrame | bytes] = {
        "corrections.png": plot_learning(curves[curves["tested_on"] == "all"], title),
        "random.csv": curves[curves["asked"] == _AT_RANDOM].round(4),
        "records.csv": _by_record(corpus, trials).round(4),
    }
    caution = "The answers are the reference annotations, so they are never wrong and always agree with the test."
    return Study({"corrections.csv": (title, asked)}, metrics, files, (caution,))


def _choose_folds(corpus: Corpus) -> list[Fold]:
    main, names = corpus.in_dataset(corpus.datasets[0].name), corpus.records["name"]
    if corpus.datasets[0].name == "mitdb" and set(mitdb.DS2) <= set(names[main]):
        return [hold_out(corpus, main & names.isin(mitdb.DS2).to_numpy())]
    return make_beat_folds(corpus, main)


def label_unseen_records(
    corpus: Corpus, config: Config, workers: Workers
) -> Iterator[tuple[int, DescribedBeats, Strings]]:
    """Yield each test record's row, its beats as the model of its fold labels them, and their right answers."""
    folds, examiner = _choose_folds(corpus), Examiner(corpus)
    models, tests = fit_beat_models(corpus, config, folds, workers), [fold.test for fold in folds]
    outcome = examiner.predict_folds(models, tests)
    by_fold = [
        examiner.classify(model, "beats", test).set_axis(corpus.beats.index[test.beats])
        for model, test in zip(models, tests, strict=True)
    ]
    for record, beats in outcome.beats.groupby("record"):
        features = corpus.beat_features.loc[beats.index]
        chances = by_fold[beats["fold"].iloc[0]].loc[beats.index].to_numpy()
        chances = excuse_premature_beats(chances, outcome.windows.loc[beats["window"], "af_score"].to_numpy())
        labels, truth = beats["label"].to_numpy("U1"), beats["truth"].to_numpy(str)
        described = DescribedBeats.of(beats["start_s"].to_numpy(), take_descriptors(features), labels, chances)
        yield record, described, np.where(truth == FALSE_BEAT, NO_BEAT, truth)


def _try(record: int, beats: DescribedBeats, truth: Strings, rng: np.random.Generator) -> Iterator[dict]:
    """Yield the labels after each count of answers. A beat without a truth, as in flutter, stays unanswered."""
    orders: dict[str, Ints] = {_ASKED: choose_questions(beats), _AT_RANDOM: rng.permutation(len(beats))}
    errors_before = _count_errors(truth, beats.labels)
    for asked, order in orders.items():
        for count in COUNTS:
            labels = follow_answers(beats, {row: truth[row] for row in order[:count].tolist() if truth[row]}).labels
            errors = _count_errors(truth, labels)
            is_worse = errors - errors_before >= max(_WORSE_BEATS, _WORSE_SHARE * errors_before)
            trial = {"record": record, "asked": asked, "answers": count}
            yield trial | {"truth": truth, "labels": labels, "errors": errors, "is_worse": is_worse}


def _count_errors(truth: Strings, labels: Strings) -> int:
    return int(np.sum((truth != "") & (truth != labels)))


def _figures(corpus: Corpus, trials: pd.DataFrame) -> dict[str, float]:
    reference = corpus.reference(np.isin(np.arange(len(corpus.records)), trials["record"]))
    scores = score_beats(np.concatenate(trials["truth"].tolist()), np.concatenate(trials["labels"].tolist()), reference)
    figures = {f"{name}_{figure}": float(scores[figure][name]) for name in "SV" for figure in ("se", "ppv", "f1")}
    return figures | {"wrong_labels": int(trials["errors"].sum()), "records_worse": int(trials["is_worse"].sum())}


def _by_record(corpus: Corpus, trials: pd.DataFrame) -> pd.DataFrame:
    shown = trials[(trials["asked"] == _ASKED) & trials["answers"].isin([0, USUAL_COUNT])]
    return pd.DataFrame(
        {"record": corpus.records["name"].iloc[record], "answers": answers} | _figures(corpus, own)
        for (record, answers), own in shown.groupby(["record", "answers"])
    ).drop(columns="records_worse")
