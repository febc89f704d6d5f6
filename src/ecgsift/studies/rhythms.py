"""Episodes against rhythm annotations, and short strips against their one rhythm, through `score`."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.arrays import Strings
from ecgsift.datasets.annotations import Annotations, read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.evaluation.episodes import compare_rhythm
from ecgsift.evaluation.matching import match_beats
from ecgsift.io import open_record
from ecgsift.labels import UNREADABLE
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.preprocess.waveform import STEP_S, step_spans
from ecgsift.scoring import score
from ecgsift.stages import leave_out_evidence
from ecgsift.studies.study import Halves, Study, model_for
from ecgsift.tasks.rhythm_truth import annotated_rhythms
from ecgsift.tasks.task import Reference
from ecgsift.timeline import as_spans
from ecgsift.training.records import beat_classes

USUAL_DATA = ("mitdb", "vfdb", "cudb", "nsrdb", "ptb-xl", "ptbxl-subset")
GROUPS = {
    "VT or VF": ("VT", "VF"),
    "AF or flutter": ("AF", "flutter"),
    "AF": ("AF",),
    **{name: (name,) for name in ("SVT", "bigeminy", "trigeminy", "AV_block", "asystole")},
}
_MAIN_GROUPS = ("VT or VF", "AF or flutter")  # these are also given by data set
_ALARMS = ("VT", "VF", "asystole")
_STRIP_S = 12.0  # a record up to this long is judged as a whole
_FULLY_MARKED_SHARE = 0.99  # of a record's time
_DAY_S = 86_400

Row = dict[str, Any]


def study_rhythms(datasets: Sequence[Dataset], model: Model | Halves, workers: Workers) -> Study:
    """Score every record that has a known rhythm, and compare."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for dataset in datasets:
        entries = [entry for entry in dataset.entries if entry.annotator or entry.rhythm]
        compare = partial(_compare, model=model, labels_beats=dataset.labels_beats)
        for entry, found in zip(entries, workers.map(compare, entries, f"Scoring {dataset.name}"), strict=True):
            for kind, row in found:
                rows[kind].append({"dataset": dataset.name, "record": entry.name} | row)
    if not rows:
        raise InputError(f"{datasets[0].name}: no record has a known rhythm. Give a data set with rhythm annotations.")
    summaries = {"duration": _sum_durations, "strip": _sum_strips, "noise": _sum_noise, "healthy": _sum_healthy}
    summaries["without"] = _sum_without
    parts = [summarize(pd.DataFrame(rows[kind])) for kind, summarize in summaries.items() if kind in rows]
    return Study(
        {name: table for part in parts for name, table in part.tables.items()},
        {name: float(value) for part in parts for name, value in part.metrics.items() if np.isfinite(value)},
        {name: file for part in parts for name, file in part.files.items()},
    )


def _compare(entry: Entry, model: Model | Halves, labels_beats: bool) -> list[tuple[str, Row]]:
    """Return a record's rows, each with the kind of test that it belongs to."""
    source = open_record(entry.path)
    result = score(source, model_for(entry, model))
    assert result.timeline is not None
    middles = step_spans(result.timeline.duration_s).mean(axis=1)
    reported = result.timeline.tracks["episodes"].over(as_spans(middles)).labels
    if result.timeline.duration_s <= _STRIP_S:
        called_af = np.isin(reported, GROUPS["AF or flutter"]).mean() > 0.5
        return [("strip", {"truth": entry.rhythm, "called_af": called_af})] if entry.rhythm else []

    annotations = read_annotations(entry.path, entry.annotator, source.n_samples) if entry.annotator else None
    reference = Reference(source.fs, annotations, rhythm=entry.rhythm)
    truth = annotated_rhythms(reference, np.rint(middles * source.fs).astype(int))
    is_noise = truth == UNREADABLE
    rows: list[tuple[str, Row]] = [
        ("duration", {"rhythm": name} | compare_rhythm(truth, reported, ~is_noise, GROUPS[name], STEP_S))
        for name in _list_known_groups(truth, labels_beats)
    ]
    for stage, timeline in leave_out_evidence(result.timeline).items():
        others = timeline.tracks["episodes"].over(as_spans(middles)).labels
        rows += [
            (
                "without",
                {"without": stage, "rhythm": name} | compare_rhythm(truth, others, ~is_noise, GROUPS[name], STEP_S),
            )
            for name in _list_known_groups(truth, labels_beats)
        ]
    if is_noise.any():
        alarms = np.isin(reported, _ALARMS) & is_noise
        rows.append(("noise", {"noise_s": STEP_S * is_noise.sum(), "alarm_s": STEP_S * alarms.sum()}))
    if annotations and entry.rhythm == "sinus":
        seconds = {
            "readable_s": STEP_S * np.sum(reported != UNREADABLE),
            "sinus_s": STEP_S * np.sum(reported == "sinus"),
        }
        rows.append(("healthy", _count_false_ectopy(result.beats, annotations, source.fs) | seconds))
    return rows


