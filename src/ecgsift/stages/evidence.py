"""What the decoder weighs beside the rhythm network.

Each stage's track has some spans, and for each a chance for some kinds of rhythm. The log odds of that chance are added
to the kind's score there: a half says nothing, and 0 rules the kind out.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from ecgsift.arrays import Floats
from ecgsift.labels import BEAT_CLASSES, KINDS, RHYTHM_OF_KIND, UNREADABLE
from ecgsift.patterns import BEAT_S, find_fast_runs, find_patterns
from ecgsift.preprocess.readability import LONG_PAUSE_S, LOST, READABLE, find_pauses, readable_intervals
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline, Track

# The network knows neither a pause nor pacing, and may take them for any rhythm but those of ventricular beats.
MISTAKEN_KINDS = sorted(set(KINDS) - {"asystole", "paced", "VT", "VF", "bigeminy", "trigeminy", UNREADABLE})
FIRM = 12.0  # log odds that only a person's word outweighs
_READABLE_ODDS, _FAULT_ODDS = -1.0, 2.0
# Noise that lasts these seconds is overruled in full by these chances of VT or VF. Over 1, it never quite is.
_NEEDED_BY_SECONDS = (2, 10), (1.2, 0.3)
_PATTERN_WEIGHT = 0.3  # the beat labels and the network saw the same beats
_BEATS_OF_VT, _RUN_WEIGHT = 5, 2.0
_SLOW_KINDS = sorted(set(KINDS) - {"VT", "VF", "AF", "flutter", "SVT", UNREADABLE})
_BESIDE_CONDUCTED_S, _BESIDE_ADDED_S = 1.0, 3.0  # how far one beat rules out VF or SVT, and a dropped beat


def _as_track(*claims: tuple[Floats, Mapping[str, Floats | float]]) -> Track:
    """Return the sum of some claims: each has (start, end) rows, and for some kinds the log odds in each row."""
    kinds = list(dict.fromkeys(kind for _, odds in claims for kind in odds))
    edges = np.unique(np.concatenate([np.zeros(0), *(spans.ravel() for spans, _ in claims)]))
    steps = np.zeros((len(edges), len(kinds)))
    for spans, odds in claims:
        first, stop = np.searchsorted(edges, spans).reshape(-1, 2).T
        for kind, values in odds.items():
            np.add.at(steps[:, kinds.index(kind)], first, values)
            np.subtract.at(steps[:, kinds.index(kind)], stop, values)
    return Track(np.column_stack([edges[:-1], edges[1:]]), tuple(kinds), expit(steps.cumsum(axis=0)[:-1]))


class FaultEvidence(Stage):
    """What the quality task says of the signal. It takes VT and VF for noise, so it has no say against those."""

    name = "faults"
    reads = ("signal", "rhythm")

    def derive(self, timeline: Timeline) -> Track:
        signal = timeline.tracks["signal"]
        is_noise = ~np.isin(signal.labels, [READABLE, *LOST])
        odds = np.where(signal.labels == READABLE, _READABLE_ODDS, FIRM)
        if is_noise.any():
            ventricular = timeline.tracks["rhythm"].only(["VT", "VF"]).over(signal.spans[is_noise]).chances.sum(axis=1)
            # A brief jolt looks like a run of wide beats, so the network must be surer there.
            needed = np.interp(np.diff(signal.spans[is_noise])[:, 0], *_NEEDED_BY_SECONDS)
            odds[is_noise] = np.interp(ventricular / needed, [0, 1], [_FAULT_ODDS, _READABLE_ODDS])
        return _as_track((signal.spans, {UNREADABLE: odds}))


class PauseEvidence(Stage):
    """A long pause is asystole. It might be fine fibrillation, unless the signal is silent."""

    name = "pauses"
    reads = ("signal",)

    def derive(self, timeline: Timeline) -> Track:
        pauses = find_pauses(timeline.tracks["signal"], timeline.beats_s)
        others = dict.fromkeys(set(KINDS) - {"asystole", "VF"}, -FIRM)
        return _as_track(
            (pauses[pauses[:, 1] - pauses[:, 0] >= LONG_PAUSE_S], {"asystole": FIRM} | others),
            (timeline.silences, {"VT": -FIRM, "VF": -FIRM}),
        )


class PacingEvidence(Stage):
    """Pacing shows in the shape of a window's usual beat, whose spikes are too brief for the rhythm network."""

    name = "pacing"
    reads = ("conduction_labels",)

    def derive(self, timeline: Timeline) -> Track:
        track = timeline.tracks["conduction_labels"]
        odds = {"paced": FIRM} | dict.fromkeys(MISTAKEN_KINDS, -FIRM / 2)
        return _as_track((track.spans[track.only(["paced"]).chances[:, 0] > 0.5], odds))


