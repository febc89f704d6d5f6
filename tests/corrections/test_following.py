"""Questions, families and following, on made-up descriptors whose groups are known."""

import numpy as np
import pytest

from ecgsift.corrections.descriptors import DescribedBeats, draw_sample
from ecgsift.corrections.families import find_families
from ecgsift.corrections.following import follow_answers
from ecgsift.corrections.questions import choose_questions, count_represented

SHAPE, EARLINESS = slice(0, 4), [11, 12, 14, 15, 16]


@pytest.fixture(scope="module")
def made_up():
    """1,000 usual beats, 150 early ones that the model is sure are N, and two shapes of 60 that it calls V."""
    rng = np.random.default_rng(0)
    group = rng.permutation(np.repeat(["usual", "early", "wide", "tall"], [1000, 150, 60, 60]))
    descriptors = rng.normal(0, 0.15, (len(group), 37))
    descriptors[:, 0] -= 1
    descriptors[:, EARLINESS] += np.where(group == "early", -1.2, 0.7)[:, None]
    descriptors[group == "wide", SHAPE] += [2.5, 0, 2, 2]
    descriptors[group == "tall", SHAPE] += [2.5, 4, -2, 0]
    is_v = np.isin(group, ["wide", "tall"])
    chances = np.where(is_v[:, None], [0.02, 0.01, 0.97, 0, 0], [0.998, 0.002, 0, 0, 0])
    times_s = 0.8 * np.arange(len(group))
    return DescribedBeats.of(times_s, descriptors.astype(np.float16), np.where(is_v, "V", "N"), chances), group


def test_a_few_questions_find_and_mend_a_family_of_which_the_model_is_wrongly_sure(made_up):
    beats, group = made_up
    truth = np.select([group == "early", group == "wide"], ["S", "V"], "N")
    answers = {row: truth[row] for row in choose_questions(beats, 8).tolist()}
    assert np.mean(beats.labels != truth) > 0.15
    assert np.mean(follow_answers(beats, answers).labels != truth) < 0.01


def test_usual_beats_that_were_taken_for_paced_are_asked_about(made_up):
    beats, group = made_up
    is_paced = (group == "usual") & (beats.times_s < 400)
    beats = DescribedBeats.of(beats.times_s, beats.descriptors, np.where(is_paced, "Q", beats.labels), beats.chances)
    answers = {row: "N" for row in choose_questions(beats, 12).tolist() if is_paced[row]}
    assert np.mean(follow_answers(beats, answers).labels[is_paced] == "N") > 0.9


def test_an_answer_moves_only_beats_that_had_the_same_label(made_up):
    beats, group = made_up
    rows = np.flatnonzero(group == "tall")
    labels = beats.labels.copy()
    labels[rows] = np.tile(["S", "N"], 30)
    beats = DescribedBeats.of(beats.times_s, beats.descriptors, labels, beats.chances)
    followed = follow_answers(beats, dict.fromkeys(rows[:6:2].tolist(), "V")).labels
    assert followed[rows].tolist() == ["V", "N"] * 30


def test_fewer_questions_are_the_first_of_more(made_up):
    beats, _ = made_up
    questions = choose_questions(beats)
    assert len(set(questions)) == 30 and choose_questions(beats, 5).tolist() == questions[:5].tolist()
    counts = count_represented(beats, questions)
    assert counts.min() >= 1 and len(beats) / 2 < counts.sum() <= len(beats)


def test_answers_that_confirm_the_model_change_nothing(made_up):
    beats, _ = made_up
    answers = {row: beats.labels[row] for row in choose_questions(beats).tolist()}
    assert (follow_answers(beats, answers).labels == beats.labels).all()


@pytest.mark.parametrize("label", ["N", "S", "F", "Q"])
def test_only_beats_of_the_same_shape_follow(made_up, label):
    beats, group = made_up
    labels = follow_answers(beats, dict.fromkeys(np.flatnonzero(group == "tall")[:2].tolist(), label)).labels
    assert np.mean(labels[group == "tall"] == label) > 0.8
    assert (labels == beats.labels)[np.isin(group, ["usual", "early"])].all()


@pytest.mark.parametrize("label", ["S", "V", "F", "Q", "none"])
def test_one_slip_on_a_usual_beat_changes_that_beat_alone(made_up, label):
    beats, group = made_up
    row = int(np.flatnonzero(group == "usual")[0])
    assert np.flatnonzero(follow_answers(beats, {row: label}).labels != beats.labels).tolist() == [row]


def test_beats_that_follow_a_removal_leave_no_pause(made_up):
    beats, group = made_up
    rows = np.flatnonzero(group == "tall")
    answers = dict.fromkeys(rows[:3].tolist(), "none")
    assert np.sum(follow_answers(beats, answers).labels == "none") > 30
    slow = DescribedBeats(1.5 * beats.times_s, beats.descriptors, beats.labels, beats.chances)
    assert np.sum(follow_answers(slow, answers).labels == "none") == 3


def test_hundreds_of_answers_are_all_kept(made_up):
    beats, group = made_up
    truth = np.where(group == "early", "S", beats.labels)
    assert (follow_answers(beats, {row: truth[row] for row in range(0, len(beats), 2)}).labels == truth).all()


def test_families_part_the_groups(made_up):
    beats, group = made_up
    families = find_families(beats)
    assert (group[families.typical][families.of_beat] == group).all() and len(families.typical) <= 6


def test_a_sample_stands_for_all_rows():
    rows, weights = draw_sample(np.tile([1.0, 0.01, 0.01, 0.01], 5000), 400)
    assert len(rows) == pytest.approx(400, rel=0.1) and weights.sum() == pytest.approx(20000, rel=0.3)
