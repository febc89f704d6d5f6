"""The axes, amplitudes and shapes of each window's usual beat."""

from collections.abc import Sequence

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.features.extraction import Features
from ecgsift.features.waves import MEASURED
from ecgsift.tasks.task import FixedTask, Parts
from ecgsift.timeline import Timeline, Track


class MeasurementTask(FixedTask):
    """In place of chances, its track has the values of `features.measurements`, for `read_measurements`.

    Amplitudes go by channel, as in ``6_r_mv``.
    """

    name = "measurements"

    def run(self, parts: Parts, features: Features) -> Track:
        names = features.windows.columns.tolist()
        places = [place for place, name in enumerate(names) if name.startswith(MEASURED)]
        values = features.windows.to_numpy()[:, places]
        values[np.array(features.reasons) != ""] = np.nan
        return Track(features.bounds / features.fs, tuple(names[p].removeprefix(MEASURED) for p in places), values)


def read_measurements(timeline: Timeline, names: Sequence[str], spans: Floats) -> dict[str, Floats]:
    """Return the named values in the middle of each of `spans`: NaN for what was not measured."""
    if (track := timeline.tracks.get(MeasurementTask.name)) is None:
        return {name: np.full(len(spans), np.nan) for name in names}
    values = track.at(spans.mean(axis=1))
    return {name: values[:, track.classes.index(name)].astype(float) for name in names}
