import numpy as np
import pytest
from scipy import signal as waves

from ecgsift.datasets import waveforms
from ecgsift.datasets.simulate import KINDS, simulate_ecg
from ecgsift.preprocess.filters import bandpass
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps, in_spans
from ecgsift.preprocess.quality import assess_windows

RATES = (50, 128, 360, 1000)


def assess(raw, fs, beats=None, length_s=None):
    """Without `beats`, the tallest peaks stand in: the verdict must not depend on a detector that finds none."""
    gaps = find_gaps(raw, fs)
    filtered = bandpass(bridge_gaps(raw, gaps), fs)
    if beats is None:
        beats = waves.find_peaks(np.abs(np.gradient(filtered)), distance=0.6 * fs)[0]
    edges = np.arange(0, len(raw) + 1, length_s * fs if length_s else len(raw))
    return assess_windows(
        raw, filtered, fs, np.column_stack([edges[:-1], edges[1:]]), beats[~in_spans(beats, gaps)], gaps
    )


def ecg(kind="normal", seconds=20, fs=360):
    record, annotations = simulate_ecg(kind, seconds, fs)
    return record.signals[:, 0].copy(), annotations.samples


def rhythm(times, shapes, seconds=20, fs=360):
    """Beats at `times`, taking their shapes from `shapes` in turn."""
    signals = np.random.default_rng(0).normal(0, 0.01, (seconds * fs, 2))
    pace = np.cbrt(min(1, np.median(np.diff(times))))
    for i, shape in enumerate(shapes):
        own = times[i :: len(shapes)]
        waveforms.add_waves(signals, fs, shape.qrs, own, np.ones(len(own)), np.ones(len(own)))
        waveforms.add_waves(signals, fs, (shape.t,), own, np.ones(len(own)), np.full(len(own), pace))
    return signals[:, 0], np.round(times * fs).astype(int)


def other_signals(time, rng):
    white, cycle = rng.normal(size=len(time)), 2 * np.pi * 1.2 * time
    phase = time % 0.8
    return {
        "white": white,
        "uniform": rng.random(len(time)),
        "pink": np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.arange(len(time) // 2 + 1) + 1)),
        "brown": white.cumsum(),
        "sine": np.sin(cycle),
        "fast sine": np.sin(9 * cycle),
        "noisy sine": np.sin(cycle) + 0.1 * white,
        "square": waves.square(cycle),
        "noisy square": waves.square(4 * cycle) + 0.02 * white,
        "sawtooth": waves.sawtooth(cycle),
        "triangle": waves.sawtooth(cycle, 0.5),
        "ramp": time,
        "breathing": np.sin(cycle / 5) + 0.3 * np.sin(cycle / 2.5) + 0.01 * white,
        "pulse": np.exp(-(((phase - 0.25) / 0.09) ** 2)) + 0.4 * np.exp(-(((phase - 0.5) / 0.12) ** 2)) + 0.005 * white,
        "spikes": (np.diff(phase, prepend=0) < 0) + 0.002 * white,
    }


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("length_s", [6, 20])
def test_every_kind_of_ecg_is_readable(fs, length_s):
    for kind in KINDS:
        raw, beats = ecg(kind, 60, fs)
        assert set(assess(raw, fs, beats, length_s)) == {""}, kind


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("length_s", [6, 20])
def test_nothing_else_is_readable(fs, length_s):
    signals = other_signals(np.arange(length_s * fs) / fs, np.random.default_rng(fs))
    assert [name for name, raw in signals.items() if assess(raw, fs) == [""]] == []


def test_reasons_tell_noise_from_other_waves():
    signals = other_signals(np.arange(7200) / 360, np.random.default_rng(0))
    assert assess(signals["white"], 360) == ["noise"]
    assert assess(signals["sine"], 360) == assess(signals["pulse"], 360) == ["not an ECG"]


NARROW, WIDE = waveforms.NARROW, waveforms.VENTRICULAR


@pytest.mark.parametrize(
    ("times", "shapes"),
    [
        (np.cumsum([0.5, 1.1] * 12), (WIDE[0], NARROW)),
        (np.cumsum([0.5, 1.1] * 12), (WIDE[0], NARROW, WIDE[1], NARROW, waveforms.RBBB, NARROW)),
        (np.arange(1, 20, 3.0), (WIDE[1],)),
        (np.r_[0.5:6:0.8, 14:20:0.8], (NARROW,)),
        (np.arange(0.3, 20, 0.3), (NARROW,)),
        (np.arange(0.3, 20, 0.35), (WIDE[0],)),
    ],
    ids=["bigeminy", "multiform", "20 per minute", "8 s pause", "200 per minute", "ventricular tachycardia"],
)
def test_arrhythmia_is_not_taken_for_a_bad_signal(times, shapes):
    raw, beats = rhythm(times, shapes)
    assert assess(raw, 360, beats) == [""]


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-1, 0), (1e-9, 0), (1e6, 0), (200, 1e6)])
def test_each_fault_has_its_reason_in_any_units(gain, offset):
    raw, beats = ecg(seconds=160)
    windows = raw.reshape(8, -1)
    windows[1] = 0.3
    windows[2, 2000:] = np.nan
    windows[3] = windows[3].clip(-0.1, 0.2)
    windows[4] = np.random.default_rng(0).normal(0, 0.3, 7200)
    windows[5, 3000:5000] = np.nan
    beats = np.delete(beats, np.flatnonzero(beats // 7200 == 6)[2:])
    expected = ["", "flat", "mostly gap", "clipped", "noise", "", "too few beats", ""]
    assert assess(gain * raw + offset, 360, beats, 20) == expected


def test_noise_that_hides_beats_is_no_pause():
    raw, beats = ecg()
    raw[3000:4500] = np.random.default_rng(0).normal(0, 0.5, 1500)
    assert assess(raw, 360, beats[(beats < 3000) | (beats > 4500)]) == ["noise"]


def test_hum_wander_coarse_steps_and_one_spike_leave_it_readable():
    raw, beats = ecg()
    time = np.arange(len(raw)) / 360
    spiked = np.where(np.arange(len(raw)) == 1000, 100, raw)
    for changed in (raw + 0.3 * np.sin(100 * np.pi * time), raw + 2 * np.sin(2 * time), np.round(raw * 20), spiked):
        assert assess(changed, 360, beats) == [""]


def test_wide_beats_under_hiss_are_readable_until_it_drowns_them():
    raw, beats = ecg("LBBB")
    hiss = raw.std() * np.random.default_rng(0).normal(size=len(raw))
    assert [assess(raw + level * hiss, 360, beats)[0] for level in (0.45, 2)] == ["", "noise"]


def test_the_baseline_of_a_noiseless_ecg_is_no_rail():
    phase = np.arange(7200) / 360 % 1
    raw = np.exp(-(((phase - 0.3) / 0.015) ** 2)) + 0.3 * np.exp(-(((phase - 0.55) / 0.05) ** 2))
    assert assess(raw.round(3), 360, np.arange(108, 7200, 360)) == [""]


def test_windows_of_several_lengths_and_none():
    raw, beats = ecg(seconds=47)
    none = np.empty((0, 2), dtype=int)
    bounds = np.array([[0, 7200], [7200, 14401], [14401, len(raw)]])
    assert assess_windows(raw, bandpass(raw, 360), 360, bounds, beats, none) == ["", "", ""]
    assert assess_windows(raw, raw, 360, none, beats, none) == []
