import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skops.io
from sklearn.preprocessing import StandardScaler

from ecgsift import score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.models import storage
from ecgsift.models.storage import PRETRAINED, load_model, load_pretrained, save_model

FIXTURES = Path(__file__).with_name("format1")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)

    def __setstate__(self, state):
        Path("sprung").touch()


@pytest.mark.parametrize("name", ["model.skops", "model.npz"])
def test_a_saved_model_scores_as_before(name):
    model, record = load_pretrained(), simulate_ecg("APB", 20).record
    save_model(model, name)
    loaded = load_model(name)
    assert (loaded.config, loaded.info) == (model.config, model.info)
    assert score(record, loaded).beats.equals(score(record, model).beats)


@pytest.mark.parametrize("name", ["two_stage", "lda", "svm", "naive_bayes", "mlp"])
def test_format_1_still_loads_and_scores(name):
    """These files, trained on the simulator, stand for the models that users keep. Never write them again."""
    model, expected = load_model(FIXTURES / f"{name}.skops"), json.loads((FIXTURES / "expected.json").read_text())
    for kind, (label, confidence) in expected[name].items():
        window = score(simulate_ecg(kind, 20).record, model).windows.iloc[0]
        assert (window["label"], window["confidence"]) == (label, pytest.approx(confidence, abs=0.05))


def test_the_packaged_model_is_small_and_trained_on_real_data():
    assert PRETRAINED.stat().st_size < 5_000_000
    assert load_pretrained().info["trained_on"][:4] == ["mitdb", "svdb", "ptbxl-subset", "ludb"]
    assert load_pretrained().tasks == [
        "beats",
        "af",
        "conduction",
        "rhythm",
        "change",
        "category",
        "blocked",
        "verdict",
    ]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(pickle.dumps(Trap())),
        lambda path: path.write_bytes(PRETRAINED.read_bytes()[:-200]),
        lambda path: np.savez(path, description=np.array([Trap()])),
        lambda path: np.savez(path, weights=np.zeros(3)),
        lambda path: skops.io.dump({"description": Trap()}, path),
        lambda path: skops.io.dump(StandardScaler(), path),
        lambda path: skops.io.dump(["a"], path),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_nothing_in_it_runs(write):
    write(Path("foreign.npz"))
    with pytest.raises(InputError, match=r"foreign\.npz: this is not an ecgsift model.* Give --model"):
        load_model("foreign.npz")
    assert not Path("sprung").exists()


@pytest.mark.parametrize("offset", [np.zeros(3), np.nan])
def test_arrays_that_do_not_fit_are_refused(offset):
    model = load_pretrained()
    broken = replace(model.parts["beats"], arrays=model.parts["beats"].arrays | {"offset": np.array(offset)})
    save_model(replace(model, parts=model.parts | {"beats": broken}), "broken.npz")
    with pytest.raises(InputError, match="damaged"):
        load_model("broken.npz")


def test_a_format_1_model_keeps_its_way_of_reading_when_it_is_saved_again():
    save_model(load_model(FIXTURES / "lda.skops"), "again.skops")
    assert load_model("again.skops").config.features.context_s == 0 < load_pretrained().config.features.context_s


def test_a_task_of_a_later_version_asks_for_an_upgrade():
    model = load_pretrained()
    save_model(replace(model, parts=model.parts | {"mood": model.parts["af"]}), "later.npz")
    with pytest.raises(InputError, match=r"later\.npz: the model holds 'mood'.* Upgrade"):
        load_model("later.npz")


def test_a_later_format_asks_for_an_upgrade():
    description = json.dumps({"format": storage.FORMAT + 1}).encode()
    np.savez("later.npz", description=np.frombuffer(description, dtype=np.uint8))
    with pytest.raises(InputError, match="Upgrade ecgsift"):
        load_model("later.npz")
