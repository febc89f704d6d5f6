"""The axes and amplitudes of a recording, and what they tell of its electrodes and its conduction.

All are taken over the windows that have a QRS width, and so from conducted beats in readable signal.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.features.grouping import true_medians
from ecgsift.features.measurements import AMPLITUDES
from ecgsift.labels import LESSER_BLOCKS, UNREADABLE
from ecgsift.tasks.measurements import read_measurements
from ecgsift.timeline import Timeline
from ecgsift.views.columns import Columns

BLOCKED_SHARE = 0.1  # of the readable windows
# Swapping two electrodes mirrors the frontal plane: an axis becomes this angle less itself.
_MIRRORS = {"RA-LA": 180, "RA-LL": 300}
_SINUS_P_DEG, _USUAL_QRS_DEG = (-15, 88), (-45, 90)
# V6 looks at the heart as the limb leads do. Without a P wave to bear it out, the two must be nearly opposite.
_UNLIKE_V6, _OPPOSITE_V6 = 0.5, -0.6


def summarize_measurements(timeline: Timeline, windows: Columns) -> dict[str, Any]:
    """Return ``qrs_axis_deg``, ``t_axis_deg``, ``swapped_electrodes`` and ``conduction_block``, or None for each."""
    is_measured = np.isfinite(windows["qrs_ms"]) if "qrs_ms" in windows else np.zeros(len(timeline.windows), bool)
    names = "qrs_axis_deg", "t_axis_deg", "p_axis_deg", "limbs_like_v6"
    measured = read_measurements(timeline, names, timeline.windows[is_measured])
    return {
        **{name: _middle_angle(measured[name]) for name in names[:2]},
        "swapped_electrodes": _find_swap(measured, np.isin(windows["rhythm"][is_measured], ["AF", "flutter"])),
        "conduction_block": _name_block(timeline, windows, is_measured),
    }


def tabulate_amplitudes(timeline: Timeline, windows: Columns, record: str, leads: Sequence[str]) -> Columns:
    """Return a row for each of the `leads` that was measured: its medians over the ``windows`` in which it is good."""
    track = timeline.tracks["measurements"]
    channels = [channel for channel in range(len(leads)) if f"{channel}_{AMPLITUDES[0]}" in track.classes]
    names = [f"{channel}_{wave}" for channel in channels for wave in AMPLITUDES]
    measured = read_measurements(timeline, names, timeline.windows[np.isfinite(windows["qrs_ms"])])
    table = np.pad(list(measured.values()), [(0, 0), (0, 1)], constant_values=np.nan)  # so that no row is empty
    medians = true_medians(table).reshape(len(channels), -1).round(3) + 0.0
    return {
        # By this column a folder's search knows the file for a result. A file's name need not be valid Unicode.
        "record": np.full(len(channels), record.encode(errors="backslashreplace").decode()),
        "lead": np.array(leads)[channels],
        "windows": np.isfinite(table).sum(axis=1).reshape(len(channels), -1).max(axis=1),
        **dict(zip(AMPLITUDES, medians.T, strict=True)),
    }


def _middle_angle(degrees: Floats) -> float | None:
    """Return the median about the mean direction, in whole degrees from -179 to 180."""
    degrees = degrees[np.isfinite(degrees)]
    if not len(degrees):
        return None
    mean = np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True)
    middle = round(mean + np.median((degrees - mean + 180) % 360 - 180))
    return float(180 - (180 - middle) % 360)


def _is_within(degrees: Floats, limits: tuple[int, int]) -> Bools:
    return (degrees - limits[0]) % 360 <= limits[1] - limits[0]


def _find_swap(measured: Columns, is_fibrillating: Bools) -> str | None:
    """Name the electrodes that most windows show to be swapped, or say ``unknown`` where no P wave tells which.

    An ectopic focus turns the P wave, and a block the QRS. Only a swap turns both alike, and leaves V6 as it is.
    """
    p_axis, qrs_axis = np.where(is_fibrillating, np.nan, measured["p_axis_deg"]), measured["qrs_axis_deg"]
    likeness, signs = measured["limbs_like_v6"], {}
    for name, mirror in _MIRRORS.items():
        is_turned = _is_within(mirror - qrs_axis, _USUAL_QRS_DEG) & ~_is_within(qrs_axis, _USUAL_QRS_DEG)
        is_odd = np.where(np.isnan(likeness), is_turned, likeness < _UNLIKE_V6)
        signs[name] = is_odd & _is_within(mirror - p_axis, _SINUS_P_DEG)
    signs["unknown"] = (likeness < _OPPOSITE_V6) & ~_is_within(p_axis, _SINUS_P_DEG)
    return next((name for name, shows in signs.items() if 2 * shows.sum() > np.isfinite(qrs_axis).sum()), None)


def _name_block(timeline: Timeline, windows: Columns, is_measured: Bools) -> str | None:
    """Return the side of a complete block that the headline may name, or else a lesser one that most windows show."""
    counts = Counter(windows["label"].tolist())
    side = max(("LBBB", "RBBB"), key=lambda name: counts[name])
    if counts[side] > BLOCKED_SHARE * (counts.total() - counts[UNREADABLE]):
        return side
    if "conduction_labels" not in timeline.tracks:
        return None
    labels = timeline.tracks["conduction_labels"].over(timeline.windows).labels[is_measured]
    return next((name for name in LESSER_BLOCKS if 2 * (labels == name).sum() > len(labels)), None)
