"""The one answer that experts would give for a short recording, as the rhythm network sees it."""

import numpy as np
from scipy.special import logsumexp, softmax

from ecgsift.labels import CATEGORIES
from ecgsift.preprocess.waveform import RATE_HZ, Waveform
from ecgsift.tasks.rhythm import score_leads
from ecgsift.tasks.task import Parts, Task
from ecgsift.timeline import Track

# It has learnt from recordings of up to a minute. In a long one, some odd moment would always be found.
LONGEST_S = 90.0


class CategoryTask(Task):
    """A second output of the rhythm network. Its track has one answer, or none for a long recording."""

    name = "category"
    unit = "span"
    classes = CATEGORIES
    is_offered = has_column = False

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        duration_s = waveform.leads.shape[1] / RATE_HZ
        if waveform.start_s > 0 or duration_s > LONGEST_S:
            return Track(np.zeros((0, 2)), self.classes, np.zeros((0, len(self.classes))))
        evidence = score_leads(parts[self.name], waveform)[:, -len(self.classes) :]
        # A soft maximum over time, so that one odd moment can decide.
        return Track(np.array([[0, duration_s]]), self.classes, softmax(logsumexp(evidence, axis=0))[None])
