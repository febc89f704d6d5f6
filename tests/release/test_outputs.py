"""Today's commands and calls, run once in each release's working folder, still give all that the release gave."""

import json
from contextlib import chdir
from operator import attrgetter

import pytest

from ecgsift.scoring import resolve_model
from ecgsift.tracking import load_runs

from . import usage
from .interface import breaks, file_breaks, key_paths


@pytest.fixture(scope="module")
def released(release):
    return release.read("interface.json") | release.read("outputs.json")


@pytest.fixture(scope="module")
def today(release, unpack_project, tmp_path_factory):
    """The working folder, in which today's commands have written to `today/` and logged to the release's store."""
    folder = unpack_project(tmp_path_factory.mktemp("project"))
    with chdir(folder):
        usage.write_ward(patients=2, seconds=20)
        usage.run_commands(release, "today")
    return folder


@pytest.fixture(scope="module")
def objects(release, today):
    with chdir(today):
        return usage.objects_of(release)


def test_each_file_is_still_written_and_its_released_columns_come_first(released, today):
    assert file_breaks(released["files"], today / "today") == []


def test_the_summary_keeps_its_keys(released, today, objects):
    written = json.loads((today / "today/score/holter/summary.json").read_text(encoding="utf-8"))
    assert set(released["summary"]) - set(key_paths(written)) == set()
    # The call asks for no alternans, and its model is the included one, which no comparison has tested.
    lacking = set(released["summary"]) - set(key_paths(objects["result"].summary))
    assert [key for key in lacking if not key.startswith(("alternans", "model_info.test_", "model_info.data_"))] == []


def test_each_returned_object_keeps_its_attributes(released, objects):
    for path, description in released["attributes"].items():
        name, _, attribute = path.partition(".")
        assert breaks(description, attrgetter(attribute)(objects[name])) == [], path


def test_each_returned_table_has_its_released_columns_first(released, objects):
    for table, columns in released["tables"].items():
        assert list(objects["tables"][table])[: len(columns)] == columns, table


def test_the_default_features_include_those_that_the_notebook_shows(objects):
    assert {"signal_periodogram_variance", "rr_rmssd", "rr_shortest"} <= set(objects["features"].windows)
    assert {"rr_over_far_mean", "like_qrs"} <= set(objects["features"].beats)


def test_a_new_train_logs_beside_the_released_runs(released, today, monkeypatch):
    monkeypatch.chdir(today)
    runs = load_runs("ecgsift").set_index("run_id", drop=False)
    old, new = runs.loc[list(released["runs"]["accuracy"])], runs.drop(index=list(released["runs"]["accuracy"]))
    assert old["metrics.accuracy"].to_dict() == pytest.approx(released["runs"]["accuracy"])
    assert set(old["name"]) <= set(new["name"])
    assert set(released["runs"]["columns"]) - set(new.dropna(axis=1, how="all")) == {"parent_id"}


def test_a_new_train_takes_the_title_and_the_released_champion_stays_as_version_1(today, monkeypatch):
    def info(model):
        return resolve_model(model).info

    monkeypatch.chdir(today)
    assert info(None) == info("today/train") != info("results/train") == info("models:/ecgsift/1")
