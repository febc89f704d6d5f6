import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config, studies
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.io import Record, read_record
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.studies import stress
from ecgsift.studies.beats import study_beats
from ecgsift.studies.calibration import study_calibration
from ecgsift.studies.guard import fit_for_test
from ecgsift.studies.waves import split_marked
from ecgsift.studies.windows import study_ablation, study_af, study_transfer
from ecgsift.training.corpus import load_corpus
from ecgsift.training.fitting import Setup, fit_models
from ecgsift.training.folds import Fold, Selection
from ecgsift.training.history import mark_records
from ecgsift.training.seen import find_seen

CONFIG = Config().updated({"training": {"augment": False}, "models": {"classifiers": ["two_stage"]}})
WORKERS = Workers(1)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Two data sets without ectopic beats or fibrillation, so that every fold has to borrow those parts."""
    folders = [tmp_path_factory.mktemp("tested"), tmp_path_factory.mktemp("other")]
    for number in range(8):
        write_simulation(
            simulate_ecg(("normal", "LBBB")[number % 2], 40, seed=number), folders[number // 4] / f"{number}"
        )
    return load_corpus([load_dataset(folder) for folder in folders], CONFIG, WORKERS)


def as_mitdb(corpus):
    """Make the first data set one that the included model was trained on."""
    main, *others = corpus.datasets
    records = corpus.records.replace({"dataset": {main.name: "mitdb"}})
    return replace(corpus, datasets=(replace(main, name="mitdb"), *others), records=records)


def write_excerpt(record, path):
    signal = -read_record(record).signals[1000:4600, 0]
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"time": np.arange(3600) / 360, "ecg": signal}).to_csv(path, index=False)
    return Entry(path.absolute(), path.name, "mine/someone")


@pytest.mark.parametrize("study", [study_transfer, study_ablation, study_af, study_beats, study_calibration])
def test_no_study_borrows_a_part_that_was_fitted_on_its_test_records(corpus, study):
    with pytest.raises(InputError, match="included model cannot stand in, since it was fitted on 4 of the test"):
        study(as_mitdb(corpus), CONFIG, WORKERS)


def test_every_study_fits_through_the_guard():
    files = [file for file in Path(studies.__file__).parent.glob("*.py") if file.name != "guard.py"]
    unguarded = re.compile(r"\b(fit_models|cross_validate|compare_classifiers)\(")
    assert files and [file.name for file in files if unguarded.search(file.read_text("utf-8"))] == []


def test_borrowing_for_new_patients_is_said(corpus, caplog):
    study_transfer(corpus, CONFIG, WORKERS)
    assert "The included model stands in" in caplog.text


def test_a_label_that_reads_no_borrowed_part_is_measured(corpus):
    config = CONFIG.updated({"models": {"classifiers": ["lda"]}})
    assert study_transfer(as_mitdb(corpus), config, WORKERS).metrics["accuracy"] >= 0.5


def test_an_ablation_has_no_figure_where_a_borrowed_part_would_bring_the_ingredient_back(corpus):
    table = study_ablation(corpus, CONFIG, WORKERS).tables["ablation.csv"][1].set_index("change")
    assert table["two_stage_accuracy"].dropna().index.tolist() == ["everything"]
    assert table.loc["without RR", "lda_accuracy"] >= 0.5


def test_a_recording_on_both_sides_is_refused(corpus):
    copied = replace(corpus, records=corpus.records.assign(recording=[0, 1, 2, 3, 4, 5, 6, 0]))
    fold = Fold(*(Selection.of_records(corpus, side) for side in (np.arange(8) > 3, np.arange(8) <= 3)))
    with pytest.raises(InputError, match="test record 0 shares its signal with the training record 7"):
        fit_for_test(copied, [(Setup("lda", "lda", CONFIG), fold)], WORKERS)


def test_the_included_model_knows_nstdbs_patients():
    entry = Entry(Path("118e06"), "118e06", "mitdb/118")
    assert find_seen([Dataset("nstdb", (entry,))], load_pretrained(), WORKERS) == {entry}


def test_waves_are_not_tested_on_training_records_in_a_folder_of_ones_own():
    trained, reserved = (Entry(Path(name), name, f"ludb/{name}") for name in ("1", "2"))
    assert split_marked(Dataset("mine", (trained, reserved)), WORKERS) == ([], [reserved])
    with pytest.raises(InputError, match="no record is new"):
        split_marked(Dataset("mine", (trained,)), WORKERS)


def test_the_included_model_knows_an_excerpt_of_its_databases_but_not_of_a_reserved_record(monkeypatch):
    monkeypatch.setenv("ECGSIFT_DATA", "data")
    records = [write_simulation(simulate_ecg("PVC", 20, seed=n), Path(f"data/svdb/{n}")) for n in (801, 803)]
    trained, reserved = (write_excerpt(record, Path(f"mine/{record.name}.csv")) for record in records)
    assert find_seen([Dataset("mine", (trained, reserved))], load_pretrained(), WORKERS) == {trained}


def test_a_users_model_knows_its_records_under_any_name(corpus, monkeypatch, caplog):
    everything = Selection.of_records(corpus, np.ones(8, dtype=bool))
    (model,) = fit_models(corpus, [(Setup("lda", "lda", CONFIG), everything)], WORKERS)
    copy = write_excerpt(corpus.datasets[1].entries[0].path, Path("mine/copy.csv"))
    new = write_excerpt(write_simulation(simulate_ecg("normal", 20, seed=99), Path("new")), Path("mine/new.csv"))
    assert find_seen([Dataset("mine", (copy, new))], model, WORKERS) == {copy}

    # Elsewhere only names are left, and a user's model may well have been trained on reserved records.
    monkeypatch.setenv("ECGSIFT_CACHE", "elsewhere")
    reserved, model = replace(new, name="803"), replace(model, info=model.info | {"trained_on": ["svdb"]})
    assert find_seen([Dataset("svdb", (reserved,))], model, WORKERS) == {reserved}
    assert "only by the names" in caplog.text
    renamed = replace(corpus.datasets[0].entries[0], name="other", patient="renamed/other")
    marked = replace(model, marks=mark_records(corpus))
    assert find_seen([Dataset("renamed", (renamed, new))], marked, WORKERS) == {renamed}


def test_stress_says_when_it_runs_on_training_records(corpus, monkeypatch):
    monkeypatch.setattr(stress, "FIRST_S", 20.0)
    monkeypatch.setattr(stress, "SIZES", (1.0,))
    noise = Record(np.random.default_rng(0).normal(size=3600), 360)
    own = replace(corpus.datasets[0], entries=corpus.datasets[0].entries[:1])
    assert not stress.study_stress(own, noise, WORKERS).cautions
    (caution,) = stress.study_stress(replace(own, name="mitdb"), noise, WORKERS).cautions
    assert "fitted on 1 of these 1 records" in caution
