"""From a recording and a model to a timeline: prepare the leads and beats once, and run each task on them."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.corrections.descriptors import take_descriptors
from ecgsift.errors import InputError, MissingFeature
from ecgsift.features.extraction import Describer, Needs
from ecgsift.features.stand_ins import Plan, plan_reading
from ecgsift.features.windows import cover_with_windows
from ecgsift.io.record import Source
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.preprocess.chunks import Chunk
from ecgsift.process import release_memory
from ecgsift.tasks import TASKS
from ecgsift.tasks.task import Task
from ecgsift.threads import map_on_threads
from ecgsift.timeline import Timeline, Track

# These are the same for every model.
FIXED_TASKS = tuple(name for name, task in TASKS.items() if not task.parts)
_VERY_LONG_S = 2 * 86400  # from here on, the tracks take more memory than the work on a chunk


class Analysis(NamedTuple):
    """A timeline, and what the warnings about it need.

    Attributes
    ----------
    channels
        The leads that were read.
    labeller
        The model that gave the window labels.
    included_tasks
        The tasks that came from the included model, because the given one lacks them.
    reversed_share
        The share of the readable windows in which the lead is upside down.
    descriptors
        What corrections compare the readable beats by.
    """

    timeline: Timeline
    channels: tuple[int, ...]
    labeller: Model
    included_tasks: list[str]
    reversed_share: float
    descriptors: Floats


class _Pass(NamedTuple):
    """What one reading of the recording gave."""

    plan: Plan
    tracks: dict[str, Track]
    reversed_share: float
    descriptors: Floats


class _Piece(NamedTuple):
    """What one chunk gave, with the `samples` of its readable beats and its number of `readable` windows."""

    tracks: dict[str, Track]
    samples: Ints
    descriptors: Floats
    readable: int
    is_reversed: bool


def analyse_recording(source: Source, channel: int, model: Model, is_forced: bool = False) -> Analysis:
    """Run a model's tasks on a recording, and those of the included model that it lacks.

    Other leads stand in where the lead `channel` fails, unless that `is_forced`.
    """
    included = _what_is_lacking(model)
    beat_owner = model if "beats" in model.tasks else included
    labeller = model if {"windows", "conduction"} & set(model.tasks) else included

    run = partial(_run_tasks, source, channel, is_forced)
    # Each model reads the recording as its training did, which mostly is the same way.
    if not included.parts or _reads_alike(model, included):
        main = run(replace(model, parts=included.parts | model.parts))
        tracks = main.tracks
    else:
        main = run(beat_owner)
        tracks = run(included if beat_owner is model else model, fixed=()).tracks | main.tracks

    calibrations = included.calibrations | model.calibrations
    calibrations |= {"beats": beat_owner.beat_calibration, "windows": labeller.window_calibration}
    timeline = Timeline(
        fs=source.fs,
        beats=main.plan.beats,
        windows=cover_with_windows(source.n_samples, source.fs, labeller.config.windows) / source.fs,
        tracks={task.writes: tracks[name] for name, task in TASKS.items() if name in tracks}
        | {"lead": main.plan.track},
        calibrations={name: calibration.confidence for name, calibration in calibrations.items()},
        silences=main.plan.silences,
        parts=included.parts | model.parts,
    )
    return Analysis(timeline, main.plan.main.channels, labeller, included.tasks, main.reversed_share, main.descriptors)


def _what_is_lacking(model: Model) -> Model:
    """Return the included model, with only the tasks that `model` needs from it."""
    included = load_pretrained()
    answered = {*model.tasks, "conduction"} if "windows" in model.tasks else set(model.tasks)
    lacking = [task for task in included.tasks if task not in answered and TASKS[task].is_scored]
    return replace(included, parts=included.parts_of(lacking))


def _reads_alike(model: Model, included: Model) -> bool:
    """Tell whether the included tasks may read the recording with the model's configuration."""
    if all(TASKS[task].unit == "span" or TASKS[task].reads_waveform(included.parts) for task in included.tasks):
        return (model.config.filter, model.config.qrs) == (included.config.filter, included.config.qrs)
    return model.config.feature_settings() == included.config.feature_settings()


def _run_tasks(
    source: Source, channel: int, is_forced: bool, model: Model, fixed: tuple[str, ...] = FIXED_TASKS
) -> _Pass:
    tasks = [TASKS[name] for name in (*fixed, *model.tasks) if TASKS[name].is_scored and not TASKS[name].reads]
    plan = plan_reading(source, channel, model.config, is_forced)
    needs = Needs(
        spectra=model.needs_spectra,
        oscillations=model.reads("oscillation", "modes"),
        waveform="lead_quality" in fixed or any(task.reads_waveform(model.parts) for task in tasks),
        intervals="waves" in fixed or model.reads("intervals"),
    )
    bounds = cover_with_windows(source.n_samples, source.fs, model.config.windows)

    def answer(job: tuple[Describer, Chunk, list[Task]]) -> _Piece:
        describer, chunk, own_tasks = job
        features = describer.describe(chunk)
        try:
            tracks = {task.name: task.run(model.parts, features) for task in own_tasks}
        except MissingFeature:
            raise InputError(f"{model.name}: the model needs features that this ecgsift lacks. Upgrade it.") from None
        descriptors = take_descriptors(features.beats)
        return _Piece(tracks, features.samples, descriptors, features.reasons.count(""), features.reversed)

    all_beats = plan.beats
    describer = Describer(plan.main, bounds, model.config, needs, all_beats)
    jobs = [(describer, chunk, tasks) for chunk in describer.split()]
    # A network that reads the waveform has pooled all leads already.
    of_main, repeated = len(jobs), [task for task in tasks if not task.reads_waveform(model.parts)]
    for survey, (start, stop), kept in plan.stand_ins:
        describer = Describer(
            survey, bounds[(bounds[:, 0] >= start) & (bounds[:, 1] <= stop)], model.config, needs, all_beats
        )
        jobs += [(describer, chunk, repeated) for chunk in describer.split(kept=kept)]
    pieces = map_on_threads(answer, jobs)
    if is_very_long := source.n_samples / source.fs > _VERY_LONG_S:
        release_memory()

    spans_s = np.array([chunk[2:] for _, chunk, _ in jobs]) / source.fs
    tracks = {}
    for task in tasks:
        found = [piece.tracks.pop(task.name) for piece in pieces if task.name in piece.tracks]
        patches = list(zip(spans_s[of_main:], found[of_main:], strict=False))
        tracks[task.name] = task.join([Track.join(found[:of_main]).patched(patches)] if patches else found)
    readable = sum(piece.readable for piece in pieces[:of_main])
    upside_down = sum(piece.readable for piece in pieces[:of_main] if piece.is_reversed)
    order = np.argsort(np.concatenate([piece.samples for piece in pieces]), kind="stable")
    descriptors = np.concatenate([piece.descriptors for piece in pieces])[order]
    if is_very_long:
        pieces.clear()
        release_memory()
    return _Pass(plan, tracks, upside_down / max(readable, 1), descriptors)
