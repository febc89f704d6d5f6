"""Rhythms and noise that hide ectopic beats or mimic them, through `score`."""

from itertools import count, cycle

import numpy as np
import pytest

from ecgsift import Record, score
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.evaluation.matching import match_beats
from ecgsift.labels import AAMI_CLASS
from ecgsift.simulation.heart import ATRIAL_FOCUS, SINUS_NODE, VENTRICULAR_FOCUS
from ecgsift.training.rearranging import rearrange_beats

FS = 360


def play(beats, seed):
    """Return the true and the given class of each beat, for a simulated person with these (interval, class)."""

    def drive(heart, end_s):
        ectopic_pr_s = heart.pr_s + heart.rng.uniform(-0.04, 0.04)
        while heart.last_qrs_s < end_s:
            interval_s, beat_class = next(beats)
            at_s = heart.last_qrs_s + interval_s * heart.rng.lognormal(0, 0.008)
            if beat_class == "V":
                heart.fire_ventricles(at_s, VENTRICULAR_FOCUS)
            else:
                focus, pr_s = (ATRIAL_FOCUS, ectopic_pr_s) if beat_class == "S" else (SINUS_NODE, heart.pr_s)
                heart.fire_atria(at_s - pr_s, focus, pr_s, beat_class)

    record, truth = rearrange_beats(*simulate_ecg("normal", seed=seed), 60, np.random.default_rng(seed), drive)
    found = score(record).beats
    inner = (truth.samples > FS) & (truth.samples < 59 * FS)
    labels = np.full(len(inner) + 1, "-")
    labels[match_beats(truth.samples, found["sample"].to_numpy(), FS)] = found["label"]
    return np.array([AAMI_CLASS[symbol] for symbol in truth.symbols])[inner], labels[:-1][inner]


def sinus(intervals):
    return ((interval, "N") for interval in intervals)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "beats",
    [
        [(0.9, "N"), (0.74, "S")],
        [(1.1, "N"), (0.8, "N"), (0.5, "V")],
    ],
    ids=["mild atrial bigeminy", "frequent V"],
)
def test_frequent_ectopic_beats_are_told_from_the_sinus_ones_between(beats, seed):
    truth, labels = play(cycle(beats), seed)
    assert np.mean(truth == labels) > 0.95


def test_most_s_beats_are_found_where_they_are_the_majority():
    """Over several people, since some draw an ectopic P wave that is much like their sinus one."""
    truth, labels = np.hstack([play(cycle([(1.8, "N"), *[(0.7, "S")] * 3]), seed) for seed in range(6)])
    assert np.mean(labels[truth == "S"] == "S") > 0.6 and set(labels[truth == "N"]) == {"N"}


@pytest.mark.parametrize("seed", range(2))
def test_sinus_arrhythmia_has_no_premature_beat(seed):
    assert set(play(sinus(0.95 * np.exp(0.15 * np.sin(1.1 * k)) for k in count()), seed)[1]) == {"N"}


def test_nor_has_a_sinus_node_that_speeds_up():
    surge = [1.0] * 15 + [0.92, 0.83, 0.76, 0.7, 0.66, 0.64, 0.63, 0.63, 0.66, 0.78, 0.95]
    assert set(play(sinus(cycle(surge)), 0)[1]) == {"N"}


# From 150 a minute, a tachycardia whose start is not seen may as well be an SVT, whose beats are S.
@pytest.mark.parametrize(("bpm", "allowed"), [(135, "N"), (150, "NS"), (185, "NS"), (220, "NS")])
def test_every_beat_of_a_steady_tachycardia_is_found_and_not_ventricular(bpm, allowed):
    assert set(play(sinus(cycle([60 / bpm])), 0)[1]) <= set(allowed)


def test_a_beat_on_time_is_not_made_ectopic_by_a_jolt_or_an_end_of_the_recording():
    record, truth = simulate_ecg("normal", 40)
    signal, time = record.signals[:, 0].copy(), np.arange(record.n_samples)
    for sample, height in zip(truth.samples[[10, 20, 30]], (0.8, -0.8, 0.6), strict=True):
        signal += height * np.exp(-(((time - sample - 0.08 * FS) / (0.06 * FS)) ** 2))
    counts = score(Record(signal[truth.samples[0] - 8 : truth.samples[-1] + 12], FS, "II")).summary["beat_counts"]
    assert counts["S"] == counts["V"] == 0


def test_healthy_people_have_few_false_ectopic_beats(real_data):
    false = []
    for name in ("16265", "16773", "17453"):
        path = real_data("nsrdb") / name
        beats, truth = score(path).beats, read_annotations(path, "atr", 2**31)
        symbols = np.append(truth.symbols, "N")[match_beats(truth.samples, beats["sample"].to_numpy(), 128)]
        false += (beats["label"].isin(["S", "V"]) & (symbols == "N")).tolist()
    # 7 of these 14,667 beats. tests/rhythms/test_floors.py holds all nine people to 0.4.
    assert 1000 * np.mean(false) <= 0.6
