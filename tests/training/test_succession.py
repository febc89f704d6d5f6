"""Which classifier becomes the champion, and what is said of the model that it replaces. All signals are simulated."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from ecgsift import Config, score
from ecgsift.datasets import mitdb
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.labels import WINDOW_CLASSES
from ecgsift.models.storage import load_pretrained, save_model
from ecgsift.parallel import Workers
from ecgsift.training import succession
from ecgsift.training.comparison import compare_classifiers
from ecgsift.training.seen import find_new_patients

CONFIG = Config().updated({"models": {"classifiers": ["lda"], "beat_networks": 1}, "training": {"augment": False}})


def write_ward(folder, seeds):
    for kind in WINDOW_CLASSES:
        for seed in seeds:
            write_simulation(simulate_ecg(kind, 20, 125, seed), folder / f"{kind}{seed}")
    return load_dataset(folder)


def compare(dataset, task="windows", **settings):
    return compare_classifiers([dataset], CONFIG.updated(settings), Workers(1), task=task)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return compare(write_ward(tmp_path_factory.mktemp("first") / "ward", range(3)))


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """A comparison on the patients of `first` and as many again, in a folder of another name."""
    return compare(write_ward(tmp_path_factory.mktemp("grown") / "clinic", range(6)))


@pytest.fixture
def judge(monkeypatch):
    def against(comparison, old):
        save_model(old, "old/model.skops")
        monkeypatch.setattr(succession, "_list_rivals", lambda _: ["old"])
        return succession.judge_succession(comparison, "ecgsift", Workers(1))

    return against


def with_champion(comparison, **changes):
    return replace(comparison, contestants=[replace(comparison.champion, **changes)])


def with_figure(comparison, macro_f1):
    model = comparison.champion.model
    return with_champion(comparison, model=replace(model, info=model.info | {"macro_f1": macro_f1}))


def with_errors(comparison, patients):
    """The same comparison, had its champion been wrong about the windows of these patients."""
    outcome = comparison.champion.held_out
    windows = outcome.windows
    wrong = np.where(windows["truth"] == "normal", "PVC", "normal")
    is_wrong = np.isin(comparison.corpus.of(windows, "patient"), list(patients))
    windows = windows.assign(label=np.where(is_wrong, wrong, windows["truth"]))
    return with_champion(comparison, held_out=replace(outcome, windows=windows))


def test_the_mixed_split_changes_the_figures_and_not_the_champion(first):
    mixed = compare(first.corpus.datasets[0], training={"split": "mixed"})
    assert mixed.table()["held_out_macro_f1"].tolist() == first.table()["macro_f1"].tolist()
    assert mixed.predictions()["fold"].nunique() == 5
    assert mixed.champion.model.calibrations == first.champion.model.calibrations
    flattered = [
        entry if entry is mixed.champion else replace(entry, metrics=entry.metrics | {"macro_f1": 2})
        for entry in mixed.contestants
    ]
    ranked = replace(mixed, contestants=flattered)
    assert ranked.champion.setup.name == ranked.table()["classifier"][0] == first.champion.setup.name


def test_one_patient_can_only_be_mixed_and_train_says_so(first, judge, caplog):
    dataset = first.corpus.datasets[0]
    alone = replace(dataset, entries=tuple(replace(entry, patient="ward/one") for entry in dataset.entries))
    mixed = compare(alone, training={"split": "mixed"})
    assert "chosen on the mixed split" in caplog.text and "of one patient" in caplog.text
    assert "no patient could be held out" in judge(mixed, first.champion.model).remarks[0]


def test_on_the_same_data_a_loss_counts_from_one_patients_share(first, judge):
    old = with_figure(first, 0.9).champion.model
    assert judge(with_figure(first, 0.86), old).shortfall is None
    finding = judge(with_figure(first, 0.83), old).shortfall.finding
    assert "measurably worse (macro-F1 0.830 against 0.900 on ward with patients held out)" in finding


def test_a_first_train_on_mit_bih_is_measured_against_the_included_models_figure(grown):
    dataset = grown.corpus.datasets[0]
    entries = tuple(replace(dataset.entries[0], name=name) for name in mitdb.RECORDS)
    corpus = replace(grown.corpus, datasets=(replace(dataset, name="mitdb", entries=entries),))
    plain = with_figure(replace(grown, corpus=corpus), 0.81)
    shortfall = succession.judge_succession(plain, "ecgsift", Workers(1)).shortfall
    assert f"0.810 against {load_pretrained().info['macro_f1']:.3f} on mitdb" in shortfall.finding
    assert shortfall.way_back == "pretrained"


def test_on_other_data_the_old_model_is_tested_only_on_patients_that_are_new_to_it(first, grown, judge):
    old, records = first.champion.model, grown.corpus.records
    is_new = records["name"].str[-1] >= "3"
    new, seen = records["patient"][is_new].tolist(), records["patient"][~is_new].tolist()
    assert find_new_patients(old, grown.corpus) == set(new)
    assert "1.000 against" in judge(with_errors(grown, seen), old).remarks[0]
    assert judge(with_errors(grown, new[:2]), old).shortfall is None
    assert "on 18 patients" in judge(with_errors(grown, new[3:]), old).shortfall.finding


def test_an_old_model_reads_the_new_patients_with_its_own_settings(first, grown, judge):
    old = compare(first.corpus.datasets[0], emd={"imfs": [1, 2, 3]}).champion.model
    assert "on 18 patients" in judge(with_errors(grown, []), old).remarks[0]


def test_the_included_model_is_not_tested_on_its_own_databases(first):
    names = ["800", "801", *first.corpus.records["name"][2:]]  # only the first is reserved
    records = first.corpus.records.assign(dataset="svdb", name=names, patient=[f"svdb/{name}" for name in names])
    assert find_new_patients(load_pretrained(), replace(first.corpus, records=records)) == {"svdb/800"}


def test_the_included_model_knows_the_patients_of_the_noise_stress_records(first):
    records = first.corpus.records[:2].assign(dataset=["nstdb", "mine"], patient=["mitdb/118", "mine/ann"])
    assert find_new_patients(load_pretrained(), replace(first.corpus, records=records)) == {"mine/ann"}


def test_it_says_so_when_no_figure_can_be_compared(first, grown, judge):
    old = first.champion.model
    for unlike, reason in [
        (replace(old, marks=frozenset()), "may have been trained on"),  # as the release wrote them
        (replace(old, config=CONFIG.updated({"windows": {"length_s": 10}})), "windows differ in length"),
    ]:
        (remark,), shortfall = judge(with_errors(grown, grown.corpus.records["patient"]), unlike)
        assert "cannot be compared" in remark and reason in remark and shortfall is None
    shutil.rmtree("old")
    assert "cannot be compared" in succession.judge_succession(grown, "ecgsift", Workers(1)).remarks[0]


def test_a_beat_model_is_compared_with_its_own_kind_and_its_warnings_are_about_beats(first, judge):
    beats = compare(first.corpus.datasets[0], "beats")
    assert "not measurably worse" in judge(beats, beats.champion.model).remarks[0]
    (warning,) = score(simulate_ecg("PVC", 20).record, beats.champion.model).summary["warnings"]
    assert warning.startswith("Your model's beats label was learnt without F")
