"""What `detect_beats` does for every method: checks, gaps and chunks."""

import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift import Record, detect_beats, qrs
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import UsageError
from ecgsift.preprocess.gaps import find_gaps, in_spans, rr_intervals
from ecgsift.threads import use_threads

FS = 360
each_detector = pytest.mark.parametrize("method", qrs.DETECTORS)


@cache
def simulated(kind, seconds):
    return simulate_ecg(kind, seconds).record.signals[:, 0]


@cache
def beats_without_gaps(method):
    return detect_beats(simulated("normal", 60), FS, method)


@pytest.fixture
def signal():
    return simulated("normal", 60).copy()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((500, 2)), FS), "one lead"),
        ((["a", "b"], FS), "numbers"),
        ((np.zeros(500), 0), "positive"),
        ((np.zeros(500), 20), "at least 50 Hz"),
        ((np.zeros(500), FS, "hilbret"), "Did you mean 'hilbert'"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(UsageError, match=message):
        detect_beats(*arguments)


@each_detector
@pytest.mark.parametrize("values", [[], [1.0], [0, 1, 0], np.zeros(3600), np.full(3600, 7), np.full(3600, np.nan)])
def test_no_signal_gives_no_beats(method, values):
    beats = detect_beats(values, FS, method)
    assert (beats.shape, beats.dtype) == ((0,), np.int64)


def test_lists_integers_and_columns_give_the_same_beats_and_stay_unchanged(signal):
    counts = np.round(200 * signal + 1024)
    expected = detect_beats(counts, FS)
    assert len(expected) > 40
    for form in (counts.tolist(), counts.astype(np.int16), counts.astype(np.uint16), counts[:, None]):
        np.testing.assert_array_equal(detect_beats(form, FS), expected)
    np.testing.assert_array_equal(counts, np.round(200 * signal + 1024))


@each_detector
@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 50.0])
@pytest.mark.parametrize("where", ["first half minute", "middle", "end"])
def test_a_gap_holds_no_beats_and_costs_none_outside(signal, method, filler, where):
    whole = beats_without_gaps(method)
    between = (2 * whole[:-1] + 3 * whole[1:]) // 5
    half = between[np.searchsorted(between, 30 * FS)]
    start, stop = {"first half minute": (0, half), "middle": (between[10], half), "end": (half, len(signal))}[where]
    signal[start:stop] = filler
    np.testing.assert_array_equal(detect_beats(signal, FS, method), whole[(whole < start) | (whole >= stop)])


def test_no_rr_interval_spans_a_gap(signal):
    signal[20 * FS : 25 * FS] = np.nan
    beats = detect_beats(signal, FS)
    rr = rr_intervals(beats, FS, find_gaps(signal, FS))
    assert np.flatnonzero(np.isnan(rr)).tolist() == [0, np.searchsorted(beats, 25 * FS)]
    assert np.nanmax(rr) < 1.5


def test_a_beat_survives_the_loss_of_its_peak_sample(signal):
    whole = detect_beats(signal, FS)
    signal[whole] = np.nan
    assert np.abs(detect_beats(signal, FS) - whole).tolist() == [1] * len(whole)


@given(st.lists(st.tuples(st.integers(0, 3599), st.integers(1, 1500), st.sampled_from([np.nan, 0.0])), max_size=5))
def test_beats_are_sorted_and_outside_any_gaps(stretches):
    signal = simulated("PVC", 10).copy()
    for start, length, filler in stretches:
        signal[start : start + length] = filler
    beats = detect_beats(signal, FS)
    assert np.all(np.diff(beats, prepend=-1, append=len(signal)) > 0)
    assert not in_spans(beats, find_gaps(signal, FS)).any()


@given(st.integers(0, 400), st.sampled_from([50, 59.9, 128, 360]))
def test_a_flat_second_is_a_gap_wherever_it_lies(start, fs):
    ramp = np.arange(800.0)
    assert not len(find_gaps(ramp, fs))
    ramp[start : start + round(fs)] = -1
    assert find_gaps(ramp, fs).tolist() == [[start, start + round(fs)]]


@pytest.mark.parametrize(("fs", "noise"), [(360, 0.0), (360, 0.15), (512.414, 0.0)])
def test_chunks_give_the_beats_of_one_piece(monkeypatch, fs, noise):
    signal = simulate_ecg("PVC", 300, fs).record.signals[:, 0].copy()
    signal += np.random.default_rng(0).normal(0, noise, len(signal))
    signal[round(95 * fs) : round(104 * fs)] = np.nan
    whole = detect_beats(signal, fs)
    monkeypatch.setattr(qrs, "CHUNK_S", 10.0)
    with use_threads(2):
        np.testing.assert_array_equal(detect_beats(signal, fs), whole)


@pytest.mark.parametrize("shifts", [(-1, 1), (1, -1)])
def test_a_beat_that_two_chunks_place_on_opposite_sides_of_their_seam_is_kept_once(monkeypatch, shifts):
    pending = list(shifts)
    wobbly = SimpleNamespace(detect=lambda signal, fs: np.array([signal.argmax() + pending.pop()]))
    monkeypatch.setitem(sys.modules, "wobbly", wobbly)
    monkeypatch.setitem(qrs.DETECTORS, "wobbly", "wobbly")
    monkeypatch.setattr(qrs, "CHUNK_S", 100.0)
    tent = -np.abs(np.arange(200 * FS) - 100 * FS)
    assert np.abs(detect_beats(tent, FS, "wobbly") - 100 * FS).tolist() == [1]


def test_a_long_source_is_read_in_chunks():
    fs, lengths = 50, []
    second = np.exp(-0.5 * ((np.arange(fs) - 25) / 0.8) ** 2)

    def read(start, stop, channels):
        lengths.append(stop - start)
        return second[np.arange(start, stop) % fs, None]

    source = SimpleNamespace(fs=fs, n_samples=6 * 3600 * fs, read=read)
    np.testing.assert_array_equal(qrs.detect_source_beats(source, 0), np.arange(25, source.n_samples, fs))
    assert max(lengths) < 3600 * fs


def test_a_source_is_read_at_the_given_channel(signal):
    record = Record(np.column_stack([0 * signal, signal]), FS)
    assert not len(qrs.detect_source_beats(record, 0))
    np.testing.assert_array_equal(qrs.detect_source_beats(record, 1), detect_beats(signal, FS))
