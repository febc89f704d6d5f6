import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ecgsift import Config
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.parallel import Workers
from ecgsift.training import examples
from ecgsift.training.corpus import load_corpus
from ecgsift.training.cross_validation import inner_folds
from ecgsift.training.folds import make_folds
from ecgsift.training.rearranging import rearrange_beats

PLAIN = Config().updated({"training": {"augment": False}})


def load(*folders, config=PLAIN):
    return load_corpus([load_dataset(folder) for folder in folders], config, Workers(1))


def write(folder, *kinds, duration_s=30):
    for i, kind in enumerate(kinds):
        write_simulation(simulate_ecg(kind, duration_s, seed=i), Path(folder, f"r{i}"))


@pytest.mark.parametrize("fixed", [True, False])
def test_no_patient_or_copy_of_one_is_on_both_sides(corpus, fixed):
    patients = corpus.records["patient"].replace({"simulated/pvc2": "simulated/pvc1"})
    if not fixed:
        corpus = replace(corpus, records=corpus.records.assign(fold=None, patient=patients))
    folds = make_folds(corpus, "patient", 0)
    for fold in [*folds, *inner_folds(folds, 0)]:
        for level in ("windows", "beats"):
            of_rows = corpus.of(getattr(corpus, level), "patient")
            assert not set(of_rows[getattr(fold.train, level)]) & set(of_rows[getattr(fold.test, level)])
        assert corpus.windows["augmented"][fold.train.windows].any()
    assert np.array_equal(sum(fold.test.windows for fold in folds), ~corpus.windows["augmented"])
    assert not any((fold.train.beats & folds[0].test.beats).any() for fold in inner_folds(folds, 0))
    assert all((corpus.windows["truth"][fold.test.windows] == "LBBB").any() for fold in folds)


def test_the_mixed_split_is_stratified_and_trains_on_no_test_beat_or_altered_copy(corpus):
    folds = make_folds(corpus, "mixed", 0)
    assert [np.sum(corpus.windows["truth"][fold.test.windows] == "LBBB") in (4, 5) for fold in folds] == [True] * 5
    for fold in folds:
        assert not corpus.windows["augmented"][fold.train.windows].any()
        assert fold.train.windows[corpus.beats["window"][fold.train.beats]].all()
        assert not (fold.train.windows & fold.test.windows).any()


def test_altered_copies_keep_their_beats_under_their_annotations(corpus):
    beats = corpus.beats[corpus.beats["augmented"]]
    assert (beats["truth"] == examples.FALSE_BEAT).mean() < 0.02
    assert corpus.beat_features["rr_over_previous"][beats.index[beats["truth"] == "V"]].median() < -0.2


def test_rearranged_premature_beats_come_early_and_a_block_stays_one():
    seen = set()
    for seed in range(40):
        _, made = rearrange_beats(*simulate_ecg("LBBB"), 60, np.random.default_rng(seed))
        rr, ectopic = np.diff(made.samples), made.symbols[1:] == "S"
        if ectopic.any():
            assert rr[ectopic].mean() < 0.92 * rr[~ectopic].mean()
        seen |= {*made.symbols, "flutter" if made.atrial_fibrillation is None else len(made.atrial_fibrillation)}
    assert seen == {"L", "S", "V", "flutter", 0, 1}
    assert rearrange_beats(*simulate_ecg("paced"), 60, np.random.default_rng(0)) is None


def test_tails_are_left_out_unless_they_are_the_whole_record():
    write("long", "PVC")
    write("short", "LBBB", duration_s=10)
    assert load("long", "short").windows["truth"].tolist() == ["PVC", "", "LBBB"]


def test_labels_csv_overrides_the_beats_and_a_copied_record_counts_once():
    write("main", "normal", "PVC")
    shutil.copytree("main", "copy")
    write("strips", "LBBB", duration_s=10)
    Path("strips/labels.csv").write_text("record,label\nr0,RBBB\n")
    corpus = load("main", "copy", "strips")
    assert corpus.records["dataset"].tolist() == ["main", "main", "strips"]
    assert [dataset.name for dataset in corpus.datasets] == ["main", "strips"]
    assert corpus.windows["truth"].iloc[-1] == "RBBB"


def test_a_record_just_long_enough_is_augmented_without_its_too_short_copies():
    for seed in range(4):
        write_simulation(simulate_ecg("LBBB", 6, seed=seed), Path("brief", f"r{seed}"))
    assert 0 < load("brief", config=Config()).windows["augmented"].sum() < 4


def test_a_shared_record_ties_two_names_to_one_patient():
    write("mine", "normal", duration_s=10)
    write("public", "normal", "PVC", duration_s=10)
    Path("public/labels.csv").write_text("record,label,patient\nr0,normal,ann\nr1,PVC,ann\n")
    Path("mine/labels.csv").write_text("record,label\nr0,normal\n")
    records = load("mine", "public").records
    assert records["dataset"].tolist() == ["mine", "public"] and records["patient"].nunique() == 1


def test_features_are_cached_by_content_and_settings(monkeypatch):
    computed, compute = [], examples._compute
    monkeypatch.setattr(examples, "_compute", lambda *args: computed.append(args) or compute(*args))
    write("a", "normal", duration_s=11)
    load("a")
    load(shutil.move("a", "b"), config=PLAIN.updated({"models": {"svm_c": 1}}))
    assert len(computed) == 1
    load("b", config=PLAIN.updated({"filter": {"lowpass_hz": 40}}))
    write("b", "APB", duration_s=11)
    assert load("b").windows["truth"].tolist() == ["APB"]
    assert len(computed) == 3


def test_data_that_cannot_be_split_is_refused():
    write("same", "normal", "normal")
    with pytest.raises(InputError, match="same: its windows have only the label normal"):
        make_folds(load("same"), "patient", 0)
    Path("same/labels.csv").write_text("record,label,patient\nr0,normal,ann\nr1,PVC,ann\n")
    with pytest.raises(InputError, match="of one patient"):
        make_folds(load("same"), "patient", 0)
