import json
from pathlib import Path

import numpy as np
import pytest
import requests

import ecgsift
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import EcgsiftError
from ecgsift.tracking import fetch_model, find_champion, load_runs
from ecgsift.tracking.registry import warn_of_champion
from pipelines import console
from pipelines.score import score
from pipelines.train import train


def test_a_team_trains_against_a_server_and_scores_elsewhere(processes, study, tmp_path, monkeypatch, capsys):
    store = ["--backend-store-uri", "sqlite:///team.db", "--workers", 1]
    address = processes.serve("mlflow", "server", *store, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:secret@{address}")
    for name in ("trainer", "scorer"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "trainer")
    assert find_champion() is None
    train([str(study.records)], config=study.config, jobs=1, out=Path("out"))
    printed = "".join(capsys.readouterr())
    assert f"http://{address}/#/experiments/" in printed
    assert "secret" not in printed
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert "lda" in load_runs("ecgsift")["name"].tolist()

    monkeypatch.chdir(tmp_path / "scorer")
    record, champion = study.records / "pvc0", "models:/ecgsift@champion"
    assert find_champion() == champion
    with pytest.raises(SystemExit, match="0"):
        console.run(score, [str(record), "--model", champion, "--out", "."])
    expected = ecgsift.score(record, tmp_path / "trainer/out/model.skops").summary | {"model": champion}
    expected["warnings"] += warn_of_champion(champion)
    assert json.loads(Path("pvc0/summary.json").read_text()) == expected
    with pytest.raises(EcgsiftError, match="models:/ecgsift@best") as refusal:
        fetch_model("models:/ecgsift@best")
    assert "secret" not in str(refusal.value)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///team.db")  # the server's own store, without the server
    assert ecgsift.score(record).summary == expected


def test_the_served_champion_gives_the_labels_of_score(processes, trained, monkeypatch):
    monkeypatch.chdir(trained)
    command = ["mlflow", "models", "serve", "-m", "models:/ecgsift@champion", "--env-manager", "local"]
    address = processes.serve(*command, NUMBA_OPT="0")  # its copy of the package compiles the kernels anew

    def post(**body):
        return requests.post(f"http://{address}/invocations", json=body, timeout=240)

    def labels(windows):
        return [(window["start_s"], window["label"], window["confidence"]) for window in windows]

    def scored(signals, leads):
        return labels(ecgsift.score(ecgsift.Record(signals, 250, leads)).windows.to_dict("records"))

    signals = np.vstack([simulate_ecg(kind, 20, 250, seed=9).record.signals for kind in ("normal", "PVC", "paced")])
    ii, v1 = signals.T.tolist()
    answer = post(inputs={"signal": ii, "fs": 250})
    assert answer.status_code == 200, answer.text
    assert labels(answer.json()["predictions"]) == scored(signals[:, 0], ("II",))

    counts = np.round(signals[:, 0] * 200)
    counts[:5000] = np.nan
    with_gap = [None if np.isnan(count) else int(count) for count in counts]
    answer = post(
        dataframe_records=[{"signal": ii, "v1": v1, "fs": 250, "lead": "II"}, {"signal": with_gap, "v1": [], "fs": 250}]
    )
    assert answer.status_code == 200, answer.text
    windows = answer.json()["predictions"]
    assert [window["recording"] for window in windows] == [0, 0, 0, 1, 1, 1]
    assert labels(windows) == scored(signals, ("II", "V1")) + scored(counts, ("ECG",))
    assert windows[3]["label"] == "unreadable"

    for inputs, cause in [
        ({"signal": ii}, "fs"),
        ({"signal": ii, "fs": -1}, "must be a positive number"),
        ({"signal": ii[:100], "fs": 250}, "needs 6 s"),
        ({"signal": ["a", "b"], "fs": 250}, "convert"),
        ({"signal": ii, "v1": v1[:9], "fs": 250}, "`v1` 9"),
    ]:
        answer = post(inputs=inputs)
        assert answer.status_code == 400, answer.text[-500:]
        assert cause in answer.json()["message"][-400:]
        assert "Traceback" not in answer.text


def test_an_unreachable_server_stops_train_before_the_work(study, closed_port, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:secret@{closed_port}")
    monkeypatch.setenv("ECGSIFT_CACHE", "cache")
    with pytest.raises(SystemExit, match="1"):
        console.run(train, list(map(str, study.options)))
    output = "".join(capsys.readouterr())
    assert output.splitlines()[-1].startswith(f"Error: No MLflow server answers at http://***@{closed_port}.")
    assert "secret" not in output
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(EcgsiftError, match="No MLflow server answers"):
        ecgsift.score(study.records / "pvc0")
