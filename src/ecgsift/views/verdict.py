"""One answer for a recording: its category, and its gravest finding in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ecgsift.labels import CATEGORIES, LESSER_BLOCKS, UNREADABLE
from ecgsift.timeline import Timeline
from ecgsift.views.columns import Columns
from ecgsift.views.episodes import get_kinds, has_sure_episode
from ecgsift.views.intervals import LONG_PR_MS, LONG_QTC_MS
from ecgsift.views.measurements import BLOCKED_SHARE
from ecgsift.views.words import TITLES, clock, in_sentence, name_rhythm, percent, plural, precise_duration

# The kinds of rhythm, the gravest first.
GRAVITY = (
    *("VF", "asystole", "VT", "complete", "second_degree", "AV_block", "Wenckebach", "AF", "flutter", "SVT"),
    *("idioventricular", "bigeminy", "trigeminy", "junctional", "ectopic_atrial", "other", "paced"),
)
_SUSTAINED_VT_S = 30.0
_NOTABLE_PAUSE_S = 3.0
# One lead's measurement is borderline between the usual limit and the marked one.
_USUAL_BPM, _MARKED_BPM, _MARKED_PR_MS, _MARKED_QTC_MS = (50, 100), (45, 110), 240, 520
# Nearly everyone has some ectopic beats in a day, and the model invents a few.
_FREQUENT_ECTOPY_PCT = 1.0
_LEAST_READABLE_S = 6.0


class Finding(NamedTuple):
    """A phrase, where to see it, and whether it rules out `normal` even where a short recording looks so."""

    words: str
    at_s: float | None = None
    is_decisive: bool = True


def give_verdict(summary: dict[str, Any], timeline: Timeline, beats: Columns) -> dict[str, Any]:
    """Return ``category``, ``category_confidence`` (None unless the recording is short), ``headline`` and its time."""
    findings = [*list_rhythm_findings(summary), *_list_measured_findings(summary, beats)]
    findings, track = sorted(findings, key=lambda finding: not finding.is_decisive), timeline.tracks["verdict"]
    chances = dict(zip(CATEGORIES, track.chances[0].tolist(), strict=True)) if len(track.spans) else {}
    allowed = _list_categories(summary, findings, bool(chances), timeline.duration_s)
    category = max(allowed, key=lambda name: chances.get(name, 0))
    if category == UNREADABLE:
        headline = Finding(f"Too little could be read to name the rhythm{_why_unreadable(summary)}")
    elif category == "normal":
        asides = [_count_ectopy(summary), *(in_sentence(each.words) for each in findings if each.at_s is None)]
        aside = f", with {' and '.join(filter(None, asides))}" if any(asides) else ""
        headline = Finding(f"Sinus rhythm{_at_rate(summary)}{aside}")
    else:
        headline = findings[0] if findings else Finding("Not a normal rhythm, though the model cannot say why")
    # The fit knows the rhythms and the beats. The experts who taught it did not measure QT, so that is a given.
    ruled_out = chances.get("normal", 0) * ((summary["qtc_ms"] or 0) >= _MARKED_QTC_MS and "normal" not in allowed)
    return {
        "category": category,
        "headline": f"{headline.words}.",
        "category_confidence": round(chances[category] / (1 - ruled_out), 3) if chances else None,
        "headline_at_s": headline.at_s,
    }


def _list_categories(summary: dict[str, Any], findings: list[Finding], is_short: bool, duration_s: float) -> list[str]:
    """Return the categories that agree with the findings. A short recording gets the likeliest, any other the first."""
    rhythms = summary["rhythms"]
    if "VF" in rhythms or rhythms.get("VT", {}).get("longest_s", 0) >= _SUSTAINED_VT_S:
        return ["other"]
    if has_sure_episode(rhythms.get("AF")):
        return ["AF"]
    if has_sure_episode(rhythms.get("VT")) or "asystole" in rhythms:
        return ["other"]
    if summary["readable_s"] < min(_LEAST_READABLE_S, duration_s / 2):
        return [UNREADABLE]
    if not is_short:
        is_read = summary["readable_s"] >= duration_s / 2
        return ["AF" if "AF" in rhythms else "other" if findings else "normal" if is_read else UNREADABLE]
    agreeing = {
        "normal": not any(finding.is_decisive for finding in findings),
        "AF": "AF" in rhythms or "flutter" in rhythms,
    }
    return [name for name in CATEGORIES if agreeing.get(name, True)]


def list_rhythm_findings(summary: dict[str, Any]) -> Iterator[Finding]:
    """Yield a finding for each kind of rhythm but sinus that occurs, the gravest first."""
    for name in GRAVITY:
        if figures := get_kinds(summary).get(name):
            is_sure, possible = has_sure_episode(figures), figures.get("possible_episodes")
            longest = f"{precise_duration(figures['longest_s'])} from {clock(figures['longest_start_s'])}"
            is_decisive = is_sure or name == "VF"
            if figures["burden_pct"] > 99:
                extent = f" throughout{_at_rate(summary)}"
                is_decisive |= _has_marked_rate(summary)  # which alone would say less
            elif figures["episodes"] == 1:
                extent = f" for {longest}"
            else:
                share = f"{percent(figures['burden_pct'])} of the time"
                share += f"; {possible:,} only possible" if is_sure and possible else ""
                extent = f" in {figures['episodes']:,} episodes ({share}), the longest {longest}"
            yield Finding(name_rhythm(name, is_sure) + extent, figures["longest_start_s"], is_decisive)


def _list_measured_findings(summary: dict[str, Any], beats: Columns) -> Iterator[Finding]:
    """Yield the findings that are no episodes, the gravest first unless one is borderline."""
    if (summary["longest_pause_s"] or 0) >= _NOTABLE_PAUSE_S:
        start_s = summary["longest_pause_start_s"]
        yield Finding(f"A pause of {precise_duration(summary['longest_pause_s'])} from {clock(start_s)}", start_s)
    counts = summary["window_counts"]
    readable = summary["windows"] - counts[UNREADABLE]
    for block in ("LBBB", "RBBB"):
        if counts[block] > BLOCKED_SHARE * readable:
            yield Finding(
                TITLES[block] + (f" in {counts[block]:,} of {readable:,} windows" * (counts[block] < readable))
            )
    if (summary["ectopic_burden_pct"] or 0) >= _FREQUENT_ECTOPY_PCT:
        is_ectopic = beats["label"] == ("V" if summary["beat_counts"]["V"] else "S")
        clearest_s = float(beats["time_s"][is_ectopic][beats["confidence"][is_ectopic].argmax()])
        yield Finding(f"{_count_ectopy(summary)} among {summary['beats']:,}", clearest_s, is_decisive=False)
    if "long_qtc" in summary["flags"] and (qtc := summary["qtc_ms"] or 0) > LONG_QTC_MS:
        yield Finding(f"A long QTc of {qtc:.0f} ms", is_decisive=qtc >= _MARKED_QTC_MS)
    if "first_degree_block" in summary["flags"] and (pr := summary["pr_ms"] or 0) > LONG_PR_MS:
        words = f"{TITLES['first_degree_block']}, with a PR" if pr >= _MARKED_PR_MS else "A slightly long PR"
        yield Finding(f"{words} of {pr:.0f} ms", is_decisive=pr >= _MARKED_PR_MS)
    if (rate := summary["mean_hr_bpm"]) and not _USUAL_BPM[0] <= rate <= _USUAL_BPM[1]:
        words = f"A {'slow' if rate < _USUAL_BPM[0] else 'fast'} rhythm{_at_rate(summary)}"
        yield Finding(words, 0.0, is_decisive=_has_marked_rate(summary))
    if (lesser := summary["conduction_block"]) in LESSER_BLOCKS:
        yield Finding(f"{TITLES[lesser]} (QRS {summary['qrs_ms']:.0f} ms)", is_decisive=False)


def _has_marked_rate(summary: dict[str, Any]) -> bool:
    return bool(rate := summary["mean_hr_bpm"]) and not _MARKED_BPM[0] <= rate <= _MARKED_BPM[1]


def _count_ectopy(summary: dict[str, Any]) -> str:
    kinds = {"V": "ventricular ectopic beat", "S": "supraventricular ectopic beat"}
    return " and ".join(
        plural(count, words) for name, words in kinds.items() if (count := summary["beat_counts"][name])
    )


def _at_rate(summary: dict[str, Any]) -> str:
    return f" at {summary['mean_hr_bpm']:.0f} a minute" if summary["mean_hr_bpm"] else ""


def _why_unreadable(summary: dict[str, Any]) -> str:
    return f" ({', '.join(summary['unreadable_s'])})" if summary["unreadable_s"] else ""