class PatternEvidence(Stage):
    """Bigeminy, trigeminy and runs in the beat labels, as sure as those are."""

    name = "patterns"
    reads = ("signal", "beats")

    def derive(self, timeline: Timeline) -> Track:
        chances = timeline.chances_of_beats("beats")
        labels = np.array(BEAT_CLASSES)[chances.argmax(axis=1)]
        rr_s = readable_intervals(timeline.tracks["signal"], timeline.beats_s)
        odds = logit(chances.max(axis=1, initial=0).astype(float)).clip(-FIRM, 2 * FIRM)
        found = list(find_patterns(timeline.beats_s, labels, np.isfinite(rr_s)))
        claims: list[tuple[Floats, Mapping[str, Floats | float]]] = []
        for kind in {pattern.kind for pattern in found}:
            own = [pattern for pattern in found if pattern.kind == kind]
            sureness = np.array([max(np.median(odds[each.beats][labels[each.beats] != "N"]), 0) for each in own])
            claims.append((np.array([each[1:3] for each in own]), {kind: _PATTERN_WEIGHT * sureness}))
        # So many fast ventricular beats are VT by definition, unless they are doubtful and the atria as fast.
        runs = find_fast_runs(timeline.beats_s, labels == "V", np.isfinite(rr_s), _BEATS_OF_VT)
        if len(runs):
            sureness = np.array([np.median(odds[first:stop]) for first, stop in runs]).clip(0, FIRM / _RUN_WEIGHT)
            lifted = dict.fromkeys(["VT", "VF"], _RUN_WEIGHT * sureness)
            claims.append(
                (timeline.beats_s[runs - np.array([0, 1])] + BEAT_S, lifted | dict.fromkeys(_SLOW_KINDS, -3 * FIRM))
            )
        return _as_track(*claims)


class EditEvidence(Stage):
    """A person's rhythms hold, and so do the beats that they have said are not ectopic, or were missed."""

    name = "edits"

    def derive(self, timeline: Timeline) -> Track:
        if (said := timeline.corrections) is None:
            return _as_track()

        def around(times_s: Floats, before_s: float, after_s: float) -> Floats:
            return times_s[:, None] + [before_s, after_s]

        blocks = [kind for kind, rhythm in RHYTHM_OF_KIND.items() if rhythm == "AV_block"]
        kept_s = said.denied_s[np.isin(said.denied_s, timeline.beats_s)]
        normal_s = np.intersect1d(kept_s, said.beats.spans[said.beats.labels == "N", 0])
        never, in_their_place = -1e3, {"sinus": FIRM / 6}  # where the network has no second choice
        claims: list[tuple[Floats, Mapping[str, Floats | float]]] = [
            (around(said.denied_s, *BEAT_S), dict.fromkeys(["VT", "idioventricular"], -3 * FIRM)),
            (around(normal_s, -_BESIDE_CONDUCTED_S, _BESIDE_CONDUCTED_S), {"SVT": -3 * FIRM}),
            (around(kept_s, -_BESIDE_CONDUCTED_S, _BESIDE_CONDUCTED_S), {"VF": -3 * FIRM}),
            (around(said.added_s, -_BESIDE_ADDED_S, _BESIDE_ADDED_S), dict.fromkeys(blocks, -FIRM) | in_their_place),
        ]
        for kind in set(said.rhythms.labels.tolist()) - {""}:
            claims.append((said.rhythms.spans_of([kind]), {kind: -never} | dict.fromkeys(set(KINDS) - {kind}, never)))
        return _as_track(*claims)
