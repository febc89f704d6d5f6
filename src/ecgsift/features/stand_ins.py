"""Where the main lead cannot be read, or seems to pause, another lead may stand in for it, a window at a time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, binary_propagation

from ecgsift.arrays import Floats, Ints, find_runs
from ecgsift.config import Config
from ecgsift.features.survey import Survey, survey_recording
from ecgsift.features.windows import cover_with_windows
from ecgsift.io.leads import standard_lead
from ecgsift.io.record import Source
from ecgsift.preprocess.gaps import in_spans
from ecgsift.preprocess.readability import FAULTS, MISSING, PAUSE_S, find_pauses
from ecgsift.preprocess.waveform import STEP_S
from ecgsift.qrs import SEAM_S
from ecgsift.threads import map_on_threads
from ecgsift.timeline import Track

_LIKE_LEAD_II = ("aVF", "V5", "V6", "I", "V4")  # in this order, and then any other
_WORTH_S = 3.0  # of a window, that another lead must add. Its beats are mostly harder to label
_BEATING, _PAUSED, _SPOILT = range(3)
# What a second is worth, by the state of the main lead and then of the other. Noise must not hide a pause.
_GAINS = np.array([[0, -5, -1], [0, 0, -5], [1, 0, 0]])
_DISPUTED_BEAT_S = 1.0


class StandIn(NamedTuple):
    """Another lead's `survey` of the samples `surveyed`, which answers for the whole windows `kept` among those."""

    survey: Survey
    surveyed: tuple[int, int]
    kept: tuple[int, int]

    @property
    def kept_s(self) -> Floats:
        return np.array(self.kept) / self.survey.source.fs


class Plan(NamedTuple):
    """The `main` lead's survey, and what stands in for it, in order of time. No two of them hold the same beat."""

    main: Survey
    stand_ins: list[StandIn]

    @property
    def beats(self) -> Ints:
        return np.sort(np.concatenate([self.main.beats, *(_within(s.survey.beats, s.kept) for s in self.stand_ins)]))

    @property
    def silences(self) -> Floats:
        """The main lead's, but for those in which another lead may show beats."""
        kept_s = np.reshape([each.kept_s for each in self.stand_ins], (-1, 2))
        own = [each.survey.silences.clip(*each.kept_s) for each in self.stand_ins]
        spans = np.vstack([self.main.silences[~in_spans(self.main.silences.mean(axis=1), kept_s)], *own])
        return np.sort(spans[spans[:, 1] > spans[:, 0]], axis=0)

    @property
    def track(self) -> Track:
        """Which lead's beats and quality hold at each moment."""
        source = self.main.source

        def of_lead(survey: Survey, span_s: Floats) -> Track:
            return Track(np.array([span_s]), source.leads, np.eye(len(source.leads))[[survey.channels[0]]])

        whole = of_lead(self.main, np.array([0, source.n_samples / source.fs]))
        return whole.patched([(each.kept_s, of_lead(each.survey, each.kept_s)) for each in self.stand_ins]).merged()


def plan_reading(source: Source, channel: int, config: Config, is_forced: bool = False) -> Plan:
    """Survey a lead, and others where it fails. One that stands in for most of the time becomes the main lead."""
    plan = _find_stand_ins(survey_recording(source, channel, config, is_forced), config)
    if not plan.stand_ins:
        return plan
    track = plan.track
    if (commonest := int(np.argmax(np.diff(track.spans).T @ track.chances))) != channel:
        plan = _find_stand_ins(survey_recording(source, commonest, config), config)
    return _without_doubles(plan)


def _find_stand_ins(main: Survey, config: Config) -> Plan:
    source = main.source
    bounds = cover_with_windows(source.n_samples, source.fs, config.windows)
    lacking_s, gained_s = _measure_trouble(main, bounds / source.fs), np.zeros(len(bounds))
    trials: list[tuple[Survey, tuple[int, int]]] = []
    chosen = np.full(len(bounds), -1)
    for channel in _list_candidates(main) if lacking_s.max() >= PAUSE_S else ():
        is_open = lacking_s - gained_s >= PAUSE_S
        runs = find_runs(binary_dilation(is_open))  # a window on either side shows what its beats are like
        tried = map_on_threads(partial(_try_lead, main, channel, bounds, config), list(runs))
        for (first, stop), (survey, gains_s) in zip(runs, tried, strict=True):
            own = slice(first, stop)
            is_better = is_open[own] & (gains_s >= gained_s[own] + _WORTH_S)
            # It goes on through a long pause of its own, if the main lead has nothing to say there.
            is_free = (
                (chosen[own] < 0) & (gains_s >= 0) & (lacking_s[own] > 0.9 * np.diff(bounds[own])[:, 0] / source.fs)
            )
            is_taken = binary_propagation(is_better, mask=is_better | is_free)
            chosen[own][is_taken], gained_s[own][is_taken] = len(trials), gains_s[is_taken]
            trials.append((survey, (int(bounds[first, 0]), int(bounds[stop - 1, 1]))))
    firsts = np.flatnonzero(np.diff(chosen, prepend=-2))
    edges = np.append(bounds[firsts, 0], source.n_samples).tolist()
    kept = zip(chosen[firsts], pairwise(edges), strict=True)
    return Plan(main, [StandIn._make((*trials[trial], samples)) for trial, samples in kept if trial >= 0])


