"""Tables of corrections, as people save them."""

from pathlib import Path

import pandas as pd
import pytest

from ecgsift import EcgsiftError, score
from ecgsift.corrections.edits import LabelBeat
from ecgsift.corrections.reading import read_answers
from ecgsift.datasets.simulate import simulate_ecg


def edits_of(pvc, text, encoding="utf-8"):
    beat = pvc.beats["sample"][5]
    Path("answers.csv").write_text(text.format(beat=beat, near=beat + 3, between=beat + 100), encoding=encoding)
    return read_answers("answers.csv").as_edits(pvc.timeline, "holter")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("sample,label\n{beat},V\n{near},V\n", "utf-8"),
        ("Label; Sample\r\n v ;{near}.0\r\n;7\r\n;\r\n", "utf-8-sig"),
        ("note\tsample\tlabel\nwide\t{beat}\tV", "utf-16"),
        ("sep=;\r\nsample;label\r\n{beat},0;v\r\n", "cp1252"),
    ],
)
def test_a_table_may_be_untidy(pvc, text, encoding):
    assert edits_of(pvc, text, encoding) == [LabelBeat(pvc.beats["sample"][5], "V")]


@pytest.mark.parametrize("text", ["", "\n", "sample,label\n"])
def test_an_empty_table_corrects_nothing(pvc, text):
    assert edits_of(pvc, text) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{beat},V\n", "column named sample"),
        ("sample,label\n{beat},PVC\n", "line 2: 'PVC' is no label"),
        ("sample,label\n1.5,V\n", "line 2: the sample is no whole number"),
        ("sample;label\n1.000;V\n", "line 2: .*'1.000'.*without separators"),
        ("sample;time_s;label\n{beat};99,5;V\n", "not at 99.500 s"),
        ("sample,label\n{between},V\n", "line 2: holter has no beat within 150 ms"),
        ("sample,label\n1e30,V\n", "outside holter"),
        ("sample,label\n{beat},V\n{near},none\n", "line 2 calls the beat .* V, and line 3 calls it none"),
        ("sample,time_s,label\n{beat},99,V\n", "not at 99.000 s.*another recording"),
    ],
)
def test_a_bad_table_gets_its_file_line_and_cause_named(pvc, text, cause):
    with pytest.raises(EcgsiftError, match=f"answers.csv: .*{cause}"):
        edits_of(pvc, text)


def test_the_questions_of_another_recording_are_refused(pvc):
    with pytest.raises(EcgsiftError, match="another recording"):
        score(simulate_ecg("normal", 30, seed=3).record, pvc.model, corrections=pvc.questions)
    shifted = pvc.questions.assign(sample=pvc.questions["sample"] + 36)
    with pytest.raises(EcgsiftError, match="beside the beats"):
        read_answers(shifted).as_edits(pvc.timeline, "holter")


def test_a_dataframe_may_leave_questions_open(pvc):
    table = pd.DataFrame({"sample": pvc.beats["sample"][:3].astype(float), "label": ["S", None, "none"]})
    assert [edit.label for edit in read_answers(table).as_edits(pvc.timeline, "holter")] == ["S", "none"]
