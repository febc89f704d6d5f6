"""A summary in plain words, for the report and the terminal."""

from typing import Any

from ecgsift.labels import UNREADABLE

NOTICE = "For research use only. ecgsift is not a medical device: its labels come from a model and are not a diagnosis."

TITLES = {
    "normal": "Normal beats",
    "LBBB": "Left bundle branch block",
    "RBBB": "Right bundle branch block",
    "PVC": "Premature ventricular beats",
    "APB": "Premature atrial beats",
    "paced": "Paced rhythm",
    UNREADABLE: "Unreadable",
    "possible_af": "Possible atrial fibrillation",
    "ventricular_run": "Ventricular run",
    "pause": "Pause",
    "bradycardia": "Slow heart rate",
    "tachycardia": "Fast heart rate",
}
BEAT_TITLES = {
    "N": "Normal or bundle branch",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unknown",
}
TIME_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
_FLAG_DETAILS = {
    "possible_af": "an irregular rhythm",
    "ventricular_run": "three or more ventricular beats in a row",
    "pause": "2 s or more without a beat",
    "bradycardia": "under 60/min",
    "tachycardia": "over 100/min",
}


def title(name: str) -> str:
    """Return the plain name of a window label or a flag."""
    return TITLES.get(name, name)


def name_flags(label: str, flags: list[str]) -> str:
    """Return the clause that follows a label, so that "normal" never stands alone when there are flags."""
    names = ", ".join(title(flag).lower() for flag in flags)
    return f", {'but ' if label == 'normal' else ''}flagged: {names}" if flags else ""


def list_findings(summary: dict[str, Any]) -> list[str]:
    """Return the findings of a `Result.summary` as sentences, the main one first.

    Examples
    --------
    >>> list_findings({"label": "unreadable", "windows": 2, "unreadable_reasons": {"flat": 2}})[0]
    'No part of the recording is readable (flat), so its rhythm is unknown.'
    """
    if summary["label"] == UNREADABLE:
        reasons = ", ".join(summary["unreadable_reasons"]) or "too short"
        return [
            f"No part of the recording is readable ({reasons}), so its rhythm is unknown.",
            "Check the electrodes, the lead and the sampling rate, and look at the trace: "
            "ventricular fibrillation and asystole are unreadable too.",
        ]
    counts = {label: count for label, count in summary["window_counts"].items() if count and label != UNREADABLE}
    readable = sum(counts.values())

    def share(count: int) -> str:
        if count == readable:
            return {1: "the only readable window", 2: "both readable windows"}.get(
                count, f"all {count:,} readable windows"
            )
        return f"{count:,} of {readable:,} readable windows"

    label, flags = summary["label"], summary["flags"]
    findings = [f"{title(label)} in {share(counts.pop(label))}{name_flags(label, flags)}."]
    for flag, count in summary["flag_windows"].items():
        detail = f" ({_FLAG_DETAILS[flag]})" if flag in _FLAG_DETAILS else ""
        longest = summary["longest_rr_s"] if flag == "pause" else None
        ending = f"; the longest lasts {longest:.1f} s." if longest and longest >= 2 else "."
        findings.append(f"{title(flag)}{detail} in {plural(count, 'window')}{ending}")
    for other in sorted(counts, key=lambda name: (name == "normal", -counts[name])):
        flagged = " (the flags above may apply to them)" if other == "normal" and flags else ""
        findings.append(f"{title(other)} in {plural(counts[other], 'window')}{flagged}.")
    findings += [_describe_beats(summary), *_describe_rate(summary)]
    if lost := summary["window_counts"][UNREADABLE]:
        noisy = "noise" in summary["unreadable_reasons"]
        findings.append(
            f"{lost:,} of {summary['windows']:,} windows {'is' if lost == 1 else 'are'} unreadable "
            f"({', '.join(summary['unreadable_reasons'])}) and left out of every figure. "
            f"An arrhythmia there is missed{', and ventricular fibrillation can look like noise' if noisy else ''}."
        )
    return findings


def _describe_beats(summary: dict[str, Any]) -> str:
    counts = summary["beat_counts"]
    ectopic = [
        f"{counts[name]:,} {BEAT_TITLES[name].lower()} ({percent(summary[f'{name.lower()}_burden_pct'])})"
        for name in ("V", "S")
        if counts[name]
    ]
    total = plural(summary["beats"], "beat")
    return f"{total}, of which {' and '.join(ectopic)}." if ectopic else f"{total}, none of them labelled ectopic."


def _describe_rate(summary: dict[str, Any]) -> list[str]:
    if summary["mean_hr_bpm"] is None:
        return []
    mean, low, high = (round(summary[f"{name}_hr_bpm"]) for name in ("mean", "min", "max"))
    return [f"Mean heart rate {mean}/min" + (f", from {low} to {high}/min by window." if low != high else ".")]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(value: float) -> str:
    """Format a percentage so that a rare event does not read as none."""
    return "under 0.1%" if 0 < value < 0.05 else f"{value:.1f}%"


def clock(seconds: float) -> str:
    """Format a time from the start of the recording as M:SS or H:MM:SS."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def duration(seconds: float) -> str:
    """Format a length in its two largest units."""
    left = round(seconds)
    parts: list[str] = []
    for unit, size in TIME_UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or "0 s"
