"""The grid that episodes are worked out on."""

import math

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.timeline import Timeline


def as_steps(seconds: float) -> int:
    return round(seconds / STEP_S)


def step_spans(timeline: Timeline) -> Floats:
    """Return the (start, end) seconds of each `STEP_S` of a recording. The last may be shorter."""
    edges = (STEP_S * np.arange(math.ceil(round(timeline.duration_s / STEP_S, 6)))).round(1)
    return np.column_stack([edges, np.append(edges[1:], timeline.duration_s)])
