"""The RMSSD that score gives, against that of the annotated beats."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.evaluation.matching import match_beats
from ecgsift.io import open_record
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.scoring import score
from ecgsift.studies.study import Study
from ecgsift.training.records import beat_classes
from ecgsift.training.seen import find_seen
from ecgsift.variability import measure_time_domain
from ecgsift.views.normal_intervals import NN_RANGE_S, normal_intervals

USUAL_DATA = ("svdb", "nsrdb")
_CLOSE_SHARE, _CLOSE_MS = 0.25, 8.0  # within either, two values agree


def study_hrv(datasets: Sequence[Dataset], model: Model, workers: Workers) -> Study:
    """Count the records whose RMSSD agrees with that of the annotations' successive N-N intervals.

    Annotations also call the beats of fibrillation N. So a second reference takes only the intervals that score kept,
    and shows what is due to the timing of the beats and to ectopic ones that were missed.
    """
    entries = [(dataset.name, entry) for dataset in datasets for entry in dataset.entries if entry.annotator]
    if not entries:
        raise InputError(f"{datasets[0].name}: no record has annotated beats. Use --dataset svdb.")
    found = pd.DataFrame(workers.map(partial(_measure, model=model), [entry for _, entry in entries], "Measuring"))
    found.insert(0, "dataset", [name for name, _ in entries])

    def excess(reference: str) -> pd.Series:
        return (found["rmssd_ms"] - found[reference]) / np.maximum(_CLOSE_SHARE * found[reference], _CLOSE_MS)

    verdicts = {
        "agree": excess("annotated_ms").abs() <= 1,
        "too_high": excess("annotated_ms") > 1,
        "too_low": excess("annotated_ms") < -1,
        "no_value": excess("annotated_ms").isna(),
        "agree_where_kept": excess("annotated_where_kept_ms").abs() <= 1,
    }
    groups = found.assign(records=1, **verdicts).groupby("dataset", sort=False)
    table = groups[["records", *verdicts, "nn_intervals", "doubtful_intervals"]].sum()
    metrics = {f"{name}_{key}": row[key] / row["records"] for name, row in table.iterrows() for key in verdicts}
    title = f"Records whose RMSSD is within {_CLOSE_SHARE:.0%} or {_CLOSE_MS:g} ms of the annotations'"
    seen = find_seen(datasets, model, workers) & {entry for _, entry in entries}
    caution = f"The model was trained on {len(seen)} of these {len(entries)} records, which flatters its beat labels."
    return Study({"hrv.csv": (title, table.reset_index())}, metrics, {"records.csv": found}, (caution,) if seen else ())


def _measure(entry: Entry, model: Model) -> dict[str, Any]:
    source = open_record(entry.path)
    result, truth = score(source, model), read_annotations(entry.path, str(entry.annotator), source.n_samples)
    is_normal, rr_s = beat_classes(truth) == "N", np.diff(truth.samples, prepend=np.nan) / source.fs
    # A longer interval is mostly a stretch that was left unannotated.
    nn_s = np.where(is_normal & np.roll(is_normal, 1) & (rr_s < NN_RANGE_S[1]), rr_s, np.nan)
    matches = match_beats(truth.samples, result.beats["sample"].to_numpy(), source.fs)
    is_kept = np.isin(np.arange(len(nn_s)), matches[np.isfinite(normal_intervals(result.beats, result.timeline))])
    return {
        "record": entry.name,
        "rmssd_ms": np.nan if result.summary["rmssd_ms"] is None else result.summary["rmssd_ms"],
        "annotated_ms": round(measure_time_domain(nn_s)["rmssd_ms"], 1),
        "annotated_where_kept_ms": round(measure_time_domain(np.where(is_kept, nn_s, np.nan))["rmssd_ms"], 1),
    } | {name: result.summary[name] for name in ("nn_intervals", "doubtful_intervals")}
