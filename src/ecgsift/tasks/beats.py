"""The AAMI class of each beat."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Ints, Strings
from ecgsift.config import Config
from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.evaluation.matching import match_beats
from ecgsift.features.beats import SECOND_LEAD
from ecgsift.labels import AAMI_CLASS, BEAT_CLASSES
from ecgsift.preprocess.gaps import in_spans
from ecgsift.tasks.task import Lesson, Recipe, Reference, Rows, Task
from ecgsift.tasks.weights import group_sizes

FALSE_BEAT = "false"
_BEATS_OF_A_KIND = 200  # of one record
_WITHOUT_SECOND_LEAD = 0.35  # the share of beats whose second lead is hidden, so that one lead will do


class BeatTask(Task):
    """It calls a recording's usual beat N even where that is paced, and a false detection Q."""

    name = "beats"
    unit = "beat"
    classes = BEAT_CLASSES
    inputs = ("rr", "comparison", "oddness", "pca", "v1")
    has_column = False
    learns_from_copies = True
    essential = ("N", "S", "V")
    other_truths = (FALSE_BEAT,)

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        annotations = reference.annotations
        if annotations is None or not reference.labels_beats:
            # A normal record has no ectopic beat, so whatever looks like one is noise or sinus arrhythmia.
            return np.full(len(where), "N" if reference.label == "normal" else "")
        classes = np.array([*(AAMI_CLASS[symbol] for symbol in annotations.symbols), FALSE_BEAT])
        matched = classes[match_beats(annotations.samples, where, reference.fs)]
        return np.where(in_spans(where, annotations.flutter), "", matched)

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        truth, rng = rows.truth, np.random.default_rng(seed)
        is_paced = pd.Series(truth == "Q").groupby(rows.facts["window"].to_numpy()).transform("mean").to_numpy() > 0.5
        labels = np.select([truth == FALSE_BEAT, truth != "Q", is_paced], ["Q", truth, "N"], "")

        # Normal beats that are early or look odd are rare and teach the most, so they are a kind of their own.
        is_plain, is_copy = (labels == "N") & ~_stands_out(rows.features), rows.facts["augmented"].to_numpy()
        allowed = _BEATS_OF_A_KIND * np.where(is_plain, 0.5, 1) * np.where(is_copy, 0.5, 1)
        sizes = group_sizes(rows.facts["record"].to_numpy(), labels, is_plain, is_copy)
        chosen = np.flatnonzero((labels != "") & (rng.random(len(labels)) < allowed / sizes))

        # Rearranged rhythms add only S beats, which in a small data set would teach that every early beat is one.
        ventricular = chosen[labels[chosen] == "V"]
        repeats = np.sum(labels[chosen] == "S") // max(len(ventricular), 1)
        chosen = np.append(chosen, np.tile(ventricular, max(repeats - 1, 0)))

        table = rows.features.iloc[chosen].copy()
        table.loc[rng.random(len(chosen)) < _WITHOUT_SECOND_LEAD, table.columns.intersection(SECOND_LEAD)] = 0
        return {self.name: Lesson(table, labels[chosen])}

    def recipe(self, config: Config) -> Recipe:
        variance, members = config.features.pca_variance, config.models.beat_networks
        return Recipe("mlp", 0.5, variance, config.training.seed, (64,), steps=1500, members=members)

    def measure(self, tested: pd.DataFrame, reference: Mapping[str, int]) -> dict[str, float]:
        """Add the AAMI figures, in which missed beats and false detections count too."""
        scores = score_beats(tested["truth"].to_numpy(str), tested["label"].to_numpy(str), reference)
        aami = {f"aami_{key}_{name}": float(scores[key][name]) for name in "SV" for key in ("se", "ppv", "f1")}
        return super().measure(tested[tested["truth"] != FALSE_BEAT], reference) | aami


def _stands_out(features: pd.DataFrame) -> Bools:
    is_odd = (features["like_qrs_surprise"] > 0.8) | (features["like_qrs"] > -2)
    is_early = features.get("rr_over_near_median", 0) < -0.1  # absent when RR features are left out
    return (is_odd | is_early).to_numpy()
