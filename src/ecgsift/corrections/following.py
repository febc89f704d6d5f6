"""The labels of a recording's other beats, once a person has answered for some."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.corrections.decisions import DECISIONS, FALSE, Decision
from ecgsift.corrections.descriptors import ODD_QRS, DescribedBeats, draw_sample
from ecgsift.corrections.edits import ANSWERS
from ecgsift.corrections.inference import infer_chances
from ecgsift.corrections.runs import follow_runs
from ecgsift.preprocess.readability import PAUSE_S

_MOST_OF_A_KIND = 32  # answers that agree with the model, and that do not, in one decision: more add only time
# A usual beat has the commonest label. It has this chance of it, and is among this share that are nearest the median.
_SURE, _USUAL_SHARE, _USUAL_SAMPLE = 0.99, 0.75, 1000
# For any answer but S, it is enough to have this chance, and the usual QRS.
_FAIRLY_SURE = 0.9


class Followed(NamedTuple):
    """Each beat's label, which may be ``none``. Where that is not the model's, `confidence` is its chance."""

    labels: Strings
    confidence: Floats


def follow_answers(beats: DescribedBeats, answers: Mapping[int, str]) -> Followed:
    """Relabel the beats that are like those for which the model was wrong. `answers` are labels by row.

    A beat crosses a decision only if an answered one with the same label has crossed it. So answers that all confirm
    the model change nothing, and beside others they hold back the beats that are like them. A sustained
    tachycardia follows as a whole.
    """
    labels, confidence = beats.labels.astype("U4"), np.ones(len(beats))
    answered = np.array(sorted(answers), dtype=np.int64)
    given = np.array([answers[row] for row in answered.tolist()], dtype=labels.dtype)
    if (given != labels[answered]).any():
        is_heeded = ~_find_slips(beats, answered, given)
        codes = (beats.labels[:, None] == np.array(ANSWERS)).argmax(axis=1)
        # Each decision narrows down the labels that are still open to a beat.
        is_open = np.ones((len(beats), len(ANSWERS)), dtype=bool)
        for decision in DECISIONS:
            yes, no = np.isin(ANSWERS, decision.yes), np.isin(ANSWERS, decision.no)
            rows = np.flatnonzero(is_open[:, yes.argmax()])
            chances = _decide(decision, beats, answered[is_heeded], given[is_heeded], rows, yes[codes], no[codes])
            if decision is FALSE:
                chances[_would_leave_pause(beats.times_s, chances > 0.5)] = 0
            is_open[rows] = np.where(chances[:, None] > 0.5, yes, no)
            confidence[rows] *= np.maximum(chances, 1 - chances)
        labels = np.array(ANSWERS)[is_open.argmax(axis=1)]
        for run, label in follow_runs(beats, answered, given):
            labels[run], confidence[run] = label, _SURE
    labels[answered], confidence[answered] = given, 1
    return Followed(labels, confidence)


def _decide(
    decision: Decision, beats: DescribedBeats, answered: Ints, given: Strings, rows: Ints, was_yes: Bools, was_no: Bools
) -> Floats:
    """Return the chance of "yes" for the beats `rows`. It is 1 or 0 for a beat that stays on the model's side."""
    is_relevant = np.isin(given, decision.yes + decision.no)
    answered, is_yes = answered[is_relevant], np.isin(given[is_relevant], decision.yes)
    has_crossed = np.where(is_yes, was_no[answered], was_yes[answered])
    # A beat that an earlier decision has sent here has no side yet.
    is_new = ~(was_yes | was_no)[rows]
    may_move = is_new | np.isin(beats.labels[rows], np.unique(beats.labels[answered[has_crossed]]))
    chances = was_yes[rows].astype(float)
    if not may_move.any():
        return chances
    kept = _thin_out(beats, answered, has_crossed)
    inferred = infer_chances(decision, beats, answered[kept], is_yes[kept], rows[may_move])
    moves = is_new[may_move] | (np.abs(inferred - chances[may_move]) > decision.enough)
    chances[may_move] = np.where(moves, inferred, chances[may_move])
    return chances


def _would_leave_pause(times_s: Floats, is_removed: Bools) -> Bools:
    """Tell which beats cannot be spared. A pause is too grave a finding to follow from an answer about another beat."""
    edges_s = np.concatenate([times_s[:1], times_s[~is_removed], times_s[-1:]])
    return is_removed & (np.diff(edges_s)[np.cumsum(~is_removed)] >= PAUSE_S)


def _thin_out(beats: DescribedBeats, answered: Ints, disagrees: Bools) -> Ints:
    """Choose among many answers: some of each kind from all over the recording, and those that fence in an error."""

    def spread(places: Ints, count: int) -> Ints:
        return places[np.linspace(0, len(places) - 1, min(len(places), count)).astype(int)]

    against, along = spread(np.flatnonzero(disagrees), _MOST_OF_A_KIND), np.flatnonzero(~disagrees)
    if len(against) and len(along) > _MOST_OF_A_KIND:
        nearest_first = along[np.argsort(beats.find_nearest(answered[along], answered[against])[1], kind="stable")]
        half = _MOST_OF_A_KIND // 2
        along = np.append(nearest_first[:half], spread(nearest_first[half:], half))
    return np.append(against, spread(along, _MOST_OF_A_KIND))


def _find_slips(beats: DescribedBeats, answered: Ints, given: Strings) -> Bools:
    """Tell which answers stand alone in giving another label to the recording's usual beat.

    One slip of the finger must not relabel most of a recording. Two such answers do.
    """
    sample = beats.positions(draw_sample(np.ones(len(beats)), _USUAL_SAMPLE)[0])
    middle = np.median(sample, axis=0)
    limit = np.quantile(np.linalg.norm(sample - middle, axis=1), _USUAL_SHARE)
    is_central = np.linalg.norm(beats.positions(answered) - middle, axis=1) <= limit
    has_usual_qrs = beats.columns(["like_local_qrs"], answered)[:, 0] < ODD_QRS
    sureness = beats.chances[answered].max(axis=1)
    is_usual = (is_central & (sureness >= _SURE)) | (has_usual_qrs & (sureness >= _FAIRLY_SURE) & (given != "S"))
    is_usual &= beats.chances[answered].argmax(axis=1) == beats.chances.sum(axis=0).argmax()
    is_odd = is_usual & (given != beats.labels[answered])
    names, counts = np.unique(given[is_odd], return_counts=True)
    return is_odd & np.isin(given, names[counts == 1])
