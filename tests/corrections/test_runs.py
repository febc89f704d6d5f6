"""Corrections in and around a sustained tachycardia, on simulated recordings."""

import numpy as np
import pytest

from ecgsift import Record
from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import LabelBeat, LabelSpan
from ecgsift.scoring import resolve_model
from ecgsift.simulation.bells import draw_bell_waves
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.heart import SINUS_NODE, Heart

FS = 250


def assess(*parts):
    """Each part is a count of beats, and the rates at which it starts and ends. All have the sinus P wave."""
    intervals_s = np.concatenate([60 / np.linspace(first, last, count) for count, first, last in parts])
    heart = Heart(rng := np.random.default_rng(0), intervals_s.sum() - 1, 0.8)
    for at_s in intervals_s.cumsum():
        heart.fire_atria(at_s + rng.normal(0, 0.002), SINUS_NODE, 0.14)
    signal = draw_activity(heart.activity(), draw_bell_waves(rng), FS, rng).signals[0]
    return Assessment(Record(signal + rng.normal(0, 0.008, len(signal)), FS, "II"), resolve_model("pretrained"))


@pytest.fixture(scope="module")
def unseen_start():
    """A slow tachycardia from the first beat on, which the model takes for sinus rhythm; then a gradual slowing."""
    assessment = assess((500, 130, 130), (60, 130, 70), (100, 70, 70))
    assert np.mean(assessment.beats["label"] == "N") > 0.98
    return assessment


def test_one_early_question_carries_through_the_whole_run(unseen_start):
    question = unseen_start.questions[:2].query("time_s < 245").iloc[0]
    result = unseen_start.result([LabelBeat(int(question["sample"]), "S")])
    assert question["stands_for"] > 480
    assert np.mean(result.beats["label"][:500] == "S") > 0.98 and set(result.beats["label"][-100:]) == {"N"}
    assert result.summary["rhythms"]["SVT"]["longest_s"] == pytest.approx(240, abs=10)


def test_an_answer_of_n_takes_back_a_whole_svt():
    assessment = assess((80, 80, 80), (300, 150, 150), (80, 80, 80))
    assert "SVT" in assessment.result().summary["rhythms"]
    result = assessment.result([LabelBeat(int(assessment.beats["sample"][200]), "N")])
    assert result.summary["beat_counts"]["S"] <= 2 and "SVT" not in result.summary["rhythms"]


def test_a_span_of_svt_relabels_all_its_beats(unseen_start):
    beats = unseen_start.result([LabelSpan(20, 60, "SVT")]).beats.query("10 < time_s < 70")
    assert (beats["label"] == "S").tolist() == beats["time_s"].between(20, 60).tolist()


@pytest.mark.parametrize(("rows", "kinds"), [(range(100, 105), ["sinus", "VT", "sinus"]), (range(100, 102), ["sinus"])])
def test_five_fast_ventricular_beats_are_no_sinus_rhythm(unseen_start, rows, kinds):
    edits = [LabelBeat(int(sample), "V", spreads=False) for sample in unseen_start.beats["sample"][list(rows)]]
    assert unseen_start.result(edits).episodes["kind"].tolist() == kinds
