import numpy as np
import pytest

from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.simulate import KINDS, simulate_ecg
from ecgsift.datasets.window_labels import label_windows
from ecgsift.errors import InputError, UsageError
from ecgsift.io import read_record

WINDOWS = np.array([[0, 7200], [7200, 14400], [14400, 21600]])


def mean_beat(kind, symbol, lead):
    """From 250 ms before the beat to 250 ms after, at 1 kHz."""
    record, beats = simulate_ecg(kind, 30, fs=1000)
    at = beats.samples[beats.symbols == symbol][:-1]
    beat = record.signals[at[:, None] + np.arange(-250, 250), lead].mean(axis=0)
    return beat - beat[0]


def test_a_seed_is_a_patient():
    first, again, other = (simulate_ecg("PVC", 10, seed=seed).record.signals for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.2)


def test_beats_do_not_depend_on_rate_or_length():
    short, long = simulate_ecg("APB", 20, 128).annotations, simulate_ecg("APB", 40, 1000).annotations
    assert np.allclose(short.samples / 128, long.samples[: len(short.samples)] / 1000, atol=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_every_window_has_the_label_of_its_kind(kind):
    record, annotations = simulate_ecg(kind, seed=3)
    assert record.leads == ("II", "V1")
    assert record.signals.shape == (21600, 2)
    assert set(label_windows(annotations, WINDOWS)) == {"normal" if kind == "AF" else kind}
    assert annotations.atrial_fibrillation.tolist() == ([[0, 21600]] if kind == "AF" else [])


def test_a_ventricular_pause_compensates_and_an_atrial_one_does_not():
    for kind, symbol, expected in (("PVC", "V", 2.0), ("APB", "A", 1.75)):
        beats = simulate_ecg(kind, 120).annotations
        at, rr = np.flatnonzero(beats.symbols[:-1] == symbol), np.median(np.diff(beats.samples))
        assert np.mean(beats.samples[at] - beats.samples[at - 1]) < 0.75 * rr
        assert np.mean(beats.samples[at + 1] - beats.samples[at - 1]) / rr == pytest.approx(expected, abs=0.1)


def test_rr_varies_a_little_in_sinus_rhythm_and_a_lot_in_af():
    rr = {kind: np.diff(simulate_ecg(kind).annotations.samples) for kind in ("normal", "AF")}
    assert 0.005 < rr["normal"].std() / rr["normal"].mean() < 0.06
    assert rr["AF"].std() / rr["AF"].mean() > 0.15


def test_shapes_follow_the_textbook():
    def width_ms(kind, symbol):
        size = np.hypot(mean_beat(kind, symbol, 0), mean_beat(kind, symbol, 1))[170:380]
        return np.ptp(np.flatnonzero(size > 0.12 * size.max()))

    assert width_ms("normal", "N") < 100
    assert min(width_ms(*beat) for beat in (("LBBB", "L"), ("RBBB", "R"), ("PVC", "V"), ("paced", "/"))) > 110
    assert mean_beat("LBBB", "L", 1)[250:300].max() < -0.5
    assert mean_beat("RBBB", "R", 1)[300:325].min() > 0.4
    assert np.abs(np.diff(mean_beat("paced", "/", 0)[170:195])).max() > 0.15
    assert mean_beat("normal", "N", 0)[70:130].max() > 0.08
    assert np.diff(mean_beat("APB", "A", 0)[[110, 190]]) > 0.03


@pytest.mark.parametrize("arguments", [{"kind": "pvc"}, {"duration_s": 0}, {"duration_s": np.nan}, {"fs": -1}])
def test_wrong_arguments(arguments):
    with pytest.raises(UsageError):
        simulate_ecg(**arguments)


def test_too_short_for_a_beat():
    assert len(simulate_ecg(duration_s=0.2).annotations.samples) == 0


def test_cohort_has_every_kind_in_every_fold():
    cohort = load_dataset("simulated")
    assert cohort.simulated
    assert len({entry.patient for entry in cohort.entries}) == 28
    found = set()
    for entry in cohort.entries:
        annotations = read_annotations(entry.path, entry.annotator, read_record(entry.path).n_samples)
        found.add(
            (entry.fold, "AF" if len(annotations.atrial_fibrillation) else label_windows(annotations, WINDOWS)[0])
        )
    assert found == {(fold, kind) for fold in range(4) for kind in KINDS}


def test_cohort_mends_a_missing_file_and_keeps_the_rest():
    first, second = (entry.path.with_suffix(".dat") for entry in load_dataset("simulated").entries[:2])
    content, written = first.read_bytes(), second.stat().st_mtime_ns
    first.unlink()
    load_dataset("simulated")
    assert first.read_bytes() == content
    assert second.stat().st_mtime_ns == written


def test_cohort_needs_a_writable_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "file"))
    with pytest.raises(InputError, match="ECGSIFT_CACHE"):
        load_dataset("simulated")
