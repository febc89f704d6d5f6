"""Brief noise and short tails, through `score`."""

import numpy as np
import pytest

from ecgsift import Record, read_record, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.preprocess.filters import bandpass

FS = 360


def movement(seconds, height, seed):
    noise = bandpass(np.random.default_rng(seed).normal(size=20 * FS), FS, 1, 11, 2, 3)[FS:][: round(seconds * FS)]
    return noise * height / np.ptp(noise)


@pytest.mark.parametrize("hides_beats", [False, True])
@pytest.mark.parametrize(("seconds", "height"), [(2, 2), (2, 8), (5, 3)])
def test_a_burst_holds_no_ectopic_beat_and_no_pause_and_spares_its_window(steady, seconds, height, hides_beats):
    starts, level = (0, 27, 59, 109, 160 - seconds), np.median(steady)
    for start in starts:
        place = slice(start * FS, (start + seconds) * FS)
        steady[place] = (level if hides_beats else steady[place]) + movement(seconds, height, start)
    result = score(Record(steady, FS, "II"))
    assert set(result.windows["label"]) == {"normal"} and "pause" not in result.summary["flags"]
    assert set(result.beats["label"][~result.beats["readable"]]) <= {"Q"}
    assert result.summary["beat_counts"]["V"] == result.summary["beat_counts"]["S"] == 0
    assert result.summary["longest_rr_s"] < 1.2

    found = result.timeline.tracks["quality"].spans_of(["noise"])
    assert found == pytest.approx(np.array([(start, start + seconds) for start in starts]), abs=1)
    assert result.windows["readable_s"].sum() == pytest.approx(result.summary["readable_s"], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_tail_of_noise_is_unreadable_and_gives_no_v(steady, seed):
    signal = steady[: round(25.5 * FS)]
    signal[20 * FS :] = np.random.default_rng(seed).normal(np.median(signal), 0.5, len(signal) - 20 * FS)
    summary = score(Record(signal, FS, "II")).summary
    assert (summary["label_with_flags"], summary["beat_counts"]["V"]) == ("normal", 0)
    assert summary["unreadable_s"]["noise"] == pytest.approx(5.5, abs=0.8)


def test_an_ectopic_beat_in_a_short_tail_counts():
    (plain, _), (ectopic, truth) = simulate_ecg("normal", 20), simulate_ecg("PVC", 5.5)
    result = score(Record(np.vstack([plain.signals, ectopic.signals]), FS, plain.leads))
    assert result.windows[["end_s", "label"]].to_numpy().tolist() == [[25.5, "PVC"]]
    assert result.windows["beats"].sum() == result.summary["beats"] == len(result.beats)
    assert result.windows["v_beats"].sum() >= np.sum(truth.symbols == "V") > 0


def test_a_real_ventricular_run_in_a_short_tail_is_flagged(real_data):
    record = read_record(real_data("mitdb") / "205")
    result = score(Record(record.signals[277 * FS : round(302.9 * FS)], FS, record.leads))
    assert result.summary["label"] == "PVC" and "ventricular_run" in result.summary["flags"]
    assert result.summary["readable_s"] == pytest.approx(25.9, abs=0.01)


def test_beats_count_in_the_readable_part_of_an_unreadable_window():
    record, truth = simulate_ecg("PVC", 40)
    signal = record.signals[:, 0]
    signal[20 * FS : 32 * FS] += movement(12, 8, 0)
    window = score(Record(signal, FS, "II")).windows.iloc[1]
    assert (window["label"], window["reason"]) == ("unreadable", "noise")
    assert window["v_beats"] >= np.sum(truth.symbols[truth.samples > 33 * FS] == "V") > 0
