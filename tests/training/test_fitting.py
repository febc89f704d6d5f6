from dataclasses import replace

import numpy as np
import pytest

from ecgsift import Config
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.training.cross_validation import predict_folds
from ecgsift.training.fitting import Setup, fit_models, list_setups
from ecgsift.training.folds import Selection, make_folds

CONFIG = Config().updated({"models": {"beat_networks": 1}})


def arrays(models):
    return [array.tobytes() for model in models for part in model.parts.values() for array in part.arrays.values()]


def test_a_model_depends_on_its_seed_and_on_nothing_of_its_test_patients(corpus, monkeypatch, tmp_path):
    fold = make_folds(corpus, "patient", 0)[0]

    def fit(corpus, config):
        monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / str(len(list(tmp_path.iterdir())))))
        return arrays(fit_models(corpus, [(setup, fold.train) for setup in list_setups(config)], Workers(1)))

    windows, beats = corpus.windows.copy(), corpus.beats.copy()
    windows.loc[~fold.train.windows, ["truth", "conduction", "af"]] = ["paced", "paced", "AF"]
    beats.loc[~fold.train.beats, "truth"] = "S"
    window_features, beat_features = corpus.window_features.copy(), corpus.beat_features.copy()
    window_features[~fold.train.windows] = beat_features[~fold.train.beats] = 7
    spoilt = replace(corpus, windows=windows, beats=beats, window_features=window_features, beat_features=beat_features)
    plain = fit(corpus, CONFIG)
    assert fit(spoilt, CONFIG) == plain
    assert fit(corpus, CONFIG.updated({"training": {"seed": 1}})) != plain


def test_a_bare_model_gives_the_window_labels_of_the_whole_one(corpus):
    fold, setup = make_folds(corpus, "patient", 0)[0], Setup("lda", "lda", CONFIG)
    models = fit_models(corpus, [(setup, fold.train), (replace(setup, is_bare=True), fold.train)], Workers(1))
    whole, bare = (predict_folds(corpus, [model], [fold.test]).windows[["label", "score"]] for model in models)
    assert models[1].tasks == ["windows"] and bare.to_dict() == whole.to_dict()


def test_parts_that_the_data_cannot_teach_are_borrowed(corpus):
    rows = Selection.of_records(corpus, corpus.records["name"].str.match("normal|lbbb").to_numpy()).unaltered(corpus)
    (model,) = fit_models(corpus, [(Setup("two_stage", "two_stage", CONFIG), rows)], Workers(1))
    assert model.info["borrowed"] == ["beats", "af"]
    assert model.parts["beats"] is load_pretrained().parts["beats"]
    assert model.parts["block"].classes == ("LBBB",)


def test_a_final_model_borrows_what_few_patients_show_but_a_tested_one_does_not(corpus):
    patients = corpus.records["patient"].replace({"simulated/apb2": "simulated/apb1"})
    few = replace(corpus, records=corpus.records.assign(patient=patients))
    everything = Selection.of_records(corpus, np.ones(len(patients), dtype=bool))
    without_af = Selection.of_records(corpus, ~patients.str.contains("/af").to_numpy())
    setup = Setup("lda", "lda", CONFIG)
    final, tested = fit_models(few, [(setup, everything), (setup, without_af)], Workers(1))
    assert (corpus.windows["af"][without_af.windows] == "AF").any()  # in altered copies, which do not count
    assert (final.info["borrowed"], tested.info["borrowed"]) == (["beats"], ["af"])


@pytest.mark.parametrize(
    ("features", "names"),
    [
        ("paper", "lda svm naive_bayes"),
        ("full", "lda svm naive_bayes mlp two_stage lda_paper svm_paper naive_bayes_paper"),
    ],
)
def test_the_published_classifiers_and_features_are_always_compared(corpus, features, names):
    setups = list_setups(CONFIG.updated({"features": {"set": features}}))
    assert [setup.name for setup in setups] == names.split()
    (model,) = fit_models(corpus, [(setups[-1], make_folds(corpus, "patient", 0)[0].train)], Workers(1))
    assert np.unique([column.partition("_")[0] for column in model.parts["windows"].columns]).tolist() == [
        "imf1",
        "imf2",
        "signal",
    ]


@pytest.mark.parametrize("classifier", ["lda", "two_stage"])
def test_without_rr_no_interval_reaches_a_window_label(corpus, classifier):
    fold = make_folds(corpus, "patient", 0)[0]

    def without_intervals(table):
        return table.assign(**dict.fromkeys(table.filter(regex="(^|_)rr_|lateness"), 0.5))

    blind = replace(
        corpus,
        window_features=without_intervals(corpus.window_features),
        beat_features=without_intervals(corpus.beat_features),
    )

    def depends_on_intervals(left_out):
        models = fit_models(corpus, [(Setup(classifier, classifier, CONFIG, left_out), fold.train)], Workers(1))
        seeing, blinded = (predict_folds(view, models, [fold.test]).windows["score"] for view in (corpus, blind))
        return not seeing.equals(blinded)

    assert depends_on_intervals(frozenset())
    assert not depends_on_intervals(frozenset({"rr"}))
