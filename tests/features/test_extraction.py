import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram

from ecgsift import Config, Record
from ecgsift.config import EmdConfig, WindowConfig
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.features import conduction
from ecgsift.features.extraction import extract_features
from ecgsift.features.groups import PREFIXES, has_v1, in_groups
from ecgsift.features.spectra import window_spectra
from ecgsift.features.windows import window_bounds


def extract(record, channel=0, **settings):
    (features,) = extract_features(record, channel, Config().updated(settings))
    return features


@given(st.integers(0, 10**6), st.floats(50, 2000))
def test_windows_tile_the_recording_up_to_a_short_tail(n_samples, fs):
    bounds = window_bounds(n_samples, fs, WindowConfig())
    edges = np.append(0, bounds[:, 1])
    assert np.array_equal(bounds[:, 0], edges[:-1])
    assert 0 <= n_samples - edges[-1] < 6 * fs
    assert np.allclose(np.diff(edges)[:-1], 20 * fs, atol=1, rtol=0)


def test_the_papers_features_are_those_of_scipys_periodogram():
    time = np.arange(7200) / 360
    signal = np.sin(2 * np.pi * 5 * time) + 0.5 * np.sin(2 * np.pi * 40 * time)
    found = {
        name: 10 ** values[0] for name, values in window_spectra(signal, np.array([[0, 7200]]), EmdConfig()).items()
    }
    assert found["signal_periodogram_variance"] == pytest.approx(periodogram(signal / signal.std(), 360)[1].var(), 1e-3)
    # The fast tone has a fifth of the power and is IMF 1.
    assert [found[f"{part}_power_36-44hz"] for part in ("signal", "imf1", "imf2")] == pytest.approx(
        [0.2, 0.2, 0], abs=0.01
    )
    assert [found[f"{part}_power_4-6hz"] for part in ("signal", "imf1", "imf2")] == pytest.approx(
        [0.8, 0, 0.8], abs=0.01
    )


def test_every_window_feature_is_finite_and_in_one_group():
    features = extract(simulate_ecg("PVC", 26).record)
    assert np.isfinite(features.windows).all(axis=None) and np.isfinite(features.beats).all(axis=None)
    assert sorted(c for group in PREFIXES for c in in_groups(features.windows, [group])) == sorted(features.windows)


@pytest.mark.parametrize(
    "settings",
    [
        {"emd": {"imfs": [2, 7]}},
        {"emd": {"stop": "fixed"}},
        {"emd": {"stop": "mean"}},
        {"emd": {"engine": "pyemd", "stop": "fixed"}},
        {"filter": {"denoise": "thesis"}},
        {"filter": {"lowpass_hz": 30}},
        {"qrs": {"detector": "emd6"}, "windows": {"length_s": 7}},
        {"features": {"beat_half_width_s": 0.1}},
    ],
)
def test_settings_reach_the_features(settings):
    record = simulate_ecg("normal", 10).record
    plain, changed = extract(record), extract(record, **settings)
    assert not changed.windows.equals(plain.windows)
    assert len(changed.samples) == len(plain.samples)


def test_v1_is_used_only_beside_an_upright_lead_ii():
    signals = simulate_ecg("normal", 10).record.signals
    assert has_v1(extract(Record(signals[:, ::-1], 360, ("v1", "MLII")), 1).windows).all()
    assert not has_v1(extract(Record(signals, 360, ("II", "V5"))).windows).any()
    assert not has_v1(extract(Record(-signals, 360, ("II", "V1"))).windows).any()
    assert not has_v1(extract(Record(signals, 360, ("II", "V1")), features={"second_lead": False}).windows).any()


@pytest.mark.parametrize(
    ("corners", "width_s"),
    [
        ({-0.04: 0, 0: 1, 0.04: 0}, 0.08),
        ({-0.07: 0, 0: -1, 0.07: 0}, 0.14),
        ({-0.05: 0, -0.02: 1, 0.015: -0.5, 0.06: -0.5, 0.09: 0}, 0.14),  # an S wave with a flat bottom
    ],
)
def test_qrs_width(corners, width_s):
    beat = np.interp(conduction.AROUND / 360, list(corners), list(corners.values()))
    assert conduction.cut_waves(beat[None])[3] == pytest.approx(width_s, abs=0.012)


def test_a_flat_beat_has_finite_features():
    flat = np.zeros((1, len(conduction.AROUND)))
    assert np.isfinite(list(conduction.describe_lead(flat).values())).all()
