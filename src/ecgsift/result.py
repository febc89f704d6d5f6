"""What scoring a recording gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The beats, windows and summary of one recording.

    Attributes
    ----------
    name
        The recording's name.
    beats
        ``sample``, ``time_s``, ``label`` (N S V F Q), ``confidence``, ``rr_s`` (from the beat before; NaN across a
        gap or an unreadable window) and ``readable``. A beat in an unreadable window is Q and enters no count.
    windows
        ``start_s``, ``end_s``, ``label`` (a class or ``unreadable``), ``confidence``, ``flags`` (joined by ``;``),
        ``reason`` (why it is unreadable), ``beats``, ``s_beats``, ``v_beats`` and ``mean_hr_bpm``.
    summary
        The content of ``summary.json``.
    """

    name: str
    beats: pd.DataFrame
    windows: pd.DataFrame
    summary: dict[str, Any]
