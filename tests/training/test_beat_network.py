"""The beat network: what it reads, and `train --task beats`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import UsageError
from ecgsift.features.beat_inputs import describe_waveforms
from ecgsift.models.storage import load_model, load_pretrained
from ecgsift.preprocess.filters import bandpass
from ecgsift.tasks.beats import read_beats
from ecgsift.training.fitting import list_setups
from pipelines.train import train


@pytest.fixture(scope="module")
def pvc():
    """Leads at 100 Hz, the beats' times and intervals, and which are ventricular."""
    record, truth = simulate_ecg("PVC", 60, fs=100)
    leads, beats_s = np.array([bandpass(lead, 100) for lead in record.signals.T]), truth.samples / 100
    return leads, beats_s, np.diff(beats_s, prepend=np.nan), truth.symbols == "V"


def test_what_it_reads_depends_on_no_gain_or_polarity(pvc):
    leads, *beats, _ = pvc
    altered = describe_waveforms(leads * [[-1000], [0.01]], *beats)
    assert altered == pytest.approx(describe_waveforms(leads, *beats), abs=0.01)


@pytest.mark.parametrize("further", [0, 1, 10])
def test_worthless_leads_have_no_say(pvc, further):
    leads, *beats, is_ventricular = pvc
    noise = np.random.default_rng(0).normal(size=(further, leads.shape[1])) * (np.arange(further) % 2 == 0)[:, None]
    chances = read_beats(load_pretrained().parts["beat_network"], describe_waveforms(np.vstack([leads, noise]), *beats))
    assert chances.argmax(axis=1).tolist() == (2 * is_ventricular).tolist()


def test_it_is_compared_with_the_classifiers_and_its_model_scores(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setattr("ecgsift.training.publishing._draw", lambda _: {})
    monkeypatch.setattr("ecgsift.training.comparison.Comparison.champion", property(lambda self: self.contestants[-1]))
    Path("small.toml").write_text(
        '[models]\nclassifiers = ["lda"]\nbeat_network_steps = 40\n[training]\naugment = false'
    )
    train(["simulated"], config=Path("small.toml"), jobs=1, out=Path("out"), task="beats")
    assert pd.read_csv("out/comparison.csv").set_index("classifier")["aami_f1_V"]["network"] > 0.9

    model, (record, truth) = load_model("out/model-simulated.skops"), simulate_ecg("PVC", 60, seed=99)
    summary = score(record, model).summary
    assert "beat_network" in model.parts and "beats" not in summary["included_tasks"]
    assert summary["beat_counts"]["V"] == np.sum(truth.symbols == "V")


def test_it_never_learns_from_a_mixed_split():
    mixed = Config().updated({"training": {"split": "mixed"}})
    assert "network" not in [setup.name for setup in list_setups(mixed, "beats")]
    pytest.importorskip("torch")
    Path("mixed.toml").write_text('[models]\nbeat_classifier = "network"\n[training]\naugment = false')
    with pytest.raises(UsageError, match="needs patients held out"):
        train(["simulated"], "mixed", config=Path("mixed.toml"), jobs=1, out=Path("out"))
