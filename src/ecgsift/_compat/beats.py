"""The beat features as b4a5572 computed them: a lead at a time, from its `Families`."""

from typing import Any

import numpy as np

from ecgsift._compat.families import Families
from ecgsift._compat.shapes import likeness, median
from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.features import shapes
from ecgsift.features.beats import describe_each_beat
from ecgsift.features.families import AROUND, COMPLEX, QRS, cut_beats, part_of_beat
from ecgsift.features.grouping import Groups
from ecgsift.features.leads import Lead
from ecgsift.features.rhythm import beat_rhythm, local_quantiles, log_intervals, neighbours, shifted
from ecgsift.features.shapes import FS, Columns, centred, detrended, norm, unit

_P, _ONSET, _T = part_of_beat(-0.275, -0.06), part_of_beat(-0.1, -0.02), part_of_beat(0.1, 0.36)
_SECOND = "present qrs qrs_unusual size bluntness onset_surprise qrs_surprise t_surprise p_surprise p p_steadiness"
_SECOND_LEAD = tuple(f"second_{name}" for name in _SECOND.split())


def describe_beats(*args: Any, **kwargs: Any) -> Columns:
    """Take b4a5572's ``(families, rr, spans)``, or 439f876's ``(leads, usable, families, rr, windows)``."""
    return (_describe_first_lead if len(args) + len(kwargs) <= 3 else _describe_leads)(*args, **kwargs)


def _describe_leads(leads: list[Lead], usable: Bools, families: Any, rr: Floats, windows: Groups) -> Columns:
    return describe_each_beat(leads, usable, getattr(families, "later", families), rr, windows)


def _describe_first_lead(families: Families, rr: Floats, spans: Ints) -> Columns:
    """Return the features of each beat. None depends on the lead's gain or polarity."""
    rows, template, local = _beside_templates(families.rows, families, spans)
    before, after = log_intervals(rr)
    columns = beat_rhythm(before, after)
    columns |= _shape(rows, template, local)
    columns |= _p_wave(rows, local, families, columns["rr_over_far_median"])
    columns |= _kin(families.alike, columns)
    for name in ("like_qrs", "like_bluntness", "p_like_late"):
        columns[f"{name}_previous"], columns[f"{name}_next"] = shifted(columns[name], -1), shifted(columns[name], 1)
    wave = centred(rows[:, part_of_beat(-0.15, 0.3)])
    wave /= norm(wave)[:, None]
    return columns | {f"wave_{1000 * k / FS:.0f}ms": wave[:, i] for i, k in enumerate(AROUND[part_of_beat(-0.15, 0.3)])}


def describe_second_lead(signal: Floats, usable: Bools, families: Families, spans: Ints) -> Columns:
    """Return how each beat differs from the dominant one in another lead: all 0 outside the `usable` windows."""
    rows, _, local = _beside_templates(cut_beats(signal, families.centres), families, spans)
    qrs, usual, p, usual_p = rows[:, QRS], local[:, QRS], detrended(rows[:, _P]), detrended(local[:, _P])
    difference, p_like = _difference(qrs, usual), np.sum(unit(p) * unit(usual_p), axis=1)
    values = [
        np.ones(len(rows)),
        difference + 3,
        difference - local_quantiles(difference, 10, 0.3)[0],
        np.log(norm(centred(qrs)) / norm(centred(usual))),
        np.log(shapes.bluntness(qrs) / shapes.bluntness(usual)),
        *(_surprise(norm(centred(rows - local)[:, part])) for part in (_ONSET, QRS, _T)),
        _surprise(norm(p - usual_p)),
        p_like - 0.5,
        local_quantiles(p_like, 10, 0.5)[0] - 0.5,
    ]
    present = np.zeros(len(rows), dtype=bool)
    for first, stop in spans[usable]:
        present[first:stop] = True
    return {name: np.where(present, column, 0) for name, column in zip(_SECOND_LEAD, values, strict=True)}


