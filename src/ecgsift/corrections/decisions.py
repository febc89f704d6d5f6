"""A beat's label as a chain of yes-or-no decisions, and how the model is expected to err in each.

A model errs on a new patient in ways that hold for all beats alike. So the probit of "yes" is taken to be a guess from
the model's log odds, plus an unknown function of the descriptors: a Gaussian process. The constants of the two common
decisions are in `FITTED`. docs/methods.md says where they come from.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ecgsift.arrays import Floats, Ints
from ecgsift.corrections.descriptors import P_WAVE, SHAPE, TIME, TIMING, WAVE, DescribedBeats, squared_distances
from ecgsift.corrections.edits import NO_BEAT

FITTED = Path(__file__).with_name("fitted.json")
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
    beliefs: tuple[Belief, ...] = (Belief(0.5, 1.0, 1.0),)
    shift: float = 0.0
    slope: float = 0.0
    bump: float = 3.0
    freedom: Mapping[str, float] = field(default_factory=dict)
    enough: float = 0.6

    def constants(self) -> dict[str, float]:
        """Return all that is fitted, by name."""
        found = {"shift": self.shift, "slope": self.slope, "bump": self.bump}
        found |= {f"freedom.{name}": weight for name, weight in self.freedom.items()}
        for number, belief in enumerate(self.beliefs):
            own = {name: getattr(belief, name) for name in Belief._fields[:-1]} | dict(belief.weights)
            found |= {f"belief{number}.{name}": value for name, value in own.items()}
        return found

    def with_constants(self, constants: Mapping[str, float]) -> "Decision":
        """Return the decision with these `constants`."""

        def part(prefix: str) -> dict[str, float]:
            return {name.removeprefix(prefix): value for name, value in constants.items() if name.startswith(prefix)}

        def as_belief(own: dict[str, float]) -> Belief:
            return Belief(own.pop("odds_weight"), own.pop("doubt"), own.pop("share"), own.pop("offset"), own)

        beliefs = as_belief(part("belief0.")), as_belief(part("belief1."))
        shift, slope, bump = constants["shift"], constants["slope"], constants["bump"]
        return replace(self, beliefs=beliefs, shift=shift, slope=slope, bump=bump, freedom=part("freedom."))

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
_CONSTANTS = json.loads(FITTED.read_bytes())

VENTRICULAR = Decision(("V", "F"), ("N", "S"), _OF_THE_QRS, enough=0.5).with_constants(_CONSTANTS["ventricular"])
_OF_THE_ATRIA = (*TIMING, *P_WAVE, "like_local_qrs", WAVE, TIME)
PREMATURE = Decision(("S",), ("N",), _OF_THE_ATRIA).with_constants(_CONSTANTS["premature"])
# The rarer answers are too few to fit anything to. They reach only beats of the same shape.
FALSE = Decision((NO_BEAT,), ("N", "S", "V", "F", "Q"), _OF_THE_QRS, freedom={"like_local_qrs": 3.0})
UNKNOWN = Decision(("Q",), ("N", "S", "V", "F"), _OF_THE_QRS)
FUSION = Decision(("F",), ("V",), _OF_THE_QRS)
# Each splits a side of an earlier one.
DECISIONS = (FALSE, UNKNOWN, VENTRICULAR, PREMATURE, FUSION)
