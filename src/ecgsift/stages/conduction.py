"""The last word on conduction."""

import numpy as np

from ecgsift.labels import CONDUCTION_LABELS, LESSER_BLOCKS
from ecgsift.tasks.criteria import CRITERIA, apply_criteria
from ecgsift.tasks.measurements import read_measurements
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline, Track


class ConductionStage(Stage):
    """Each window's conduction, once the classifier's opinion agrees with the measured QRS. A person's holds."""

    name = "conduction_labels"
    reads = ("conduction", "windows", "measurements")

    def derive(self, timeline: Timeline) -> Track:
        direct = timeline.tracks.get("windows")
        track = direct or timeline.tracks["conduction"]
        chances = track.chances_of(CONDUCTION_LABELS[: -len(LESSER_BLOCKS)])
        if direct:
            chances[:, 0] = direct.chance_of_any(["normal", "PVC", "APB"])
        measured = read_measurements(timeline, CRITERIA, track.spans)
        found = Track(track.spans, CONDUCTION_LABELS, apply_criteria(chances, measured))
        if not (timeline.corrections and timeline.corrections.conduction):
            return found
        given = timeline.corrections.conduction.chances_of(CONDUCTION_LABELS)
        chances = np.where(timeline.has_given_conduction[:, None], given, found.over(timeline.windows).chances)
        return Track(timeline.windows, CONDUCTION_LABELS, chances)
