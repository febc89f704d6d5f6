"""The one answer that experts would give for a short recording, as the rhythm network sees it."""

import numpy as np
from scipy.special import logsumexp, softmax

from ecgsift.labels import CATEGORIES
from ecgsift.preprocess.waveform import RATE_HZ, Waveform
from ecgsift.tasks.rhythm import score_leads
from ecgsift.tasks.task import Parts, Task
from ecgsift.timeline import Track


class CategoryTask(Task):
    """Another output of the rhythm network. Its track has one answer, or none for a long recording."""

    name = "category"
    unit = "span"
    classes = CATEGORIES
    is_offered = has_column = False

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        if not waveform.is_short:  # in a long one, some odd moment would always be found
            return Track(np.zeros((0, 2)), self.classes, np.zeros((0, len(self.classes))))
        duration_s = waveform.leads.shape[1] / RATE_HZ
        evidence = score_leads(parts[self.name], waveform, [f"category {name}" for name in self.classes])
        # A soft maximum over time, so that one odd moment can decide.
        return Track(np.array([[0, duration_s]]), self.classes, softmax(logsumexp(evidence, axis=0))[None])
