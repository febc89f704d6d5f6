"""The simulator: what any heart does, what is drawn of it, and the textbook examples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgsift.errors import UsageError
from ecgsift.evaluation.matching import match_beats
from ecgsift.qrs import detect_beats
from ecgsift.simulation.bells import draw_bell_waves
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.examples import simulate_rhythms
from ecgsift.simulation.heart import PEAK_S, RETROGRADE, SINUS_NODE, USUAL, Heart
from ecgsift.simulation.rhythms import PLAYERS, draw_heart, sinus

seeded = settings(max_examples=8)
SEEDS = st.integers(0, 2**32)


def episode_of(kind, seed):
    """Return the record, the activity, and which beats and P waves lie well within 30 s of this kind."""
    record, activity = simulate_rhythms([("sinus", 10), (kind, 30), ("sinus", 10)], 250, seed)
    return record, activity, np.abs(activity.qrs_s - 26) < 12, np.abs(activity.p_s - 26) < 12


def pr_intervals(activity):
    return activity.qrs_s - activity.p_s[np.searchsorted(activity.p_s, activity.qrs_s) - 1]


@pytest.mark.parametrize("kind", PLAYERS)
@seeded
@given(seed=SEEDS)
def test_any_heart_beats_in_order_and_notes_its_episode(kind, seed):
    heart = draw_heart(np.random.default_rng(seed), 40, 50, 110)
    for play, end_s in ((sinus, 10), (PLAYERS[kind], 30), (sinus, 40)):
        play(heart, end_s)
    activity = heart.activity()
    assert np.diff(activity.qrs_s).min() > 0.189 and activity.qrs_s[0] < 0 < 40 < activity.qrs_s[-1]
    assert kind in activity.kinds_at(np.arange(-2, 40, 0.1))
    assert all(episode.start_s < episode.end_s for episode in activity.episodes)


@seeded
@given(seed=SEEDS, fs=st.sampled_from([128, 250, 500]), interval_s=st.floats(0.6, 1.5))
def test_waves_are_drawn_between_their_true_borders_and_nowhere_else(seed, fs, interval_s):
    rng = np.random.default_rng(seed)
    sinus(heart := Heart(rng, 10, interval_s), 10)
    activity, waves = heart.activity(), draw_bell_waves(rng)
    drawing, time = draw_activity(activity, waves, fs, rng), np.arange(10 * fs) / fs

    def within(starts_s, lengths_s):
        return ((time > starts_s[:, None]) & (time < (starts_s + lengths_s)[:, None])).any(axis=0)

    lead, in_p = np.abs(drawing.signals[0]), within(activity.p_s, waves.p_s)
    in_qrs, in_qt = within(activity.qrs_s, drawing.qrs_s), within(activity.qrs_s, drawing.qt_s)
    assert lead[~in_p & ~in_qt].max() < 0.08 < lead[in_p].max()
    assert lead[in_qt & ~in_qrs].max() < 0.65 * lead[in_qrs].max()
    assert lead[within(activity.qrs_s + drawing.qt_s - 0.06, 0.06)].max() > 0.05


@pytest.mark.parametrize("kind", sorted(set(PLAYERS) - {"VF"}))
def test_an_example_shows_its_true_beats_and_fills_its_time(kind):
    record, activity, *_ = episode_of(kind, seed=1)
    true = np.rint(250 * (activity.qrs_s + PEAK_S)).astype(int)
    true, found = (
        beats[(beats > 250) & (beats < 49 * 250)] for beats in (true, detect_beats(record.signals[:, 0], 250))
    )
    assert match_beats(true, found, 250).tolist() == list(range(len(true)))
    assert activity.kinds_at(np.array([5, 17, 25, 38, 48])).tolist() == ["sinus", kind, kind, kind, "sinus"]


@pytest.mark.parametrize(
    ("kind", "bpm", "beat_class", "has_sinus_p"),
    [
        ("sinus", (60, 100), "N", True),
        ("flutter", (60, 90), "N", False),
        ("SVT", (150, 220), "S", False),
        ("ectopic_atrial", (60, 100), "S", False),
        ("junctional", (40, 60), "N", False),
        ("VT", (140, 220), "V", None),
        ("idioventricular", (50, 100), "V", None),
    ],
)
@seeded
@given(seed=SEEDS)
def test_a_regular_rhythm_has_its_rate_and_its_source(kind, bpm, beat_class, has_sinus_p, seed):
    _, activity, own, own_p = episode_of(kind, seed)
    rates = 60 / np.diff(activity.qrs_s[own])
    assert bpm[0] < np.median(rates) < bpm[1] and rates.std() < 0.04 * rates.mean()
    assert set(activity.classes[own]) == {beat_class} and (activity.paths[own] == USUAL).all() == (beat_class != "V")
    assert has_sinus_p in (None, SINUS_NODE in activity.p_foci[own_p])
    assert kind != "ectopic_atrial" or set(activity.p_foci[own_p]) - {RETROGRADE}


@seeded
@given(seed=SEEDS)
def test_the_three_blocks_differ_in_their_pr_intervals(seed):
    _, activity, own, _ = episode_of("Wenckebach", seed)
    changes_s, is_pause = np.diff(pr_intervals(activity)[own]), np.diff(activity.qrs_s[own]) > 1.15
    assert is_pause.sum() > 3 and changes_s[is_pause].max() < -0.04 and changes_s[~is_pause].mean() > 0.02

    _, activity, own, own_p = episode_of("second_degree", seed)
    assert activity.is_blocked[own_p].sum() > 3 and np.ptp(pr_intervals(activity)[own]) < 0.02

    _, activity, own, own_p = episode_of("complete", seed)
    assert np.ptp(pr_intervals(activity)[own]) > 0.4 and np.diff(activity.qrs_s[own]).min() > 1.2
    assert activity.is_blocked[own_p].all() and np.diff(activity.p_s[own_p]).max() < 1


@seeded
@given(seed=SEEDS)
def test_the_other_rhythms_have_their_patterns(seed):
    for kind, cycle in (("bigeminy", "NV"), ("trigeminy", "NNV")):
        _, activity, own, _ = episode_of(kind, seed)
        assert "".join(activity.classes[own]) in cycle * 30

    _, activity, own, own_p = episode_of("AF", seed)
    assert np.log(np.diff(activity.qrs_s[own])).std() > 0.12 and not own_p.any()

    for kind, (least_mv, most_mv) in (("VF", (0.25, 1)), ("asystole", (0, 0.05))):
        record, _, own, own_p = episode_of(kind, seed)
        assert not own.any() and not own_p.any() and least_mv < record.signals[14 * 250 : 38 * 250].std() < most_mv


def test_any_rhythm_can_follow_any_other():
    for first in PLAYERS:
        for second in PLAYERS:
            _, activity = simulate_rhythms([(first, 12), (second, 12)], 50)
            assert activity.kinds_at(np.array([6, 21])).tolist() == [first, second]


def test_a_seed_gives_the_same_beats_at_any_rate():
    slow, fast, other = (simulate_rhythms([("AF", 20)], *pair)[1].qrs_s for pair in ((100, 4), (500, 4), (500, 5)))
    assert slow.tolist() == fast.tolist() != other.tolist()


@pytest.mark.parametrize(
    ("parts", "advice"),
    [([("wenkebach", 9)], "Did you mean 'Wenckebach'"), ([], "one rhythm or more"), ([("VT", 0)], "positive")],
)
def test_wrong_parts_are_refused(parts, advice):
    with pytest.raises(UsageError, match=advice):
        simulate_rhythms(parts)
