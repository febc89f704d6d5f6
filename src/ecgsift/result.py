"""What scoring a recording gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecgsift.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Result:
    """The beats, windows, episodes and summary of one recording.

    Attributes
    ----------
    name
        The recording's name.
    beats
        ``sample``, ``time_s``, ``label`` (N S V F Q), ``confidence``, ``rr_s`` (from the beat before; NaN across
        unreadable signal), ``readable`` and ``label_source`` (``model``, ``person``, or ``followed`` from a person's).
        A beat in unreadable signal is Q and enters no count, unless a person has labelled it.
    windows
        ``start_s``, ``end_s``, ``label`` (a class or ``unreadable``), ``confidence``, ``flags`` (joined by ``;``),
        ``reason`` (why it is unreadable), ``beats``, ``s_beats``, ``v_beats``, ``mean_hr_bpm``, ``readable_s``,
        ``rhythm``, ``pr_ms``, ``qrs_ms``, ``qt_ms``, ``qtc_ms``, ``qtc_bazett_ms`` and ``kind``. A task such as
        ``custom`` adds its label and its confidence.
    summary
        The content of ``summary.json``.
    timeline
        The tracks that all of these are derived from.
    episodes
        ``start_s``, ``end_s``, ``rhythm``, ``confidence``, ``beats``, ``mean_hr_bpm`` and ``kind``. The rows cover the
        recording without gaps or overlaps.
    hrv
        Heart rate variability in sinus rhythm, a row for each five minutes.
    alternans
        T-wave alternans, a row for each 128 beats in which it can be measured. None unless it was asked for.
    questions
        ``sample``, ``time_s``, ``label`` and ``stands_for`` (a count of beats like it): the beats most worth a
        person's answer, best first. Corrections change only their labels.
    amplitudes
        ``record``, ``lead``, the number of ``windows`` in which that lead was measured, and its medians ``p_mv``,
        ``q_mv``, ``r_mv``, ``s_mv``, ``t_mv`` and ``st_mv``. They are NaN for a bad lead, and in unknown units.
    """

    name: str
    beats: pd.DataFrame
    windows: pd.DataFrame
    summary: dict[str, Any]
    timeline: Timeline | None = None
    episodes: pd.DataFrame | None = None
    hrv: pd.DataFrame | None = None
    alternans: pd.DataFrame | None = None
    questions: pd.DataFrame | None = None
    amplitudes: pd.DataFrame | None = None
