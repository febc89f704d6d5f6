from pathlib import Path

import pandas as pd
import pytest

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.tracking import load_runs
from pipelines.evaluate import app


def evaluate(invoke, study, *arguments):
    Path("small.toml").write_text("[models]\nbeat_networks = 1")
    done = invoke(
        app, study, "--dataset", "simulated", *arguments, "--config", "small.toml", "--jobs", 1, "--out", "out"
    )
    assert done.status == 0, done.err
    assert "SIMULATED" in done.out
    return pd.read_csv(f"out/{study}.csv")


def test_beats(invoke):
    table = evaluate(invoke, "beats")
    assert table["leads"].tolist() == ["all", "one"] and (table[["S_f1", "V_f1"]] > 0.8).all(axis=None)
    predictions = pd.read_csv("out/predictions.csv")
    assert list(predictions) == ["record", "sample", "label"] and predictions["record"].nunique() == 28
    assert load_runs("ecgsift-studies")["metrics.V_f1"][0] == pytest.approx(table["V_f1"][0], abs=1e-4)


def test_af(invoke):
    assert evaluate(invoke, "af").loc[0, ["af_windows", "other_windows"]].tolist() == [24, 144]


def test_calibration(invoke):
    assert (evaluate(invoke, "calibration")["calibrated_error"] < 0.15).all()
    assert Path("out/reliability_windows.png").read_bytes().startswith(b"\x89PNG")


def test_ablation(invoke):
    table = evaluate(invoke, "ablation").set_index("change")
    assert table.loc["without the extra patients"].equals(table.loc["everything"])  # there are none
    # Simulated classes are so easy that it is chance which change moves a figure.
    assert table["lda_macro_f1"].nunique() > 1


def test_transfer_trains_on_the_other_sets_alone(invoke):
    for kind in ("normal", "LBBB"):
        for seed in range(3):
            write_simulation(simulate_ecg(kind, 20, seed=seed), Path("other", f"{kind}{seed}"))
    table = evaluate(invoke, "transfer", "--dataset", "other").set_index("classifier")
    assert table.loc["two_stage", ["LBBB", "RBBB"]].tolist() == [1, 0]
    recalls = table.loc["two_stage", ["normal", "LBBB", "RBBB", "PVC", "APB", "paced"]]
    assert table.loc["two_stage", "mean_recall"] == pytest.approx(recalls.mean(), abs=1e-3)


def test_the_included_models_settings_do_not_silently_replace_a_configuration(invoke):
    done = invoke(app, "beats", "--included", "--config", "mine.toml")
    assert done.status == 2 and "Leave out that or --config" in done.err


@pytest.mark.parametrize(
    "command", ["detectors", "widths", "denoise", "quality", "waves", "alternans", "rhythms", "af"]
)
def test_a_folder_that_cannot_be_written_stops_a_command_before_the_work(invoke, command):
    Path("file").touch()
    done = invoke(app, command, "--dataset", "simulated", "--out", "file/out")
    assert done.status == 1 and not done.out and not Path("mlflow.db").exists()
    assert "file/out: cannot write" in done.err
