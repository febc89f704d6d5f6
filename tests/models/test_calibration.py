import numpy as np
import pytest

from ecgsift.models.calibration import calibration_error, fit_calibration


def test_calibration_error_weighs_each_tenth_by_its_count():
    assert calibration_error(np.array([1, 1, 1, 0.25]), np.array([1, 1, 0, 0]) == 1) == pytest.approx(0.25 + 0.0625)


def test_an_overconfident_score_is_corrected():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.3, 0.95, 6000)
    scores, right = chances**3 / (chances**3 + (1 - chances) ** 3), rng.random(6000) < chances
    confidence = fit_calibration(scores[:3000], right[:3000]).confidence(scores[3000:])
    assert calibration_error(scores, right) > 0.1
    assert np.abs(confidence - chances[3000:]).max() < 0.04


def test_a_small_faultless_test_promises_no_certainty():
    assert 0.8 < fit_calibration(np.ones(10), np.ones(10, dtype=bool)).confidence(np.ones(1))[0] < 0.95
