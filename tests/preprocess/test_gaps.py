from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgsift.arrays import find_runs
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps, in_spans, rr_intervals

FS = 4
signals = st.lists(st.tuples(st.sampled_from([0.0, 1.0, 2.5, np.nan, np.inf]), st.integers(1, 6)), max_size=12).map(
    lambda runs: np.array([value for value, count in runs for _ in range(count)])
)


def gap_mask(signal):
    runs = [list(run) for _, run in groupby(signal)]
    return np.array([len(run) >= FS or not np.isfinite(value) for run in runs for value in run], dtype=bool)


@given(signals)
def test_gaps_are_missing_samples_and_values_held_for_a_second(signal):
    gaps = find_gaps(signal, FS)
    np.testing.assert_array_equal(gaps, find_runs(gap_mask(signal)))
    np.testing.assert_array_equal(in_spans(np.arange(len(signal)), gaps), gap_mask(signal))


@given(signals)
def test_bridging_fills_the_gaps_and_changes_nothing_else(signal):
    original, outside = signal.copy(), ~gap_mask(signal)
    bridged = bridge_gaps(signal, find_gaps(signal, FS))
    expected = np.interp(np.arange(len(signal)), np.flatnonzero(outside), signal[outside]) if outside.any() else 0
    np.testing.assert_allclose(bridged, expected, atol=1e-12)
    np.testing.assert_array_equal(signal, original)


def test_no_interval_spans_a_gap():
    rr = rr_intervals(np.array([10, 110, 400, 450]), 100, np.array([[0, 5], [200, 300], [500, 600]]))
    np.testing.assert_array_equal(rr, [np.nan, 1, np.nan, 0.5])


def test_intervals_of_no_beats_and_of_one():
    no_gaps = find_gaps(np.arange(10.0), FS)
    assert rr_intervals(np.array([], dtype=int), FS, no_gaps).shape == (0,)
    np.testing.assert_array_equal(rr_intervals(np.array([3]), FS, no_gaps), [np.nan])
