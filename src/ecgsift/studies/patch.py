"""Twelve rhythms on patch strips against a committee's, with single cardiologists beside them, through `score`."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Strings
from ecgsift.datasets import irhythm
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_out_of_view
from ecgsift.errors import InputError
from ecgsift.evaluation.metrics import confusion_matrix
from ecgsift.evaluation.patch import (
    CLASSES,
    NO_CLASS,
    Reading,
    compare_classes,
    find_right_episodes,
    name_classes,
    weighted_f1,
)
from ecgsift.labels import WFDB_RHYTHMS
from ecgsift.models.calibration import calibration_error, reliability
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.report.figures import plot_reliability
from ecgsift.scoring import score
from ecgsift.stages import leave_out_evidence
from ecgsift.studies.study import BY_PART, Halves, Study, model_for, name_part
from ecgsift.timeline import Timeline

USUAL_DATA = (irhythm.NAME,)
_KIND_OF_NAME = {names[0]: kind for kind, names in WFDB_RHYTHMS.items()}


class _Strip(NamedTuple):
    """The class at each moment by the committee, by us and by each single cardiologist; and our episodes.

    `called_without` has our classes without each stage of evidence.
    """

    name: str
    truth: Strings
    called: Strings
    singles: list[Strings]
    episodes: pd.DataFrame
    called_without: dict[str, Strings]

    @property
    def part(self) -> str:
        return name_part(is_out_of_view(irhythm.NAME, self.name))


def study_patch(datasets: Sequence[Dataset], model: Model | Halves, workers: Workers) -> Study:
    """Score every patch strip, and compare."""
    entries = [entry for dataset in datasets if dataset.name == irhythm.NAME for entry in dataset.entries]
    if not entries:
        raise InputError(f"{datasets[0].name}: it holds no patch strips. Use --dataset {irhythm.NAME}.")
    strips = workers.map(partial(_read_strip, model=model), entries, "Scoring")

    ours, singles = _compare(strips)
    classes = ours.join(singles[["sequence_f1", "set_f1"]].add_prefix("cardiologists_"))
    metrics = _measure(strips)
    parts = {part: [strip for strip in strips if strip.part == part] for part in sorted({s.part for s in strips})}
    by_part = [{"part": name, "strips": len(part)} | _measure(part) for name, part in parts.items()]
    tables = {
        "confusion.csv": ("Moments, by the committee's class", _confusion(strips)),
        "classes.csv": ("By class, beside the mean of six single cardiologists", classes.reset_index()),
        "without.csv": ("Without one stage of evidence", _measure_without(strips)),
        "patch.csv": (f"{len(strips)} strips", pd.DataFrame([metrics])),
        "by_part.csv": (BY_PART, pd.DataFrame(by_part)),
    }
    episodes = pd.concat([strip.episodes.assign(record=strip.name, part=strip.part) for strip in strips])
    files: dict[str, pd.DataFrame | bytes] = {
        "by_strip.csv": pd.DataFrame(map(_describe, strips)),
        "episodes.csv": episodes.set_index(["record", "part"]).reset_index(),
        "reliability.png": plot_reliability({"episodes": reliability(*_confidences(strips))}, "Patch strips, held out"),
    }
    if in_view := parts.get(name_part(is_out_of_view=False)):
        files["confusion_in_view.csv"] = _confusion(in_view)
    return Study(tables, metrics | {f"f1_{name}": f1 for name, f1 in ours["sequence_f1"].dropna().items()}, files)


def _compare(strips: Sequence[_Strip]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return our table of classes, and the mean of the single cardiologists' tables."""
    truth = np.array([strip.truth for strip in strips])
    singles = [compare_classes(truth, labels) for labels in np.array([s.singles for s in strips]).swapaxes(0, 1)]
    mean = pd.concat(singles).groupby("class", sort=False).mean()
    return compare_classes(truth, np.array([strip.called for strip in strips])), mean


def _measure(strips: Sequence[_Strip]) -> dict[str, float]:
    ours, singles = _compare(strips)
    return {
        **weighted_f1(ours),
        **{f"cardiologists_{name}": value for name, value in weighted_f1(singles).items()},
        "lowest_f1": ours["sequence_f1"].min(),
        "calibration_error": calibration_error(*_confidences(strips)),
    }


def _measure_without(strips: Sequence[_Strip]) -> pd.DataFrame:
    truth = np.array([strip.truth for strip in strips])
    called = {name: np.array([strip.called_without[name] for strip in strips]) for name in strips[0].called_without}
    return pd.DataFrame([{"without": name} | weighted_f1(compare_classes(truth, own)) for name, own in called.items()])


def _confusion(strips: Sequence[_Strip]) -> pd.DataFrame:
    truth, called = np.concatenate([s.truth for s in strips]), np.concatenate([s.called for s in strips])
    return confusion_matrix(truth, called, (*CLASSES, NO_CLASS)).drop(NO_CLASS).reset_index()


def _confidences(strips: Sequence[_Strip]) -> tuple[Floats, Bools]:
    """Return the confidence of each episode that has one, and whether it is right."""
    rated = pd.concat([strip.episodes for strip in strips]).query("called != 'noise'")
    return rated["confidence"].to_numpy(float), rated["is_right"].to_numpy(bool)


def _describe(strip: _Strip) -> dict[str, Any]:
    return {
        "record": strip.name,
        "part": strip.part,
        "truth": " ".join(dict.fromkeys(strip.truth)),
        "called": " ".join(dict.fromkeys(strip.called)),
        "accuracy": np.mean(strip.called == strip.truth).round(3),
        "cardiologists_accuracy": np.mean(np.array(strip.singles) == strip.truth).round(3),
    }


def _read_strip(entry: Entry, model: Model | Halves) -> _Strip:
    result = score(entry.path, model_for(entry, model))
    episodes, timeline = cast(pd.DataFrame, result.episodes), cast(Timeline, result.timeline)
    others = {name: each.tracks["kinds"] for name, each in leave_out_evidence(timeline).items()}
    without = {name: Reading(track.spans, name_classes(track.labels)).at_moments() for name, track in others.items()}
    ours = Reading(episodes[["start_s", "end_s"]].to_numpy(), name_classes(episodes["kind"]))
    truth, *singles = (_read_reading(entry, annotator) for annotator in (irhythm.COMMITTEE, *irhythm.READERS))
    judged = episodes[["start_s", "end_s", "confidence"]].assign(
        called=ours.classes, is_right=find_right_episodes(truth, ours)
    )
    return _Strip(
        entry.name, truth.at_moments(), ours.at_moments(), [each.at_moments() for each in singles], judged, without
    )


def _read_reading(entry: Entry, annotator: str) -> Reading:
    rhythms = read_annotations(entry.path, annotator, irhythm.N_SAMPLES).rhythms
    rows = sorted((span, _KIND_OF_NAME[name]) for name, spans in rhythms.items() for span in spans.tolist())
    return Reading(np.array([span for span, _ in rows]) / irhythm.FS, name_classes(kind for _, kind in rows))
