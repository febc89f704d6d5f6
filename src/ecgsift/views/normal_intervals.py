"""The intervals that heart rate variability rests on: between normal beats, timed exactly, and beyond doubt."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgsift.arrays import Bools, Floats
from ecgsift.features.grouping import true_medians
from ecgsift.preprocess.gaps import in_spans
from ecgsift.tasks.fiducials import UNLIKE
from ecgsift.timeline import Timeline, overlaps
from ecgsift.views.columns import Table, columns_of

# Outside this range an interval between two normal beats is a pause, or a missed or false beat.
NN_RANGE_S = (0.25, 2.0)
_SINUS_NODE_LEADS = ("sinus", "bigeminy", "trigeminy")
_SAME_BEAT_S = 0.1  # between a beat and its fiducial point
_NEARBY = 20  # intervals on each side
# A step between two intervals is abrupt if it is over this share of the interval, and this many of the usual steps.
_ABRUPT_SHARE, _ABRUPT_STEPS = 0.2, 4
_SHORTEST, _LONGEST = 0.67, 1.75  # of the usual interval. A deep breath stays within these, and a missed beat does not
_FEWEST_NORMAL = 0.75  # of the intervals nearby. With fewer, large steps are more ectopy and not breathing


class Intervals(NamedTuple):
    """For each beat: its normal-to-normal interval in seconds or NaN, and whether it is NaN only for being in doubt."""

    nn_s: Floats
    is_doubtful: Bools


def normal_intervals(beats: Table, timeline: Timeline | None = None) -> Floats:
    """Return each beat's RR interval in seconds if it is normal-to-normal, else NaN.

    With a timeline, both beats must be in sinus rhythm, they are timed between samples, and a doubtful interval is NaN.
    """
    return sift_intervals(beats, timeline).nn_s


def sift_intervals(beats: Table, timeline: Timeline | None) -> Intervals:
    """Return the `normal_intervals`, and which were left out as doubtful."""
    beats = columns_of(beats)
    normal = (beats["label"] == "N") & beats["readable"]
    if timeline is not None and "episodes" in timeline.tracks:
        normal = normal & in_spans(timeline.beats_s, timeline.tracks["episodes"].spans_of(_SINUS_NODE_LEADS))
    rr_s = beats["rr_s"].astype(float)
    after_normal = np.append(False, normal[:-1])[: len(normal)]
    is_nn = normal & after_normal & (rr_s >= NN_RANGE_S[0]) & (rr_s < NN_RANGE_S[1])
    is_doubtful = np.zeros(len(rr_s), dtype=bool)
    if timeline is not None and is_nn.any():
        rr_s, changes_shape = _time_exactly(timeline, rr_s)
        is_doubtful = is_nn & (changes_shape | _changes_lead(timeline) | _is_out_of_step(rr_s, is_nn))
    return Intervals(np.where(is_nn & ~is_doubtful, rr_s, np.nan), is_doubtful)


def _time_exactly(timeline: Timeline, rr_s: Floats) -> tuple[Floats, Bools]:
    """Return the intervals between fiducial points, and which join two shapes and so have no exact length.

    Beside a beat that a person has added or removed, an interval stays as it is.
    """
    track, beats_s = timeline.tracks.get("fiducials"), timeline.beats_s
    if track is None or not len(track.spans):
        return rr_s, np.zeros(len(rr_s), dtype=bool)
    points_s = track.spans[:, 0]
    rows = np.searchsorted((points_s[1:] + points_s[:-1]) / 2, beats_s)
    own_s = np.where(np.abs(points_s[rows] - beats_s) < _SAME_BEAT_S, points_s[rows], np.nan)
    exact_s = np.diff(own_s, prepend=np.nan)
    is_pair = np.isfinite(exact_s + rr_s) & (np.diff(rows, prepend=0) == 1)
    is_unlike = is_pair & (track.chance_of_any([UNLIKE])[rows] > 0)
    return np.where(is_pair & ~is_unlike, exact_s, rr_s), is_unlike


def _changes_lead(timeline: Timeline) -> Bools:
    """Tell which intervals may have their two beats timed in different leads."""
    borders_s = timeline.tracks["lead"].spans[1:, :1] if "lead" in timeline.tracks else np.zeros((0, 1))
    spans_s = np.column_stack([np.append(0, timeline.beats_s[:-1]), timeline.beats_s])
    return overlaps(spans_s, borders_s + np.array([-_SAME_BEAT_S, _SAME_BEAT_S]))


def _is_out_of_step(rr_s: Floats, is_nn: Bools) -> Bools:
    """Tell which intervals lie beside a premature beat that was called normal, or span a missed one.

    A fixed limit would cut off deep sinus arrhythmia, so a step must also be large beside the person's own.
    """
    nn_s = np.where(is_nn, rr_s, np.nan)
    steps_s = np.array([np.append(np.nan, rr_s[:-1]), np.append(rr_s[1:], np.nan)]) - nn_s
    rows = np.flatnonzero((np.abs(steps_s) > _ABRUPT_SHARE * nn_s).any(axis=0))

    def nearby(values: Floats) -> Floats:
        return sliding_window_view(np.pad(values, _NEARBY, constant_values=np.nan), 2 * _NEARBY + 1)[rows]

    around_s, own_s, steps_s = nearby(nn_s), nn_s[rows], steps_s[:, rows]
    usual_s, swing_s = true_medians(around_s), _ABRUPT_STEPS * true_medians(np.abs(np.diff(around_s)))
    is_calm = np.isfinite(around_s).sum(axis=1) >= _FEWEST_NORMAL * np.isfinite(nearby(rr_s)).sum(axis=1)
    abrupt_s = np.fmax(_ABRUPT_SHARE * own_s, is_calm * swing_s)
    is_far = (np.abs(steps_s) > abrupt_s).any(axis=0) & (np.abs(own_s - usual_s) > abrupt_s)
    is_early, is_late = np.zeros((2, len(rr_s)), dtype=bool)
    is_early[rows] = (steps_s > abrupt_s).all(axis=0) | is_far & (own_s < _SHORTEST * usual_s)
    is_late[rows] = is_far & (own_s > _LONGEST * usual_s)
    return is_early | np.append(False, is_early[:-1]) | is_late
