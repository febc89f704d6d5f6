import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.labels import RHYTHM_OF_KIND
from ecgsift.parallel import Workers
from ecgsift.studies import alarms, patch
from ecgsift.studies.study import Halves
from pipelines import evaluate_rhythms

WORKERS = Workers(1)
IN_VIEW, OUT_OF_VIEW = "0" * 32 + "_0001", "1" * 32 + "_0001"


def result(borders, kinds):
    rhythms = [RHYTHM_OF_KIND[kind] for kind in kinds]
    episodes = {"start_s": borders[:-1], "end_s": borders[1:], "rhythm": rhythms, "confidence": 0.9, "kind": kinds}
    return SimpleNamespace(episodes=pd.DataFrame(episodes), timeline=None)


@pytest.fixture
def strips():
    """A strip in AF and a normal one. One cardiologist of six calls both noise."""
    (folder := Path("strips")).mkdir()
    for name, kind, rhythm in ((IN_VIEW, "AF", "AFIB"), (OUT_OF_VIEW, "normal", "NSR")):
        (simulate_ecg(kind, 30, 200).record.signals[:, 0] * 800).astype("<i2").tofile(folder / f"{name}.ecg")
        for reader in ("grp1", *(f"rev{number}" for number in range(6))):
            episode = {"onset": 1, "offset": 6000, "rhythm_name": "NOISE" if reader == "rev3" else rhythm}
            (folder / f"{name}_{reader}.episodes.json").write_text(json.dumps({"episodes": [episode]}))
    return load_dataset(folder)


def test_evaluate_patch_scores_the_strips(strips):
    evaluate_rhythms.patch(["strips"], "pretrained", jobs=1, out=Path("out"))
    figures = pd.read_csv("out/patch.csv").iloc[0]
    assert figures["sequence_f1"] > 0.9 and figures["cardiologists_set_f1"] == pytest.approx(5 / 6, abs=1e-3)
    assert pd.read_csv("out/by_strip.csv")["truth"].tolist() == ["AF", "sinus"]


def test_each_strip_is_read_by_its_own_model_and_by_kind(strips, monkeypatch):
    monkeypatch.setattr(patch, "score", lambda _, model: model)
    monkeypatch.setattr(patch, "leave_out_evidence", lambda _: {})
    models = Halves(result([0, 30], ["flutter"]), result([0, 30], ["junctional"]))
    study = patch.study_patch([strips], models, WORKERS)
    assert study.files["by_strip.csv"]["called"].tolist() == ["AF", "junctional"]
    parts = study.tables["by_part.csv"][1].set_index("part")
    assert parts["sequence_f1"].to_dict() == {"in view": 1, "out of view": 0}
    assert [study.metrics[name] for name in ("sequence_f1", "calibration_error")] == pytest.approx([0.5, 0.4])
    assert study.files["confusion_in_view.csv"].set_index("truth").to_numpy().sum() == 23


def test_the_single_cardiologists_are_near_their_published_figures(real_data, monkeypatch):
    real_data("irhythm")
    monkeypatch.setattr(patch, "score", lambda *_: result([0, 30], ["sinus"]))
    monkeypatch.setattr(patch, "leave_out_evidence", lambda _: {})
    metrics = patch.study_patch([load_dataset("irhythm")], None, WORKERS).metrics
    figures = [metrics["cardiologists_sequence_f1"], metrics["cardiologists_set_f1"]]
    assert figures == pytest.approx([0.753, 0.780], abs=0.025)  # theirs are for all 328 strips


def test_an_alarm_is_raised_by_its_own_rhythms_in_the_last_16_s(monkeypatch):
    cases = {
        "v2s": ("VT", True, result([0, 24.2, 40], ["VF", "sinus"])),
        "v4s": ("VT", True, result([0, 24, 40], ["VT", "sinus"])),
        "f6s": ("VF", False, result([0, 40], ["VT"])),
        "a1l": ("asystole", True, result([0, 30, 40], ["sinus", "asystole"])),
        "a3l": ("asystole", False, result([0, 40], ["VF"])),
        "f5l": ("VF", False, result([0, 40], ["asystole"])),
    }
    monkeypatch.setattr(alarms, "score", lambda path, _: cases[path.name][2])
    entries = [Entry(Path(name), name, name, alarm=case[0], is_true_alarm=case[1]) for name, case in cases.items()]
    study = alarms.study_alarms([Dataset("challenge-2015", tuple(entries))], None, WORKERS)
    assert study.files["by_record.csv"]["is_raised"].tolist() == [True, False, True, True, False, False]
    assert study.metrics == pytest.approx({"found_share": 2 / 3, "repeated_share": 1 / 3})
    parts = study.tables["by_part.csv"][1][["part", "found_share", "repeated_share"]]
    assert parts.to_numpy().tolist() == [["in view", 0.5, 1], ["out of view", 1, 0]]


def test_evaluate_alarms_does_not_repeat_a_false_one_in_sinus_rhythm():
    write_simulation(simulate_ecg("normal", 40, 250), Path("icu/v902s"))
    Path("icu/ALARMS").write_text("v902s,Ventricular_Tachycardia,0\n")
    evaluate_rhythms.alarms(["icu"], "pretrained", jobs=1, out=Path("out"))
    figures = pd.read_csv("out/alarms.csv").iloc[0]
    assert figures[["true", "false", "repeated"]].tolist() == [0, 1, 0] and np.isnan(figures["found_share"])


@pytest.mark.parametrize(("study", "fix"), [(patch.study_patch, "irhythm"), (alarms.study_alarms, "challenge-2015")])
def test_another_data_set_is_refused(study, fix):
    with pytest.raises(InputError, match=f"ward: .*--dataset {fix}"):
        study([Dataset("ward", (Entry(Path("a"), "a", "a", "atr"),))], None, WORKERS)
