"""The default detector's kernels, each against a plain statement of what it computes."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.qrs.learned.candidates import MIN_HEIGHT, SPACING, find_candidates
from ecgsift.qrs.learned.context import choose_beats, describe_context
from ecgsift.qrs.learned.judges import load_judges
from ecgsift.qrs.learned.levels import LEVEL_S, measure_levels
from ecgsift.qrs.learned.trace import PAD, RATE, make_trace

from .signals import FS, hiss, waves


def noisy_trace(seconds, fs=FS):
    signal = simulate_ecg("PVC", 20, fs).record.signals[:, 0]
    return make_trace(hiss(signal[: round(seconds * fs)], 0.3), fs)


@pytest.mark.parametrize("fs", [120, 128, 360, 512.414])
def test_the_coarse_trace_is_the_mean_over_each_of_its_samples(fs):
    trace = noisy_trace(5, fs)
    area = np.r_[0, np.cumsum(trace.native, dtype=float)]
    edges = np.arange(len(trace.coarse) - 2 * PAD) * fs / RATE + 0.5
    expected = np.diff(np.interp(edges, np.arange(len(area)), area)) * RATE / fs
    np.testing.assert_allclose(trace.coarse[PAD + 1 : -PAD], expected, atol=1e-5)


def test_a_spike_is_removed_at_any_sample():
    ramp = np.linspace(-1, 1, 140)
    for i in range(4, len(ramp) - 4):
        spiked = ramp + 5 * (np.arange(len(ramp)) == i)
        assert np.abs(np.diff(make_trace(spiked, FS).native, 2)).max() < 1e-5


@pytest.mark.parametrize("seconds", [0.5, 1, 2.3, 20])
def test_levels_mirror_the_signal_at_its_ends(seconds):
    band = noisy_trace(seconds).band
    size = np.abs(band[PAD:-PAD])
    peaks = np.pad(size, (0, -len(size) % RATE), mode="reflect").reshape(-1, RATE).max(axis=1)
    around = sliding_window_view(np.pad(peaks, LEVEL_S, mode="reflect"), 2 * LEVEL_S + 1)
    levels = measure_levels(band)
    np.testing.assert_array_equal(levels.median_peak, np.median(around, axis=1))
    np.testing.assert_array_equal(levels.beats_before, np.median(around[:, LEVEL_S - 4 : LEVEL_S + 1], axis=1))
    np.testing.assert_array_equal(levels.beats_after, np.median(around[:, LEVEL_S : LEVEL_S + 5], axis=1))


@pytest.mark.parametrize("seconds", [0.5, 2.3, 20])
def test_the_candidates_are_all_the_largest_deflections(seconds):
    trace = noisy_trace(seconds)
    size, levels = np.abs(trace.band), measure_levels(trace.band)
    floors = MIN_HEIGHT * np.minimum(levels.beats_before, levels.beats_after)
    expected = [
        i
        for i in range(PAD, len(size) - PAD)
        if size[i - SPACING : i + SPACING + 1].argmax() == SPACING and size[i] > floors[(i - PAD) // RATE]
    ]
    assert find_candidates(trace).at.tolist() == expected


@pytest.mark.parametrize("rows", [0, 1, 128, 1300])
def test_a_judge_is_a_plain_perceptron_for_any_number_of_rows(rows):
    judge = load_judges()[0]
    features = hidden = np.random.default_rng(0).normal(size=(rows, len(judge.layers[0]) - 1)).astype(np.float32)
    for layer in judge.layers[:-1]:
        hidden = np.maximum(hidden @ layer[:-1] + layer[-1], 0)
    odds, last_hidden = judge(features)
    np.testing.assert_allclose(last_hidden, hidden, atol=1e-3)
    np.testing.assert_allclose(odds, hidden @ judge.layers[-1][:-1, 0] + judge.layers[-1][-1, 0], atol=1e-3)


def test_of_two_close_candidates_the_likelier_is_the_beat():
    at, odds = np.array([0, 10, 100, 110, 200, 300]), np.array([1, 2, 2, 1, -1, 1], dtype=np.float32)
    assert choose_beats(at, odds).tolist() == [1, 2, 5]


def test_the_context_of_a_beat_among_equal_ones_has_the_columns_that_the_weights_expect():
    trace = make_trace(waves(np.arange(0.5, 30), 30), FS)
    candidates = find_candidates(trace)
    odds = np.where(candidates.log_height > candidates.log_height.max() - 0.01, 4, -8).astype(np.float32)
    beats = np.flatnonzero(odds > 0)
    trust, heights, rivals, rhythm, shapes = np.split(
        describe_context(trace, candidates, odds, beats[15:16])[0], [10, 18, 42, 63]
    )
    np.testing.assert_allclose(trust, 1, atol=1e-3)
    np.testing.assert_allclose(heights, [0, 0, 0, 0, 0, 0, 1, 1], atol=1e-3)
    assert np.flatnonzero(rivals > -2).tolist() == [12, 13, 22, 23]  # one and two intervals away
    split = np.isin(np.arange(21), [10, 14]) * np.log(2)  # without the beat, one interval is twice as long
    np.testing.assert_allclose(rhythm, split * np.where(np.arange(21) == 10, 2, 3), atol=1e-3)
    is_unshifted = np.arange(26) % 13 != 1
    np.testing.assert_allclose(shapes[is_unshifted], np.arctanh(0.98), atol=1e-2)
    assert np.all(shapes[~is_unshifted] < 1)
