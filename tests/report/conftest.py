import numpy as np
import pandas as pd
import pytest

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.io.record import Record
from ecgsift.labels import AAMI_CLASS
from ecgsift.result import Result
from ecgsift.summary import summarize

FS = 250
MODEL_INFO = {
    "classifier": "lda",
    "trained_on": ["ward"],
    "simulated": False,
    "split": "patient",
    "accuracy": 0.875,
    "macro_f1": 0.81,
}


def _window(spec, length_s):
    """Return the samples, beats, beat labels and table row of a window such as ``PVC``, ``AF`` or ``flat``."""
    kind = {"pause": "normal", "run": "PVC"}.get(spec, spec)
    row = {"label": "normal" if kind == "AF" else kind, "confidence": 0.9, "reason": ""}
    row["flags"] = {"AF": "possible_af", "pause": "pause;bradycardia", "run": "ventricular_run"}.get(spec, "")
    if kind in ("flat", "mostly gap", "noise"):
        noise = np.random.default_rng(0).normal(size=length_s * FS)
        signal = noise * {"flat": 0, "mostly gap": np.nan, "noise": 1}[kind]
        false_beats = np.arange(100, len(signal), 200)[: None if kind == "noise" else 0]
        return signal, false_beats, ["Q"] * len(false_beats), row | {"label": "unreadable", "reason": kind}
    record, truth = simulate_ecg(kind, length_s, FS)
    signal, samples, labels = record.signals[:, 0], truth.samples, [AAMI_CLASS[s] for s in truth.symbols]
    if spec == "pause":
        signal[samples[2] + 110 : samples[7] - 70] = signal[samples[2] + 110]
        samples, labels = np.delete(samples, range(3, 7)), labels[4:]
    if spec == "run":
        labels[-6:-2] = "VVVV"
    return signal, samples, labels, row


@pytest.fixture(scope="session")
def scored():
    """`scored("PVC", "flat")` gives the Result of simulated windows with their true labels, and their Record."""

    def build(*specs, length_s=20, repeats=1, **summary):
        signals, samples, labels, rows = zip(*(_window(spec, length_s) for spec in specs), strict=True)
        record = Record(np.concatenate(signals), FS, ("II",))
        once = np.concatenate([at + i * length_s * FS for i, at in enumerate(samples)])
        at = (once + record.n_samples * np.arange(repeats)[:, None]).ravel()
        windows = pd.DataFrame(rows * repeats)
        windows["start_s"] = np.arange(len(windows)) * float(length_s)
        windows["end_s"] = windows["start_s"] + length_s
        owner = at // (length_s * FS)
        readable = (windows["label"] != "unreadable").to_numpy()[owner]
        rr = np.where(readable & np.roll(readable, 1), np.diff(at, prepend=np.nan) / FS, np.nan)
        rr[1:][np.diff(owner) > 1] = np.nan
        beats = pd.DataFrame({"sample": at, "time_s": at / FS, "confidence": 0.9, "rr_s": rr, "readable": readable})
        beats["label"] = np.tile(np.array([label for own in labels for label in own], dtype=str), repeats)
        windows["mean_hr_bpm"] = 60 / beats["rr_s"].groupby(owner).mean()
        facts = {"fs": FS, "lead": "II", "duration_s": len(windows) * length_s, "warnings": [], "model": "ward.skops"}
        summary = summarize(beats, windows) | facts | {"model_info": MODEL_INFO} | summary
        return Result("holter", beats, windows, summary), record

    return build
