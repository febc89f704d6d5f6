"""From the rhythm network's chances and all other evidence to episodes, by Viterbi's algorithm over the recording."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import logit

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled
from ecgsift.labels import FAMILY_OF_KIND, KINDS, UNREADABLE
from ecgsift.preprocess.waveform import STEP_S, step_spans
from ecgsift.stages.evidence import FIRM, MISTAKEN_KINDS
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline, Track

_LEAST_CHANCE = 1e-3  # the network is never surer than this against a rhythm
# Most real recordings show sinus rhythm, so the network is too ready to see it. But a sinus tachycardia must not lose.
_HANDICAPPED, _SINUS_HANDICAP = np.isin(KINDS, ["sinus", "SVT", "flutter"]), 1.1
_UNLEARNT, _MISTAKEN = np.isin(KINDS, ["asystole", "paced"]), np.isin(KINDS, MISTAKEN_KINDS)
# A rhythm is as likely as it is common in the minutes around it. Beyond a recording's ends, all are equally so.
_HABIT_S, _RAREST_SHARE, _UNSEEN_SHARE = 600, 0.05, 0.3
_STEP_WEIGHT = 0.5  # neighbouring steps saw the same beats
_CHEAPEST_CHANGE, _CHANGE_WEIGHT, _DEAREST_CHANGE = 1.0, 2.0, 20.0
_NOISE_CHANGE = 2.0  # the cost of a change between readable and not
# These steady rhythms are told apart by how they start. Far from any change, log odds up to this say nothing new.
_LOOK_ALIKE, _STALE_ODDS = np.isin(KINDS, ["sinus", "SVT", "flutter", "junctional", "ectopic_atrial"]), 4.0
_SVT, _SLOWEST_SVT_S = KINDS.index("SVT"), 0.55
_SURE_CHANGE, _NEAR_CHANGE_S = 0.3, 8.0
_FAMILIES = np.array([FAMILY_OF_KIND[kind] for kind in KINDS])
_SHARED_FAMILIES = [np.flatnonzero(name == _FAMILIES) for name in ("AF", "VT", "AV_block")]
_SURE_KIND = 0.55  # of its rhythm's chance; under it, the kind of a heart block cannot be told
_HIDDEN, _BLOCK = KINDS.index(UNREADABLE), 18_000  # steps are scored an hour at a time, to spare memory
_NEVER = 500.0


class Decoder(Stage):
    """A change of rhythm costs little where the network or any evidence sees one, and much where nothing changes.

    The chance of each episode's kind is its confidence.
    """

    name = "kinds"

    def __init__(self, evidence: Sequence[str]) -> None:
        self.evidence, self.reads = evidence, ("rhythm", "change", *evidence)

    def derive(self, timeline: Timeline) -> Track:
        steps = step_spans(timeline.duration_s)
        evidence = [timeline.tracks[name] for name in self.evidence if name in timeline.tracks]
        change = np.zeros(len(steps), np.float32)
        if "change" in timeline.tracks:
            change += timeline.tracks["change"].at(steps.mean(axis=1))[:, 0]
        is_near = maximum_filter1d(change > _SURE_CHANGE, 2 * round(_NEAR_CHANGE_S / STEP_S), mode="constant", cval=1)
        for track in evidence:
            change[_find_edges(track, len(steps))] = 1
        costs = (_CHEAPEST_CHANGE - _CHANGE_WEIGHT * np.log(change + 1e-9)).clip(max=_DEAREST_CHANGE)

        scores = np.empty((len(steps), len(KINDS)), np.float32)
        for first in range(0, len(steps), _BLOCK):
            own = slice(first, first + _BLOCK)
            times_s = steps[own].mean(axis=1)
            # Counting beats over some seconds forgives one that was missed.
            before, after = np.searchsorted(
                timeline.beats_s, [times_s - _NEAR_CHANGE_S / 2, times_s + _NEAR_CHANGE_S / 2]
            )
            is_fast = after - before > _NEAR_CHANGE_S / _SLOWEST_SVT_S
            scores[own] = _score(times_s, timeline.tracks["rhythm"], evidence, is_near[own], is_fast)
        # A rhythm goes on under noise, so what can be read is settled first, and the rest says nothing.
        readable = np.column_stack([np.zeros(len(steps), np.float32), scores[:, _HIDDEN]])
        is_hidden = _find_best_path(readable, np.full(len(steps), _NOISE_CHANGE, np.float32)) == 1
        scores[is_hidden], scores[:, _HIDDEN] = 0, -_NEVER
        codes = np.where(is_hidden, _HIDDEN, _find_best_path(scores, costs.astype(np.float32)))
        return _as_episodes(timeline, steps, codes, scores, is_near)


def _find_edges(evidence: Track, count: int) -> Ints:
    """Return the steps at which some evidence for a rhythm starts or ends."""
    chances = evidence.chances[:, np.array(evidence.classes, dtype=str) != UNREADABLE]
    differs = np.abs(np.diff(chances, axis=0, prepend=0.5, append=0.5)).max(axis=1, initial=0) > 0.25
    edges_s = np.append(evidence.spans[:, 0], evidence.spans[-1:, 1])
    return np.ceil(edges_s[differs[: len(edges_s)]] / STEP_S - 0.5).astype(int).clip(0, count - 1)


def _score(times_s: Floats, rhythm: Track, evidence: Sequence[Track], is_near: Bools, is_fast: Bools) -> Floats:
    """Return each kind's log chance at these times, given that they can be read, and the log odds that they cannot."""
    known = dict(zip(rhythm.classes, rhythm.at(times_s).T.astype(np.float32), strict=True))
    chances = _LEAST_CHANCE + np.array([known.get(kind, 0 * known["sinus"]) for kind in KINDS])
    scores = np.log(chances)
    # The kinds of a family must not lose to another rhythm by splitting their vote.
    for family in _SHARED_FAMILIES:
        scores[family] += np.log(chances[family].sum(axis=0)) - scores[family].max(axis=0)
    # The handicap and the habits only rank these kinds anew: they must not hand a step to VT or VF.
    best = scores[_MISTAKEN].max(axis=0)
    scores[_HANDICAPPED] -= _SINUS_HANDICAP
    shares = uniform_filter1d(chances, round(_HABIT_S / STEP_S), mode="constant", cval=_UNSEEN_SHARE)
    # A steady SVT can look just like sinus tachycardia, so it is no rarer than that, and only slowing down ends it.
    shares[_SVT, is_fast] = np.maximum(shares[_SVT], shares[KINDS.index("sinus")])[is_fast]
    ranked = scores[_MISTAKEN] + np.log(shares[_MISTAKEN] + _RAREST_SHARE)
    scores[_MISTAKEN] = ranked + (best - ranked.max(axis=0))
    scores[_UNLEARNT] = best - FIRM  # until some evidence lifts them
    scores[_HIDDEN] -= np.log1p(2 * _LEAST_CHANCE - chances[_HIDDEN])
    alike, stale = scores[_LOOK_ALIKE], np.full_like(scores, _STALE_ODDS)
    stale[_SVT, is_fast] = _NEVER
    level = alike.max(axis=0) + 1e-5 * (alike - alike.max(axis=0))  # where no start is seen, the likeliest wins
    scores[_LOOK_ALIKE] = np.where(is_near, alike, np.minimum(alike + stale[_LOOK_ALIKE], level))
    for track in evidence:
        edges = np.searchsorted(times_s, track.spans)
        if (is_here := edges[:, 1] > edges[:, 0]).any():
            odds = logit(track.chances[is_here]).clip(-_NEVER, _NEVER).astype(np.float32)
            own = slice(edges[is_here][0, 0], edges[is_here][-1, 1])
            for kind, values in zip(track.classes, odds.T, strict=True):
                if values.any():
                    scores[KINDS.index(kind), own] += values.repeat(np.diff(edges[is_here])[:, 0])
    return _STEP_WEIGHT * scores.T


