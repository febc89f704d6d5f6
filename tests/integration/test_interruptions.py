import signal
from pathlib import Path

import pandas as pd

from ecgsift.batch import ScoreTask, run_batch
from ecgsift.scoring import resolve_model
from ecgsift.tracking import load_runs
from pipelines.train import train


def test_two_trains_at_once_share_a_new_cache_and_store(processes, study, trained):
    both = [processes.start("pipelines.train", *study.options, "--out", out, ECGSIFT_CACHE="cache") for out in "ab"]
    for process, out in zip(both, "ab", strict=True):
        status, output = processes.finish(process)
        assert status == 0, output
        assert Path(out, "predictions.csv").read_text() == (trained / "out/predictions.csv").read_text()
    assert load_runs("ecgsift")["name"].tolist().count("lda") == 2
    assert {resolve_model(f"models:/ecgsift/{number}").info["classifier"] for number in (1, 2)} == {"lda"}


def test_killed_trains_leave_the_cache_and_registry_usable(processes, study, trained, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "cache"))
    computing, logging = "cache/stages/[!m]*/*", "mlruns/*/*"
    for stage in (computing, logging):
        process = processes.start("pipelines.train", *study.options)
        processes.wait_until(lambda stage=stage: any(tmp_path.glob(stage)), process)
        assert processes.kill(process)[0] == -signal.SIGKILL
        assert resolve_model().parts
    train([str(study.records)], config=study.config, jobs=1, out=Path("out"))
    assert Path("out/predictions.csv").read_text() == (trained / "out/predictions.csv").read_text()
    assert resolve_model().name == "models:/ecgsift@champion"


def test_a_batch_stopped_by_ctrl_c_resumes(processes, study, tables):
    process = processes.start("pipelines.score", study.records, "--jobs", 2, "--out", "out")
    processes.wait_until(lambda: len(list(Path("out").glob("*/summary.json"))) >= 3, process)
    status, output = processes.kill(process, signal.SIGINT)
    assert status == 130
    assert "Interrupted" in output
    assert "Traceback" not in output
    before = {path.parent.name: path.stat().st_mtime_ns for path in Path("out").glob("*/summary.json")}

    run_batch(ScoreTask(resolve_model()), [study.records], "out")
    table = pd.read_csv("out/batch.csv")
    kept = table.loc[table["status"] == "kept", "output"]
    assert set(table["status"]) == {"kept", "done"}
    assert len(kept) >= len(before) - 2  # each worker may have been between its last output and its receipt
    assert all(Path("out", name, "summary.json").stat().st_mtime_ns == before[name] for name in kept)
    assert len(tables("out")) == 8 * 24
    assert not list(Path("out").glob("*/.*.part*"))
