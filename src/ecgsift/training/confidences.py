"""Fitting what turns the rhythm network's chances into confidences, on recordings that it has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecgsift.analysis import analyse_recording
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Entry
from ecgsift.io import open_record
from ecgsift.io.leads import pick_lead
from ecgsift.labels import FAMILY_OF_KIND, UNREADABLE
from ecgsift.models.calibration import fit_calibration
from ecgsift.models.estimators import fit_predictor
from ecgsift.models.model import Model
from ecgsift.preprocess.waveform import step_spans
from ecgsift.stages import run_stages
from ecgsift.tasks.rhythm_truth import annotated_kinds
from ecgsift.tasks.task import Recipe, Reference
from ecgsift.tasks.verdict import describe_whole
from ecgsift.timeline import Timeline

_VERDICT = Recipe("logistic", 0.2)


def analyse_entry(entry: Entry, model: Model) -> Timeline:
    """Return the tracks of a record's tasks, without any calibration."""
    source = open_record(entry.path)
    return replace(analyse_recording(source, pick_lead(source), model).timeline, calibrations={}, parts={})


def add_confidences(model: Model, analysed: Sequence[tuple[Entry, Timeline]]) -> Model:
    """Return a model with a calibration of episodes, and with a verdict if some of the records have a category."""
    judged = np.array([row for entry, timeline in analysed for row in _judge_episodes(entry, timeline)]).reshape(-1, 2)
    calibration = fit_calibration(judged[:, 0], judged[:, 1] > 0)
    model = replace(model, task_calibrations=model.task_calibrations | {"episodes": calibration})
    rated = [(entry.category, timeline) for entry, timeline in analysed if entry.category]
    if not rated:
        return model
    calibrated = (run_stages(replace(each, calibrations={"episodes": calibration.confidence})) for _, each in rated)
    features, truth = pd.DataFrame(map(describe_whole, calibrated)), np.array([category for category, _ in rated])
    return replace(model, parts=model.parts | {"verdict": fit_predictor(_VERDICT, features, truth)})


def _judge_episodes(entry: Entry, timeline: Timeline) -> list[tuple[float, bool]]:
    """Return each episode's chance, and whether over half of it is in that family of rhythms.

    Normal recordings give only their false episodes, or their thousands of true ones would outweigh all others.
    """
    if not entry.annotator and entry.category != "normal":
        return []
    n_samples, middles_s = round(timeline.duration_s * timeline.fs), step_spans(timeline.duration_s).mean(axis=1)
    annotations = read_annotations(entry.path, entry.annotator, n_samples) if entry.annotator else None
    truth = annotated_kinds(Reference(timeline.fs, annotations, rhythm=entry.rhythm), middles_s * timeline.fs)
    families = np.array([FAMILY_OF_KIND.get(kind, "") for kind in truth])
    episodes = run_stages(timeline).tracks["kinds"]
    unjudged = {UNREADABLE, "asystole", "paced", *([] if entry.annotator else ["sinus"])}
    return [
        (chance, np.mean(families[slice(*np.searchsorted(middles_s, span))] == FAMILY_OF_KIND[kind]) > 0.5)
        for span, kind, chance in zip(episodes.spans, episodes.labels, episodes.chances.max(axis=1), strict=True)
        if kind not in unjudged
    ]
