"""One answer for a recording: its category, and its gravest finding in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecgsift.labels import CATEGORIES, RHYTHMS, UNREADABLE
from ecgsift.timeline import Timeline
from ecgsift.views.columns import Columns
from ecgsift.views.intervals import LONG_PR_MS, LONG_QTC_MS
from ecgsift.views.words import TITLES, clock, percent, plural, precise_duration

# The gravest first.
GRAVITY = ("VF", "asystole", "VT", "AV_block", "AF", "flutter", "SVT", "bigeminy", "trigeminy", "other", "paced")
_SUSTAINED_VT_S = 30.0
_NOTABLE_PAUSE_S = 3.0
_USUAL_BPM = (50, 100)
# Nearly everyone has some ectopic beats in a day, and the model invents a few.
_FREQUENT_ECTOPY_PCT = 1.0
_LEAST_READABLE_S = 6.0
_BLOCKED_SHARE = 0.1  # of the readable windows
# The network counts and times beats only roughly. So these add to its log odds of `other` against `normal`: no
# ectopic beat, one, or more; the mean rate a minute; and PR in ms.
_ECTOPY_EVIDENCE = (-0.3, 0.4, 0.8)
_RATE_EVIDENCE = (48, 56, 94, 104), (1.2, 0, 0, 1.2)
_PR_EVIDENCE = (195, 230), (0, 1.2)
_LEAST_CONFIDENCE = 0.5  # a finding that overrules the network is right about half the time


class Finding(NamedTuple):
    """A phrase, where to see it, and whether it rules out `normal` whatever the network says of the whole."""

    words: str
    at_s: float | None = None
    is_decisive: bool = True


def summarize_rhythms(timeline: Timeline) -> dict[str, dict[str, float]]:
    """Return each rhythm's seconds, its share of the recording, its count of episodes, and the longest of them."""
    track, figures = timeline.tracks["episodes"], {}
    for name in RHYTHMS:
        if len(spans := track.spans_of([name])):
            lengths = spans[:, 1] - spans[:, 0]
            figures[name] = {
                "seconds": round(float(lengths.sum()), 3),
                "burden_pct": round(float(100 * lengths.sum() / timeline.duration_s), 3),
                "episodes": len(spans),
                "longest_s": round(float(lengths.max()), 3),
                "longest_start_s": round(float(spans[lengths.argmax(), 0]), 3),
            }
    return figures


def give_verdict(summary: dict[str, Any], timeline: Timeline, beats: Columns) -> dict[str, Any]:
    """Return ``category``, ``category_confidence`` (None unless the recording is short), ``headline`` and its time."""
    findings = [*list_rhythm_findings(summary), *_other_findings(summary, beats)]
    chances = _chances_of_whole(timeline, summary)
    category = _choose_category(summary, findings, chances, timeline.duration_s)
    if category == UNREADABLE:
        headline = Finding(f"Too little could be read to name the rhythm{_why_unreadable(summary)}")
    elif category == "normal":
        aside = f", with {_count_ectopy(summary)}" if summary["ectopic_burden_pct"] else ""
        headline = Finding(f"Sinus rhythm{_at_rate(summary)}{aside}")
    else:
        headline = findings[0] if findings else Finding("Not a normal rhythm, though the model cannot say why")
    return {
        "category": category,
        "headline": f"{headline.words}.",
        "category_confidence": round(_chance_of(category, chances), 3) if chances else None,
        "headline_at_s": headline.at_s,
    }


def _chances_of_whole(timeline: Timeline, summary: dict[str, Any]) -> dict[str, float]:
    """Return the network's view of a short recording, weighed with the beat labels; nothing for a long one."""
    track = timeline.tracks.get("category")
    if track is None or not len(track.spans):
        return {}
    chances = dict(zip(CATEGORIES, track.chances[0].tolist(), strict=True))
    ectopic = summary["beat_counts"]["S"] + summary["beat_counts"]["V"]
    evidence = _ECTOPY_EVIDENCE[min(ectopic, 2)] + np.interp(summary["mean_hr_bpm"] or 70, *_RATE_EVIDENCE)
    evidence += np.interp(summary["pr_ms"] or 0, *_PR_EVIDENCE)
    either, other = chances["normal"] + chances["other"], chances["other"] * np.exp(evidence)
    share = float(other / (other + chances["normal"] + 1e-12))
    return chances | {"normal": either * (1 - share), "other": either * share}


def _chance_of(category: str, chances: dict[str, float]) -> float:
    """Without an episode, what looks like fibrillation is some other irregular rhythm."""
    return max(chances[category] + (chances["AF"] / 2 if category == "other" else 0), _LEAST_CONFIDENCE)


