"""From a recording to its labelled beats and windows."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.errors import InputError, UsageError
from ecgsift.features.extraction import extract_features, second_lead
from ecgsift.features.windows import window_of
from ecgsift.flags import flag_windows
from ecgsift.io import open_record
from ecgsift.io.leads import pick_lead, standard_lead
from ecgsift.io.record import Source
from ecgsift.labels import UNREADABLE, WINDOW_CLASSES
from ecgsift.models.model import AF_THRESHOLD, Model
from ecgsift.models.storage import load_model, load_pretrained
from ecgsift.result import Result
from ecgsift.summary import summarize
from ecgsift.tracking import fetch_model, find_champion

LOWEST_TRAINED_HZ = 100


def resolve_model(model: Model | str | Path | None = None) -> Model:
    """Load a model from a file, an MLflow URI or folder, or ``"pretrained"``.

    By default: the champion trained on real data, or where there is none the model that comes with the package.
    """
    if isinstance(model, Model):
        return model
    name = (find_champion() or "pretrained") if model is None else str(model)
    if name == "pretrained" and not isinstance(model, Path):
        return load_pretrained()
    in_mlflow = name.startswith(("models:", "runs:")) or Path(name).is_dir()
    return load_model(fetch_model(name) if in_mlflow else name, name)


def score(
    path_or_record: str | Path | Source,
    model: Model | str | Path | None = None,
    *,
    fs: float | None = None,
    lead: str | None = None,
    units: str | None = None,
) -> Result:
    """Label the beats and windows of a recording.

    Parameters
    ----------
    path_or_record
        A file in any format of docs/input-formats.md, or a `Record`.
    model
        See `resolve_model`. When scoring many recordings, resolve it once.
    fs, units
        For a file that does not state its rate in Hz or its units.
    lead
        By default lead II, or else the first.

    Examples
    --------
    >>> from ecgsift.datasets.simulate import simulate_ecg
    >>> score(simulate_ecg("PVC", duration_s=40).record, "pretrained").windows["label"].tolist()
    ['PVC', 'PVC']
    """
    if isinstance(path_or_record, str | Path):
        source = open_record(path_or_record, fs, lead=lead, units=units)
    elif hasattr(path_or_record, "n_samples") and fs is None and units is None:
        source = path_or_record
    else:
        raise UsageError("Pass a file's path, or a Record(signals, fs) without `fs` and `units`.")
    model, channel = resolve_model(model), pick_lead(source, lead)
    beats, windows, reversed_share = _label(source, channel, model)
    second = second_lead(source, channel) if model.config.features.second_lead else None
    summary = summarize(beats, windows) | {
        "fs": source.fs,
        "lead": source.leads[channel],
        "second_lead": None if second is None else source.leads[second],
        "duration_s": round(source.n_samples / source.fs, 3),
        "model": model.name,
        "model_info": model.info,
        "warnings": [
            *source.warnings,
            *_warnings(source.leads[channel], source.fs, model.info, windows, reversed_share),
        ],
    }
    return Result(source.name, beats, windows, summary)


def _label(source: Source, channel: int, model: Model) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """Return the beats, the windows, and the share of readable windows in which the lead is reversed."""
    stretches, upside_down = [], 0
    for found in extract_features(source, channel, model.config, spectra=model.needs_spectra):
        try:
            prediction = model.predict(found.windows, found.beats, window_of(found.samples, found.bounds))
        except KeyError:
            raise InputError(f"{model.name}: the model needs features that this ecgsift lacks. Upgrade it.") from None
        stretches.append((found.samples, found.rr, found.bounds, np.array(found.reasons, dtype=object), *prediction))
        upside_down += found.reversed * found.reasons.count("")
    samples, rr, bounds, reasons, labels, scores, beat_labels, beat_scores, af = map(
        np.concatenate, zip(*stretches, strict=True)
    )

    readable, window = reasons == "", window_of(samples, bounds)
    counted = readable[window]  # beats after the last window share its verdict
    bad_before = np.cumsum(~readable)[window]
    rr = np.where(counted & np.append(False, counted[:-1] & (np.diff(bad_before) == 0))[: len(rr)], rr, np.nan)
    beat_labels = np.where(counted, beat_labels, "Q")
    beats = {
        "sample": samples,
        "time_s": np.round(samples / source.fs, 4),
        "label": beat_labels,
        "confidence": np.where(counted, model.beat_calibration.confidence(beat_scores), 0).round(3),
        "rr_s": rr.round(4),
        "readable": counted,
    }

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(window[window >= 0], values[window >= 0], len(bounds))

    with np.errstate(invalid="ignore"):
        heart_rate = (60 * total(np.isfinite(rr)) / total(np.nan_to_num(rr))).round(1)
    windows = {
        "start_s": np.round(bounds[:, 0] / source.fs, 4),
        "end_s": np.round(bounds[:, 1] / source.fs, 4),
        "label": np.where(readable, labels, UNREADABLE),
        "confidence": np.where(readable, model.window_calibration.confidence(scores), 0).round(3),
        "flags": flag_windows(readable & (af >= AF_THRESHOLD), heart_rate, beat_labels, rr, window),
        "reason": reasons.astype(str),
        "beats": total(counted).astype(int),
        "s_beats": total(beat_labels == "S").astype(int),
        "v_beats": total(beat_labels == "V").astype(int),
        "mean_hr_bpm": heart_rate,
    }
    return pd.DataFrame(beats), pd.DataFrame(windows), upside_down / max(readable.sum(), 1)


def _warnings(lead: str, fs: float, info: dict[str, Any], windows: pd.DataFrame, reversed_share: float) -> list[str]:
    warnings, standard, known = [], standard_lead(lead), info.get("leads") or []
    if known and standard not in known:
        found = f"This is lead {lead}" if standard else f"The file does not say which lead {lead!r} is"
        warnings.append(
            f"{found}, and the model was trained on lead {' and '.join(known)}. "
            "On other leads, LBBB, RBBB and paced labels are less reliable."
        )
    if fs < LOWEST_TRAINED_HZ:
        warnings.append(
            f"At {fs:g} Hz the QRS is blurred, and may pass for a block. The model knows {LOWEST_TRAINED_HZ} Hz and up."
        )
    if reversed_share >= 0.5:
        warnings.append("The lead looks reversed, and was turned upright for scoring. Check the electrodes.")
    if unreadable := int((windows["label"] == UNREADABLE).sum()):
        warnings.append(
            f"{unreadable} of {len(windows)} windows are unreadable, and left out of counts and heart rates."
        )
    if unreadable == len(windows):
        warnings.append(f"Nothing could be read as an ECG. Check the lead, and that the rate is {fs:g} Hz.")
    if unknown := [name for name in WINDOW_CLASSES if name not in info.get("classes", WINDOW_CLASSES)]:
        warnings.append(
            f"The model was trained without {', '.join(unknown)} windows, and will call them something else. "
            "--model pretrained knows all six classes."
        )
    if info.get("simulated"):
        warnings.append("The model was trained on simulated signals: its labels say little about real recordings.")
    if info.get("split") == "mixed":
        warnings.append(
            "The model was tested on its own training patients: its accuracy and confidences are optimistic."
        )
    return warnings
