import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift.preprocess.readability import QUALITY_CLASSES, find_pauses, readable_intervals
from ecgsift.timeline import Track, as_spans, overlaps


def quality(*pieces):
    """A track from (seconds, label) pieces."""
    edges = np.cumsum([0, *(seconds for seconds, _ in pieces)], dtype=float)
    labels = np.array([label for _, label in pieces])
    return Track.of_labels(np.column_stack([edges[:-1], edges[1:]]), QUALITY_CLASSES, labels)


PIECES = st.lists(st.tuples(st.integers(1, 9), st.sampled_from(QUALITY_CLASSES)), min_size=1, max_size=12)


@given(PIECES, st.integers(0, 40), st.integers(1, 40))
def test_seconds_are_those_of_counting_one_by_one(pieces, start, length):
    each_second = [label for seconds, label in pieces for _ in range(seconds)][start : start + length]
    (found,) = quality(*pieces).seconds(np.array([[start, start + length]], dtype=float))
    assert found == pytest.approx([each_second.count(label) for label in QUALITY_CLASSES])


def test_a_track_on_other_spans_is_their_mean_or_for_beats_the_nearest():
    track = Track(np.array([[0.0, 10], [10, 20]]), ("a", "b"), np.array([[1.0, 0], [0, 1]]))
    assert track.over(np.array([[0.0, 16], [16, 20]])).chances.tolist() == [[0.625, 0.375], [0, 1]]
    assert track.over(as_spans(np.array([0, 9.9, 10, 25]))).labels.tolist() == ["a", "a", "b", "b"]
    assert track.between(5, 10).table().to_numpy().tolist() == [[5, 10, "a"]]


def test_spans_that_only_touch_do_not_overlap():
    assert overlaps(np.array([[0, 1], [1, 2], [2, 3], [3, 4]]), np.array([[1, 2.5]])).tolist() == [0, 1, 1, 0]


def test_pauses_end_at_beats_at_the_ends_and_where_a_beat_could_hide():
    track = quality((10, "readable"), (3, "noise"), (2, "readable"), (0.01, "missing"), (5, "readable"))
    beats_s = np.array([2.5, 4.4, 6.4, 9, 11, 14, 17])
    expected = [[0, 2.5], [4.4, 6.4], [6.4, 9], [14, 17], [17, 20.01]]
    assert find_pauses(track, beats_s) == pytest.approx(np.array(expected))
    intervals = [np.nan, 1.9, 2, 2.6, np.nan, np.nan, np.nan]
    assert readable_intervals(track, beats_s) == pytest.approx(intervals, nan_ok=True)
