"""The beats that are most worth a person's answer."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ecgsift.arrays import Floats, Ints
from ecgsift.corrections.decisions import PREMATURE, UNKNOWN, VENTRICULAR, Decision
from ecgsift.corrections.descriptors import DescribedBeats, draw_sample
from ecgsift.corrections.runs import find_sustained_runs, list_doubtful_runs

QUESTIONS = 30
_CANDIDATES = 400
# Their priority is the root of the model's doubt, plus the first for any beat and the second for one that is not N.
_OF_ANY_BEAT, _OF_AN_ECTOPIC_BEAT = 0.06, 0.3
_UNKNOWN_WEIGHT = 0.5  # a wrong Q hides less than a wrong S or V
_PLACES_OF_RUNS = (1, 5, 9, 15, 21)  # among the questions, by which the longest tachycardias have been asked about
_LIKE_A_QUESTION = 1.5  # the squared distance within which a question stands for a beat


class _Aim(NamedTuple):
    """An unknown at each candidate: its `covariance`, the `worth` of knowing it, and the `noise` of an answer."""

    covariance: Floats
    worth: Floats
    noise: Floats


def choose_questions(beats: DescribedBeats, count: int = QUESTIONS) -> Ints:
    """Return the rows of up to `count` beats. Each removes the most doubt that the ones before it will have left.

    So the first few are as good a choice as this method knows, however few are answered.
    """
    if not len(beats):
        return np.arange(0)
    doubt = np.sqrt((1 - beats.chances.max(axis=1)).clip(min=0))
    rows, weights = draw_sample(doubt + _OF_ANY_BEAT + _OF_AN_ECTOPIC_BEAT * (beats.labels != "N"), _CANDIDATES)
    aims = [_aim(VENTRICULAR, beats, rows, weights), _aim(PREMATURE, beats, rows, weights)]
    # No other decision applies to beats that are called Q, so without this a wrong Q would never be asked about.
    if (is_unknown := beats.labels[rows] == "Q").any():
        aims.append(_aim(UNKNOWN, beats, rows, _UNKNOWN_WEIGHT * weights * is_unknown))
    covariance, worth, noise = (np.array(each, dtype=np.float32) for each in zip(*aims, strict=True))
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        # An answer at a candidate removes variance at the others by the square of their covariance.
        spread = covariance.diagonal(axis1=1, axis2=2) + noise
        gains = np.sum((worth[:, None] @ covariance**2)[:, 0] / spread, axis=0)
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        learnt = covariance[:, best] / np.sqrt(spread[:, best, None])
        covariance -= learnt[:, :, None] * learnt[:, None]
    questions = rows[chosen].tolist()
    for place, run in zip(_PLACES_OF_RUNS, list_doubtful_runs(beats), strict=False):
        if not np.isin(questions[: place + 1], run).any():
            questions.insert(place, int(run[len(run) // 2]))
    return np.array(list(dict.fromkeys(questions))[:count])


def count_represented(beats: DescribedBeats, questions: Ints) -> Ints:
    """Return how many beats each question stands for: itself, and those like it to which no other is nearer.

    The first question in a sustained tachycardia stands for all of that.
    """
    if not len(questions):
        return np.arange(0)
    nearest, distances = beats.find_nearest(np.arange(len(beats)), questions)
    nearest[distances > _LIKE_A_QUESTION] = len(questions)
    for run in find_sustained_runs(beats):
        if (is_within := np.isin(questions, run)).any():
            nearest[run] = is_within.argmax()
    nearest[questions] = np.arange(len(questions))
    return np.bincount(nearest)[: len(questions)]


def _aim(decision: Decision, beats: DescribedBeats, rows: Ints, weights: Floats) -> _Aim:
    """Return the aim to settle a decision where it is close. `weights` says how many beats each of `rows` counts as."""
    view = decision.view(beats, rows)
    # Answers matter most if the model is poor on this patient, so ask with the doubt of the least trusting belief.
    covariance = decision.beliefs[-1].doubt ** 2 * decision.covariance(view, view)
    variance = covariance.diagonal().astype(float)
    z = (view.guesses.mean(axis=0) / np.sqrt(1 + variance)).clip(-5, 5)
    chance, closeness = ndtr(z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    applies = beats.chance_of(decision.yes + decision.no, rows).clip(0.01, 1)
    # An answer that is a foregone conclusion tells as little as a noisy measurement does.
    information = applies * closeness**2 / (chance * (1 - chance))
    return _Aim(covariance, weights * applies * closeness / (1 + variance), (1 + variance) / information - variance)
