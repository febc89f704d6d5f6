"""The result folders and the MLflow store that each release left in a user's working folder still serve."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import ecgsift
from ecgsift.scoring import resolve_model
from ecgsift.tracking import Run, Tracker, load_runs

from . import usage
from .interface import flattened

pytestmark = pytest.mark.usefixtures("project")

CHAMPION = "models:/ecgsift@champion"
WINDOW_LABELS = ["start_s", "end_s", "label"]
BEAT_LABELS = ["sample", "label", "readable"]
# Wording is free. The rest comes from the included model, whichever is named, and changes when that is retrained.
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtc_bazett_ms")
FREE_IN_SUMMARY = ("warnings", "headline", "category_confidence", "included_tasks")


def rows(table, columns):
    return (table if isinstance(table, pd.DataFrame) else pd.read_csv(table))[columns].to_numpy().tolist()


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def assert_released_labels(result, folder):
    assert rows(result.windows, WINDOW_LABELS) == rows(f"results/score/{folder}/windows.csv", WINDOW_LABELS)
    assert rows(result.beats, BEAT_LABELS) == rows(f"results/score/{folder}/beats.csv", BEAT_LABELS)


@pytest.mark.parametrize(("recording", "folder"), [("monday/holter", "holter"), ("tuesday/holter", "holter-2")])
def test_score_finds_the_champion_and_gives_the_same_labels(recording, folder):
    result = ecgsift.score(recording)
    assert result.summary["model"] == CHAMPION
    assert_released_labels(result, folder)


def test_every_way_to_name_the_champion_gives_the_same_labels():
    run_id = load_runs("ecgsift").set_index("name").loc["lda", "run_id"]
    (logged,) = (path.parent for path in Path("mlruns").rglob("MLmodel") if run_id in path.read_text())
    for model in (CHAMPION, "models:/ecgsift/1", f"runs:/{run_id}/model", logged, "results/train/model.skops"):
        assert_released_labels(ecgsift.score("tuesday/holter", model), "holter-2")


def test_the_train_folder_gives_the_model_with_the_settings_it_was_trained_with(release):
    written = flattened(tomllib.loads(release.settings.read_text(encoding="utf-8")))
    kept = resolve_model("results/train").config.flattened()
    assert {name: kept[name] for name in written} == written


def test_load_runs_reads_the_released_runs(release):
    runs, released = load_runs("ecgsift"), release.read("outputs.json")
    assert list(runs)[:4] == released["runs"]["columns"][:4]
    assert set(released["runs"]["columns"]) <= set(runs)
    assert runs.set_index("run_id")["metrics.accuracy"].to_dict() == pytest.approx(released["runs"]["accuracy"])


@pytest.mark.parametrize("command", ["score", "detect"])
def test_a_recording_keeps_its_released_folder_and_nothing_is_lost(release, command):
    out = Path("results", command)
    (out / "holter-2/notes.txt").write_text("the user's own")
    before, other, beats = contents(out), contents(out / "holter"), pd.read_csv(out / "holter-2/beats.csv")

    # Alone, it would get the folder `holter`, were that not Monday's.
    usage.run(command, "tuesday/holter", *(release.score_options if command == "score" else ()))

    assert rows(out / "batch.csv", ["status", "output"]) == [["done", "holter-2"]]
    assert sorted(path.name for path in out.iterdir() if path.is_dir()) == ["holter", "holter-2"]
    assert before.keys() <= contents(out).keys()
    assert contents(out / "holter") == other
    assert (out / "holter-2/notes.txt").read_text() == "the user's own"
    again = pd.read_csv(out / "holter-2/beats.csv")
    columns = BEAT_LABELS if command == "score" else ["sample", "time_s", "polarity", "q_cwt", "s_cwt"]
    pd.testing.assert_frame_equal(again[columns], beats[columns])
    if command == "detect":  # the bounds are measurements, which a better delineator may move a little
        bounds = ["q_dom", "s_dom", "qrs_onset", "qrs_offset"]
        assert ((again[bounds] - beats[bounds]).abs().median() <= 3).all()


def test_scoring_again_gives_the_released_summary(release):
    path = Path("results/score/holter/summary.json")
    released = flattened(json.loads(path.read_text(encoding="utf-8")))
    released = {key: value for key, value in released.items() if key not in FREE_IN_SUMMARY}
    path.unlink()
    usage.run("score", "monday/holter", *release.score_options)
    summary = flattened(json.loads(path.read_text(encoding="utf-8")))
    # The wave network was retrained, which moves each interval a little, and the onset of P by one of its samples.
    for key in released.keys() & INTERVALS:
        released[key] = pytest.approx(released[key], abs=6 if key == "pr_ms" else 3)
    # Beats are now timed between samples, which takes the rounding out of the variability.
    for key in released.keys() & {"sdnn_ms", "rmssd_ms", "sd1_ms", "sd2_ms"}:
        released[key] = pytest.approx(released[key], abs=0.5)
    assert {key: summary[key] for key in released} == released


@pytest.mark.parametrize("logged_by", ["the release", "today's code"])
def test_the_served_model_takes_the_released_requests_and_gives_the_same_answers(release, logged_by):
    if logged_by == "today's code":
        tracker = Tracker("ecgsift")
        tracker.register_champion(tracker.log(Run("again", model=Path("results/train/model.skops"))), simulated=False)
    for request, answer in usage.served_answers(CHAMPION).items():
        released = pd.DataFrame(release.read("outputs.json")["served"][request])
        answer = pd.DataFrame(answer).iloc[:, : released.shape[1]]
        assert list(answer) == list(released)
        pinned = released.columns.drop([] if release is usage.FIRST else ["confidence", "headline"])
        pd.testing.assert_frame_equal(answer[pinned], released[pinned], atol=0.02, obj=request)
