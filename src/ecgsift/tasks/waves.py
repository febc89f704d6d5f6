"""Where the waves of the usual beat lie."""

import numpy as np

from ecgsift.features.extraction import Features
from ecgsift.tasks.task import FixedTask, Parts
from ecgsift.timeline import Track
from ecgsift.waves.network import WAVES


class WaveTask(FixedTask):
    """For each window, its track has the waves of the median beat, placed on one of the beats that went into that.

    `studies.waves` measures it against cardiologists' marks.
    """

    name = "waves"
    classes = WAVES

    def run(self, parts: Parts, features: Features) -> Track:
        assert features.waves is not None
        kinds = features.waves
        spans = np.concatenate([np.column_stack([waves.onset_s, waves.offset_s]) for waves in kinds])
        chances = np.concatenate(
            [waves.chance[:, None] * row for waves, row in zip(kinds, np.eye(len(kinds)), strict=True)]
        )
        rows = np.argsort(spans[:, 0])[: np.isfinite(spans[:, 0]).sum()]
        rows = rows[np.isfinite(spans[rows, 1])]
        # Each wave yields to the one before it, so that none overlap.
        return Track(
            np.maximum.accumulate(spans[rows].ravel()).reshape(-1, 2), self.classes, chances[rows].astype(np.float32)
        )
