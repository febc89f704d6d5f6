"""Whether a window is in atrial fibrillation."""

import numpy as np

from ecgsift.arrays import Ints, Strings
from ecgsift.config import Config
from ecgsift.features.groups import AF_COLUMNS
from ecgsift.labels import AAMI_CLASS
from ecgsift.tasks.task import Lesson, Recipe, Reference, Rows, Task
from ecgsift.tasks.weights import weigh_windows
from ecgsift.timeline import Timeline, Track

# Annotators mark no premature atrial beats in fibrillation, so this many of them rule it out.
_PREMATURE_BEATS = 2


class FibrillationTask(Task):
    """Its track only repeats the episodes.

    Its classifier stands in for those within a fold, since the included rhythm network may know the test patients.
    """

    name = "af"
    unit = "window"
    classes = essential = ("AF", "other")
    inputs = tuple(AF_COLUMNS)
    reads = ("episodes",)
    is_offered = has_column = is_scored = False
    learns_from_copies = True

    def derive(self, timeline: Timeline) -> Track:
        chances = timeline.tracks["episodes"].only(["AF"]).over(timeline.windows).chances
        return Track(timeline.windows, self.classes, np.column_stack([chances, 1 - chances]))

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        annotations = reference.annotations
        is_other = np.full(len(where), reference.label in ("normal", "APB"))
        is_af = np.zeros(len(where), dtype=bool)
        if annotations and (spans := annotations.atrial_fibrillation) is not None:
            overlap = np.minimum(where[:, 1:], spans[:, 1]) - np.maximum(where[:, :1], spans[:, 0])
            is_af = 2 * np.maximum(overlap, 0).sum(axis=1) > where[:, 1] - where[:, 0]
            is_other = np.full(len(where), reference.is_thorough)
        if annotations:
            premature = annotations.samples[[AAMI_CLASS[symbol] == "S" for symbol in annotations.symbols]]
            is_other |= np.diff(np.searchsorted(premature, where))[:, 0] >= _PREMATURE_BEATS
        return np.select([is_af, is_other], ["AF", "other"], "")

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        rows = rows.usable()
        weights = weigh_windows(rows.facts["patient"].to_numpy(), rows.truth, evenness=0.7)
        return {self.name: Lesson(rows.features, rows.truth, weights)}

    def recipe(self, config: Config) -> Recipe:
        return Recipe("mlp", 0.3, seed=config.training.seed, hidden=(16,), steps=400, members=2)
