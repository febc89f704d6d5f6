import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import ecgsift
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.models.storage import PRETRAINED
from pipelines.score import score


def test_score_writes_what_the_library_returns(invoke, tmp_path):
    record = write_simulation(simulate_ecg("PVC", 40), tmp_path / "patient")
    done = invoke(score, "patient")
    assert done.status == 0
    assert "Model: pretrained" in done.out
    assert "not a medical device" in done.out

    folder, expected = Path("results/score/patient"), ecgsift.score(record)
    beats = pd.read_csv(folder / "beats.csv")
    assert beats[["sample", "label"]].to_numpy().tolist() == expected.beats[["sample", "label"]].to_numpy().tolist()
    assert pd.read_csv(folder / "windows.csv")["label"].tolist() == expected.windows["label"].tolist()
    assert json.loads((folder / "summary.json").read_text()) == expected.summary
    assert "</html>" in (folder / "report.html").read_text()
    annotations = wfdb.rdann(str(folder / "patient"), "ann")
    assert (annotations.sample.tolist(), annotations.symbol) == (beats["sample"].tolist(), beats["label"].tolist())
    assert not Path("mlflow.db").exists()


def test_the_report_can_be_left_out_and_added_later(invoke, tmp_path):
    write_simulation(simulate_ecg("normal", 10), tmp_path / "patient")
    folder = Path("results/score/patient")
    assert "report.html" not in invoke(score, "patient", "--no-report").out
    assert (folder / "summary.json").exists() and not (folder / "report.html").exists()
    invoke(score, "patient")
    assert (folder / "report.html").exists()


def test_a_label_is_never_printed_without_its_flags(invoke):
    np.savetxt("slow.csv", simulate_ecg("normal", 20).record.signals[:, 0])
    shutil.copy("slow.csv", "copy.csv")
    alone, batch = (
        invoke(score, *paths, "--fs", 180, "--jobs", 1) for paths in (["slow.csv"], ["slow.csv", "copy.csv"])
    )
    shown = json.loads(Path("results/score/slow/summary.json").read_text())["label_with_flags"]
    assert "bradycardia" in shown
    assert shown in alone.out
    assert batch.out.count(shown) == Path("results/score/batch.csv").read_text().count(shown) == 2


def test_a_bad_file_gives_status_1_and_the_rest_is_written(invoke, tmp_path):
    write_simulation(simulate_ecg("normal", 10), tmp_path / "in/good")
    Path("in/[red]empty.csv").touch()
    done = invoke(score, "in", "--out", "in/results", "--jobs", 1)
    assert done.status == 1
    assert "Error: in/[red]empty.csv: the file is empty" in done.err
    assert "1 of 2 done" in done.out
    assert Path("in/results/good/summary.json").is_file()
    assert "1 of 2 done" in invoke(score, "in", "--out", "in/results", "--jobs", 1).out  # outputs are no inputs


def test_another_model_lead_or_signal_file_is_redone(invoke, tmp_path):
    def status(*options):
        assert invoke(score, "patient", "--out", "out", *options).status == 0
        return pd.read_csv("out/batch.csv")["status"].item()

    write_simulation(simulate_ecg("normal", 10), tmp_path / "patient")
    assert [status(), status(), status("--force")] == ["done", "kept", "done"]
    shutil.copy(write_simulation(simulate_ecg("LBBB", 10), tmp_path / "other").with_suffix(".dat"), "patient.dat")
    assert status() == "done"
    assert status("--lead", "V1") == "done"
    assert status("--lead", "V1", "--model", shutil.copy(PRETRAINED, "mine.npz")) == "done"
    summary = json.loads(Path("out/patient/summary.json").read_text())
    assert (summary["lead"], summary["model"]) == ("V1", "mine.npz")


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [(["--units", "mA"], 2, "units"), (["--fs", "nan"], 2, "sampling rate"), (["--model", "absent"], 1, "absent")],
)
def test_a_wrong_option_stops_before_any_output(invoke, tmp_path, options, status, cause):
    done = invoke(score, "a.csv", *options)
    assert done.status == status
    assert cause in done.err
    assert list(tmp_path.iterdir()) == []


def test_a_warning_that_many_recordings_share_is_printed_once(invoke):
    for number in range(4):
        np.save(f"strip{number}.npy", simulate_ecg("normal", 10, seed=number).record.signals[:, 0])
    printed = invoke(score, *sorted(Path().glob("*.npy")), "--fs", 360, "--jobs", 1)
    assert printed.err.count("does not say which lead") == 1 and "4 recordings" in printed.err
    assert pd.read_csv("results/score/batch.csv")["warnings"].str.contains("does not say which lead").all()
