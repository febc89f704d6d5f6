"""What a review hands on: the files that score writes, and a WFDB record to train on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift import __version__
from ecgsift.batch.tasks import write_result
from ecgsift.cache import digest_json
from ecgsift.io.wfdb_writer import wfdb_name, write_wfdb
from ecgsift.io.writers import write_annotations
from ecgsift.labels import WFDB_RHYTHMS
from ecgsift.result import Result
from ecgsift.review.folder import DATASET
from ecgsift.review.journal import Subject
from ecgsift.review.snapshot import Snapshot

# Whose a label is, by the subtype of its annotation.
SUBTYPES = {"model": 0, "followed": 1, "person": 2}
# WFDB's symbols say more than the AAMI classes, and training reads a window's class from them.
_SYMBOL_IN_WINDOW = {("N", "LBBB"): "L", ("N", "RBBB"): "R", ("Q", "paced"): "/"}
_PREMATURE_ATRIAL = "A"


class Exported(NamedTuple):
    """The folder of the report and the tables, and the WFDB record without its extension."""

    folder: Path
    record: Path


def export_review(snapshot: Snapshot, subject: Subject, folder: Path) -> Exported:
    """Write score's files into a review's folder, and its record into the data set beside it."""
    source = snapshot.assessment.source
    write_result(snapshot.result, source, folder)

    # The suffix keeps namesakes apart, and makes a second export replace the first.
    suffix = digest_json([subject.digest, subject.part, subject.lead, subject.fs, subject.n_samples])[:8]
    record = folder.parent / DATASET / f"{wfdb_name(folder.name)}_{suffix}"
    reviewed = source.leads.index(snapshot.result.summary["lead"])
    channels = [reviewed, *(channel for channel in range(len(source.leads)) if channel != reviewed)]
    write_wfdb(record, source, channels, _describe_labels(snapshot.result))
    marks = pd.concat([_mark_rhythms(snapshot.rhythms, source.fs), _mark_beats(snapshot.result)])
    marks = marks.sort_values("sample", kind="stable")
    samples, subtypes = marks["sample"].clip(upper=source.n_samples - 1), marks["label_source"].map(SUBTYPES)
    write_annotations(Path(f"{record}.atr"), samples, marks["symbol"], source.fs, marks["note"], subtypes)
    return Exported(folder, record)


def _describe_labels(result: Result) -> list[str]:
    counts = result.beats["label_source"].value_counts()
    person, followed, model = (counts.get(name, 0) for name in ("person", "followed", "model"))
    return [
        f"Exported by ecgsift review {__version__}. The annotations are a model's, except where a person edited them.",
        f"Beat labels: {person} by a person, {followed} followed from a person's, {model} by the model.",
        "Each annotation's subtype says whose it is: 2 a person's, 1 followed, 0 the model's.",
        "The choice between N, L and R, and between Q and /, is the model's unless a person gave the conduction.",
    ]


def _mark_beats(result: Result) -> pd.DataFrame:
    assert result.timeline is not None
    beats, labels = result.beats, result.beats["label"].to_numpy(str)
    window_labels = result.windows["label"].to_numpy(str)[result.timeline.window_of(beats["time_s"].to_numpy())]
    symbols = np.where(labels == "S", _PREMATURE_ATRIAL, labels)
    for (label, window_label), symbol in _SYMBOL_IN_WINDOW.items():
        symbols[(labels == label) & (window_labels == window_label) & beats["readable"].to_numpy(bool)] = symbol
    return beats[["sample", "label_source"]].assign(symbol=symbols, note="")


def _mark_rhythms(rhythms: pd.DataFrame, fs: float) -> pd.DataFrame:
    """Mark each change of rhythm, and put fibrillation in brackets, within which beats do not count."""
    marks = []
    for start_s, end_s, kind, source in rhythms[["start_s", "end_s", "kind", "label_source"]].itertuples(index=False):
        start, stop = round(start_s * fs), round(end_s * fs)
        marks.append((start, source, "+", f"({WFDB_RHYTHMS[kind][0]}"))
        if kind == "VF":
            marks += [(start, source, "[", ""), (stop, source, "]", "")]
    return pd.DataFrame(marks, columns=["sample", "label_source", "symbol", "note"])
