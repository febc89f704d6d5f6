"""A person's word on conduction, on simulated recordings."""

from pathlib import Path

import pytest

from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import LabelConduction, edit_from_dict, edit_to_dict
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import UsageError
from ecgsift.scoring import resolve_model

DIRECT = Path(__file__).parents[1] / "release/stored/439f876/lda.skops"


def assess(kind, model="pretrained"):
    return Assessment(simulate_ecg(kind, 60).record, resolve_model(model))


@pytest.mark.parametrize("model", ["pretrained", DIRECT], ids=["two_stage", "lda"])
def test_it_holds_in_the_windows_that_it_reaches_into(model):
    edits = [LabelConduction(0, 60, "narrow"), LabelConduction(25, 41, "RBBB")]
    result = assess("LBBB", model).result(edits)
    assert result.windows["label"].tolist() == ["normal", "RBBB", "RBBB"]
    assert result.summary["conduction_block"] == "RBBB" and result.summary["headline"].startswith("Right bundle")


def test_an_incomplete_block_is_narrow_and_borderline():
    summary = assess("RBBB").result([LabelConduction(0, 60, "incomplete_RBBB")]).summary
    assert (summary["label"], summary["conduction_block"]) == ("normal", "incomplete_RBBB")


@pytest.mark.parametrize(
    ("kind", "given", "beat", "rhythm"), [("LBBB", "paced", "Q", "paced"), ("paced", "LBBB", "N", "sinus")]
)
def test_beats_and_rhythm_follow_pacing(kind, given, beat, rhythm):
    result = assess(kind).result([LabelConduction(0, 60, given)])
    assert set(result.beats["label"]) == {beat} and result.episodes["rhythm"].tolist() == [rhythm]


def test_the_edit_is_stored_and_checked():
    assert edit_from_dict(edit_to_dict(edit := LabelConduction(0, 20, "LBBB"))) == edit
    with pytest.raises(UsageError, match="LBBB"):
        LabelConduction(0, 20, "LBB")
