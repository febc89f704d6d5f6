"""What follows once the rhythm is known."""

import numpy as np

from ecgsift.labels import BEAT_CLASSES, KINDS, RHYTHM_OF_KIND, RHYTHMS, SURE, UNREADABLE
from ecgsift.patterns import BEAT_S
from ecgsift.preprocess.quality import NOISE
from ecgsift.preprocess.readability import FAULTS, FIBRILLATION, LOST, READABLE, is_readable
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline, Track, as_spans

# In each kind of rhythm, a beat of the first classes is of the last. Beside a pause or in fibrillation, none is early.
_BEATS_OF_KIND = {
    "VT": ("NSFQ", "V"),
    "idioventricular": ("NS", "V"),
    "SVT": ("N", "S"),
    **dict.fromkeys(["AF", "flutter", "AV_block", "Wenckebach", "second_degree", "complete"], ("S", "N")),
}


class EpisodeStage(Stage):
    """The decoder's episodes, each under the rhythm that its kind refines."""

    name = "episodes"
    reads = ("kinds",)

    def derive(self, timeline: Timeline) -> Track:
        kinds, rhythms = timeline.tracks["kinds"], np.array([RHYTHM_OF_KIND[kind] for kind in KINDS])
        return Track(kinds.spans, RHYTHMS, kinds.chances @ (rhythms[:, None] == np.array(RHYTHMS)))


class QualityStage(Stage):
    """The signal's quality, given its rhythm: VT is no noise, and VF is the reason that there are no beats."""

    name = "readability"
    writes = "quality"
    reads = ("signal", "episodes")

    def derive(self, timeline: Timeline) -> Track:
        quality, episodes = timeline.tracks["signal"], timeline.tracks["episodes"]
        for rhythm, label, keep in (("VT", READABLE, LOST), ("VF", FIBRILLATION, LOST), (UNREADABLE, NOISE, FAULTS)):
            if len(spans := episodes.spans_of([rhythm])):
                quality = quality.overwritten(spans, label, keep)
        return quality


class BeatLabelStage(Stage):
    """Each beat's chances, given its rhythm and as far as that is sure. A person's labels stay as they are."""

    name = "beat_labels"
    reads = ("beats", "kinds", "signal")

    def derive(self, timeline: Timeline) -> Track:
        beats_s, kinds = timeline.beats_s, timeline.tracks["kinds"]
        chances = timeline.chances_of_beats("beats")
        # A beat in what passed for noise has no chances of its own.
        is_unread = ~is_readable(timeline.tracks["signal"], beats_s) & ~timeline.is_corrected
        chances[is_unread] = np.array(BEAT_CLASSES) == "Q"
        episode = np.searchsorted(kinds.spans[1:, 0], beats_s, "right")
        # An episode's edge may be off by a beat's length, and the beat beside it then keeps its own label.
        is_inside = (beats_s + 2 * BEAT_S[0] > kinds.spans[episode, 0]) | (episode == 0)
        is_inside &= (beats_s + BEAT_S[1] < kinds.spans[episode, 1]) | (episode == len(kinds.spans) - 1)
        if timeline.corrections:  # but a person's edges hold
            is_inside |= timeline.corrections.rhythms.over(as_spans(beats_s)).labels != ""
        is_open = (is_inside | is_unread) & ~timeline.is_corrected
        labels, confidence = kinds.labels, kinds.chances.max(axis=1)
        # A possible idioventricular rhythm may be a passing bundle branch block, so its beats stay as they are.
        confidence[(labels == "idioventricular") & (confidence < SURE)] = 0
        for kind in _BEATS_OF_KIND.keys() & set(labels.tolist()):
            (before, after), rows = _BEATS_OF_KIND[kind], np.flatnonzero(is_open & (labels == kind)[episode])
            moved = chances[rows] * np.isin(BEAT_CLASSES, list(before)) * confidence[episode[rows], None]
            chances[rows] -= moved
            chances[rows, BEAT_CLASSES.index(after)] += moved.sum(axis=1)
        return Track(as_spans(beats_s), BEAT_CLASSES, chances)