def _list_candidates(main: Survey) -> list[int]:
    def rank(channel: int) -> int:
        name = standard_lead(main.source.leads[channel])
        return _LIKE_LEAD_II.index(name) if name in _LIKE_LEAD_II else len(_LIKE_LEAD_II)

    return [] if main.is_forced else sorted(main.channels[1:] + main.further, key=rank)


def _measure_trouble(survey: Survey, windows_s: Floats) -> Floats:
    """Return the seconds of each window in which a lead shows no beating heart."""
    spans = np.sort(np.vstack([survey.quality.spans_of(FAULTS), _find_pauses(survey)]), axis=0)
    if not len(spans):
        return np.zeros(len(windows_s))
    return Track(spans, ("trouble",), np.ones((len(spans), 1))).seconds(windows_s)[:, 0]


def _find_pauses(survey: Survey) -> Floats:
    return find_pauses(survey.quality, survey.beats / survey.source.fs)


def _try_lead(main: Survey, channel: int, bounds: Ints, config: Config, run: Ints) -> tuple[Survey, Floats]:
    """Survey another lead in some (first, stop) windows, and return the seconds that it adds to each."""
    source, own = main.source, bounds[slice(*run)]
    fs, start, stop = source.fs, int(own[0, 0]), int(own[-1, 1])
    other = survey_recording(_Excerpt(source, start, stop), channel, config)
    quality = replace(other.quality, spans=other.quality.spans + start / fs)
    other = replace(
        other, source=source, beats=other.beats + start, quality=quality, silences=other.silences + start / fs
    )
    main = replace(main, beats=_within(main.beats, (start, stop)), quality=main.quality.between(start / fs, stop / fs))

    def state(survey: Survey, samples: np.ndarray) -> Ints:
        is_spoilt = in_spans(samples / fs, survey.quality.spans_of(FAULTS))
        return np.where(is_spoilt, _SPOILT, _PAUSED * in_spans(samples / fs + 1e-6, _find_pauses(survey)))

    def by_window(samples: np.ndarray, values: np.ndarray) -> Floats:
        return np.bincount(np.searchsorted(own[1:, 0], samples, "right"), values, len(own)).astype(float)

    steps = np.arange(start + STEP_S * fs / 2, stop, STEP_S * fs)
    of_main = state(main, steps)
    gains_s = STEP_S * by_window(steps, _GAINS[of_main, state(other, steps)])
    # Where both can be read they must agree, unless there is so little of the main lead that it is the one in doubt.
    lone = np.append(_find_lone(main.beats, other.beats, fs), _find_lone(other.beats, main.beats, fs))
    disputed = by_window(lone, (state(main, lone) == _BEATING) & (state(other, lone) == _BEATING))
    trust = by_window(steps, of_main == _BEATING) / by_window(steps, np.ones(len(steps)))
    # One beat in a pause may be a false one, and must not hide it.
    in_pauses = by_window(lone, (state(main, lone) == _PAUSED) & (state(other, lone) == _BEATING))
    return other, gains_s + _WORTH_S * (in_pauses - 1).clip(0) - _DISPUTED_BEAT_S * trust * disputed


def _find_lone(beats: Ints, others: Ints, fs: float) -> Ints:
    return beats[np.searchsorted(others, beats - SEAM_S * fs) == np.searchsorted(others, beats + SEAM_S * fs)]


def _without_doubles(plan: Plan) -> Plan:
    """Leave each beat to one lead. At a border, two leads may place the same beat on opposite sides."""
    seam, stand_ins = SEAM_S * plan.main.source.fs, []
    kept = np.reshape([each.kept for each in plan.stand_ins], (-1, 2))
    quality = plan.main.quality.overwritten(kept / plan.main.source.fs, MISSING)
    main = replace(plan.main, beats=plan.main.beats[~in_spans(plan.main.beats, kept)], quality=quality)
    taken = np.concatenate([[-np.inf], main.beats, [np.inf]])
    last = -np.inf
    for each in plan.stand_ins:
        beats, (start, stop) = each.survey.beats, each.kept
        before, after = max(last, taken[np.searchsorted(taken, start) - 1]), taken[np.searchsorted(taken, stop)]
        beats = beats[(beats < start) | (beats >= stop) | ((beats > before + seam) & (beats < after - seam))]
        last = _within(beats, each.kept).max(initial=-(2**62))
        stand_ins.append(each._replace(survey=replace(each.survey, beats=beats)))
    return Plan(main, stand_ins)


def _within(samples: Ints, span: tuple[int, int]) -> Ints:
    return samples[slice(*np.searchsorted(samples, span))]


class _Excerpt:
    def __init__(self, source: Source, start: int, stop: int) -> None:
        self.source, self.start, self.n_samples = source, start, stop - start
        self.name, self.fs, self.leads = source.name, source.fs, source.leads
        self.warnings, self.calibrated = source.warnings, source.calibrated

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        return self.source.read(self.start + start, self.start + stop, channels)