def _beside_templates(rows: Floats, families: Families, spans: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the beats, the dominant one and each beat's window's, scaled so that its largest wave is up."""
    template = median(rows[families.dominant])
    qrs = template[QRS] - median(template)
    scale = np.sign(qrs[np.abs(qrs).argmax()]) / (np.ptp(qrs) + 1e-6)
    rows, template = rows * scale, template * scale
    local = np.tile(template, (len(rows), 1))
    for (first, stop), members in zip(spans, families.by_window, strict=True):
        if len(members):
            local[first:stop] = median(rows[members])
    return rows, template, local


def _surprise(distance: Floats) -> Floats:
    """Return the log of each distance over a small one nearby, which tells what noise alone does."""
    logs = np.log(distance + 0.02)
    return logs - local_quantiles(logs, 10, 0.3)[0]


def _difference(a: Floats, b: Floats) -> Floats:
    """One minus the correlation, on a log scale: small differences between near twins matter."""
    return np.log(1.002 - np.sum(unit(a) * unit(b), axis=-1))


def _shape(rows: Floats, template: Floats, local: Floats) -> Columns:
    qrs, usual = rows[:, QRS], template[QRS]
    blunt, duration = np.log(shapes.bluntness(qrs)), np.log(shapes.slope_duration(qrs) + 0.01)
    columns = {
        "qrs_bluntness": blunt,
        "qrs_duration": duration,
        "like_bluntness": blunt - np.log(shapes.bluntness(usual)),
        "like_duration": duration - np.log(shapes.slope_duration(usual) + 0.01),
        "like_local_bluntness": blunt - np.log(shapes.bluntness(local[:, QRS])),
        "like_sharpest_bluntness": blunt - local_quantiles(blunt, 40, 0.1)[0],
        "like_size": np.log(norm(centred(qrs)) / norm(centred(usual))),
        "like_local_size": np.log(norm(centred(qrs)) / norm(centred(local[:, QRS]))),
        "like_steepness": np.log(norm(np.diff(qrs)) / norm(np.diff(local[:, QRS]))),
        "like_t_size": np.log((norm(centred(rows[:, _T])) + 0.05) / (norm(centred(local[:, _T])) + 0.05)),
        "like_qrs": _difference(qrs, usual),
        "like_complex": _difference(rows[:, COMPLEX], template[COMPLEX]),
        "like_local_qrs": _difference(qrs, local[:, QRS]),
        "like_local_slopes": _difference(np.diff(qrs), np.diff(local[:, QRS])),
        "like_local_t": _difference(rows[:, _T], local[:, _T]),
        "like_previous_beat": _difference(qrs, np.roll(qrs, 1, axis=0)),
        "like_next_beat": _difference(qrs, np.roll(qrs, -1, axis=0)),
        "t_discordance": np.sum(unit(rows[:, COMPLEX])[:, -12:], axis=1)
        * np.tanh(np.sum(unit(rows[:, COMPLEX])[:, 6:19], axis=1)),
        "noise": np.log(norm(np.diff(rows[:, _T], 2)) / norm(centred(qrs)) + 1e-3),
    }
    residue = centred(rows - local)
    for name, part in (("onset", _ONSET), ("qrs", QRS), ("t", _T)):
        distance = norm(residue[:, part])
        columns[f"like_{name}_distance"], columns[f"like_{name}_surprise"] = (
            np.log(distance + 0.02),
            _surprise(distance),
        )
    columns["like_usual_difference"] = local_quantiles(columns["like_local_qrs"], 10, 0.3)[0]
    return columns


def _p_wave(rows: Floats, local: Floats, families: Families, lateness: Floats) -> Columns:
    p, usual = detrended(rows[:, _P]), detrended(local[:, _P])
    # Beats after long intervals are sinus beats even where premature ones outnumber them.
    family = np.flatnonzero(families.alike[:, families.dominant[:20]].max(axis=1) > 0.3)
    late = median(p[family[np.argsort(-lateness[family], kind="stable")[: 1 + len(family) // 6]]])
    like_local, like_late = np.sum(unit(p) * unit(usual), axis=1), unit(p) @ unit(late)
    steadiness = local_quantiles(like_local, 10, 0.5)[0]
    columns = {
        "p_like_local": like_local,
        "p_like_late": like_late,
        "p_like_previous_beat": np.sum(unit(p) * unit(np.roll(p, 1, axis=0)), axis=1),
        "p_like_next_beat": np.sum(unit(p) * unit(np.roll(p, -1, axis=0)), axis=1),
        "p_steadiness": steadiness,
        "p_near_steadiness": neighbours(like_local, 3).mean(axis=1),
        "p_unusual": like_local - steadiness,
        "p_surprise": _surprise(norm(p - usual)),
        "p_size": np.log(norm(p) + 0.01),
        "p_usual_size": np.log(norm(usual) + 0.01),
        "p_over_late_size": np.log((norm(p) + 0.01) / (norm(late) + 0.01)),
        "p_local_like_late": unit(usual) @ unit(late),
    }
    kin = likeness(p, 0.25)
    kin *= families.alike
    (columns["p_kin_lateness"],), columns["p_kin_share"] = _over_kin(kin, [lateness])
    return columns


def _over_kin(kin: Floats, columns: list[Floats]) -> tuple[Floats, Floats]:
    """Return each column's mean over each beat's kin, and the log of their share of all beats. Changes `kin`."""
    np.fill_diagonal(kin, 0.1)  # a little of itself is left, so that a beat without kin stands for its own family
    sums = np.array([*columns, np.ones(len(kin))], dtype=np.float32) @ kin
    return sums[:-1] / sums[-1], np.log(sums[-1] / len(kin) + 0.003)


def _kin(alike: Floats, columns: Columns) -> Columns:
    """Average over look-alikes: one ectopic may come on time, but its family comes early."""
    names = ("rr_over_near_median", "rr_after_over_before", "rr_over_previous", "p_like_late", "p_like_local")
    means, share = _over_kin(alike * alike, [columns[name] for name in names])
    return {f"kin_{name}": mean for name, mean in zip(names, means, strict=True)} | {"kin_share": share}
