"""VT and VF overrule the other tracks, which take them for noise or for the usual beat."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_closing, uniform_filter1d

from ecgsift.arrays import Bools, Floats, Strings, find_runs
from ecgsift.labels import BEAT_CLASSES
from ecgsift.preprocess.gaps import fill_spans, in_spans
from ecgsift.preprocess.readability import FAULTS, FIBRILLATION, LOST, READABLE, is_readable
from ecgsift.timeline import Timeline, Track, as_spans
from ecgsift.views.patterns import Pattern
from ecgsift.views.steps import as_steps, corrected_steps, runs_holding, spans_of_steps, step_spans, steps_in

# An episode needs one moment with the first chance, and lasts for as long as it has the second.
_CERTAIN, _LIKELY = 0.9, 0.2
# It ends when ordinary beats return. Where none can be seen, a lesser chance keeps it going.
_LIKELY_IN_NOISE = 0.1
# One that has lasted goes on until the median chance over some seconds is as low as in an ordinary rhythm.
_SUSTAINED_S, _UNCLEAR, _UNCLEAR_OVER_S = 20.0, 0.05, 10.0
_SMOOTHING_S = 1.0
_LONGEST_BREAK_S = 1.0
# Shorter runs are left to the beat labels. Movement is mostly brief, so in what looks like noise it takes longer.
_SHORTEST_S, _SHORTEST_IN_NOISE_S = 2.0, 4.0
_KIND_SMOOTHING_S = 6.0
_SUPPORTING_CHANCE, _SURE_BEATS = 0.5, 0.9
_SLOW_BPM, _NORMAL_SHARE = 130, 0.25
_AROUND_RUN_S, _FASTER_RATIO, _NOISY_SHARE = 10.0, 0.9, 0.2
_EDGE_S = 0.5  # how far the network's idea of an onset may be off


def find_ventricular_rhythms(timeline: Timeline) -> Strings:
    """Return ``VT``, ``VF`` or an empty string for each step, from the rhythm track and the corrections alone."""
    steps, quality = step_spans(timeline), timeline.tracks["quality"]
    rhythm = timeline.tracks["rhythm"].over(steps)
    tachycardia, fibrillation = rhythm.chance_of_any(["VT"]), rhythm.chance_of_any(["VF"])
    chances = uniform_filter1d(tachycardia + fibrillation, as_steps(_SMOOTHING_S))
    is_noise = steps_in(steps, quality.spans_of(FAULTS))
    found = runs_holding(chances >= _CERTAIN, (chances >= _LIKELY) | (is_noise & (chances >= _LIKELY_IN_NOISE)))
    if found.any():
        found |= _find_continuations(found, chances)
        found |= binary_closing(found, np.ones(as_steps(_LONGEST_BREAK_S) + 1))
        found &= ~steps_in(steps, quality.spans_of(LOST)) & ~steps_in(steps, timeline.silences)

    rhythms = np.full(len(steps), "", dtype="U2")
    for first, stop in find_runs(found):
        episode = slice(first, stop)
        is_in_noise = is_noise[episode].mean() > 0.5
        is_too_short = stop - first < as_steps(_SHORTEST_IN_NOISE_S if is_in_noise else _SHORTEST_S)
        if not is_too_short and (is_in_noise or not _is_mixed_ectopy(timeline, steps[first, 0], steps[stop - 1, 1])):
            lead = uniform_filter1d(fibrillation[episode] - tachycardia[episode], as_steps(_KIND_SMOOTHING_S))
            rhythms[episode] = np.where(without_flicker(lead > 0, as_steps(_SHORTEST_S)), "VF", "VT")
    if timeline.corrections:
        rhythms[steps_in(steps, timeline.corrections.not_ventricular)] = ""
    for own, name in corrected_steps(timeline, steps):
        rhythms[own] = name if name in ("VT", "VF") else ""
    return rhythms


def without_flicker(is_chosen: Bools, shortest: int) -> Bools:
    """Give each run of under `shortest` steps, the briefest first, the value of its neighbours.

    Where the network hesitates between VT and VF, the one that leads changes many times a second.

    Examples
    --------
    >>> without_flicker(np.array([1, 1, 0, 1, 0, 0, 0], dtype=bool), 3).astype(int).tolist()
    [1, 1, 1, 1, 0, 0, 0]
    """
    steady = is_chosen.copy()
    while len(changes := 1 + np.flatnonzero(steady[1:] != steady[:-1])):
        edges = np.concatenate([[0], changes, [len(steady)]])
        briefest = np.diff(edges).argmin()
        first, stop = edges[briefest : briefest + 2]
        if stop - first >= shortest:
            break
        steady[first:stop] = not steady[first]
    return steady


def _is_mixed_ectopy(timeline: Timeline, start_s: float, end_s: float) -> bool:
    """Tell whether a brief, slow episode is frequent ectopy between normal beats, and so is left to the beat labels."""
    if end_s - start_s > min(_SUSTAINED_S, timeline.duration_s / 4):  # its own beats might pass for the usual ones
        return False
    beats = timeline.tracks["beats"].between(start_s, end_s)
    is_slow = 0 < len(beats.spans) < (end_s - start_s) * _SLOW_BPM / 60
    return bool(is_slow and beats.chance_of_any(["N"]).mean() > _NORMAL_SHARE)


def _find_continuations(found: Bools, chances: Floats) -> Bools:
    """Tell which steps carry a sustained episode on: it seldom ends by itself, and ends with a clear rhythm."""
    runs = find_runs(found)
    is_sustained = fill_spans(runs[runs[:, 1] - runs[:, 0] >= as_steps(_SUSTAINED_S)], len(found))
    if not is_sustained.any():
        return is_sustained
    # The median is over a limit where half of the values are, which is far quicker to tell.
    length = as_steps(_UNCLEAR_OVER_S)
    is_unclear = np.rint(length * uniform_filter1d(chances >= _UNCLEAR, length, output=np.float32)) >= length / 2
    return runs_holding(is_sustained, is_unclear | is_sustained)


def is_doubtful_run(run: Pattern, timeline: Timeline, rr_s: Floats, chance: float) -> bool:
    """Tell whether a run of V beats is no VT after all. `chance` is the network's highest for VT or VF within it.

    Unless the network or the beats' labels are sure, it must be faster than the beats around it, and clear of noise.
    """
    if chance >= _SUPPORTING_CHANCE or run.confidence >= _SURE_BEATS:
        return False
    around_s = np.clip([run.start_s - _AROUND_RUN_S, run.end_s + _AROUND_RUN_S], 0, timeline.duration_s)
    quality = timeline.tracks["quality"].between(*around_s)
    before, first, stop, after = np.searchsorted(timeline.beats_s, [around_s[0], run.start_s, run.end_s, around_s[1]])
    others_s = np.append(rr_s[before:first], rr_s[stop + 1 : after])
    others_s = others_s[np.isfinite(others_s)]
    is_no_faster = len(others_s) > 0 and rr_s[first + 1 : stop].mean() > _FASTER_RATIO * np.median(others_s)
    return bool(is_no_faster or np.diff(quality.spans_of(FAULTS)).sum() > _NOISY_SHARE * np.ptp(around_s))


def yield_to_ventricular_rhythms(timeline: Timeline, rhythms: Strings) -> Timeline:
    """Return the timeline with the beats of VT readable and ventricular, and with VF as the reason that it has none."""
    if not (rhythms != "").any():
        return timeline
    in_vt, in_vf = (spans_of_steps(timeline, rhythms == name) for name in ("VT", "VF"))
    before = timeline.tracks["quality"]
    quality = before.overwritten(in_vt, READABLE, keep=LOST).overwritten(in_vf, FIBRILLATION, keep=LOST)

    # A beat that has only now become readable has no chances of its own, and so must be inside an episode.
    beats_s = timeline.beats_s[is_readable(quality, timeline.beats_s)]
    well_inside = in_spans(beats_s - _EDGE_S, in_vt) & in_spans(beats_s + _EDGE_S, in_vt)
    is_ventricular = well_inside | ~is_readable(before, beats_s)
    chances = timeline.tracks["beats"].over(as_spans(beats_s)).chances.copy()
    rhythm = timeline.tracks["rhythm"].over(as_spans(beats_s[is_ventricular]))
    sureness = rhythm.chance_of_any(["VT", "VF"]).clip(_CERTAIN, 1)
    chances[is_ventricular] *= 1 - sureness[:, None]
    chances[is_ventricular, BEAT_CLASSES.index("V")] += sureness
    beats = Track(as_spans(beats_s), BEAT_CLASSES, chances)
    return replace(timeline, tracks={**timeline.tracks, "quality": quality, "beats": beats})
