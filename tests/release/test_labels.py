"""Each release's models are given the features, and give the labels and rhythms, that they did in that release."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ecgsift
from ecgsift.datasets.annotations import read_annotations
from ecgsift.labels import AAMI_CLASS
from ecgsift.scoring import resolve_model

from . import usage

# `pause` is left out, since b4a5572 missed some.
FLAGS = {"possible_af", "bradycardia", "tachycardia", "ventricular_run"}
UNREADABLE_BEAT = "-"
SAME_BEAT_S = 0.02
RHYTHMS = usage.SECOND.read("labels.json")["rhythms"]


@cache
def model(release, name):
    return resolve_model(release.models[name])


def samples_of(released):
    return np.cumsum([int(distance) for distance in released["distances"].split()])


def beat_labels(result):
    return result.beats["label"].where(result.beats["readable"], UNREADABLE_BEAT).to_numpy(str)


def flags_of(windows, pinned):
    return [pinned & set(flags.split(";")) for flags in windows]


@pytest.mark.parametrize("recording", usage.RECORDINGS)
def test_the_simulator_still_makes_the_signals_that_the_release_was_given(release, recording):
    """If this fails, the other tests here are given new signals, and their failures say nothing about the models."""
    released = release.read("labels.json")["fingerprints"][recording]
    assert usage.fingerprint(usage.recording(recording)) == pytest.approx(released)


@pytest.mark.parametrize(
    ("old", "recording", "name"),
    [
        (old, recording, name)
        for old, recording in usage.each("labels.json", "simulated")
        for name in old.models
        if name in old.read("labels.json")["simulated"][recording]
    ],
    ids=str,
)
def test_clean_signals_get_exactly_the_released_labels(old, recording, name):
    record, released = usage.recording(recording), old.read("labels.json")["simulated"][recording]
    result = ecgsift.score(record, model(old, name))
    assert result.windows["label"].tolist() == released[name]["windows"].split()
    # Since 439f876, `possible_af` follows the episodes, and a border that moves a little flags one more window.
    pinned = FLAGS if old is usage.FIRST else FLAGS - {"possible_af"}
    assert flags_of(result.windows["flags"], pinned) == flags_of(released[name]["flags"].split(","), pinned)
    assert beat_labels(result).tolist() == list(released[name]["beats"])
    np.testing.assert_allclose(result.beats["sample"], samples_of(released), rtol=0, atol=SAME_BEAT_S * record.fs)


def test_a_model_of_a_users_own_words_gives_the_same_words():
    for recording, words in usage.SECOND.read("labels.json")["custom"].items():
        result = ecgsift.score(usage.recording(recording), model(usage.SECOND, "custom"))
        assert result.windows["custom"].tolist() == words.split()


@pytest.mark.parametrize("case", RHYTHMS)
def test_clean_signals_get_the_released_rhythms(case):
    name, recording = case.split(" on ")
    episodes = usage.main_episodes(ecgsift.score(usage.rhythm_recordings()[recording], model(usage.SECOND, name)))
    assert episodes["rhythm"].tolist() == RHYTHMS[case]["rhythm"]
    # A border may move towards the true one, which is at the nearest edge of a window.
    released = np.array(RHYTHMS[case]["start_s"])
    between = np.clip(episodes["start_s"], *np.sort([released, 20 * np.round(released / 20)], axis=0))
    assert episodes["start_s"].tolist() == pytest.approx(between.tolist(), abs=usage.SAME_BORDER_S)


@pytest.mark.parametrize("number", usage.MITDB_RECORDS)
def test_real_recordings_get_nearly_all_the_released_labels(real_data, number):
    """Corrections to the handling of noise and of a recording's end may change a few."""
    released = usage.FIRST.read("labels.json")["mitdb"][number]
    result = ecgsift.score(real_data("mitdb") / number, model(usage.FIRST, "pretrained"))

    windows = released["pretrained"]["windows"].split()
    assert len(result.windows) == len(windows)
    assert np.mean(result.windows["label"] == windows) >= 0.97

    # Of the beats that the release could read. One that is lost, or is now unreadable, counts as changed.
    then = pd.DataFrame({"sample": samples_of(released), "then": list(released["pretrained"]["beats"])})
    now = pd.DataFrame({"sample": result.beats["sample"], "now": beat_labels(result)})
    beats = pd.merge_asof(then, now, on="sample", direction="nearest", tolerance=round(SAME_BEAT_S * 360))
    # A label that has changed to the annotated one is a correction, as for 17 atrial beats of record 232.
    marks = read_annotations(real_data("mitdb") / number, "atr", 650_000)
    truth = pd.DataFrame({"sample": marks.samples, "truth": [AAMI_CLASS[symbol] for symbol in marks.symbols]})
    readable = pd.merge_asof(beats, truth, on="sample", direction="nearest")[beats["then"] != UNREADABLE_BEAT]
    assert np.mean((readable["now"] == readable["then"]) | (readable["now"] == readable["truth"])) >= 0.99
    assert len(now) == pytest.approx(len(then), rel=0.01)


@pytest.mark.parametrize("name", ["pretrained", "lda"])  # one of each kind of file
def test_features_keep_their_values_under_a_released_models_configuration(release, name):
    for table, features in usage.features_of(model(release, name)).items():
        released = pd.read_csv(release.stored / f"features_{table}.csv", index_col="row")
        assert len(features) == released.index[-1] + 1
        close = np.isclose(features.loc[released.index, list(released)], released, 1e-3, 1e-3, equal_nan=True)
        assert released.columns[~close.all(axis=0)].tolist() == []
