"""Today's commands and calls, run once in the release's working folder, still give all that the release gave."""

import json
from contextlib import chdir
from operator import attrgetter

import pandas as pd
import pytest

from ecgsift.scoring import resolve_model
from ecgsift.tracking import load_runs

from . import usage
from .interface import breaks, key_paths

RELEASED = usage.read_stored("interface.json") | usage.read_stored("outputs.json")


@pytest.fixture(scope="module")
def today(unpack_project, tmp_path_factory):
    """The working folder, in which today's commands have written to `today/` and logged to the release's store."""
    folder = unpack_project(tmp_path_factory.mktemp("project"))
    with chdir(folder):
        usage.write_ward(patients=2, seconds=20)
        usage.run_commands("today")
    return folder


@pytest.fixture(scope="module")
def objects(today):
    with chdir(today):
        return usage.returned_objects()


@pytest.mark.parametrize("file", RELEASED["files"])
def test_a_file_is_still_written_and_its_released_columns_come_first(today, file):
    assert (today / "today" / file).stat().st_size
    if columns := RELEASED["files"][file]:
        assert list(pd.read_csv(today / "today" / file))[: len(columns)] == columns


def test_the_summary_keeps_its_keys(today, objects):
    written = json.loads((today / "today/score/holter/summary.json").read_text(encoding="utf-8"))
    for summary in (written, objects["result"].summary):
        assert set(RELEASED["summary"]) - set(key_paths(summary)) == set()


@pytest.mark.parametrize("path", RELEASED["attributes"])
def test_a_returned_object_keeps_its_attribute(objects, path):
    name, _, attribute = path.partition(".")
    assert breaks(RELEASED["attributes"][path], attrgetter(attribute)(objects[name])) == []


@pytest.mark.parametrize("table", RELEASED["tables"])
def test_a_returned_table_has_its_released_columns_first(objects, table):
    columns = RELEASED["tables"][table]
    assert list(objects["tables"][table])[: len(columns)] == columns


def test_the_default_features_include_those_that_the_notebook_shows(objects):
    assert {"signal_periodogram_variance", "rr_rmssd", "rr_shortest"} <= set(objects["features"].windows)
    assert {"rr_over_far_mean", "like_qrs"} <= set(objects["features"].beats)


def test_a_new_train_logs_beside_the_released_runs(today, monkeypatch):
    monkeypatch.chdir(today)
    runs = load_runs("ecgsift").set_index("run_id", drop=False)
    old, new = runs.loc[list(RELEASED["runs"]["accuracy"])], runs.drop(index=list(RELEASED["runs"]["accuracy"]))
    assert old["metrics.accuracy"].to_dict() == pytest.approx(RELEASED["runs"]["accuracy"])
    assert set(old["name"]) <= set(new["name"])
    assert set(RELEASED["runs"]["columns"]) - set(new.dropna(axis=1, how="all")) == {"parent_id"}


def test_a_new_train_takes_the_title_and_the_released_champion_stays_as_version_1(today, monkeypatch):
    def info(model):
        return resolve_model(model).info

    monkeypatch.chdir(today)
    assert info(None) == info("today/train") != info("results/train") == info("models:/ecgsift/1")
