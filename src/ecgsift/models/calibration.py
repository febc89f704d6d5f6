"""From a classifier's own score for its label to the chance that the label is right."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ecgsift.arrays import Bools, Floats, Ints

_BINS = 10


class Calibration(NamedTuple):
    """Platt scaling: a straight line from the score's log-odds to those of being right."""

    slope: float = 1.0
    intercept: float = 0.0

    def confidence(self, scores: Floats) -> Floats:
        return expit(self.slope * _log_odds(scores) + self.intercept)


def fit_calibration(scores: Floats, right: Bools) -> Calibration:
    """Fit on predictions for held-out examples."""
    from sklearn.linear_model import LogisticRegression

    if not len(scores):
        return Calibration()
    # One imagined hit and miss at the mean score keep a faultless small test from promising certainty.
    inputs = _log_odds(np.append(scores, [scores.mean()] * 2))
    line = LogisticRegression().fit(inputs[:, None], np.append(right, [True, False]))
    return Calibration(float(line.coef_[0, 0]), float(line.intercept_[0]))


def reliability(confidence: Floats, right: Bools) -> tuple[Floats, Floats, Ints]:
    """Return the mean confidence, the accuracy and the count in each occupied tenth of the range."""
    bins = np.minimum((confidence * _BINS).astype(int), _BINS - 1)
    counts = np.bincount(bins)
    used = counts > 0
    return (
        np.bincount(bins, confidence)[used] / counts[used],
        np.bincount(bins, right)[used] / counts[used],
        counts[used],
    )


def calibration_error(confidence: Floats, right: Bools) -> float:
    """Return the expected calibration error: the mean gap between confidence and accuracy over those tenths."""
    promised, kept, counts = reliability(confidence, right)
    return float(np.average(np.abs(promised - kept), weights=counts))


def _log_odds(scores: Floats) -> Floats:
    return logit(np.clip(scores.astype(float), 1e-4, 1 - 1e-4))
