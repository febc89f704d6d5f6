from pathlib import Path

import pandas as pd

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from pipelines.detect import detect
from pipelines.evaluate import app
from pipelines.score import score


def test_questions_that_are_answered_in_place_are_used_and_never_replaced(invoke, tmp_path):
    def status(*options):
        done = invoke(score, "patient", "--out", "out", *options)
        assert done.status == 0, done.err
        return pd.read_csv("out/batch.csv")[["status", "output"]].iloc[0].tolist()

    write_simulation(simulate_ecg("PVC", 30), tmp_path / "patient")
    status()
    file = Path("out/patient/questions.csv")
    answers = pd.read_csv(file)[:2]
    for label in ("F", "S"):
        answers.assign(label=label).to_csv(file, index=False)
        assert [status("--corrections", file) for _ in range(2)] == [["done", "patient"], ["kept", "patient"]]
        beats = pd.read_csv("out/patient/beats.csv").set_index("sample")
        assert beats.loc[answers["sample"]].iloc[:, [1, -1]].to_numpy().tolist() == [[label, "person"]] * 2
    assert "A person labelled 2 beats." in Path("out/patient/report.html").read_text("utf-8")

    refused = invoke(score, "patient", "--out", "out", "--corrections", "out/patient/beats.csv")
    assert refused.status == 2 and "Give a copy" in refused.err
    assert status() == ["done", "patient"]
    assert pd.read_csv(file)["label"].tolist() == ["S", "S"]


def test_answers_that_were_never_passed_outlast_every_later_run(invoke, tmp_path):
    write_simulation(simulate_ecg("PVC", 30), tmp_path / "patient")
    file = Path("out/patient/questions.csv")
    for _ in range(2):
        assert "edited" not in invoke(score, "patient", "--out", "out", "--force").err
    questions = file.read_bytes()
    file.write_bytes(answers := questions.replace(b",V,", b",F,"))  # which leaves the size as it was
    assert answers != questions

    for command, *options in [(score,), (score, "--force"), (detect,), (score, "--lead", "absent"), (score,)]:
        done = invoke(command, "patient", "--out", "out", *options)
        assert file.read_bytes() == answers and "--corrections" in done.err
    assert done.status == 0 and Path("out/patient/report.html").exists()
    file.unlink()
    assert invoke(score, "patient", "--out", "out").status == 0 and file.read_bytes() == questions


def test_corrections_that_do_not_fit_leave_the_earlier_results(invoke, tmp_path):
    write_simulation(simulate_ecg("PVC", 30), tmp_path / "patient")
    Path("answers.csv").write_text("sample,label\n99999,V\n")
    assert invoke(score, "patient", "--out", "new", "--corrections", "answers.csv").status == 1
    assert not Path("new/patient").exists()

    invoke(score, "patient", "--out", "out")
    before = {file: file.read_bytes() for file in Path("out/patient").iterdir()}
    done = invoke(score, "patient", "--out", "out", "--corrections", "answers.csv")
    assert done.status == 1 and "beats.csv" in done.err
    assert {file: file.read_bytes() for file in Path("out/patient").iterdir()} == before


def test_corrections_are_for_one_recording(invoke, tmp_path):
    for name in "ab":
        write_simulation(simulate_ecg("normal", 10), tmp_path / "ward" / name)
    Path("answers.csv").write_text("sample,label\n")
    done = invoke(score, "ward", "--corrections", "answers.csv")
    assert done.status == 2 and "one recording" in done.err and not Path("results").exists()


def test_the_study_answers_from_the_annotations(invoke):
    Path("small.toml").write_text("[models]\nbeat_networks = 1")
    done = invoke(app, "corrections", "--dataset", "simulated", "--config", "small.toml", "--jobs", 1, "--out", "out")
    assert done.status == 0, done.err
    table = pd.read_csv("out/corrections.csv").set_index("answers")
    assert "SIMULATED" in done.out and Path("out/corrections.png").read_bytes().startswith(b"\x89PNG")
    assert table.loc[12, "wrong_labels"] <= table.loc[0, "wrong_labels"] and table.loc[12, "V_f1"] > 0.9
