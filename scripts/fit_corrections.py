"""Refit the constants by which beats follow a person's answers. It needs what `evaluate corrections --included` does.

Models label patients that they have not seen, the annotations answer the questions, and the constants are those that
best foretell the other beats. That need not give the best F1, so run that study before you keep what this writes.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.corrections.decisions import FITTED, PREMATURE, VENTRICULAR, Decision
from ecgsift.corrections.descriptors import DescribedBeats, draw_sample
from ecgsift.corrections.inference import infer_chances
from ecgsift.corrections.questions import choose_questions
from ecgsift.datasets.catalog import load_dataset
from ecgsift.io.writers import write_text
from ecgsift.parallel import Workers
from ecgsift.studies.corrections import DESIGNED_ON, USUAL_COUNT, label_unseen_records
from ecgsift.training.corpus import load_corpus
from ecgsift.training.included import train_as_included

SAMPLE = 300  # beats of a record, mostly those that are ectopic or wrongly labelled
PULL = 0.02  # of each constant towards 0, or of a positive one towards 1
POSITIVE = ("odds_weight", "doubt", "share", "shift", "slope", "bump")


class Case(NamedTuple):
    """One record's answers to a decision, and the beats that they are to foretell."""

    beats: DescribedBeats
    answered: Ints
    answers: Bools
    rows: Ints
    truth: Bools
    weights: Floats


def list_cases(decision: Decision, records: list[tuple[DescribedBeats, Strings]]) -> Iterator[Case]:
    for beats, truth in records:
        applies, is_yes = np.isin(truth, decision.yes + decision.no), np.isin(truth, decision.yes)
        is_wrong = applies & (is_yes != np.isin(beats.labels, decision.yes))
        answered = (questions := choose_questions(beats, USUAL_COUNT))[applies[questions]]
        applies[questions] = False
        if len(answered):
            drawn, weights = draw_sample((0.02 + is_yes + is_wrong)[applies], SAMPLE)
            rows = np.flatnonzero(applies)[drawn]
            # Or a few patients with hundreds of errors would decide for all.
            yield Case(beats, answered, is_yes[answered], rows, is_yes[rows], weights / np.sqrt(20 + is_wrong.sum()))


def fit(decision: Decision, cases: list[Case]) -> dict[str, float]:
    start = decision.constants()
    is_positive = np.array([name.rpartition(".")[2] in POSITIVE for name in start])
    first = np.array(list(start.values()))
    first[is_positive] = np.log(first[is_positive])

    def as_constants(values: Floats) -> dict[str, float]:
        return dict(zip(start, np.where(is_positive, np.exp(values), values).tolist(), strict=True))

    def loss(values: Floats) -> float:
        tried, total = decision.with_constants(as_constants(values)), 0.0
        for beats, answered, answers, rows, truth, weights in cases:
            chances = infer_chances(tried, beats, answered, answers, rows)
            total -= weights @ np.log(1e-3 + np.where(truth, chances, 1 - chances))
        return total / len(cases) + PULL * values @ values

    found = minimize(loss, first, method="L-BFGS-B", options={"eps": 1e-2, "maxiter": 20})
    print(f"{decision.yes} against {decision.no}: the loss went from {loss(first):.3f} to {found.fun:.3f}.")
    return {name: round(value, 2) for name, value in as_constants(found.x).items()}


if __name__ == "__main__":
    datasets, config = train_as_included(load_dataset("svdb"))
    with Workers(progress=True) as workers:
        corpus = load_corpus(datasets, config, workers)
        labelled = list(label_unseen_records(corpus, config, workers))
    records = [(beats, truth) for row, beats, truth in labelled if corpus.records["name"][row] in DESIGNED_ON]
    decisions = {"ventricular": VENTRICULAR, "premature": PREMATURE}
    constants = {name: fit(decision, list(list_cases(decision, records))) for name, decision in decisions.items()}
    write_text(FITTED, json.dumps(constants, indent=2) + "\n")
