"""Kinds of heart whose beats are easy to label wrongly, through `score`. All are simulated, with drawn waves."""

import numpy as np
import pytest

from ecgsift import Record, score
from ecgsift.evaluation.matching import match_beats
from ecgsift.simulation.bells import draw_bell_waves
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.heart import ATRIAL_FOCUS, PEAK_S, SINUS_NODE, USUAL, VENTRICULAR_FOCUS, Heart
from ecgsift.simulation.rhythms import sinus
from ecgsift.simulation.waves import widen_complex

FS, LENGTH_S = 250, 120
SEEDS = pytest.mark.parametrize("seed", range(3))


def label(heart, seed, change=lambda waves, rng: waves, leads=2):
    """Return the true and the given class of each beat."""
    rng, activity = np.random.default_rng(seed), heart.activity()
    signals = draw_activity(activity, change(draw_bell_waves(rng), rng), FS, rng).signals[:leads].T
    found = score(Record(signals + rng.normal(0, 0.012, signals.shape), FS, ("II", "V1")[:leads])).beats
    labels = np.full(len(activity.qrs_s) + 1, "-")
    labels[match_beats(np.rint((activity.qrs_s + PEAK_S) * FS), found["sample"].to_numpy(), FS)] = found["label"]
    inner = (activity.qrs_s > 1) & (activity.qrs_s < LENGTH_S - 1)
    return activity.classes[inner], labels[:-1][inner]


def with_ventricular_beats(seed):
    heart = Heart(np.random.default_rng(seed), LENGTH_S, 0.85)
    heart.ventricular_share, heart.coupling = 0.12, 0.68
    sinus(heart, LENGTH_S + 1)
    return heart


def replace_complexes(waves, changed):
    return waves._replace(complexes=[changed.get(path, own) for path, own in enumerate(waves.complexes)])


@SEEDS
@pytest.mark.parametrize(("earliness", "right"), [(0.15, 0.85), (0.3, 0.95)])
def test_atrial_bigeminy_with_a_faint_p_wave(earliness, right, seed):
    heart = Heart(np.random.default_rng(seed), LENGTH_S, 0.9)
    while heart.due_s < LENGTH_S:
        heart.fire_sinus_node(heart.pr_s)
        heart.fire_atria(heart.last_p_s + (1 - earliness) * 0.9, ATRIAL_FOCUS, heart.pr_s, "S")
        heart.reset_sinus_node(heart.last_p_s, 1.1)
    truth, labels = label(heart, seed, lambda waves, _: waves._replace(p_waves=[0.4 * p for p in waves.p_waves]))
    assert np.mean(truth == labels) > right


@SEEDS
@pytest.mark.parametrize("leads", [1, 2])
def test_a_rate_that_swings_from_45_to_77_within_a_breath_has_no_premature_beat(leads, seed):
    heart = Heart(rng := np.random.default_rng(seed), LENGTH_S, 1)
    while heart.last_p_s < LENGTH_S:
        for bpm in (45, 56, 70, 77, 62)[: rng.integers(4, 6)]:
            heart.fire_atria(heart.last_p_s + 60 / bpm * rng.lognormal(0, 0.04), SINUS_NODE, heart.pr_s)
    assert set(label(heart, seed, leads=leads)[1]) == {"N"}


@SEEDS
def test_ventricular_beats_that_differ_little_from_a_wide_usual_beat(seed):
    def widen(waves, rng):
        usual = widen_complex(waves.complexes[USUAL], 1.6, rng)
        near = widen_complex(usual, 1.25, rng)
        return replace_complexes(waves, {USUAL: usual, VENTRICULAR_FOCUS: near._replace(values=1.2 * near.values)})

    truth, labels = label(with_ventricular_beats(seed), seed, widen)
    assert np.mean(labels[truth == "V"] == "V") > 0.85 and set(labels[truth == "N"]) == {"N"}


@SEEDS
@pytest.mark.parametrize("times", [3, 6])
def test_large_ventricular_beats_are_no_noise(times, seed):
    def enlarge(waves, _):
        own = waves.complexes[VENTRICULAR_FOCUS]
        gain = times * np.ptp(waves.complexes[USUAL].values[0]) / np.ptp(own.values[0])
        return replace_complexes(waves, {VENTRICULAR_FOCUS: own._replace(values=gain * own.values)})

    truth, labels = label(with_ventricular_beats(seed), seed, enlarge, leads=1)
    assert np.mean(labels[truth == "V"] == "V") > 0.9