@compiled
def _find_best_path(scores: Floats, costs: Floats) -> Ints:
    """Return the column for each row that gives the highest sum of `scores`, less the `costs` of its changes."""
    steps, states = scores.shape
    totals, leaders, has_changed = np.zeros(states), np.zeros(steps, np.int8), np.zeros(steps, np.int64)
    leader = 0
    for step in range(steps):
        leaders[step], after_change = leader, totals[leader] - costs[step]
        for state in range(states):
            if totals[state] < after_change:
                totals[state] = after_change
                has_changed[step] |= 1 << state
            totals[state] += scores[step, state]
        for state in range(states):
            if totals[state] > totals[leader] or (totals[state] == totals[leader] and state < leader):
                leader = state
    path = np.zeros(steps, np.int8)
    for step in range(steps - 1, -1, -1):
        path[step] = leader
        if has_changed[step] >> leader & 1:
            leader = leaders[step]
    return path


def _as_episodes(timeline: Timeline, steps: Floats, codes: Ints, scores: Floats, is_near: Bools) -> Track:
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    edges, codes = np.append(steps[firsts, 0], timeline.duration_s), codes[firsts]
    # `scores` becomes each step's chances, weighed so that those near a change count the most.
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(np.divide(scores, _STEP_WEIGHT, out=scores), out=scores)
    scores *= (np.where(is_near, 1, 0.01) / scores.sum(axis=1))[:, None].astype(np.float32)
    chances = np.add.reduceat(scores, firsts).astype(float)
    for family in _SHARED_FAMILIES:  # its likeliest kind stood for all of it
        own = chances[:, family] + 1e-30
        chances[:, family] = own * own.max(axis=1, keepdims=True) / own.sum(axis=1, keepdims=True)
    chances /= chances.sum(axis=1, keepdims=True)
    rows, of_family = np.arange(len(codes)), (chances * (_FAMILIES[codes, None] == _FAMILIES)).sum(axis=1)
    is_open = (_FAMILIES[codes] == "AV_block") & (chances[rows, codes] < _SURE_KIND * of_family)
    confidence = np.where(of_family > 1 - 1e-6, 1, timeline.confidence("episodes", of_family)) * (codes != _HIDDEN)
    episodes = np.zeros((len(codes), len(KINDS)), dtype=np.float32)
    episodes[rows, np.where(is_open, KINDS.index("AV_block"), codes)] = np.maximum(confidence, 1e-6)
    return Track(np.column_stack([edges[:-1], edges[1:]]), KINDS, episodes).merged()
