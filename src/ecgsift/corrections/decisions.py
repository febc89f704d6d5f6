"""A beat's label as a chain of yes-or-no decisions, and how the model is expected to err in each.

A model errs on a new patient in ways that hold for all beats alike. So the probit of "yes" is taken to be a guess from
the model's log odds, plus an unknown function of the descriptors: a Gaussian process. The numbers here were fitted
to the annotations of 35 svdb patients and of DS1, given 12 answers each and models that had not seen them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ecgsift.arrays import Floats, Ints
from ecgsift.corrections.descriptors import P_WAVE, SHAPE, TIME, TIMING, WAVE, DescribedBeats, squared_distances
from ecgsift.corrections.edits import NO_BEAT

_LEAST_CHANCE = 1e-4  # which keeps log odds within 9.2
_USUAL_ODDS, _ODDS_SPREAD = -3.1, 4.3  # by which log odds are scaled like a descriptor
_USUAL_FREEDOM = 0.6  # as log odds
_REACH = 0.9  # the model's errors correlate by 1/e between beats that differ by 1/0.9 SD in every descriptor


class Belief(NamedTuple):
    """One idea of how far the model can be trusted with a patient. The answers tell which idea fits.

    Attributes
    ----------
    odds_weight, offset, weights
        The guess of the probit, from the model's log odds and from some descriptors.
    doubt
        The factor by which the unknown function is scaled.
    share
        Its chance before any answer.
    """

    odds_weight: float
    doubt: float
    share: float
    offset: float = 0.0
    weights: Mapping[str, float] = {}


class View(NamedTuple):
    """Some beats as a decision sees them.

    Attributes
    ----------
    positions
        Their coordinates, on which the unknown function depends.
    guesses
        A row of probits for each belief.
    freedom
        The share, from 0 to 1, of the unknown function that acts on each beat.
    """

    positions: Floats
    guesses: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class Decision:
    """Whether a beat that has one of these labels has one of `yes` or one of `no`.

    Attributes
    ----------
    descriptors
        What makes beats alike in this respect. So do the model's log odds.
    beliefs
        The most trusting one first.
    shift, slope, bump
        The standard deviations of the unknown function's parts: a constant, a linear one and a local one.
    freedom
        The logistic weights of the descriptors that tell which of the model's "no" beats it can move far.
    enough
        The chance over which a beat follows the answers to the other side. Where the sides overlap, as S and N do in
        timing, a lower one mends a few more labels in all, but leaves some recordings worse.
    """

    yes: tuple[str, ...]
    no: tuple[str, ...]
    descriptors: tuple[str, ...]
    beliefs: tuple[Belief, ...]
    shift: float
    slope: float
    bump: float
    freedom: Mapping[str, float] = field(default_factory=dict)
    enough: float = 0.6

    def view(self, beats: DescribedBeats, rows: Ints) -> View:
        def weighted(weights: Mapping[str, float]) -> Floats:
            columns = beats.columns(list(weights), rows) if weights else np.zeros((len(rows), 0), np.float32)
            return np.einsum("ij,j->i", columns, np.array(list(weights.values()), np.float32))

        # The model calls a false detection Q, and never says that there is no beat.
        yes = beats.chance_of(["Q"], rows) / 2 if self.yes == (NO_BEAT,) else beats.chance_of(self.yes, rows)
        odds = np.log((yes + _LEAST_CHANCE) / (beats.chance_of(self.no, rows) + _LEAST_CHANCE))
        positions = np.column_stack([beats.columns(self.descriptors, rows), (odds - _USUAL_ODDS) / _ODDS_SPREAD])
        guesses = [each.odds_weight * odds + each.offset + weighted(each.weights) for each in self.beliefs]
        freedom = np.ones_like(odds)
        if self.freedom:  # the model's "yes" can always be taken back
            freedom = expit(np.maximum(_USUAL_FREEDOM + weighted(self.freedom), odds))
        return View(positions * (_REACH / (len(self.descriptors) + 1) ** 0.5), np.array(guesses), freedom)

    def covariance(self, rows: View, columns: View) -> Floats:
        """Return that of the unknown function between two sets of beats, for a `Belief.doubt` of 1."""
        linear = rows.positions @ columns.positions.T
        local = np.exp(-squared_distances(rows.positions, columns.positions))
        return (self.shift**2 + self.slope**2 * linear + self.bump**2 * local) * np.outer(rows.freedom, columns.freedom)

    def variance(self, view: View) -> Floats:
        """Return the diagonal of `covariance`."""
        linear = np.einsum("ij,ij->i", view.positions, view.positions)
        return (self.shift**2 + self.slope**2 * linear + self.bump**2) * view.freedom**2


_OF_THE_QRS = (*SHAPE, WAVE, "rr_before", "p_like_local")
_UNLIKE_THE_TEMPLATE = {"like_local_qrs": 3.0}  # a beat with the usual QRS is neither ventricular nor noise
_EARLINESS = {"rr_over_previous": -1.8, "rr_over_far_long": -1.3, "rr_after_over_before": 1.25}

VENTRICULAR = Decision(
    yes=("V", "F"),
    no=("N", "S"),
    descriptors=_OF_THE_QRS,
    beliefs=(Belief(1.8, 1.3, 0.55), Belief(0.9, 1.0, 0.45, offset=-2.0, weights={"like_local_qrs": 2.1})),
    shift=1.3,
    slope=2.1,
    bump=1.8,
    freedom=_UNLIKE_THE_TEMPLATE,
    enough=0.5,
)
PREMATURE = Decision(
    yes=("S",),
    no=("N",),
    descriptors=(*TIMING, *P_WAVE, "like_local_qrs", WAVE, TIME),
    beliefs=(Belief(1.1, 0.8, 0.35), Belief(0.7, 1.6, 0.65, weights=_EARLINESS)),
    shift=1.85,
    slope=2.1,
    bump=2.6,
    freedom={"rr_over_far_long": -1.6},  # a beat that is on time stays N
)
# The rarer answers are too few to fit anything to. They reach only beats of the same shape.
_LOCAL = (Belief(0.5, 1.0, 1.0),)
FALSE = Decision(
    (NO_BEAT,), ("N", "S", "V", "F", "Q"), _OF_THE_QRS, _LOCAL, shift=0, slope=0, bump=3, freedom=_UNLIKE_THE_TEMPLATE
)
UNKNOWN = Decision(("Q",), ("N", "S", "V", "F"), _OF_THE_QRS, _LOCAL, shift=0, slope=0, bump=3)
FUSION = Decision(("F",), ("V",), _OF_THE_QRS, _LOCAL, shift=0, slope=0, bump=3)
# Each splits a side of an earlier one.
DECISIONS = (FALSE, UNKNOWN, VENTRICULAR, PREMATURE, FUSION)
