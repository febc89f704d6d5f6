"""What tells one beat's class: its shape and P wave against the recording's own templates, and its timing.

Released models read these features by name, so the names stay. In them, ``like_`` is a comparison with a template,
``local`` means the window's template rather than the context's, and ``kin_`` is a mean over the beat's family.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.features import p_waves, shapes
from ecgsift.features.band import FLAT_SIZE, compare_rows
from ecgsift.features.distortion import describe_distortion
from ecgsift.features.families import AROUND, COMPLEX, QRS, cut_beats, part_of_beat
from ecgsift.features.grouping import Groups
from ecgsift.features.leads import Lead
from ecgsift.features.rhythm import beat_rhythm, local_means, local_quantiles, log_intervals, shifted
from ecgsift.features.shapes import FS, Columns, centred, cosine, detrended, norm, unit
from ecgsift.features.timing import describe_timing

if TYPE_CHECKING:  # at run time, this path gives the class that was released under it
    from ecgsift.features.families import Families

_P, _ONSET, _T = part_of_beat(-0.275, -0.06), part_of_beat(-0.1, -0.02), part_of_beat(0.1, 0.36)
_WAVE = part_of_beat(-0.15, 0.3)
_P_TOLERANCE = 0.25
_WAVE_NAMES = [f"wave_{1000 * k / FS:.0f}ms" for k in AROUND[_WAVE]]
_SECOND = "present qrs qrs_unusual size bluntness onset_surprise qrs_surprise t_surprise p_surprise p p_steadiness"
_SECOND_BASICS = tuple(f"second_{name}" for name in _SECOND.split())
# A V beat may be odd in one lead only, so these say by how much the second lead's value exceeds the first's.
_EXCEEDED = (
    *("like_local_qrs", "like_local_slopes", "like_local_t", "like_local_bluntness", "like_duration", "qrs_bluntness"),
    *("like_onset_distance", "like_qrs_distance", "like_t_distance", "like_qrs_surprise", "like_t_surprise"),
)
SECOND_LEAD = (
    *_SECOND_BASICS,
    *(f"second_excess_{name}" for name in _EXCEEDED),
    *(f"second_clean_p_{name}" for name in p_waves.NAMES),
    "second_noise",
    "second_kin_surprise",
)
# A QRS is odd if it correlates under 0.9 with the template, and is twice as far from it as its neighbours are.
_ODD_DIFFERENCE, _ODD_SURPRISE = np.log(0.1), np.log(2)


class _Scaled(NamedTuple):
    """One row per beat: itself, its context's `template` and its window's, all times its `scale`.

    The scale gives the template's QRS a height of 1, with its largest wave up.
    """

    beats: Floats
    template: Floats
    local: Floats
    scale: Floats


def describe_each_beat(leads: list[Lead], usable: Bools, families: Families, rr: Floats, windows: Groups) -> Columns:
    """Return the features of each beat. None depends on a lead's gain or polarity.

    Those of `SECOND_LEAD` are 0 outside the windows in which a second one of `leads` is `usable`.
    """
    scaled = _beside_templates(families.rows, families, windows)
    columns = beat_rhythm(*log_intervals(rr))
    columns |= _shape(scaled)
    columns |= _p_wave(scaled, families, lateness=columns["rr_over_far_median"])
    columns |= _family_means(families, columns)
    for name in ("like_qrs", "like_bluntness", "p_like_late"):
        columns[f"{name}_previous"], columns[f"{name}_next"] = shifted(columns[name], -1), shifted(columns[name], 1)
    columns |= zip(_WAVE_NAMES, unit(scaled.beats[:, _WAVE]).T, strict=True)

    is_odd = (columns["like_local_qrs"] > _ODD_DIFFERENCE) & (columns["like_qrs_surprise"] > _ODD_SURPRISE)
    columns |= describe_timing(rr, is_odd) | describe_distortion(leads[0], scaled.beats, scaled.local, families)
    clean_p = p_waves.describe_p_waves(leads[0].smooth, families.rows, families, columns["rr_over_near_mean"])
    columns |= {f"p_clean_{name}": values for name, values in clean_p.items()}

    present = np.zeros(len(rr), dtype=bool)
    present[windows.members] = windows.spread(usable)
    if not present.any():
        return columns | dict.fromkeys(SECOND_LEAD, np.zeros(len(rr)))
    second = _second_lead(leads[1].smooth, families, windows, columns)
    return columns | {name: np.where(present, values, 0) for name, values in zip(SECOND_LEAD, second, strict=True)}


def _second_lead(signal: Floats, families: Families, windows: Groups, first: Columns) -> list[Floats]:
    """Return the values of `SECOND_LEAD`: how each beat differs from the template in another lead."""
    rows = cut_beats(signal, families.centres)
    scaled = _beside_templates(rows, families, windows)
    shape = _shape(scaled)
    p, usual_p = detrended(scaled.beats[:, _P]), detrended(scaled.local[:, _P])
    p_correlation = cosine(p, usual_p)
    return [
        np.ones(len(rows)),
        shape["like_local_qrs"] + 3,
        shape["like_local_qrs"] - shape["like_usual_difference"],
        shape["like_local_size"],
        shape["like_local_bluntness"],
        *(shape[f"like_{part}_surprise"] for part in ("onset", "qrs", "t")),
        _surprise(norm(p - usual_p)),
        p_correlation - 0.5,
        local_quantiles(p_correlation, 10, 0.5)[0] - 0.5,
        *(np.maximum(shape[name] - first[name], 0) for name in _EXCEEDED),
        *p_waves.describe_p_waves(signal, rows, families, first["rr_over_near_mean"]).values(),
        shape["noise"] - local_quantiles(shape["noise"], 10, 0.3)[0],
        families.average(shape["like_qrs_surprise"][None]).means[0],
    ]


def _beside_templates(rows: Floats, families: Families, windows: Groups) -> _Scaled:
    templates = families.dominant.medians(rows)
    qrs = templates[:, QRS] - np.sort(templates, axis=1)[:, [len(AROUND) // 2]]
    largest = np.take_along_axis(qrs, np.abs(qrs).argmax(axis=1, keepdims=True), axis=1)
    scale = families.contexts.own.spread(np.sign(largest) / (np.ptp(qrs, axis=1, keepdims=True) + 1e-6))
    template = families.contexts.own.spread(templates)
    local = template.copy()
    local[windows.members] = windows.spread(families.by_window.medians(rows))
    return _Scaled(rows * scale, template * scale, local * scale, scale)


def _surprise(distance: Floats) -> Floats:
    """Return the log of each distance over a small one nearby, which tells what noise alone does."""
    logs = np.log(distance + 0.02)
    return logs - local_quantiles(logs, 10, 0.3)[0]


def _difference(rows: Floats, others: Floats) -> Floats:
    """One minus the correlation of `centred` rows, on a log scale: small differences between near twins matter."""
    return np.log(1.002 - cosine(rows, others))


def _shape(scaled: _Scaled) -> Columns:
    beats, template, local, scale = scaled
    qrs, usual, nearby = (centred(rows[:, QRS]) for rows in (beats, template, local))
    t_wave, nearby_t = centred(beats[:, _T]), centred(local[:, _T])
    slopes, nearby_slopes = np.diff(qrs), np.diff(nearby)
    recorded = qrs * np.sign(scale)  # two neighbours' templates may point different ways
    blunt, duration = np.log(shapes.bluntness(qrs)), np.log(shapes.slope_duration(qrs) + 0.01)
    size, whole = norm(qrs), unit(beats[:, COMPLEX])
    columns = {
        "qrs_bluntness": blunt,
        "qrs_duration": duration,
        "like_bluntness": blunt - np.log(shapes.bluntness(usual)),
        "like_duration": duration - np.log(shapes.slope_duration(usual) + 0.01),
        "like_local_bluntness": blunt - np.log(shapes.bluntness(nearby)),
        "like_sharpest_bluntness": blunt - local_quantiles(blunt, 40, 0.1)[0],
        "like_size": np.log(size / norm(usual)),
        "like_local_size": np.log(size / norm(nearby)),
        "like_steepness": np.log(norm(slopes) / norm(nearby_slopes)),
        "like_t_size": np.log((norm(t_wave) + 0.05) / (norm(nearby_t) + 0.05)),
        "like_qrs": _difference(qrs, usual),
        "like_complex": _difference(whole, centred(template[:, COMPLEX])),
        "like_local_qrs": _difference(qrs, nearby),
        "like_local_slopes": _difference(centred(slopes), centred(nearby_slopes)),
        "like_local_t": _difference(t_wave, nearby_t),
        "like_previous_beat": _difference(recorded, np.roll(recorded, 1, axis=0)),
        "like_next_beat": _difference(recorded, np.roll(recorded, -1, axis=0)),
        "t_discordance": whole[:, -12:].sum(axis=1) * np.tanh(whole[:, 6:19].sum(axis=1)),
        "noise": np.log(norm(np.diff(t_wave, 2)) / size + 1e-3),
    }
    residue = centred(beats - local)
    for name, part in (("onset", _ONSET), ("qrs", QRS), ("t", _T)):
        distance = norm(residue[:, part])
        columns[f"like_{name}_distance"] = np.log(distance + 0.02)
        columns[f"like_{name}_surprise"] = _surprise(distance)
    columns["like_usual_difference"] = local_quantiles(columns["like_local_qrs"], 10, 0.3)[0]
    return columns


def _p_wave(scaled: _Scaled, families: Families, lateness: Floats) -> Columns:
    recorded = detrended(families.rows[:, _P])
    p, usual = recorded * scaled.scale, detrended(scaled.local[:, _P])
    # Beats after long intervals are sinus beats even where premature ones outnumber them.
    latest = families.relatives.highest_first(lateness).first(1 + families.relatives.sizes // 6)
    late = families.contexts.own.spread(latest.medians(recorded)) * scaled.scale
    flat_size = FLAT_SIZE / np.maximum(np.abs(scaled.scale[:, 0]), 1e-6)
    same_p = compare_rows(recorded, families.similarity.columns, _P_TOLERANCE, flat_size)
    (family_lateness,), family_share = families.average(lateness[None], same_p)

    like_local = cosine(p, usual)
    steadiness = local_quantiles(like_local, 10, 0.5)[0]
    return {
        "p_like_local": like_local,
        "p_like_late": cosine(p, centred(late)),
        "p_like_previous_beat": cosine(recorded, np.roll(recorded, 1, axis=0)),
        "p_like_next_beat": cosine(recorded, np.roll(recorded, -1, axis=0)),
        "p_steadiness": steadiness,
        "p_near_steadiness": local_means(like_local, 3),
        "p_unusual": like_local - steadiness,
        "p_surprise": _surprise(norm(p - usual)),
        "p_size": np.log(norm(p) + 0.01),
        "p_usual_size": np.log(norm(usual) + 0.01),
        "p_over_late_size": np.log((norm(p) + 0.01) / (norm(late) + 0.01)),
        "p_local_like_late": cosine(usual, centred(late)),
        "p_kin_lateness": family_lateness,
        "p_kin_share": family_share,
    }


def _family_means(families: Families, columns: Columns) -> Columns:
    """Average over beats of the same shape: one ectopic beat may come on time, but its family comes early."""
    names = ("rr_over_near_median", "rr_after_over_before", "rr_over_previous", "p_like_late", "p_like_local")
    means, share = families.average(np.array([columns[name] for name in names]))
    return {f"kin_{name}": mean for name, mean in zip(names, means, strict=True)} | {"kin_share": share}
