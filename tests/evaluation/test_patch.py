import numpy as np
import pytest
from sklearn.metrics import f1_score

from ecgsift.evaluation.patch import (
    CLASSES,
    NO_CLASS,
    Reading,
    compare_classes,
    find_right_episodes,
    name_classes,
    weighted_f1,
)
from ecgsift.labels import KINDS


def reading(borders, *classes):
    return Reading(np.column_stack([borders[:-1], borders[1:]]), np.array(classes))


def test_every_kind_is_one_of_the_twelve_or_a_miss():
    classes = dict(zip(KINDS, name_classes(KINDS), strict=True))
    assert len(CLASSES) == 12 and set(classes.values()) == {*CLASSES, NO_CLASS}
    kinds = ("asystole", "paced", "VF", "AV_block", "complete", "flutter", "unreadable")
    assert [classes[kind] for kind in kinds] == ["sinus", "sinus", "VT", "block", "block", "AF", "noise"]


@pytest.mark.parametrize(("onset", "moments_of_af"), [(384, 22), (385, 21), (5760, 1), (5761, 0)])
def test_a_moment_belongs_to_the_episode_that_starts_on_it(onset, moments_of_af):
    labels = reading([0, onset / 200, 30], "sinus", "AF").at_moments()
    assert labels.tolist() == ["sinus"] * (23 - moments_of_af) + ["AF"] * moments_of_af


def test_both_means_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    truth = rng.choice(CLASSES[:4], (40, 5), p=[0.6, 0.25, 0.1, 0.05])
    called = np.where(rng.random(truth.shape) < 0.6, truth, rng.choice([*CLASSES[:6], NO_CLASS], truth.shape))
    sets = [[[name in strip for name in CLASSES] for strip in labels] for labels in (truth, called)]
    assert weighted_f1(compare_classes(truth, called)) == pytest.approx(
        {
            "sequence_f1": f1_score(truth.ravel(), called.ravel(), average="weighted", zero_division=0),
            "set_f1": f1_score(*sets, average="weighted", zero_division=0),
        }
    )


def test_an_episode_is_right_with_over_half_of_its_time_in_any_number_of_pieces():
    truth = reading([0, 3, 7, 15, 30], "AF", "noise", "AF", "sinus")
    assert find_right_episodes(truth, reading([0, 10, 20, 30], "AF", "sinus", "VT")).tolist() == [True, False, False]
