"""Whether each moment can be read, and if not, why."""

from collections.abc import Sequence

from ecgsift.features.extraction import Features
from ecgsift.preprocess.readability import QUALITY_CLASSES
from ecgsift.tasks.task import FixedTask, Parts
from ecgsift.timeline import Track


class QualityTask(FixedTask):
    """Every other task reads only what this one lets through, so it is judged first, and alike for every model.

    No data set marks its truth closely enough to train on. `studies.stress` measures it on noise of known place.
    """

    name = "quality"
    writes = "signal"  # the track ``quality`` knows the rhythm too
    classes = QUALITY_CLASSES

    def run(self, parts: Parts, features: Features) -> Track:
        assert features.quality is not None
        return features.quality

    def join(self, pieces: Sequence[Track]) -> Track:
        return Track.join(pieces).merged()
