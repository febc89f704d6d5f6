"""A block is a property of the person, and is reported only where the lead can tell."""

import numpy as np
import pytest

from ecgsift import Record, read_record, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.labels import CONDUCTION_LABELS
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.tasks.criteria import CRITERIA, apply_criteria
from ecgsift.tasks.pooling import pool_conduction

FS = 360
BLOCKS = {"LBBB", "RBBB", "paced"}
NARROW, LEFT, RIGHT, PACED, UNCLEAR = np.eye(5)


def blurred(signal, how):
    if how == "50 Hz":
        return Record(resample(signal, FS, 50), 50, "II")
    return Record(butterworth(signal, FS, 15, 4, "lowpass"), FS, "II")


def says_blurred(result):
    return any("cannot be told" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("how", ["50 Hz", "low-pass"])
@pytest.mark.parametrize("kind", ["normal", "PVC"])
def test_a_blurred_lead_gets_a_warning_and_no_block(kind, how):
    result = score(blurred(simulate_ecg(kind, 60).record.signals[:, 0], how))
    assert set(result.windows["label"]) == {kind} and says_blurred(result)


@pytest.mark.parametrize("how", ["50 Hz", "low-pass"])
def test_real_people_are_not_blocked_by_a_blurred_lead(real_data, how):
    for name in ("100", "103", "105", "112", "117", "121", "122", "219"):
        result = score(blurred(read_record(real_data("mitdb") / name).signals[: 60 * FS, 0], how))
        assert not BLOCKS & set(result.windows["label"]) and says_blurred(result)


@pytest.mark.parametrize("fs", [100, 360])
@pytest.mark.parametrize("kind", ["LBBB", "RBBB"])
def test_a_true_block_is_not_taken_for_a_blurred_lead(kind, fs):
    result = score(simulate_ecg(kind, 40, fs).record)
    assert set(result.windows["label"]) == {kind} and not says_blurred(result)


def test_an_intermittent_block_comes_and_goes():
    kinds = ["normal"] * 3 + ["LBBB"] + ["normal"] * 2 + ["LBBB"] * 3
    signals = np.vstack([simulate_ecg(kind, 20).record.signals for kind in kinds])
    assert score(Record(signals, FS, ("II", "V1"))).windows["label"].tolist() == kinds


@pytest.mark.parametrize("name", ["118", "124", "207"])
def test_one_lead_gives_a_person_one_side_of_block(real_data, name):
    labels = score(Record(read_record(real_data("mitdb") / name).signals[:, 0], FS, "II")).windows["label"]
    assert len({"LBBB", "RBBB"} & set(labels)) == 1


def test_doubtful_windows_follow_the_others():
    chances = np.array([0.7 * LEFT + 0.3 * RIGHT] * 5 + [0.4 * LEFT + 0.6 * RIGHT, 0 * LEFT, PACED, NARROW])
    assert pool_conduction(chances).argmax(axis=1).tolist() == [1] * 7 + [3, 0]
    doubtful = np.array([0.8 * NARROW + 0.2 * RIGHT] * 4 + [0.4 * NARROW + 0.6 * RIGHT, UNCLEAR])
    assert not pool_conduction(doubtful).argmax(axis=1).any()
    assert pool_conduction(np.zeros((2, 5))).tolist() == [NARROW.tolist()] * 2


@pytest.mark.parametrize(
    ("said", "qrs_s", "shape", "expected"),
    [
        (RIGHT, 0.118, None, "RBBB"),
        (RIGHT, 0.104, None, "incomplete_RBBB"),
        (LEFT, 0.104, None, "incomplete_LBBB"),
        (LEFT, 0.09, None, "narrow"),
        (LEFT, np.nan, None, "LBBB"),
        (NARROW, 0.13, None, "narrow"),
        (RIGHT, 0.118, (0.8, -0.2, 0), "incomplete_RBBB"),
        (NARROW, 0.125, (0.8, -0.2, 0), "RBBB"),
        (RIGHT, 0.15, (0, 0.4, 0.09), "LBBB"),
        (LEFT, 0.115, (0, 0.4, 0.07), "incomplete_LBBB"),
        (LEFT, 0.13, (0, -0.1, 0), "nonspecific"),
        (PACED, 0.17, (0, 0.4, 0.09), "paced"),
        (PACED, 0.1, (0, 0.2, 0.04), "narrow"),
        (PACED, 0.1, None, "paced"),
        (UNCLEAR, 0.15, (0, 0.4, 0.09), "unclear"),
    ],
)
def test_the_measurements_have_the_last_word(said, qrs_s, shape, expected):
    measured = dict(zip(CRITERIA, np.array([[qrs_s, *(shape or [np.nan] * 3)]]).T, strict=True))
    (chances,) = apply_criteria(said[None], measured)
    assert CONDUCTION_LABELS[chances.argmax()] == expected and chances.sum() == pytest.approx(1)
