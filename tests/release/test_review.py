"""The review that 439f876 left in a working folder goes on, and its server's routes still answer."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import wfdb

from ecgsift import Config
from ecgsift.parallel import Workers
from ecgsift.training.comparison import choose_datasets
from ecgsift.training.corpus import load_corpus

from . import reviewing, usage
from .interface import file_breaks

pytestmark = [
    pytest.mark.usefixtures("project"),
    pytest.mark.parametrize("release", [usage.SECOND], indirect=True, ids=str),
]

RELEASED = usage.SECOND.read("review.json")
BEATS = ["sample", "label", "label_source"]


def exported_beats(out):
    (path,) = Path(out, "dataset").glob("*.atr")
    marks = wfdb.rdann(str(path.with_suffix("")), "atr")
    return [mark for mark in zip(marks.sample, marks.symbol, marks.subtype, strict=True) if mark[1] != "+"]


def test_each_route_takes_its_released_arguments_and_answers_with_its_released_keys():
    with reviewing.opened("today") as review:
        answers = reviewing.use_every_route(review)
    lost = {route: sorted(set(keys) - set(answers[route])) for route, keys in RELEASED["answers"].items()}
    assert {route: keys for route, keys in lost.items() if keys} == {}
    assert file_breaks(RELEASED["files"], "today") == []


def test_the_released_journal_gives_the_same_edits_and_a_new_export_replaces_the_old():
    shutil.copytree(reviewing.OUT, "then")
    with reviewing.opened() as review:
        assert review.folder == reviewing.OUT / "clinic"
        folder, _ = review.export()
    assert pd.read_csv(folder / "beats.csv")[BEATS].equals(pd.read_csv("then/clinic/beats.csv")[BEATS])
    edited = pd.read_csv(folder / "episodes.csv").query("rhythm in ('AF', 'flutter')")
    assert edited[["rhythm", "start_s", "end_s"]].to_numpy().tolist() == [["AF", 30, 45]]
    assert exported_beats(reviewing.OUT) == exported_beats("then")


def test_an_edit_that_the_release_undid_can_be_redone_and_the_journal_only_grows():
    journal = reviewing.OUT / "clinic/edits.jsonl"
    before = journal.read_bytes()
    with reviewing.opened() as review:
        episodes = review.record("redo", review.now.history.revision).result.episodes
    assert episodes.query("rhythm == 'flutter'")[["start_s", "end_s"]].to_numpy().tolist() == [[5, 15]]
    assert journal.read_bytes() == before + b'"redo"\n'


def test_train_reads_the_persons_labels_from_the_released_export():
    config = Config().updated({"training": {"augment": False, "extra_data": []}})
    with Workers(jobs=1) as workers:
        datasets = choose_datasets([str(reviewing.OUT / "dataset")], config, "beats")
        truth = load_corpus(datasets, config, workers, "beats").beats.set_index("sample")["truth"]
    edited = pd.read_csv(reviewing.OUT / "clinic/beats.csv").query("label in ('S', 'F')")
    assert set(edited["label"]) == {"S", "F"}
    assert truth.reindex(edited["sample"], method="nearest", tolerance=5).tolist() == edited["label"].tolist()
