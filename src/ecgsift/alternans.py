"""T-wave alternans over a scored recording: which stretches allow it, and their beats made ready to measure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, find_runs
from ecgsift.io.record import Source
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.gaps import in_spans, without_gaps
from ecgsift.timeline import Timeline
from ecgsift.views.intervals import find_measured_beats
from ecgsift.waves.alternans import BEATS, measure_moving_average, measure_spectral

COLUMNS = (
    *("start_s", "end_s", "mean_hr_bpm", "replaced_beats"),
    *("spectral_uv", "spectral_noise_uv", "k_score", "positive", "spectral_peak_uv", "mma_uv", "mma_noise_uv"),
)
_MOST_REPLACED_SHARE = 0.1
_USUAL_RR_RATIO = 1.25  # a beat further from the median interval is early or late, and its T wave differs
_SAME_QRS = 0.9  # a correlation with the median complex
_LOWPASS_HZ = 20.0  # the T wave lies under it, and most muscle noise above
_BASELINE_S = np.linspace(-0.04, -0.015, 6)  # from the QRS onset: the PR segment
_POINTS = 40  # in a complex, and in an ST segment with its T wave


def tabulate_alternans(source: Source, channel: int, timeline: Timeline, beats: pd.DataFrame) -> pd.DataFrame:
    """Return the table `alternans.csv`: a row for each `BEATS` readable beats in sinus rhythm, of a lead in mV."""
    measured_s, waves = find_measured_beats(timeline, beats)
    borders_s = np.column_stack([waves.qrs.onset_s, waves.qrs.offset_s, waves.t.offset_s]) - measured_s[:, None]
    has_borders = np.isfinite(borders_s).all(axis=1)
    rows = []
    for own in _find_series(timeline, beats) if source.calibrated else ():
        beats_s, rr_s = timeline.beats_s[own], beats["rr_s"].to_numpy()[own]
        is_near = has_borders & (measured_s > beats_s[0]) & (measured_s < beats_s[-1])
        if not is_near.any():
            continue
        complexes, waves_uv = _cut_waves(source, channel, beats_s, np.median(borders_s[is_near], axis=0))
        is_usual = (beats["label"].to_numpy()[own] == "N") & _is_usual(complexes, rr_s)
        if np.mean(~is_usual) <= _MOST_REPLACED_SHARE:
            spectral = measure_spectral(waves_uv := _with_replacements(waves_uv, is_usual))
            rows.append(
                (
                    *(beats_s[0], beats_s[-1], 60 / rr_s.mean(), np.sum(~is_usual)),
                    *(spectral.voltage_uv, spectral.noise_uv, spectral.k_score, spectral.is_positive, spectral.peak_uv),
                    *measure_moving_average(waves_uv),
                )
            )
    return pd.DataFrame(rows, columns=list(COLUMNS)).round(2)


def summarize_alternans(table: pd.DataFrame) -> dict[str, Any]:
    """Return the counts of series, and as an ``example`` the largest positive one, or else the median one."""
    positive = table[table["positive"].astype(bool)]
    ordered = (positive if len(positive) else table).sort_values("spectral_uv")
    shown = ordered.iloc[[-1 if len(positive) else len(ordered) // 2]].to_dict("records")[0] if len(table) else None
    return {"series": len(table), "positive_series": len(positive), "example": shown}


def list_alternans_warnings(table: pd.DataFrame, source: Source) -> list[str]:
    if not source.calibrated:
        return ["T-wave alternans is in µV, and the file's units are unknown, so it was not measured. Give --units."]
    if table.empty:
        return [f"T-wave alternans needs {BEATS} readable beats in a row, in sinus rhythm and nearly all normal."]
    return []


def _find_series(timeline: Timeline, beats: pd.DataFrame) -> Iterator[slice]:
    in_sinus = in_spans(timeline.beats_s, timeline.tracks["episodes"].spans_of(["sinus"]))
    has_next = np.append(beats["rr_s"].notna().to_numpy()[1:], False)[: len(beats)]
    for first, stop in find_runs(in_sinus & beats["rr_s"].notna().to_numpy() & has_next):
        yield from (slice(start, start + BEATS) for start in range(first, stop - BEATS + 1, BEATS))


def _cut_waves(source: Source, channel: int, beats_s: Floats, borders_s: Floats) -> tuple[Floats, Floats]:
    """Return each beat's QRS, and its ST segment and T wave, in µV above a spline through the PR segments."""
    from scipy.interpolate import CubicSpline

    fs, (onset_s, offset_s, t_offset_s) = source.fs, borders_s
    start, stop = max(0, round((beats_s[0] - 2) * fs)), min(source.n_samples, round((beats_s[-1] + 2) * fs))
    signal, time_s = without_gaps(1000 * source.read(start, stop, [channel])[:, 0], fs), np.arange(start, stop) / fs
    knots_s = beats_s[:, None] + onset_s + _BASELINE_S
    levels = np.interp(knots_s, time_s, butterworth(signal, fs, 2 * _LOWPASS_HZ, 4, "lowpass")).mean(axis=1)
    baseline = CubicSpline(knots_s.mean(axis=1), levels, bc_type="natural")
    smooth = butterworth(signal, fs, _LOWPASS_HZ, 4, "lowpass")

    def cut(from_s: float, to_s: float) -> Floats:
        times_s = beats_s[:, None] + np.linspace(from_s, to_s, _POINTS)
        return np.interp(times_s, time_s, smooth) - baseline(times_s)

    return cut(onset_s, offset_s), cut(offset_s + 0.03, t_offset_s)  # the low-pass spreads the QRS a little


def _is_usual(complexes: Floats, rr_s: Floats) -> Bools:
    is_on_time = np.abs(np.log(rr_s / np.median(rr_s))) < np.log(_USUAL_RR_RATIO)
    return is_on_time & (np.corrcoef(np.median(complexes, axis=0), complexes)[0, 1:] > _SAME_QRS)


def _with_replacements(waves_uv: Floats, is_usual: Bools) -> Floats:
    """Put the mean of the even or the odd beats in place of an unusual one, which keeps the phase and the size."""
    waves_uv = waves_uv.copy()
    for side in (slice(0, None, 2), slice(1, None, 2)):
        waves_uv[side][~is_usual[side]] = waves_uv[side][is_usual[side]].mean(axis=0)
    return waves_uv
