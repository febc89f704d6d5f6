"""How many windows of a data set are unreadable, and how much of its time."""

import numpy as np
import pandas as pd

from ecgsift.config import Config
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.window_labels import label_windows
from ecgsift.features.survey import survey_recording
from ecgsift.features.windows import cover_with_windows, window_bounds
from ecgsift.io import open_record
from ecgsift.io.leads import pick_lead
from ecgsift.parallel import Workers
from ecgsift.preprocess.quality import REASONS
from ecgsift.preprocess.readability import READABLE, explain_windows

# The noise stress records are clean for five minutes, then noisy and clean by turns for two minutes each.
_CLEAN_S, _TURN_S = 300, 120


def assess_entry(entry: Entry) -> pd.DataFrame:
    """Return ``record``, ``start_s``, ``reason``, ``length_s`` and ``readable_s`` for each window of a record.

    With beat annotations, these are the full windows that the beats label. Without, they are all that score labels.
    """
    source, config = open_record(entry.path), Config()
    survey, fs = survey_recording(source, pick_lead(source), config), source.fs
    bounds = cover_with_windows(source.n_samples, fs, config.windows)
    if entry.annotator and not entry.label:
        bounds = window_bounds(source.n_samples, fs, config.windows)
        labels = label_windows(read_annotations(entry.path, entry.annotator, source.n_samples), bounds)
        bounds = bounds[(labels != "") & (bounds[:, 1] - bounds[:, 0] >= int(config.windows.length_s * fs))]
    seconds = survey.quality.seconds(bounds / fs)
    columns = {
        "record": entry.name,
        "start_s": bounds[:, 0] / fs,
        "reason": explain_windows(survey.quality, survey.beats / fs, bounds / fs),
        "length_s": seconds.sum(axis=1).round(3),
        "readable_s": seconds[:, survey.quality.classes.index(READABLE)].round(3),
    }
    return pd.DataFrame(columns)


def assess_dataset(dataset: Dataset, workers: Workers) -> pd.DataFrame:
    """Return `assess_entry` of every record, with ``dataset`` and the ``part`` of it that each window belongs to.

    The noise stress records are parted by their signal-to-noise ratio; any other data set has the one part ``all``.
    """
    windows = pd.concat(workers.map(assess_entry, dataset.entries, f"Quality of {dataset.name}"), ignore_index=True)
    windows.insert(0, "part", "all")
    windows.insert(0, "dataset", dataset.name)
    if dataset.name != "nstdb":
        return windows
    snr_db = pd.to_numeric(windows["record"].str[4:].str.replace("_", "-"), errors="coerce")
    noisy = (windows["start_s"] >= _CLEAN_S) & ((windows["start_s"] - _CLEAN_S) // _TURN_S % 2 == 0)
    windows["part"] = snr_db.map("SNR {:g} dB".format).where(noisy, "no added noise")
    least_noise_first = snr_db.astype(float).where(noisy, np.inf).sort_values(ascending=False, kind="stable")
    return windows.loc[least_noise_first.index]


def count_unreadable(windows: pd.DataFrame) -> pd.DataFrame:
    """Return one row per data set and part: its windows, how many are unreadable, their share, and why."""
    marks = {"windows": 1, "unreadable": windows["reason"] != "", **{why: windows["reason"] == why for why in REASONS}}
    table = pd.DataFrame(marks).groupby([windows["dataset"], windows["part"]], sort=False).sum()
    table.insert(2, "unreadable_pct", 100 * table["unreadable"] / table["windows"])
    seconds = windows.groupby(["dataset", "part"], sort=False)[["readable_s", "length_s"]].sum()
    table["unreadable_time_pct"] = 100 * (1 - seconds["readable_s"] / seconds["length_s"])
    return table.reset_index()
