"""Wave boundaries against cardiologists' marks, and the P waves that are found in fibrillation, which has none."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.wave_marks import read_wave_marks
from ecgsift.errors import InputError
from ecgsift.evaluation.peers import is_installed
from ecgsift.evaluation.waves import compare_marks, delineate_with_neurokit, summarize_marks
from ecgsift.io import open_record, read_record
from ecgsift.io.leads import pick_lead
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.preprocess.gaps import in_spans
from ecgsift.qrs import detect_source_beats
from ecgsift.qrs.delineation import MARKS, delineate_source
from ecgsift.studies.study import Study
from ecgsift.training.seen import find_seen

OURS = "ecgsift"


def split_marked(dataset: Dataset, workers: Workers) -> tuple[list[Entry], list[Entry]]:
    """Return the records to train a network on, and those to test it on.

    There are none to train on if some are new to the included network, which has learnt LUDB's odd numbers.
    """
    seen = find_seen([dataset], load_pretrained(), workers)
    if new := [entry for entry in dataset.entries if entry not in seen]:
        return [], new
    if dataset.name != "ludb":
        raise InputError(f"{dataset.name}: no record is new to the included network. Use --dataset ludb.")
    tested = [entry for entry in dataset.entries if int(entry.name) % 8 == 7]
    return [entry for entry in dataset.entries if entry not in tested], tested


def study_waves(
    tested: Sequence[Entry], lead: str, graph: bytes | None, workers: Workers, holters: Dataset | None = None
) -> Study:
    """Compare our marks with the cardiologists', and NeuroKit2's too if it is installed.

    Parameters
    ----------
    tested, lead
        Records that are marked as LUDB's are, and the lead to compare.
    graph
        A wave network, or None for the included one.
    holters
        Records with rhythm annotations. The P waves that are found in their atrial fibrillation are counted.
    """
    compared = pd.concat(workers.map(partial(_compare, lead=lead, graph=graph), tested, "Delineating"))
    table = summarize_marks(compared, ["method", "mark"])
    tables = {"waves.csv": (f"Lead {lead} of {len(tested)} patients that the network has not seen", table)}
    ours = table[table["method"] == OURS].set_index("mark")[["se", "ppv", "absolute_ms"]].stack().dropna()
    metrics = {"_".join(key): value for key, value in ours.items()}
    if holters and (false_p := _count_p_in_fibrillation(holters, graph, workers)) is not None:
        tables["fibrillation.csv"] = (f"Beats in {holters.name}'s annotated fibrillation that get a P wave", false_p)
        metrics["af_with_p_pct"] = false_p["with_p_pct"].iloc[-1]
    return Study(tables, metrics, {"by_record.csv": summarize_marks(compared, ["method", "record", "mark"]).round(3)})


def _compare(entry: Entry, lead: str, graph: bytes | None) -> pd.DataFrame:
    record = read_record(entry.path)
    channel = pick_lead(record, lead)
    reference = read_wave_marks(entry.path, record.leads[channel])
    table = delineate_source(record, channel, detect_source_beats(record, channel), graph)
    found = {OURS: {mark: table[mark].to_numpy(float, na_value=np.nan) for mark in MARKS}}
    for method in ("prominence", "dwt") if is_installed("neurokit2") else ():
        found[f"neurokit2 {method}"] = delineate_with_neurokit(record.signals[:, channel], record.fs, method)
    tables = [compare_marks(reference, marks, record.fs).assign(method=method) for method, marks in found.items()]
    return pd.concat(tables).assign(record=entry.name)


def _count_p_in_fibrillation(holters: Dataset, graph: bytes | None, workers: Workers) -> pd.DataFrame | None:
    """Return a row for each record with beats in atrial fibrillation and one for them all, or None without any."""
    annotated = [entry for entry in holters.entries if entry.annotator]
    found = workers.map(partial(_find_p_in_fibrillation, graph=graph), annotated, "P waves in fibrillation")
    has_p = {entry.name: own for entry, own in zip(annotated, found, strict=True) if len(own)}
    if not has_p:
        return None
    has_p["all"] = np.concatenate(list(has_p.values()))
    rows = [(name, len(own), own.sum(), 100 * own.mean()) for name, own in has_p.items()]
    return pd.DataFrame(rows, columns=["record", "af_beats", "with_p", "with_p_pct"])


def _find_p_in_fibrillation(entry: Entry, graph: bytes | None) -> Bools:
    """Tell for each detected beat in a record's atrial fibrillation whether it gets a P wave."""
    source = open_record(entry.path)
    spans = read_annotations(entry.path, str(entry.annotator), source.n_samples).atrial_fibrillation
    if spans is None or not len(spans):
        return np.zeros(0, dtype=bool)
    channel = pick_lead(source)
    beats = detect_source_beats(source, channel)
    return delineate_source(source, channel, beats, graph)["p_peak"].notna().to_numpy()[in_spans(beats, spans)]
