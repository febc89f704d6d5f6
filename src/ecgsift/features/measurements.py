"""What is measured on the median beats once their borders are known: amplitudes, axes and the shapes of blocks.

Each function gives a value for each window, and NaN where the leads that it needs are absent or bad.
"""

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.features.lead_medians import TIMES_S, LeadMedians
from ecgsift.features.shapes import Columns, dot
from ecgsift.io.limb_leads import LIMB_LEADS
from ecgsift.waves.beats import BeatWaves

AMPLITUDES = ("p_mv", "q_mv", "r_mv", "s_mv", "t_mv", "st_mv")
_BASELINE_S = 0.016  # before the QRS
_ST_S = 0.06  # after its end
_LEAST_R = 0.05  # of the QRS's height. A smaller rise does not end a Q wave
_LATE = 0.55  # the share of the QRS after which only a delayed ventricle is still active
_BETWEEN_I_AND_MINUS_AVR = np.radians(15)  # where lead V6 looks in the frontal plane
# Leads I and II lie at 0 and 60 degrees.
_TO_FRONTAL = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
_TINY = 1e-12


class Beats:
    """The `medians` of some windows in the leads with these standard `names`, cut at the borders of their `waves`."""

    def __init__(self, medians: LeadMedians, names: list[str | None], waves: BeatWaves) -> None:
        self.names, self.is_good = names, medians.is_good & np.isfinite(waves.qrs.offset_s - waves.qrs.onset_s)[:, None]
        p, qrs, t = waves

        def cut(start_s: Floats, stop_s: Floats, points: int) -> Floats:
            return _cut(medians.beats, start_s, stop_s, points)

        baseline = cut(qrs.onset_s - _BASELINE_S, qrs.onset_s, 4).mean(axis=2, keepdims=True)
        self.qrs, self.width_s = cut(qrs.onset_s, qrs.offset_s, 48) - baseline, qrs.offset_s - qrs.onset_s
        self.st = cut(qrs.offset_s + _ST_S - 0.005, qrs.offset_s + _ST_S + 0.005, 3) - baseline
        self.t = cut(t.onset_s, t.offset_s, 24) - baseline
        # The atria's own recovery lowers the baseline, so a P wave is measured from its ends.
        self.p = cut(p.onset_s, p.offset_s, 24)
        self.p -= (self.p[..., :1] + self.p[..., -1:]) / 2

    def measure_amplitudes(self) -> Floats:
        """Return `AMPLITUDES` as (windows, leads, amplitudes). Q and S are 0 or less, and a QS complex is a Q wave."""
        qrs = self.qrs
        after_rise = np.logical_or.accumulate(qrs > _LEAST_R * np.ptp(qrs, axis=2, keepdims=True), axis=2)
        q, r, s = (qrs * ~after_rise).min(axis=2), qrs.max(axis=2).clip(0), (qrs * after_rise).min(axis=2)
        values = [_extreme(self.p), q.clip(max=0), r, s.clip(max=0), _extreme(self.t), self.st.mean(axis=2)]
        return np.where(self.is_good[..., None], np.stack(values, axis=2), np.nan)

    def measure_axes(self) -> Columns:
        """Return the axes of P, QRS and T, and the correlation of V6's QRS with what the limb leads make of it.

        The QRS axis is that of the net amplitudes, and the others are those of the areas.
        """
        to_frontal = self._fit_frontal_plane()
        sizes = {"p": self.p.sum(axis=2), "qrs": self.qrs.max(axis=2) + self.qrs.min(axis=2), "t": self.t.sum(axis=2)}
        columns = {}
        for wave, size in sizes.items():
            leftward, downward = np.einsum("wdl,wl->dw", to_frontal, size)
            columns[f"{wave}_axis_deg"] = np.degrees(np.arctan2(downward, leftward))
        toward_v6 = np.array([np.cos(_BETWEEN_I_AND_MINUS_AVR), np.sin(_BETWEEN_I_AND_MINUS_AVR)]) @ to_frontal
        made, v6 = np.einsum("wl,wls->ws", toward_v6, self.qrs), self._shape_in("V6")
        return columns | {"limbs_like_v6": dot(made, v6) / (np.sqrt(dot(made, made) * dot(v6, v6)) + _TINY)}

    def measure_blocks(self) -> Columns:
        """Return what tells the side of a block. Levels are shares of the lead's QRS, and lateral are I and V6."""
        v1, lateral = self._shape_in("V1"), np.array([self._shape_in("I"), self._shape_in("V6")])
        late = slice(round(_LATE * v1.shape[1]), -1)
        levels = lateral[..., late].mean(axis=2)
        peaks_s = np.where(np.isnan(levels), np.nan, lateral.argmax(axis=2) / (v1.shape[1] - 1) * self.width_s)
        return {
            "v1_late_peak": v1[:, late].max(axis=1),
            "lateral_late_level": np.fmax(*levels),
            "lateral_peak_s": np.fmax(*np.where(levels > 0, peaks_s, 0 * peaks_s)),
        }

    def _shape_in(self, name: str) -> Floats:
        """Return one lead's QRS, scaled to a height of 1."""
        if name not in self.names:
            return np.full(self.qrs[:, 0].shape, np.nan)
        lead = self.names.index(name)
        qrs = self.qrs[:, lead]
        return np.where(self.is_good[:, [lead]], qrs / (np.ptp(qrs, axis=1, keepdims=True) + _TINY), np.nan)

    def _fit_frontal_plane(self) -> Floats:
        """Return (windows, 2, leads) weights for the leftward and downward vector that fits the good limb leads."""
        directions = np.array([LIMB_LEADS.get(name or "", (0, 0)) for name in self.names]) @ _TO_FRONTAL
        known = self.is_good[:, None, :] * directions.T
        normal = known @ directions
        spans_plane: Bools = np.linalg.det(normal) > 1e-6
        normal[~spans_plane] = np.eye(2)
        return np.where(spans_plane[:, None, None], np.linalg.solve(normal, known), np.nan)


def _cut(beats: Floats, start_s: Floats, stop_s: Floats, points: int) -> Floats:
    """Return each window's samples that are nearest to evenly spaced times, or NaN without both ends."""
    times_s = np.linspace(start_s, stop_s, points, axis=1)
    is_known = np.isfinite(times_s).all(axis=1)
    places = np.rint(np.interp(np.nan_to_num(times_s), TIMES_S, np.arange(len(TIMES_S)))).astype(np.intp)
    return np.where(is_known[:, None, None], np.take_along_axis(beats, places[:, None], axis=2), np.nan)


def _extreme(waves: Floats) -> Floats:
    highest, lowest = waves.max(axis=2), waves.min(axis=2)
    return np.where(highest >= -lowest, highest, lowest)
