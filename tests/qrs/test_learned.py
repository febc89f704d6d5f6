"""The default detector, on the inputs that break well-known ones."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from ecgsift import detect_beats
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.simulate import KINDS, simulate_ecg
from ecgsift.evaluation import detection
from ecgsift.parallel import Workers
from ecgsift.qrs.learned import detect
from ecgsift.qrs.learned.judges import load_judges

FS = 360


@pytest.fixture(params=["normal", "LBBB", "PVC"])
def ecg(request):
    record, truth = simulate_ecg(request.param, 60)
    return record.signals[:, 0].copy(), truth.samples


def assert_beats(signal, expected, fs=FS, tolerance_s=0.04):
    np.testing.assert_allclose(detect_beats(signal, fs), expected, rtol=0, atol=tolerance_s * fs)


def bumps(n_samples, centres, sigma_s):
    return np.exp(-0.5 * ((np.arange(n_samples)[:, None] - centres) / (sigma_s * FS)) ** 2).sum(axis=1)


def hiss(n_samples, level=0.01):
    return np.random.default_rng(0).normal(0, level, n_samples)


def between(beats, i):
    return (2 * beats[i] + 3 * beats[i + 1]) // 5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize(("seconds", "fs"), [(3, 250), (10, 100), (10, 500), (60, 360)])
def test_every_beat_of_every_rhythm_is_found_in_both_leads(kind, channel, seconds, fs):
    record, truth = simulate_ecg(kind, seconds, fs, seed=seconds)
    assert_beats(record.signals[:, channel], truth.samples, fs, 0.1)


@pytest.mark.parametrize("fs", [50, 64, 100, 119, 120, 128, 200, 360, 512.414, 1000, 2000])
def test_the_peak_is_on_r_at_any_rate(fs):
    record, truth = simulate_ecg("normal", 20, fs)
    assert_beats(record.signals[:, 0], truth.samples, fs, max(0.004, 1.01 / fs))


def test_units_offset_and_polarity_do_not_matter(ecg):
    signal = np.round(20 * (ecg[0] + hiss(len(ecg[0]), 0.05)))  # coarse counts, so that peaks tie
    expected = detect_beats(signal, FS)
    for changed in (signal * 1e-160, signal * 1e160, -signal, signal * 200 + 1e9):
        np.testing.assert_array_equal(detect_beats(changed, FS), expected)


def test_the_peak_does_not_hop_between_r_and_an_s_of_about_its_size():
    beats = np.arange(180, 30 * FS, 300)
    depths = np.random.default_rng(0).uniform(1.3, 2.0, len(beats))
    signal = sum(
        bumps(30 * FS, [b], 0.01) - d * bumps(30 * FS, [b + 14], 0.01) for b, d in zip(beats, depths, strict=True)
    )
    assert np.count_nonzero(np.abs(np.diff(detect_beats(signal, FS) - beats)) > 5) <= 4


def test_an_almost_flat_first_half_minute(ecg):
    signal, beats = ecg
    start = between(beats, np.searchsorted(beats, 30 * FS))
    signal[:start] = signal[start] + hiss(start, 0.005)
    assert_beats(signal, beats[beats > start])


@pytest.mark.parametrize(("height", "samples"), [(50, 1), (-1000, 3), (50, 15), (1e30, 1)])
def test_a_huge_spike_in_the_first_second(ecg, height, samples):
    signal, beats = ecg
    start = beats[0] - 30
    signal[(beats[0] + beats[1]) // 2 :][:samples] = height
    assert_beats(signal[start:], beats - start)


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_tenfold_gain_step(ecg, gain):
    signal, beats = ecg
    signal[between(beats, 30) :] *= gain
    assert_beats(signal, beats)


@pytest.mark.parametrize(("height", "sigma_s"), [(1.3, 0.03), (1.5, 0.04), (2.5, 0.05), (-1.5, 0.04)])
def test_t_waves_taller_than_r(height, sigma_s):
    record, truth = simulate_ecg("normal", 30)
    signal, beats = record.signals[:, 0], truth.samples
    assert_beats(signal + height * np.median(signal[beats]) * bumps(len(signal), beats + 100, sigma_s), beats)


@pytest.mark.parametrize("ahead_s", [[0.05], [0.2], [0.06, 0.22]], ids=["ventricular", "atrial", "both"])
@pytest.mark.parametrize("samples", [1, 2])
def test_pacing_spikes_are_neither_beats_nor_peaks(ecg, ahead_s, samples):
    signal, beats = ecg
    spikes = (beats[:, None] - np.array(ahead_s) * FS).astype(int)
    signal[spikes[spikes > 0][:, None] + np.arange(samples)] += 5
    assert_beats(signal, beats)


@pytest.mark.parametrize("seconds", [3, 10, 60])
def test_a_long_pause_stays_empty(ecg, seconds):
    signal, beats = ecg
    at = between(beats, 30)
    assert_beats(np.insert(signal, at, signal[at] + hiss(seconds * FS)), beats + seconds * FS * (beats > at))


def test_p_waves_that_are_not_conducted_are_no_beats():
    atria = np.arange(150, 30 * FS - 200, 290)
    beats = atria[::2] + 60
    n = 30 * FS
    assert_beats(
        0.18 * bumps(n, atria, 0.022) + bumps(n, beats, 0.011) + 0.25 * bumps(n, beats + 100, 0.05) + hiss(n), beats
    )


@pytest.mark.parametrize("quiet_s", [0, 4])
def test_three_beats_in_all(ecg, quiet_s):
    signal, beats = ecg
    start = between(beats, 0)
    strip = np.pad(signal[start : between(beats, 3)], quiet_s * FS, "edge")
    assert_beats(strip + hiss(len(strip), 0.005), beats[1:4] - start + quiet_s * FS)


@pytest.mark.parametrize("margin", [0, 3, 10, 30])
def test_a_beat_at_the_very_start_and_end(margin):
    record, truth = simulate_ecg("normal", 20)
    beats = truth.samples[1:12]
    assert_beats(record.signals[beats[0] - margin : beats[-1] + margin + 1, 0], beats - beats[0] + margin)


@pytest.mark.parametrize(("bpm", "sigma_s"), [(20, 0.01), (30, 0.03), (150, 0.04), (200, 0.03), (250, 0.01)])
def test_very_slow_and_very_fast_rates(bpm, sigma_s):
    beats = np.arange(60, 30 * FS - 50, FS * 60 / bpm)
    assert_beats(bumps(30 * FS, beats, sigma_s) + hiss(30 * FS), beats)


def test_a_fast_ventricular_run_among_normal_beats():
    normal, run = np.r_[200:3600:300, 5600:9000:300], np.arange(3700, 5200, 110)
    signal = bumps(9000, normal, 0.01) + 0.25 * bumps(9000, normal + 95, 0.045) + hiss(9000)
    signal += 0.7 * bumps(9000, run + 55, 0.04) - 1.6 * bumps(9000, run, 0.028)
    assert_beats(signal, np.sort(np.r_[normal, run]))


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_hum_and_baseline_wander(ecg, hz):
    signal, beats = ecg
    time = np.arange(len(signal)) / FS
    assert_beats(signal + 0.3 * np.sin(2 * np.pi * hz * time) + 2 * np.sin(2 * np.pi * 0.3 * time), beats)


NOISES = {
    "white": lambda rng, time: rng.normal(size=len(time)),
    "uniform": lambda rng, time: rng.random(len(time)),
    "coloured": lambda rng, time: lfilter([1], [1, -0.9], rng.normal(size=len(time))),
    "brown": lambda rng, time: rng.normal(size=len(time)).cumsum(),
    "last bit": lambda rng, time: rng.integers(2, size=len(time)),
    "hum": lambda rng, time: np.sin(2 * np.pi * 50.02 * time),
    "slow sine": lambda rng, time: np.sin(2 * np.pi * 1.1 * time),
    "ramp": lambda rng, time: time,
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("seconds", "fs"), [(3, 360), (10, 100), (300, 250), (60, 1000)])
def test_pure_noise_has_no_beats(noise, seconds, fs):
    assert detect_beats(NOISES[noise](np.random.default_rng(0), np.arange(seconds * fs) / fs), fs).tolist() == []


@given(
    st.lists(st.floats(-1e12, 1e12, allow_subnormal=False), min_size=2, max_size=60),
    st.integers(1, 40),
    st.sampled_from([50, 360, 2000]),
)
def test_any_input_gives_spaced_samples_inside_it(values, repeats, fs):
    signal = np.repeat(values, repeats)
    beats = detect_beats(signal, fs)
    assert np.all((beats >= 0) & (beats < len(signal)))
    assert np.all(np.diff(beats) >= 0.2 * fs)


@pytest.mark.parametrize(("name", "records", "least_f1"), [("mitdb", ["DS2"], 99.9), ("nstdb", [], 93)])
def test_real_records(real_data, name, records, least_f1):
    real_data(name)
    dataset = load_dataset(name)
    with Workers(1) as workers:
        counts = detection.compare_detectors(detection.choose_entries(dataset, records), ["default"], workers)
    assert detection.total_counts(counts, dataset)["f1"].item() >= least_f1


def test_the_training_script_gives_judges_that_find_beats(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    script = import_module("train_detector")
    record, truth = simulate_ecg("PVC", 300, 128, seed=1)
    monkeypatch.setattr(script, "load_records", lambda: {"one": script.Strip(record.signals, record.fs, truth.samples)})
    script.train(Path("weights.npz"), strips=120)
    record, truth = simulate_ecg("normal", 30)
    beats = detect(record.signals[:, 0].copy(), FS, load_judges(Path("weights.npz").absolute()))
    np.testing.assert_allclose(beats, truth.samples, atol=3)
