"""A patient's own waves, played by the simulator in rhythms that few training patients have.

Without these, a model learns that a recording's commonest beat is normal, and that any short interval is premature.
"""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets.annotations import Annotations
from ecgsift.io.record import Record
from ecgsift.preprocess.filters import butterworth
from ecgsift.simulation import habits, rhythms
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.habits import Player
from ecgsift.simulation.heart import ABERRANT, PEAK_S, VENTRICULAR_FOCUS, Activity, Heart
from ecgsift.simulation.waves import Beat, cut_sinus_beat, vary_waves

PLAYERS: tuple[Player, ...] = (
    rhythms.sinus,
    habits.surges,
    habits.steady_tachycardia,
    habits.dropped_beats,
    habits.atrial_majority,
    habits.atrial_majority,  # twice, since several others teach that a steady run between pauses is normal
    habits.atrial_runs,
    habits.atrial_bigeminy,
    habits.frequent_ventricular,
    rhythms.fibrillation,
    rhythms.flutter,
)
_NEAR_USUAL_SHARE = 0.4  # of the ventricular foci lie by a bundle branch, and only widen the usual beat
_BEATS = 12  # of a median
_TRIES = 4  # places in a record, since some are too noisy to cut a beat from


def rearrange_beats(
    source: Record, annotations: Annotations, length_s: float, rng: np.random.Generator, play: Player | None = None
) -> tuple[Record, Annotations] | None:
    """Return a record in the rhythm of `play`, or a random one; None if it has too few steady sinus beats."""
    found = _cut_own_beat(source, annotations, rng)
    if found is None:
        return None
    beat, symbol, hiss = found
    play = play or PLAYERS[rng.integers(len(PLAYERS))]
    slowing, swing = 1.0, rng.uniform(0.003, 0.03)
    if play is rhythms.sinus:  # the records have enough that is calm
        slowing, swing = rng.uniform(1, 1.25), rng.uniform(0.04, 0.16)
    play(heart := Heart(rng, length_s, slowing * beat.complex.interval_s, swing), length_s)
    activity = heart.activity()
    if rng.random() < _NEAR_USUAL_SHARE:
        activity = activity._replace(paths=np.where(activity.paths == VENTRICULAR_FOCUS, ABERRANT, activity.paths))
    signals = draw_activity(activity, vary_waves(beat, beat, (), rng), source.fs, rng).signals.T
    record = Record(signals + rng.normal(0, hiss, signals.shape), source.fs, source.leads)
    return record, _annotate(activity, symbol, record)


def _cut_own_beat(
    source: Record, annotations: Annotations, rng: np.random.Generator
) -> tuple[Beat, str, Floats] | None:
    """Return the median of some steady sinus beats, their symbol, and the SD of each lead's hiss."""
    fs, intervals = source.fs, np.diff(annotations.samples)
    sinus = np.isin(annotations.symbols, ["N", "L", "R"])
    steady = sinus[:-2] & sinus[1:-1] & sinus[2:] & (np.abs(intervals[1:] - intervals[:-1]) < 0.06 * intervals[1:])
    steady &= (intervals[1:] > 0.6 * fs) & (intervals[1:] < 1.3 * fs)
    if steady.sum() < max(_BEATS, 0.25 * len(steady)):
        return None
    for first in rng.integers(steady.sum() - _BEATS + 1, size=_TRIES):
        chosen = np.flatnonzero(steady)[first : first + _BEATS] + 1
        samples = annotations.samples[chosen]
        start = max(samples[0] - round(fs), 0)
        piece = np.nan_to_num(source.signals[start : samples[-1] + round(fs)])
        leads = np.array([butterworth(lead, fs, 0.5, 2, "highpass") for lead in piece.T])
        if beat := cut_sinus_beat(leads, fs, (samples - start) / fs, float(np.median(intervals[chosen])) / fs):
            hiss = np.median(np.abs(np.diff(leads, 2)), axis=1) / 2 + 1e-4 * np.ptp(beat.complex.values)
            return beat, annotations.symbols[chosen[0]], hiss
    return None


def _annotate(activity: Activity, usual: str, record: Record) -> Annotations:
    samples = np.rint((activity.qrs_s + PEAK_S) * record.fs).astype(np.int64)
    atrial = "A" if usual == "N" else "S"  # with S, a bundle branch block never passes for an APB window
    symbols = np.select([activity.classes == "N", activity.classes == "S"], [usual, atrial], activity.classes)
    spans_s = [(episode.start_s, episode.end_s) for episode in activity.episodes if episode.kind == "AF"]
    spans = np.rint(np.reshape(spans_s, (-1, 2)) * record.fs).astype(np.int64).clip(0, record.n_samples)
    # Flutter with a varying block is neither fibrillation nor a good example of its absence.
    is_flutter = any(episode.kind == "flutter" for episode in activity.episodes)
    inside = (samples >= 0) & (samples < record.n_samples)
    return Annotations(samples[inside], symbols[inside], spans[:0], None if is_flutter else spans)
