"""What edits do to a result."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgsift import EcgsiftError, Record, score
from ecgsift.assessment import Assessment
from ecgsift.corrections.corrector import Corrector
from ecgsift.corrections.edits import ANSWERS, AddBeat, LabelBeat, LabelFamily, LabelSpan, edit_from_dict, edit_to_dict
from ecgsift.features import extraction
from ecgsift.labels import BEAT_CLASSES, WINDOW_CLASSES
from ecgsift.preprocess.readability import QUALITY_CLASSES
from ecgsift.tasks import TASKS
from ecgsift.timeline import Timeline, Track, as_spans

WHOLE = np.array([[0.0, 40.0]])


def certain(classes, label, spans=WHOLE):
    return Track.of_labels(np.array(spans, dtype=float), classes, np.atleast_1d(label))


def corrector(labels="N" * 80, **tracks):
    """A beat each half second, at samples 25, 75, ..., in sinus rhythm unless `tracks` say otherwise."""
    samples, windows = 25 + 50 * np.arange(80), np.array([[0.0, 20], [20, 40]])
    usual = {
        "signal": certain(QUALITY_CLASSES, "readable"),
        "beats": certain(BEAT_CLASSES, list(labels), as_spans(samples / 100)),
        "conduction": certain(TASKS["conduction"].classes, "narrow"),
        "rhythm": certain(TASKS["rhythm"].classes, "sinus"),
    }
    timeline = Timeline(100, samples, windows, usual | tracks)
    readable = timeline.tracks["signal"].over(as_spans(samples / 100)).labels == "readable"
    return Corrector(timeline, np.zeros((readable.sum(), 37), dtype=np.float16))


def alone(rows, label):
    return [LabelBeat(25 + 50 * row, label, spreads=False) for row in rows]


def middle(classes, usual, label):
    return certain(classes, [usual, label, usual], [[0, 10], [10, 20], [20, 40]])


OVERRULING = {
    "VT": {"rhythm": middle(TASKS["rhythm"].classes, "sinus", "VT")},
    "VF": {"rhythm": middle(TASKS["rhythm"].classes, "sinus", "VF")},
    "AF": {"rhythm": certain(TASKS["rhythm"].classes, "AF")},
    "pacing": {"conduction": certain(TASKS["conduction"].classes, "paced")},
    "noise": {"signal": middle(QUALITY_CLASSES, "readable", "noise")},
    "block": {
        "rhythm": certain(TASKS["rhythm"].classes, ["sinus", "second_degree", "sinus"], [[0, 13], [13, 18], [18, 40]])
    },
}


@pytest.mark.parametrize("view", OVERRULING)
def test_a_persons_label_outlasts_every_view(view):
    recording = corrector(**OVERRULING[view])
    for label in BEAT_CLASSES:
        beats = recording.apply([LabelBeat(1525, label)]).tables.beats
        assert beats.loc[30, ["label", "confidence", "label_source"]].tolist() == [label, 1, "person"]


@pytest.mark.parametrize("label", ["N", "none"])
@pytest.mark.parametrize("tracks", [{}, OVERRULING["VT"]], ids=["by its beats", "by the network"])
def test_a_run_of_false_ventricular_beats_takes_its_tachycardia_with_it(tracks, label):
    recording = corrector("N" * 20 + "V" * 20 + "N" * 40, **tracks)
    assert "VT" in recording.apply([]).tables.episodes["rhythm"].tolist()
    tables = recording.apply(alone(range(20, 40), label)).tables
    assert "VT" not in tables.episodes["rhythm"].tolist() and "ventricular_run" not in "".join(tables.windows["flags"])
    rest = recording.apply(alone(range(20, 30), label)).tables.episodes.query("rhythm == 'VT'")
    assert rest[["start_s", "end_s"]].to_numpy().tolist() == [pytest.approx([15, 20], abs=0.5)]


def test_a_model_that_labels_windows_directly_yields_in_the_corrected_window_alone():
    recording = corrector("V" + "N" * 79, windows=certain(WINDOW_CLASSES, "PVC"))
    assert recording.apply(alone([0], "N")).tables.windows["label"].tolist() == ["normal", "PVC"]
    assert recording.apply(alone([50], "S")).tables.windows["label"].tolist() == ["PVC", "APB"]
    assert recording.apply(alone([50], "N")).tables.windows["label"].tolist() == ["PVC", "PVC"]


def test_a_removed_beat_leaves_the_intervals_and_an_added_one_enters_them():
    beats = corrector().apply([LabelBeat(525, "none"), AddBeat(1050, "V")]).tables.beats.set_index("sample")
    assert 525 not in beats.index and beats.loc[[575, 1050, 1075], "rr_s"].tolist() == [1, 0.25, 0.25]
    assert beats.loc[1050, ["label", "label_source"]].tolist() == ["V", "person"]
    assert len(corrector().apply([AddBeat(1050), LabelBeat(1051, "none")]).tables.beats) == 80


def test_adding_the_missed_beat_ends_a_heart_block():
    whole = corrector(**OVERRULING["block"]).timeline
    recording = Corrector(replace(whole, beats=np.delete(whole.beats, 30)), np.zeros((79, 37), dtype=np.float16))
    assert "AV_block" in recording.apply([]).tables.episodes["rhythm"].tolist()
    assert recording.apply([AddBeat(1525)]).tables.episodes["rhythm"].tolist() == ["sinus"]


def test_a_family_takes_its_last_label_except_for_a_beat_with_its_own(pvc):
    family = pvc.families.query("label == 'V'")["family"].iloc[0]
    first, second, third, *others = pvc.beats["sample"][pvc.family_of_beat == family]
    edits = [LabelBeat(third, "F", spreads=False), LabelFamily(first, "none"), LabelFamily(second, "S")]
    beats = pvc.result(edits).beats.set_index("sample")
    assert beats.loc[[first, second, third], "label"].tolist() == ["S", "S", "F"]
    assert beats.loc[[first, second, third], "label_source"].tolist() == ["followed", "person", "person"]
    assert (beats.loc[others, "label"] == "S").all()


def test_a_span_gives_its_rhythm_to_the_flags_the_beats_and_the_verdict(pvc):
    assert pvc.result([LabelSpan(20, 100, "AF")]).summary["category"] == "AF"
    in_vt = pvc.result([LabelSpan(20, 30, "VT")])
    assert set(in_vt.beats.query("20 < time_s < 30")["label"]) == {"V"} and "ventricular_run" in in_vt.summary["flags"]
    summary = pvc.result([LabelSpan(0, 120, "unreadable")]).summary
    assert (summary["category"], summary["beats"]) == ("unreadable", 0)
    tables = corrector(**OVERRULING["VF"]).apply([LabelSpan(5, 25, "sinus")]).tables
    assert tables.episodes["rhythm"].tolist() == ["sinus"] and tables.beats["readable"].all()


@settings(max_examples=15)
@given(st.dictionaries(st.integers(0, 99), st.sampled_from(ANSWERS), max_size=20))
def test_any_answers_are_kept_and_the_tables_agree(pvc, answers):
    samples = pvc.beats["sample"]
    result = pvc.result([LabelBeat(samples[row] + 2, label) for row, label in answers.items()])
    beats = result.beats.set_index("sample")
    assert {row: beats["label"].get(samples[row], "none") for row in answers} == answers
    own = beats[beats["label_source"] == "model"]
    assert own["label"].tolist() == pvc.beats.set_index("sample").loc[own.index, "label"].tolist()
    assert result.windows["v_beats"].sum() == result.summary["beat_counts"]["V"] == (beats["label"] == "V").sum()
    assert result.summary["corrections"]["person"] == sum(label != "none" for label in answers.values())


def test_a_result_does_not_depend_on_earlier_ones(pvc):
    before = pvc.result()
    edited = pvc.result([LabelFamily(pvc.families["sample"][0], "S"), LabelSpan(0, 50, "VF")])
    after = pvc.result()
    assert not edited.hrv.equals(before.hrv) and before.summary == after.summary
    for table in ("beats", "windows", "episodes", "hrv", "questions"):
        pd.testing.assert_frame_equal(getattr(before, table), getattr(after, table))


def test_questions_do_not_depend_on_the_chunks(pvc, monkeypatch):
    monkeypatch.setattr(extraction, "LONG_CHUNK_S", 40.0)
    pd.testing.assert_frame_equal(Assessment(pvc.source, pvc.model).questions[:12], pvc.questions[:12])


def test_a_recording_without_beats_has_no_questions_and_takes_a_beat(pvc):
    flat = Record(np.zeros(3600), 360)
    assert list(score(flat, pvc.model).questions) == ["sample", "time_s", "label", "stands_for"]
    assessment = Assessment(flat, pvc.model)
    assert assessment.families.empty and assessment.result([AddBeat(900, "V")]).beats["label"].tolist() == ["V"]


def test_edits_survive_json_and_bad_ones_are_refused():
    edits = [LabelBeat(1, "none", False), LabelFamily(2, "V"), AddBeat(3), LabelSpan(0, 1.5, "AF")]
    assert [edit_from_dict(edit_to_dict(edit)) for edit in edits] == edits
    for bad in ({"kind": "beat", "sample": 1.5, "label": "N"}, {"kind": "add", "sample": 1, "label": "none"}, {}):
        with pytest.raises(EcgsiftError):
            edit_from_dict(bad)
    for edit in (LabelBeat(50, "V"), AddBeat(4000), LabelSpan(41, 42, "AF")):
        with pytest.raises(EcgsiftError, match=r"no beat|outside"):
            corrector().apply([edit])
