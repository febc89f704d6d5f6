"""The exact time of each beat, for heart rate variability."""

import numpy as np

from ecgsift.features.extraction import Features
from ecgsift.tasks.task import Parts, Task
from ecgsift.timeline import Track, as_spans


class FiducialTask(Task):
    """Its track has an instant for each readable beat. Like the detector, it is the same for every model."""

    name = "fiducials"
    unit = "span"
    classes = ("exact",)
    is_offered = has_column = False

    @property
    def parts(self) -> tuple[str, ...]:
        return ()

    def run(self, parts: Parts, features: Features) -> Track:
        times_s = features.samples / features.fs
        return Track(as_spans(times_s), self.classes, np.ones((len(times_s), 1), np.float16))
