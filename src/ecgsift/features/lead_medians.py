"""Each window's median beat in every lead, in the lead's own units, and which of them can be trusted."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features import shapes
from ecgsift.features.grouping import Groups
from ecgsift.features.stretch import Leads
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.waves.median import MEDIAN_SAMPLES
from ecgsift.waves.network import LOWPASS_HZ, RATE_HZ

TIMES_S = MEDIAN_SAMPLES / RATE_HZ
_HIGHPASS_HZ = 0.5  # run both ways, it leaves the ST level as it is
_QRS_T = slice(*np.searchsorted(TIMES_S, [-0.1, 0.26]))  # it ends before the next beat of a fast, irregular rhythm
_BLOCK = 4  # beats are compared by the means of this many samples, which holds no 50 Hz hum
_LEAST_LIKENESS = 0.7  # the mean correlation between the beats of a good lead
_LEAST_HEIGHT = 0.02  # of the middle lead's. A loose wire still picks up a trace of its neighbours


class LeadMedians(NamedTuple):
    """Median `beats` as (windows, leads, samples at `TIMES_S`), and as (windows, leads) whether each `is_good`."""

    beats: Floats
    is_good: Bools


def take_medians(leads: Leads, count: int, centres: Ints, usual: Groups) -> LeadMedians:
    """Return the medians of each window's `usual` beats in the first `count` leads. `centres` are at `RATE_HZ`."""
    few = usual.thinned(shapes.MEDIAN_BEATS)
    rows_of = Groups.of_ranges(few.ranges)
    beats, likeness = [], []
    for raw in map(leads.raw, range(count)):
        level = butterworth(resample(raw - raw[0], leads.fs, RATE_HZ), RATE_HZ, _HIGHPASS_HZ, 2, "highpass")
        rows = shapes.centred(shapes.cut(level, centres[few.members], MEDIAN_SAMPLES))
        beats.append(rows_of.medians(rows))
        likeness.append(_mean_correlation(rows[:, _QRS_T] @ _outline(), rows_of))
    medians = np.stack(beats, axis=1)
    heights = measure_heights(medians)
    is_tall = heights > _LEAST_HEIGHT * np.median(heights, axis=1, keepdims=True)
    return LeadMedians(medians, (np.column_stack(likeness) > _LEAST_LIKENESS) & is_tall)


def measure_heights(beats: Floats) -> Floats:
    """Return how tall each beat is, which is never quite zero."""
    return np.ptp(beats[..., _QRS_T], axis=-1) + np.finfo(np.float32).tiny


def as_prepared(beats: Floats) -> Floats:
    """Return rows of median beats as they would be after `prepare_signal`."""
    smooth = butterworth(beats.ravel(), RATE_HZ, LOWPASS_HZ, 4, "lowpass").reshape(beats.shape)
    return smooth / measure_heights(smooth)[:, None]


@cache
def _outline() -> Floats:
    """Return the matrix that turns a QRS-T into its means over each `_BLOCK`, less any drift of the baseline."""
    blocks = np.arange(_QRS_T.stop - _QRS_T.start) // _BLOCK
    return shapes.detrended(np.eye(blocks[-1] + 1, dtype=np.float32)[blocks])


def _mean_correlation(rows: Floats, groups: Groups) -> Floats:
    """Return the mean over each group's pairs of rows. The square of the rows' sum holds every pair's product."""
    mean = groups.means(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + np.finfo(np.float32).tiny))
    return (groups.sizes * shapes.dot(mean, mean) - 1) / (groups.sizes - 1)