def _list_known_groups(truth: Strings, labels_beats: bool) -> list[str]:
    """Return the `GROUPS` that a record's annotations say enough about."""
    if np.mean(truth != "") > _FULLY_MARKED_SHARE:
        return list(GROUPS)
    # Where a data set marks only the ventricular rhythms, the rest is known not to be those, and nothing more.
    return [] if labels_beats else ["VT or VF"]


def _count_false_ectopy(beats: pd.DataFrame, annotations: Annotations, fs: float) -> Row:
    beats = beats[beats["sample"] <= annotations.samples.max(initial=0)]
    matches = match_beats(annotations.samples, beats["sample"].to_numpy(), fs)
    truth = np.append(beat_classes(annotations), "none")[matches]  # a false detection's match is -1
    wrong = beats["label"][beats["label"] != truth]
    return {"beats": len(annotations.samples), "false_s": (wrong == "S").sum(), "false_v": (wrong == "V").sum()}


def _sum_durations(by_record: pd.DataFrame) -> Study:
    total = _by_duration(by_record, ["rhythm"])
    by_dataset = _by_duration(by_record[by_record["rhythm"].isin(_MAIN_GROUPS)], ["rhythm", "dataset"])
    return Study(
        {"rhythms.csv": ("By duration, gross over all records", total), "by_dataset.csv": ("By data set", by_dataset)},
        {f"{row.rhythm} {key}": getattr(row, key) for row in total.itertuples() for key in ("se", "ppv")},
        {"by_record.csv": by_record.round(1)},
    )


def _sum_without(by_record: pd.DataFrame) -> Study:
    table = _by_duration(by_record, ["without", "rhythm"])[["without", "rhythm", "se", "ppv", "found_episodes"]]
    return Study({"without.csv": ("Without one stage of evidence", table)}, {})


def _by_duration(by_record: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    total = by_record.groupby(keys, sort=False).sum(numeric_only=True)
    columns = {
        "seconds": total["true_s"].round().astype(int),
        "se": total["right_s"] / total["true_s"],
        "ppv": total["right_s"] / total["reported_s"],
        **{name: total[name] for name in ("episodes", "found_episodes", "short_runs", "found_short_runs")},
        "false_per_24h": _DAY_S * total["false_episodes"] / total["counted_s"],
    }
    return pd.DataFrame(columns).reset_index()


def _sum_strips(strips: pd.DataFrame) -> Study:
    by_truth = strips.groupby("truth", as_index=False)["called_af"].agg(strips="size", called_af="sum")
    by_truth["share"] = by_truth["called_af"] / by_truth["strips"]
    is_af, called = strips["truth"].isin(GROUPS["AF or flutter"]), strips["called_af"]
    figures = {"se": called[is_af].mean(), "specificity": 1 - called[~is_af].mean()}
    counts = {"af_strips": is_af.sum(), "other_strips": (~is_af).sum(), "false_af": called[~is_af].sum()}
    tables = {
        "strips.csv": ("Strips that are over half AF or flutter, by their true rhythm", by_truth),
        "strip_totals.csv": ("The same in total", pd.DataFrame([counts | figures])),
    }
    return Study(tables, {f"strips {name}": value for name, value in figures.items()})


def _sum_noise(noise: pd.DataFrame) -> Study:
    total = noise.groupby("dataset", as_index=False)[["noise_s", "alarm_s"]].sum()
    return Study({"noise.csv": ("Annotated noise that is called VT, VF or asystole", total)}, {})


def _sum_healthy(healthy: pd.DataFrame) -> Study:
    total = healthy.groupby("dataset", as_index=False)[["beats", "false_s", "false_v", "readable_s", "sinus_s"]].sum()
    total["in_sinus"] = total.pop("sinus_s") / total["readable_s"]
    total["per_1000"] = 1000 * (total["false_s"] + total["false_v"]) / total["beats"]
    metrics = {"false ectopy per 1000": total["per_1000"].mean(), "healthy in sinus": total["in_sinus"].mean()}
    title = "Healthy people: false S and V beats, and the share of their readable time in sinus rhythm"
    return Study({"healthy.csv": (title, total)}, metrics, {"healthy_by_record.csv": healthy.round(1)})
