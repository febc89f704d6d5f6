"""What the page shows of the whole recording, as JSON values. It is sent again after each edit."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.assessment import Assessment
from ecgsift.corrections.edits import CONDUCTIONS, NO_BEAT, AddBeat, LabelBeat, LabelConduction, LabelFamily, LabelSpan
from ecgsift.labels import BEAT_CLASSES
from ecgsift.review.findings import list_kinds
from ecgsift.review.journal import Step
from ecgsift.review.snapshot import Snapshot
from ecgsift.views.columns import Columns, columns_of
from ecgsift.views.words import TITLES, in_sentence, plural, precise_duration

CONDUCTION_TITLES = {name: TITLES.get(name, "Normal conduction") for name in CONDUCTIONS}
_COLUMNS, _ROWS = 1200, 60  # the overview's cells, which bound its size whatever the number of beats
_FASTEST_BPM = 300
_LISTED_STEPS = 200


def describe_state(snapshot: Snapshot) -> dict[str, Any]:
    summary, history, fs = snapshot.result.summary, snapshot.history, snapshot.assessment.source.fs
    sources = snapshot.result.beats["label_source"].value_counts()
    return {
        "revision": history.revision,
        **{name: summary[name] for name in ("category", "headline", "beat_counts", "warnings")},
        "sources": {name: int(sources.get(name, 0)) for name in ("person", "followed", "model")},
        "rates": _plot_rates(columns_of(snapshot.result.beats), summary["duration_s"]),
        "rhythms": as_rows(snapshot.rhythms),
        "families": as_rows(snapshot.families),
        "questions": as_rows(snapshot.questions),
        "findings": [
            {"kind": name, "title": kind.title, "count": len(kind.spans)} for name, kind in list_kinds(snapshot).items()
        ],
        "edit_count": len(history.done),
        "edits": [describe_step(step, fs) for step in history.done[-_LISTED_STEPS:]],
        "redo": describe_step(history.undone[-1], fs) if history.undone else None,
    }


def time_families(assessment: Assessment) -> dict[int, list[int | None]]:
    """Return each family's median RR interval in ms before its beats and after them."""
    before = 1000 * assessment.beats["rr_s"]
    medians = pd.concat([before, before.shift(-1)], axis=1).groupby(assessment.family_of_beat).median()
    return {family: [None if np.isnan(ms) else round(ms) for ms in both] for family, *both in medians.itertuples()}


def as_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows, with None for what is missing."""
    return json.loads(table.to_json(orient="records"))


def describe_step(step: Step, fs: float) -> dict[str, Any]:
    """Return a step in words, with its time and the label or rhythm that it gave."""
    edit = step[0]
    if isinstance(edit, LabelSpan | LabelConduction):
        label = edit.rhythm if isinstance(edit, LabelSpan) else edit.conduction
        title = TITLES[label] if isinstance(edit, LabelSpan) else CONDUCTION_TITLES[label]
        text = f"Marked {precise_duration(edit.end_s - edit.start_s)} as {in_sentence(title)}"
        return {"text": text, "time_s": max(edit.start_s, 0), "label": label}
    if isinstance(edit, AddBeat):
        text = f"Added a beat as {edit.label}"
    elif isinstance(edit, LabelBeat) and edit.spreads:
        text = f"Answered {'that it is no beat' if edit.label == NO_BEAT else edit.label}"
    else:
        what = "a family" if isinstance(edit, LabelFamily) else plural(len(step), "beat")
        text = f"Removed {what}" if edit.label == NO_BEAT else f"Labelled {what} {edit.label}"
    return {"text": text, "time_s": edit.sample / fs, "label": edit.label}


def _plot_rates(beats: Columns, duration_s: float) -> dict[str, Any]:
    """Return, for each class, the cells that hold a beat's time and heart rate, as ``column * rows + row``."""
    has_rate = beats["rr_s"] > 0
    rates, labels = 60 / beats["rr_s"][has_rate], beats["label"][has_rate]
    top_bpm = 50 * int(np.clip(np.quantile(rates, 0.995) if len(rates) else 0, 100, _FASTEST_BPM - 1) // 50 + 1)
    columns = (beats["time_s"][has_rate] / duration_s * _COLUMNS).astype(int)
    cells = columns * _ROWS + np.minimum(rates / top_bpm * _ROWS, _ROWS - 1).astype(int)
    by_label = {label: np.flatnonzero(np.bincount(cells[labels == label])).tolist() for label in BEAT_CLASSES}
    return {"columns": _COLUMNS, "rows": _ROWS, "top_bpm": top_bpm, "cells": by_label}
