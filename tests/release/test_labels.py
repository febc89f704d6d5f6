"""Models of format 1 are given the features, and give the labels, that they did in release 0.1.0."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ecgsift
from ecgsift.scoring import resolve_model

from . import usage

RELEASED = usage.read_stored("labels.json")
# `pause` is left out, since the release missed some.
FLAGS = {"possible_af", "bradycardia", "tachycardia", "ventricular_run"}
UNREADABLE_BEAT = "-"
SAME_BEAT_S = 0.02


@cache
def model(name):
    return resolve_model(usage.MODELS[name])


def samples_of(released):
    return np.cumsum([int(distance) for distance in released["distances"].split()])


def beat_labels(result):
    return result.beats["label"].where(result.beats["readable"], UNREADABLE_BEAT).to_numpy(str)


def flags_of(windows):
    return [FLAGS & set(flags.split(";")) for flags in windows]


@pytest.mark.parametrize("recording", usage.RECORDINGS)
def test_the_simulator_still_makes_the_signals_that_the_release_was_given(recording):
    """If this fails, the other tests here are given new signals, and their failures say nothing about the models."""
    assert usage.fingerprint(usage.recording(recording)) == pytest.approx(RELEASED["fingerprints"][recording])


@pytest.mark.parametrize("recording", usage.RECORDINGS)
@pytest.mark.parametrize("name", usage.MODELS)
def test_clean_signals_get_exactly_the_released_labels(name, recording):
    record, released = usage.recording(recording), RELEASED["simulated"][recording]
    result = ecgsift.score(record, model(name))
    assert result.windows["label"].tolist() == released[name]["windows"].split()
    assert flags_of(result.windows["flags"]) == flags_of(released[name]["flags"].split(","))
    assert beat_labels(result).tolist() == list(released[name]["beats"])
    np.testing.assert_allclose(result.beats["sample"], samples_of(released), rtol=0, atol=SAME_BEAT_S * record.fs)


@pytest.mark.parametrize("number", usage.MITDB_RECORDS)
def test_real_recordings_get_nearly_all_the_released_labels(real_data, number):
    """Corrections to the handling of noise and of a recording's end may change a few."""
    released = RELEASED["mitdb"][number]
    result = ecgsift.score(real_data("mitdb") / number, model("pretrained"))

    windows = released["pretrained"]["windows"].split()
    assert len(result.windows) == len(windows)
    assert np.mean(result.windows["label"] == windows) >= 0.97

    # Of the beats that the release could read. One that is lost, or is now unreadable, counts as changed.
    then = pd.DataFrame({"sample": samples_of(released), "then": list(released["pretrained"]["beats"])})
    now = pd.DataFrame({"sample": result.beats["sample"], "now": beat_labels(result)})
    beats = pd.merge_asof(then, now, on="sample", direction="nearest", tolerance=round(SAME_BEAT_S * 360))
    readable = beats[beats["then"] != UNREADABLE_BEAT]
    assert np.mean(readable["now"] == readable["then"]) >= 0.99
    assert len(now) == pytest.approx(len(then), rel=0.01)


@pytest.mark.parametrize("name", ["pretrained", "lda"])  # one of each kind of file
def test_features_keep_their_values_under_a_released_models_configuration(name):
    for table, features in usage.features_of(model(name)).items():
        released = pd.read_csv(usage.STORED / f"features_{table}.csv", index_col="row")
        assert len(features) == released.index[-1] + 1
        close = np.isclose(features.loc[released.index, list(released)], released, 1e-3, 1e-3, equal_nan=True)
        assert released.columns[~close.all(axis=0)].tolist() == []
