"""The stand-ins for loops over windows and contexts give what the loops would."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgsift.features.band import Band, compare_rows
from ecgsift.features.grouping import Groups, middle_values, true_medians
from ecgsift.features.rhythm import local_means, local_quantiles, neighbours
from ecgsift.features.shapes import cut

ROWS = np.random.default_rng(0).normal(size=(300, 21)).round(1).astype(np.float32)  # rounded, so that some are equal
VALUES = ROWS[:, 0]
RANGES = st.lists(st.lists(st.integers(0, 300), min_size=2, max_size=2).map(sorted), min_size=1, max_size=5).map(
    np.array
)


def as_lists(groups):
    return [groups.members[first:stop].tolist() for first, stop in groups.ranges]


@given(RANGES)
def test_groups_summarise_as_numpy_does(ranges):
    groups = Groups.of_ranges(ranges)
    medians, means, table = groups.medians(ROWS), groups.means(ROWS), groups.table(VALUES)
    for i, (first, stop) in enumerate(ranges):
        if first == stop:
            assert not medians[i].any() and not means[i].any() and np.isnan(true_medians(table)[i])
            continue
        own = VALUES[first:stop]
        assert_allclose(medians[i], np.median(ROWS[first:stop], axis=0), atol=1e-6)
        assert_allclose(means[i], ROWS[first:stop].mean(axis=0), atol=1e-5)
        assert_allclose(true_medians(table)[i], np.median(own), atol=1e-6)
        assert middle_values(table)[i] == np.sort(own)[len(own) // 2]
        assert groups.best(VALUES[groups.members])[i] == first + own.argmax()


@given(RANGES, st.integers(1, 40))
def test_groups_choose_as_lists_do(ranges, count):
    groups, lists = Groups.of_ranges(ranges), [list(range(*each)) for each in ranges]
    assert as_lists(groups.first(count)) == [each[:count] for each in lists]
    assert as_lists(groups.thinned(count)) == [each[:: -(-len(each) // count) or 1] for each in lists]
    assert as_lists(groups.highest_first(VALUES)) == [sorted(each, key=lambda row: -VALUES[row]) for each in lists]


@given(st.integers(1, 300))
def test_a_band_is_a_part_of_the_whole_matrix(reach):
    energies = (ROWS**2).sum(axis=1)
    whole = np.exp(-((ROWS[:, None] - ROWS) ** 2).sum(axis=2) / (energies[:, None] + energies) / 0.5)
    rows = np.arange(len(ROWS))
    columns = (rows[:, None] + [-reach, reach + 1]).clip(0, len(ROWS))
    inside = np.abs(rows[:, None] - rows) <= reach

    band = compare_rows(ROWS, columns, 0.5)
    assert_allclose(band.values, whole[inside], atol=1e-5)
    assert_allclose(band.weigh(ROWS.T), ROWS.T @ (whole * inside).T, atol=1e-3)
    assert_allclose(band.values[band.places(rows)], 1, atol=1e-5)
    corner = band.part(np.array([0, 1]), np.array([[0, 2], [0, 2]]))
    assert_allclose(corner.maxima(Groups.of_ranges(np.array([[0, 2]]))), whole[:2, :2].max(axis=0), atol=1e-5)
    assert np.array_equal(Band.of_columns(VALUES, columns).values, np.tile(VALUES, (len(ROWS), 1))[inside])


@given(st.integers(1, 300), st.integers(1, 90))
def test_neighbours_are_mirrored_at_the_ends(count, reach):
    values = VALUES[:count].astype(float)
    rows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, mode="symmetric"), 2 * reach + 1)
    assert np.array_equal(neighbours(values, reach), rows)
    assert_allclose(local_means(values, reach), rows.mean(axis=1), atol=1e-12)
    assert np.array_equal(local_quantiles(values, reach, 0, 0.5, 1), np.quantile(rows, [0, 0.5, 1], axis=1))


@given(st.lists(st.integers(-50, 350), max_size=6), st.integers(1, 4))
def test_a_beat_cut_beyond_an_end_holds_the_last_value(beats, stride):
    beats, around = np.array(beats, dtype=int), stride * np.arange(-5, 9)
    assert np.array_equal(cut(VALUES, beats, around), VALUES.take(beats[:, None] + around, mode="clip"))
