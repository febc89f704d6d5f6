"""A summary in plain words, for the report and the terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ecgsift.flags import RHYTHMS_OF_FLAG
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.quality import NOISE
from ecgsift.preprocess.readability import FIBRILLATION, LOST
from ecgsift.tasks import TASKS
from ecgsift.views.cautions import describe_long_pause, describe_lost_signal
from ecgsift.views.episodes import get_kinds
from ecgsift.views.intervals import LONG_PR_MS, LONG_QTC_MS
from ecgsift.views.verdict import list_rhythm_findings
from ecgsift.views.words import TIME_UNITS, TITLES, clock, duration, in_sentence, percent, plural, precise_duration

__all__ = [
    "TIME_UNITS",
    "clock",
    "describe_corrections",
    "duration",
    "list_findings",
    "name_flags",
    "percent",
    "plural",
    "title",
]

NOTICE = "For research use only. ecgsift is not a medical device: its labels come from a model and are not a diagnosis."

BEAT_TITLES = {
    "N": "Normal or bundle branch",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unknown",
}
_FLAG_DETAILS = {
    "possible_af": "an irregular rhythm",
    "ventricular_run": "three or more ventricular beats in a row",
    "pause": "2 s or more without a beat",
    "bradycardia": "under 60/min",
    "tachycardia": "over 100/min",
    "first_degree_block": f"PR over {LONG_PR_MS} ms",
    "long_qtc": f"over {LONG_QTC_MS} ms by Fridericia's formula",
}


def title(name: str) -> str:
    """Return the plain name of a window label or a flag."""
    return TITLES.get(name, name)


def name_flags(label: str, flags: list[str]) -> str:
    """Return the clause that follows a label, so that "normal" never stands alone when there are flags."""
    names = ", ".join(in_sentence(title(flag)) for flag in flags)
    return f", {'but ' if label == 'normal' else ''}flagged: {names}" if flags else ""


def list_findings(summary: dict[str, Any]) -> list[str]:
    """Return the findings of a `Result.summary` as sentences: the headline first.

    Examples
    --------
    >>> list_findings({"label": "unreadable", "windows": 2, "unreadable_reasons": {"flat": 2}})[0]
    'No part of the recording is readable (flat), so its rhythm is unknown.'
    """
    headline = [summary["headline"]] if "headline" in summary else []
    if summary["label"] == UNREADABLE and not summary.get("beats") and "VF" not in summary.get("rhythms", ()):
        reasons = ", ".join(summary["unreadable_reasons"]) or "too short"
        return [
            f"No part of the recording is readable ({reasons}), so its rhythm is unknown.",
            "Check the electrodes, the lead and the sampling rate, and look at the trace: "
            "asystole from start to end is unreadable too.",
            *describe_lost_signal(summary),
            *filter(None, [describe_corrections(summary)]),
        ]
    main, *others = _describe_labels(summary)
    return [
        *headline,
        *(f"{finding.words}." for finding in list_rhythm_findings(summary) if f"{finding.words}." not in headline),
        *describe_long_pause(summary),
        main,
        *_describe_flags(summary),
        *others,
        *_describe_own_tasks(summary),
        *([_describe_beats(summary)] if summary["beats"] else []),
        *filter(None, [describe_corrections(summary)]),
        *_describe_rate(summary),
        *describe_lost_signal(summary),
        *_describe_unreadable(summary),
    ]


def describe_corrections(summary: dict[str, Any]) -> str:
    """Return what a person has changed, or an empty string if nothing.

    Examples
    --------
    >>> describe_corrections({"corrections": {"person": 12, "followed": 240}})
    'A person labelled 12 beats. The labels of 240 other beats follow from that.'
    """
    counts = Counter(summary.get("corrections", {}))
    done = {
        "person": f"labelled {plural(counts['person'], 'beat')}",
        "spans": f"gave the rhythm or conduction of {plural(counts['spans'], 'span')}",
    }
    if counts["added"]:
        done["person"] += f" ({counts['added']:,} not detected)"
    actions = " and ".join(words for name, words in done.items() if counts[name])
    sentences = [f"A person {actions}."] if actions else []
    if counts["followed"]:
        sentences.append(f"The labels of {plural(counts['followed'], 'other beat')} follow from that.")
    if counts["removed"]:
        sentences.append(f"Corrections removed {plural(counts['removed'], 'false beat')}.")
    return " ".join(sentences)


def _describe_labels(summary: dict[str, Any]) -> list[str]:
    label, flags = summary["label"], summary["flags"]
    if label == UNREADABLE:
        return [f"No window shows enough beats for a class{name_flags(label, flags)}."]
    counts = {name: count for name, count in summary["window_counts"].items() if count and name != UNREADABLE}
    readable, count = sum(counts.values()), counts.pop(label)
    every = {1: "the only readable window", 2: "both readable windows"}.get(count, f"all {count:,} readable windows")
    share = every if count == readable else f"{count:,} of {readable:,} readable windows"
    findings = [f"{title(label)} in {share}{name_flags(label, flags)}."]
    for other in sorted(counts, key=lambda name: (name == "normal", -counts[name])):
        flagged = " (the flags above may apply to them)" if other == "normal" and flags else ""
        findings.append(f"{title(other)} in {plural(counts[other], 'window')}{flagged}.")
    return findings


def _describe_flags(summary: dict[str, Any]) -> Iterator[str]:
    for flag, count in summary["flag_windows"].items():
        if RHYTHMS_OF_FLAG.get(flag, set()) & get_kinds(summary).keys():
            continue
        detail = f" ({_FLAG_DETAILS[flag]})" if flag in _FLAG_DETAILS else ""
        longest = summary["longest_rr_s"] if flag == "pause" else None
        ending = f"; the longest lasts {precise_duration(longest)}." if longest and longest >= 2 else "."
        yield f"{title(flag)}{detail} in {plural(count, 'window')}{ending}"


def _describe_own_tasks(summary: dict[str, Any]) -> Iterator[str]:
    for name, task in TASKS.items():
        if task.has_column and (counts := summary.get(f"{name}_counts")):
            unit = "beat" if task.unit == "beat" else "window"
            shares = ", ".join(f"{label} in {plural(count, unit)}" for label, count in counts.items())
            yield f"Your model's {name} label is {summary[name]} ({shares})."


def _describe_unreadable(summary: dict[str, Any]) -> Iterator[str]:
    spoilt = {reason: s for reason, s in summary.get("unreadable_s", {}).items() if reason not in (*LOST, FIBRILLATION)}
    if spoilt:
        yield (
            f"{precise_duration(sum(spoilt.values()))} of signal cannot be read ({', '.join(spoilt)}), and no beat "
            f"in it is counted. An arrhythmia there is missed"
            f"{', and fine ventricular fibrillation can look like noise' if NOISE in spoilt else ''}."
        )
    if count := summary["window_counts"][UNREADABLE]:
        yield (
            f"{count:,} of {summary['windows']:,} windows {'is' if count == 1 else 'are'} unreadable "
            f"({', '.join(summary['unreadable_reasons'])}), without a class or a heart rate."
        )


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
