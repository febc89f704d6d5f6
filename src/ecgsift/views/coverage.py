"""The figures that are measured in time rather than in windows: what could be read, what was lost, and the pauses."""

from typing import Any

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.readability import FAULTS, LOST, READABLE, find_pauses
from ecgsift.timeline import Timeline


def summarize_coverage(timeline: Timeline) -> dict[str, Any]:
    """Return the summary's ``readable_s``, ``unreadable_s`` by reason, and its figures on lost signal and pauses."""
    quality = timeline.tracks["quality"]
    seconds = {label: _total(quality.spans_of([label])) for label in FAULTS}
    lost, pauses = quality.spans_of(LOST), find_pauses(quality, timeline.beats_s)
    return {
        "readable_s": _total(quality.spans_of([READABLE])),
        "unreadable_s": {
            label: seconds[label] for label in sorted(seconds, key=lambda k: -seconds[k]) if seconds[label]
        },
        "lost_s": _total(lost),
        "lost_stretches": len(lost),
        **_longest("lost", lost),
        "pauses": len(pauses),
        **_longest("pause", pauses),
    }


def _total(spans: Floats) -> float:
    return round(float((spans[:, 1] - spans[:, 0]).sum()), 3)


def _longest(name: str, spans: Floats) -> dict[str, float | None]:
    start, end = spans[np.diff(spans).argmax()].tolist() if len(spans) else (np.nan, np.nan)
    figures = {f"longest_{name}_s": end - start, f"longest_{name}_start_s": start}
    return {key: round(value, 3) if len(spans) else None for key, value in figures.items()}


def summarize_leads(timeline: Timeline) -> dict[str, dict[str, float]]:
    """Return, for each lead that was read, its percentage of time with clean beats, and that as the main lead."""
    whole = np.array([[0, timeline.duration_s]])
    quality, chosen = timeline.tracks["lead_quality"], timeline.tracks["lead"]
    shares = zip(quality.classes, quality.over(whole).chances[0], chosen.over(whole).chances[0], strict=True)
    return {
        name: {"clean_pct": round(100 * float(clean), 1), "main_pct": round(100 * float(main), 1)}
        for name, clean, main in shares
        if np.isfinite(clean)
    }
