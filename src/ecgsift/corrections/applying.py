"""A timeline with a person's edits in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.corrections.edits import CONDUCTIONS, NO_BEAT, LabelConduction, LabelSpan, SpanEdit
from ecgsift.labels import BEAT_CLASSES, KINDS
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.timeline import Corrections, Timeline, Track, as_spans, overlaps


@dataclass(frozen=True, eq=False)
class Relabelling:
    """The detected and the added beats, in order of time.

    Attributes
    ----------
    before, after
        The model's label, which is ``none`` for an added beat, and the corrected one, which is so for a removed beat.
    is_settled, confidence
        Whether the corrected label overrules the stages, and its chance if so.
    is_persons
        Whether a person gave it for this very beat.
    """

    samples: Ints
    before: Strings
    after: Strings
    is_settled: Bools
    confidence: Floats
    is_persons: Bools


def correct_timeline(timeline: Timeline, beats: Relabelling, spans: Sequence[SpanEdit]) -> Timeline:
    """Return the timeline with these beats, and with the corrections that its stages must heed."""
    times_s, is_beat = beats.samples / timeline.fs, beats.after != NO_BEAT
    settled = beats.is_settled & is_beat
    track = Track.of_labels(as_spans(times_s[settled]), BEAT_CLASSES, beats.after[settled])
    is_ectopic = np.isin(beats.before, ["S", "V"]) | np.isin(beats.after, ["S", "V"])
    corrections = Corrections(
        beats=replace(track, chances=track.chances * beats.confidence[settled, None]),
        rhythms=list_given_rhythms(timeline, spans),
        denied_s=times_s[beats.is_settled & (beats.after != beats.before) & np.isin(beats.after, ["N", "S", NO_BEAT])],
        added_s=times_s[beats.before == NO_BEAT],
        ectopy_s=times_s[beats.is_settled & is_ectopic],
        conduction=_list_given_conduction(timeline, spans),
    )
    return replace(timeline, beats=beats.samples[is_beat], corrections=corrections)


def list_given_rhythms(timeline: Timeline, spans: Sequence[SpanEdit]) -> Track:
    """Return the rhythm that a person gave to each moment, or an empty label. Even the shortest span has one step."""
    track = Track.of_labels(np.array([[0, timeline.duration_s]]), ("", *KINDS), np.array([""]))
    for span in (each for each in spans if isinstance(each, LabelSpan)):
        first = min(round(max(span.start_s, 0) / STEP_S), int((timeline.duration_s - 1e-6) / STEP_S))
        stop = max(round(min(span.end_s, timeline.duration_s + STEP_S) / STEP_S), first + 1)
        edges_s = (STEP_S * np.array([[first, stop + (span.end_s >= timeline.duration_s)]])).round(1)
        track = track.overwritten(edges_s.clip(max=timeline.duration_s), span.rhythm)
    return track


def _list_given_conduction(timeline: Timeline, spans: Sequence[SpanEdit]) -> Track:
    chances = np.zeros((len(timeline.windows), len(CONDUCTIONS)))
    for span in (each for each in spans if isinstance(each, LabelConduction)):
        is_reached = overlaps(timeline.windows, np.array([[span.start_s, span.end_s]]))
        chances[is_reached] = np.array(CONDUCTIONS) == span.conduction
    return Track(timeline.windows, CONDUCTIONS, chances)
