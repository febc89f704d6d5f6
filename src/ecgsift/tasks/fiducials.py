"""The exact time of each beat, for heart rate variability.

A detected peak is a whole sample, and may jump between two peaks of one QRS. So each complex is laid over the one
before it instead, which needs no template and suits every shape of beat.
"""

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features.extraction import Features
from ecgsift.features.shapes import FS, cut, detrended, dot, norm, offsets
from ecgsift.tasks.task import FixedTask, Parts
from ecgsift.timeline import Track, as_spans

ALIKE, UNLIKE = "alike", "unlike"
_COMPLEX = offsets(-0.075, 0.075)
_LEAST_LIKENESS = 0.8  # the correlation of two complexes of one shape
_LARGEST_SHIFT = 0.015 * FS  # of one step. Further off, a slope no longer tells the distance
_WHOLE = 0.04 * FS  # nearer to an end of the recording, a complex is cut
_NEARBY_BEATS = 12


class FiducialTask(FixedTask):
    """Its track has an instant for each readable beat.

    A beat that is `ALIKE` has the shape of the one before it, and both instants mark the same point of that shape.
    """

    name = "fiducials"
    classes = (ALIKE, UNLIKE)

    def run(self, parts: Parts, features: Features) -> Track:
        stretch = features.stretch
        if stretch is None or not len(stretch.samples):
            return Track(np.zeros((0, 2)), self.classes, np.zeros((0, 2), np.float16))
        peaks = stretch.samples * (FS / features.fs)
        points, is_alike = place_fiducials(stretch.leads.filtered(0).smooth, stretch.families.centres, peaks)
        times_s, is_alike = stretch.leads.start_s + points[stretch.kept_beats] / FS, is_alike[stretch.kept_beats]
        return Track(as_spans(times_s), self.classes, np.column_stack([is_alike, ~is_alike]).astype(np.float16))


def place_fiducials(signal: Floats, centres: Ints, peaks: Floats) -> tuple[Floats, Bools]:
    """Return a point near each of the `peaks`, and whether its beat has the shape of the one before.

    `centres` are the same beats, roughly aligned. All are in samples of a `signal` at `FS`.
    """
    earlier = _cut_shapes(signal, centres[:-1])
    later = centres[1:] + np.rint(_compare(earlier, _cut_shapes(signal, centres[1:]))[0]).astype(np.int64)
    shifts, likeness = _compare(earlier, _cut_shapes(signal, later))
    is_whole = (peaks >= _WHOLE) & (peaks < len(signal) - _WHOLE)
    is_alike = np.append(False, (likeness > _LEAST_LIKENESS) & is_whole[:-1] & is_whole[1:])

    # Errors add up along a run of like beats, so only the quick part of the way from the peaks is kept.
    ways = np.append(0, later + shifts - centres[:-1] - np.diff(peaks)).cumsum()
    return peaks + ways - _smooth_runs(_smooth_runs(ways, is_alike), is_alike), is_alike


def _cut_shapes(signal: Floats, centres: Ints) -> tuple[Floats, Floats]:
    """Return each complex without its baseline and at a size of 1, and its slope."""
    before, rows, after = (cut(signal, centres + step, _COMPLEX) for step in (-1, 0, 1))
    rows = detrended(rows)
    sizes = norm(rows)[:, None]
    return rows / sizes, detrended(after - before) / (2 * sizes)


def _compare(earlier: tuple[Floats, Floats], later: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Return by how many samples each later complex lags, as a step of Gauss and Newton, and the correlation."""
    slopes = (earlier[1] + later[1]) / 2
    shifts = dot(earlier[0] - later[0], slopes) / norm(slopes) ** 2
    return shifts.clip(-_LARGEST_SHIFT, _LARGEST_SHIFT), dot(earlier[0], later[0])


def _smooth_runs(values: Floats, continues: Bools) -> Floats:
    """Return the mean of the values nearby, within each run. A run starts wherever `continues` is false."""
    rows, runs = np.arange(len(values)), np.cumsum(~continues)
    borders = np.append(np.flatnonzero(~continues), len(values))
    first = np.maximum(rows - _NEARBY_BEATS, borders[runs - 1])
    stop = np.minimum(rows + _NEARBY_BEATS + 1, borders[runs])
    totals = np.append(0, values.cumsum())
    return (totals[stop] - totals[first]) / (stop - first)
