"""How well each lead can be read."""

import numpy as np

from ecgsift.features.conduction import stands_out
from ecgsift.features.extraction import Features
from ecgsift.preprocess.artefacts import find_artefacts
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.tasks.task import FixedTask, Parts
from ecgsift.timeline import Track


class LeadQualityTask(FixedTask):
    """Its track has a column for each lead, with the share of each window in which that shows clean beats.

    A lead that was not read has NaN.
    """

    name = "lead_quality"

    def run(self, parts: Parts, features: Features) -> Track:
        stretch, waveform, spans = features.stretch, features.waveform, features.bounds / features.fs
        assert stretch is not None and waveform is not None
        leads, families = stretch.leads, stretch.families
        steps = np.rint((spans - waveform.start_s) / STEP_S).astype(int)
        shares = np.full((len(spans), len(leads.recorded)), np.nan, np.float16)
        for number, channel in enumerate(leads.channels):
            has_beats = stands_out(leads.filtered(number).smooth, families.centres, families.by_window)
            clean_until = np.append(0, np.cumsum(~find_artefacts(waveform.leads[number])))
            clean = np.diff(clean_until.take(steps, mode="clip"))[:, 0] / np.diff(steps)[:, 0]
            shares[:, channel] = has_beats[stretch.kept_windows] * clean
        return Track(spans, leads.recorded, shares)
