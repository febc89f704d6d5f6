from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ecgsift import Config
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.parallel import Workers
from ecgsift.training.copies import join_copies
from ecgsift.training.corpus import load_corpus
from ecgsift.training.cross_validation import inner_folds
from ecgsift.training.folds import make_folds

PLAIN = Config().updated({"training": {"augment": False}})


def write_table(path, signals):
    times = np.arange(len(signals)) / 360
    np.savetxt(path, np.column_stack([times, signals]), "%.6f", ",", header="time,II,V1", comments="")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Four people. Each has an altered excerpt in the same data set, and the first has one in another too."""
    main, extra = tmp_path_factory.mktemp("main"), tmp_path_factory.mktemp("extra")
    rows = ["record,label"]
    for person, label in enumerate(["normal", "PVC", "normal", "PVC"]):
        simulation = simulate_ecg("normal", 40, seed=50 + person)
        write_simulation(simulation, main / f"{person}")
        write_table(main / f"{person}-copy.csv", 1 - 2 * simulation.record.signals[5001:8601])
        rows += [f"{person},{label}", f"{person}-copy,{label}"]
        if person == 0:
            write_table(extra / "0-elsewhere.csv", simulation.record.signals[9000:12600])
    write_simulation(simulate_ecg("LBBB", 10, seed=60), extra / "9")
    (main / "labels.csv").write_text("\n".join(rows))
    (extra / "labels.csv").write_text("record,label\n0-elsewhere,normal\n9,LBBB\n")
    return main, extra


def load(*folders):
    return load_corpus([load_dataset(folder) for folder in folders], PLAIN, Workers(1))


def people(corpus, selection):
    return {name[0] for name in corpus.of(corpus.windows[selection.windows], "name")}


@pytest.mark.parametrize("split", ["patient", "mixed"])
def test_copies_stay_on_one_side_of_every_outer_and_inner_fold(folders, split, caplog):
    corpus = load(*folders)
    folds = make_folds(corpus, split, 0)
    for fold in [*folds, *(inner for outer in range(len(folds)) for inner in inner_folds(folds, outer))]:
        assert not people(corpus, fold.train) & people(corpus, fold.test)
        assert "9" in people(corpus, fold.train)
    assert sorted(person for fold in folds for person in people(corpus, fold.test)) == list("0123")
    assert "9 records share their signal" in caplog.text and "1-copy.csv" in caplog.text


def test_a_copy_of_a_record_set_aside_for_the_rhythm_task_does_not_train(folders):
    corpus = load(*folders)
    records = corpus.records.assign(is_set_aside=corpus.records["name"] == "0")
    (fold,) = make_folds(replace(corpus, records=records, task="rhythm"), "patient", 0)
    assert people(corpus, fold.train) == set("1239")


def test_copies_share_a_fixed_fold_and_bring_their_patients_other_records(folders):
    corpus = load(folders[0])
    records = corpus.records.assign(patient=list("abbcdefg"), fold=range(8))
    joined = join_copies(records, corpus.fingerprints)
    assert ("".join(joined["patient"]), joined["fold"].tolist()) == ("aaaaddff", [0, 0, 0, 0, 4, 4, 6, 6])


def test_identical_files_are_copies_even_without_fingerprints():
    Path("flat").mkdir()
    for name in "ab":
        write_table(f"flat/{name}.csv", np.zeros((3600, 2)))
    Path("flat/labels.csv").write_text("record,label\na,normal\nb,PVC\n")
    assert load("flat").records["patient"].nunique() == 1


def test_the_simulated_patients_stay_apart(corpus):
    assert corpus.records["patient"].nunique() == corpus.records["recording"].nunique() == 28