def _choose_category(
    summary: dict[str, Any], findings: list[Finding], chances: dict[str, float], duration_s: float
) -> str:
    rhythms, likeliest = summary["rhythms"], max(chances, key=chances.__getitem__, default=None)
    if "VF" in rhythms or rhythms.get("VT", {}).get("longest_s", 0) >= _SUSTAINED_VT_S:
        return "other"
    if "AF" in rhythms or ("flutter" in rhythms and likeliest == "AF"):
        return "AF"
    if rhythms.keys() & {"asystole", "VT"}:
        return "other"
    if likeliest == UNREADABLE or summary["readable_s"] < min(_LEAST_READABLE_S, duration_s / 2):
        return UNREADABLE
    if any(finding.is_decisive or not chances for finding in findings):
        return "other"
    if chances:
        return "normal" if chances["normal"] >= chances["other"] + chances["AF"] else "other"
    return "normal" if summary["readable_s"] >= duration_s / 2 else UNREADABLE


def list_rhythm_findings(summary: dict[str, Any]) -> Iterator[Finding]:
    """Yield a finding for each rhythm but sinus that occurs, the gravest first."""
    for name in GRAVITY:
        if figures := summary.get("rhythms", {}).get(name):
            longest = f"{precise_duration(figures['longest_s'])} from {clock(figures['longest_start_s'])}"
            if figures["burden_pct"] > 99:
                extent = f" throughout{_at_rate(summary)}"
            elif figures["episodes"] == 1:
                extent = f" for {longest}"
            else:
                share = percent(figures["burden_pct"])
                extent = f" in {figures['episodes']:,} episodes ({share} of the time), the longest {longest}"
            yield Finding(TITLES[name] + extent, figures["longest_start_s"])


def _other_findings(summary: dict[str, Any], beats: Columns) -> Iterator[Finding]:
    if (summary["longest_pause_s"] or 0) >= _NOTABLE_PAUSE_S:
        start_s = summary["longest_pause_start_s"]
        yield Finding(f"A pause of {precise_duration(summary['longest_pause_s'])} from {clock(start_s)}", start_s)
    counts = summary["window_counts"]
    readable = summary["windows"] - counts[UNREADABLE]
    for block in ("LBBB", "RBBB"):
        if counts[block] > _BLOCKED_SHARE * readable:
            yield Finding(
                TITLES[block] + (f" in {counts[block]:,} of {readable:,} windows" * (counts[block] < readable))
            )
    if "long_qtc" in summary["flags"] and (summary["qtc_ms"] or 0) > LONG_QTC_MS:
        yield Finding(f"A long QTc of {summary['qtc_ms']:.0f} ms", is_decisive=False)
    if "first_degree_block" in summary["flags"] and (summary["pr_ms"] or 0) > LONG_PR_MS:
        yield Finding(f"{TITLES['first_degree_block']}, with a PR of {summary['pr_ms']:.0f} ms", is_decisive=False)
    if (summary["ectopic_burden_pct"] or 0) >= _FREQUENT_ECTOPY_PCT:
        is_ectopic = beats["label"] == ("V" if summary["beat_counts"]["V"] else "S")
        clearest_s = float(beats["time_s"][is_ectopic][beats["confidence"][is_ectopic].argmax()])
        yield Finding(f"{_count_ectopy(summary)} among {summary['beats']:,}", clearest_s, is_decisive=False)
    if (rate := summary["mean_hr_bpm"]) and not _USUAL_BPM[0] <= rate <= _USUAL_BPM[1]:
        yield Finding(f"A {'slow' if rate < _USUAL_BPM[0] else 'fast'} rhythm{_at_rate(summary)}", is_decisive=False)
    if "possible_af" in summary["flags"] and not summary["rhythms"].keys() & {"AF", "flutter"}:
        yield Finding("An irregular rhythm that could be atrial fibrillation")


def _count_ectopy(summary: dict[str, Any]) -> str:
    kinds = {"V": "ventricular ectopic beat", "S": "supraventricular ectopic beat"}
    return " and ".join(
        plural(count, words) for name, words in kinds.items() if (count := summary["beat_counts"][name])
    )


def _at_rate(summary: dict[str, Any]) -> str:
    return f" at {summary['mean_hr_bpm']:.0f} a minute" if summary["mean_hr_bpm"] else ""


def _why_unreadable(summary: dict[str, Any]) -> str:
    return f" ({', '.join(summary['unreadable_s'])})" if summary["unreadable_s"] else ""
