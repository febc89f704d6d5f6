"""The stages, on tracks that are written by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift import score, stages
from ecgsift.labels import BEAT_CLASSES, CONDUCTION_CLASSES, SURE
from ecgsift.models.storage import load_pretrained
from ecgsift.preprocess.readability import QUALITY_CLASSES
from ecgsift.report.findings import list_findings
from ecgsift.simulation.examples import simulate_rhythms
from ecgsift.stages import run_stages
from ecgsift.stages.decoder import _find_best_path
from ecgsift.summary import summarize
from ecgsift.tasks import TASKS
from ecgsift.tasks.rhythm_truth import LEARNT_KINDS
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline, Track, as_spans
from ecgsift.views.derivation import derive_tables


def spans_of(lengths_s):
    edges = np.cumsum([0.0, *lengths_s])
    return np.column_stack([edges[:-1], edges[1:]])


def timeline_of(*parts, changes_s=(), labels="N", signal=None):
    """Each part is some seconds, and the chances in them of all kinds but sinus, which has the rest."""
    spans = spans_of([seconds for seconds, _ in parts])
    whole, beats = np.array([[0, spans[-1, 1]]]), np.arange(25, 100 * spans[-1, 1], 50, dtype=int)
    chances = np.array([[own.get(kind, 0.0) for kind in LEARNT_KINDS] for _, own in parts])
    chances[:, LEARNT_KINDS.index("sinus")] = 1 - chances.sum(axis=1)
    steps = spans_of([0.2] * round(5 * whole[0, 1]))
    is_change = np.array([any(abs(start_s - at_s) < 0.1 for at_s in changes_s) for start_s in steps[:, 0]])
    tracks = {
        "rhythm": Track(spans, LEARNT_KINDS, chances).over(steps),
        "change": Track(steps, ("change",), np.where(is_change, 0.8, 1e-4)[:, None]),
        "signal": signal or Track.of_labels(whole, QUALITY_CLASSES, np.array(["readable"])),
        "beats": Track.of_labels(as_spans(beats / 100), BEAT_CLASSES, np.resize(list(labels), len(beats))),
        "conduction": Track.of_labels(whole, CONDUCTION_CLASSES, np.array(["narrow"])),
    }
    return Timeline(100, beats, whole, tracks)


def decode(timeline, without=()):
    track = run_stages(timeline, without).tracks["kinds"]
    return list(zip(track.labels.tolist(), track.spans[:, 0].round().tolist(), strict=True))


@given(st.integers(0, 2**32))
def test_no_path_is_better_than_the_one_that_is_found(seed):
    rng = np.random.default_rng(seed)
    scores, costs = rng.normal(size=(6, 3)).astype(np.float32), rng.uniform(0, 2, 6).astype(np.float32)

    def total(path):
        return scores[range(6), path].sum() - costs[1:][np.diff(path) != 0].sum()

    assert total(_find_best_path(scores, costs)) == pytest.approx(max(map(total, product(range(3), repeat=6))))


def test_a_change_is_cheap_only_where_something_changes():
    parts = (40, {}), (3, {"AF": 0.9}), (40, {})
    assert decode(timeline_of(*parts)) == [("sinus", 0)]
    assert decode(timeline_of(*parts, changes_s=[40, 43])) == [("sinus", 0), ("AF", 40), ("sinus", 43)]


def test_a_steady_tachycardia_is_judged_by_how_it_starts():
    parts = (60, {}), (12, {"SVT": 0.95}), (780, {"SVT": 0.1}), (12, {"SVT": 0.95}), (60, {})
    assert decode(timeline_of(*parts, changes_s=[60, 864])) == [("sinus", 0), ("SVT", 60), ("sinus", 864)]
    assert decode(timeline_of((60, {}), (780, {"SVT": 0.7}), (60, {}))) == [("sinus", 0)]


def test_clear_evidence_counts_even_where_no_change_was_seen():
    assert decode(timeline_of((60, {}), (60, {"VT": 1.0}), (60, {}))) == [("sinus", 0), ("VT", 60), ("sinus", 120)]


def test_a_rhythm_goes_on_under_noise():
    signal = Track.of_labels(spans_of([100, 20, 100]), QUALITY_CLASSES, np.array(["readable", "missing", "readable"]))
    parts = (40, {}), (12, {"SVT": 0.95}), (168, {"SVT": 0.4})
    found = decode(timeline_of(*parts, changes_s=[40], signal=signal))
    assert found == [("sinus", 0), ("SVT", 40), ("unreadable", 100), ("SVT", 120)]


def test_the_kind_of_a_block_is_left_open_where_it_cannot_be_told():
    assert decode(timeline_of((30, {"Wenckebach": 0.5, "second_degree": 0.45}))) == [("AV_block", 0)]
    assert decode(timeline_of((30, {"Wenckebach": 0.9, "second_degree": 0.05}))) == [("Wenckebach", 0)]


@pytest.mark.parametrize(("chance", "words"), [(0.35, "Possible atrial fibrillation"), (0.95, "Atrial fibrillation")])
def test_an_unsure_episode_is_called_possible(chance, words):
    timeline, beats, windows, episodes = derive_tables(timeline_of((30, {"AF": chance})))
    assert episodes["rhythm"].tolist() == ["AF"] and (episodes["confidence"][0] < SURE) == ("Possible" in words)
    assert summarize(beats, windows, timeline)["headline"].startswith(words)


def test_a_possible_rhythm_does_not_head_a_sure_one():
    parts = (30, {"AF": 0.99}), (30, {}), (30, {"VT": 0.6}), (30, {})
    timeline, beats, windows, _ = derive_tables(timeline_of(*parts, changes_s=[30, 60, 90]))
    first, second = list_findings(summarize(beats, windows, timeline))[:2]
    assert first.startswith("Atrial fibrillation for") and second.startswith("Possible ventricular tachycardia for")


@pytest.mark.parametrize(("kind", "before", "after"), [("SVT", "N", "S"), ("AF", "NS", "N"), ("VT", "N", "V")])
def test_beats_are_labelled_knowing_their_rhythm(kind, before, after):
    assert set(derive_tables(timeline_of((30, {kind: 1.0}), labels=before)).beats["label"]) == {after}


def test_the_priors_against_sinus_rhythm_do_not_favour_vt():
    assert decode(timeline_of((30, {"VT": 0.4}))) == [("sinus", 0)]


def test_a_doubtful_rhythm_is_believed_only_where_it_is_common():
    def count_af(around):
        parts = (120, around), (10, {}), (10, {"AF": 0.5}), (10, {}), (600, around)
        return [kind for kind, _ in decode(timeline_of(*parts, changes_s=[120, 130, 140, 150]))].count("AF")

    assert (count_af({}), count_af({"AF": 0.99})) == (0, 3)


def test_a_rule_can_be_switched_off():
    timeline = timeline_of((30, {"bigeminy": 0.2}), labels="NV")
    assert decode(timeline)[0] == ("bigeminy", 0) and decode(timeline, ["patterns"]) == [("sinus", 0)]


def test_a_stage_reads_only_earlier_tracks_and_rewrites_none():
    written = [task.writes for task in TASKS.values() if not task.reads]
    for stage in stages.STAGES:
        assert set(stage.reads) <= set(written) and stage.writes not in written
        written.append(stage.writes)


def test_a_stage_sees_only_the_tracks_that_it_declares(monkeypatch):
    class Curious(Stage):
        name, reads = "curious", ("beats",)

        def derive(self, timeline):
            return timeline.tracks["rhythm"]

    monkeypatch.setattr(stages, "STAGES", (Curious(),))
    with pytest.raises(KeyError, match="rhythm"):
        run_stages(timeline_of((10, {})))


def test_a_networks_outputs_are_found_by_name():
    included, record = load_pretrained(), simulate_rhythms([("AF", 30)])[0]
    network = included.parts["rhythm"]
    swapped = [{"AF": "junctional", "junctional": "AF"}.get(name, name) for name in network.classes]
    model = replace(included, parts=included.parts | {"rhythm": replace(network, classes=tuple(swapped))})
    assert score(record, included).episodes["kind"].tolist() == ["AF"]
    assert score(record, model).episodes["kind"].tolist() == ["junctional"]
