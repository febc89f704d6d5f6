"""The chance of each category for a short recording, from the network's view of it and what was counted and timed."""

import numpy as np
import pandas as pd

from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.preprocess.readability import FAULTS, is_readable, readable_intervals
from ecgsift.tasks.task import Task
from ecgsift.timeline import Timeline, Track
from ecgsift.waves.beats import PR_RANGE_S


class VerdictTask(Task):
    """A logistic regression, fitted on recordings that the network has not seen. Its track has one answer, or none."""

    name = "verdict"
    unit = "span"
    classes = CATEGORIES
    reads = ("category", "episodes", "quality", "beat_labels", "waves", "conduction_labels")
    is_offered = has_column = False

    def derive(self, timeline: Timeline) -> Track:
        whole = timeline.tracks.get("category", Track(np.zeros((0, 2)), CATEGORIES, np.zeros((0, len(CATEGORIES)))))
        given = timeline.corrections.rhythms.spans_of([""]) if timeline.corrections else whole.spans
        if not len(whole.spans) or 2 * np.diff(given).sum() < timeline.duration_s:  # a person has named most of it
            return Track(whole.spans[:0], CATEGORIES, whole.chances[:0])
        if (part := timeline.parts.get(self.name)) is None:
            return whole
        return Track(whole.spans, CATEGORIES, part.probabilities(pd.DataFrame([describe_whole(timeline)]), CATEGORIES))


def describe_whole(timeline: Timeline) -> dict[str, float]:
    """Return the named figures that the verdict reads. The network counts and times beats only roughly."""
    tracks, whole = timeline.tracks, np.array([[0, timeline.duration_s]])
    odds = np.log(tracks["category"].chances_of(CATEGORIES)[0] + 1e-3)
    figures = {f"network_{name}": value for name, value in zip(CATEGORIES, odds - odds.mean(), strict=True)}

    episodes = tracks["episodes"].over(whole)
    for name, rhythms in {"AF": ["AF"], "flutter": ["flutter"], "sinus": ["sinus"]}.items():
        figures[f"share_of_{name}"] = episodes.chance_of_any(rhythms)[0]
    figures["share_unreadable"] = tracks["quality"].over(whole).chance_of_any(FAULTS)[0]
    is_other = ~np.isin(tracks["episodes"].labels, ["sinus", "AF", UNREADABLE])
    figures["surest_other_rhythm"] = tracks["episodes"].chances[is_other].max(initial=0)
    figures["share_wide"] = tracks["conduction_labels"].over(whole).chance_of_any(["LBBB", "RBBB", "paced"])[0]

    ectopic = tracks["beat_labels"].chance_of_any(["S", "V"])[is_readable(tracks["quality"], timeline.beats_s)]
    figures["surest_ectopic"], figures["next_ectopic"] = np.sort(np.append(ectopic, [0, 0]))[:-3:-1]
    rr_s = readable_intervals(tracks["quality"], timeline.beats_s)
    rr_s = rr_s[np.isfinite(rr_s)]
    rate = 60 / rr_s.mean() if len(rr_s) else 70
    figures |= {"slow": np.interp(rate, [47, 55], [1, 0]), "fast": np.interp(rate, [95, 105], [0, 1])}
    figures["long_pr"] = np.interp(_measure_pr(tracks["waves"]), [0.19, 0.23], [0, 1])
    return {name: float(value) for name, value in figures.items()}


def _measure_pr(waves: Track) -> float:
    labels, gaps_s = waves.labels, np.diff(waves.spans[:, 0])
    pr_s = gaps_s[(labels[:-1] == "P") & (labels[1:] == "QRS") & (gaps_s < PR_RANGE_S[1])]
    return float(np.median(pr_s)) if len(pr_s) else 0.0
