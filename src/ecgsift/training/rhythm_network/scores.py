"""Scores for composed strips: when each beat comes, of which kind it is, and in which rhythm.

They are cut from the annotations of ltafdb, or made up for the rhythms that few training patients have. Unlike
`training.patterns`, which start from a patient's own rate, they set their own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgsift.arrays import Floats, Strings
from ecgsift.cache import cached, digest_files
from ecgsift.datasets.annotations import Annotations
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.parallel import Workers
from ecgsift.tasks.rhythm_truth import annotated_rhythms
from ecgsift.tasks.task import Reference
from ecgsift.training.noise import draw_between
from ecgsift.training.records import beat_classes, list_annotation_files, read_without_signal

LENGTH_S = 31.0
_OF_A_KIND = 8  # scores from one person
_LONGEST_GAP_S = 3.0  # a longer one is mostly signal that could not be read
_BEATS = 150  # of a made-up rhythm: enough to fill a score at any rate


class Score(NamedTuple):
    """Each beat's time in seconds, its AAMI class, and the rhythm of the interval that it ends."""

    times_s: Floats
    classes: Strings
    rhythms: Strings
    flutter_hz: float = 5.0


def load_scores(dataset: Dataset, workers: Workers) -> list[Score]:
    """Return stretches of the beats and rhythms of a data set that has only annotations. Cached."""
    by_record = workers.map(_load_record, dataset.entries, f"Rhythms of {dataset.name}")
    return [score for scores in by_record for score in scores]


def _load_record(entry: Entry) -> list[Score]:
    return cached("scores", digest_files(list_annotation_files(entry)), lambda: _cut(*read_without_signal(entry)))


def _cut(annotations: Annotations, fs: float) -> list[Score]:
    """Return some stretches of one person's annotated beats: in fibrillation, around ectopic beats, and anywhere."""
    rng = np.random.default_rng(len(annotations.samples))
    times_s, classes = annotations.samples / fs, beat_classes(annotations)
    rhythms = annotated_rhythms(Reference(fs, annotations), annotations.samples)
    in_af, is_atrial, is_ventricular = rhythms == "AF", classes == "S", classes == "V"
    is_frequent = is_atrial & (uniform_filter1d(is_atrial.astype(float), 15) > 0.3)
    kinds = (in_af, in_af & is_ventricular, ~in_af, is_atrial, is_frequent, ~in_af & is_ventricular, rhythms == "SVT")
    scores = []
    for wanted in filter(np.any, kinds):
        for start_s in rng.choice(times_s[wanted], _OF_A_KIND) - rng.uniform(0, LENGTH_S, _OF_A_KIND):
            beats = slice(*np.searchsorted(times_s, [start_s, start_s + LENGTH_S]))
            intervals = np.diff([start_s, *times_s[beats], start_s + LENGTH_S])
            if intervals.max() < _LONGEST_GAP_S and "" not in rhythms[beats]:
                scores.append(Score(times_s[beats] - start_s, classes[beats], rhythms[beats]))
    return scores


def make_up_score(rng: np.random.Generator) -> Score:
    """Return a rhythm throughout, or for an episode within sinus rhythm."""
    rhythm, draw_intervals = _MADE_UP[rng.integers(len(_MADE_UP))]
    flutter_hz = rng.uniform(3.8, 5.6)
    intervals = draw_intervals(rng, flutter_hz)
    rhythms = np.full(len(intervals), rhythm, dtype="U10")
    if rhythm in ("SVT", "VT") and rng.random() < 0.6:
        _surround_with_sinus(intervals, rhythms, rng)
    classes = np.select([rhythms == "VT", rhythms == "SVT"], ["V", "S"], "N")
    if rhythm in ("sinus", "AF") and rng.random() < 0.5:
        _add_ectopic_beats(intervals, classes, "V" if rhythm == "AF" or rng.random() < 0.6 else "S", rng)
    times_s = np.cumsum(intervals) - rng.uniform(0, intervals[0])
    inside = times_s < LENGTH_S
    return Score(times_s[inside], classes[inside], rhythms[inside], flutter_hz)


def _surround_with_sinus(intervals: Floats, rhythms: Strings, rng: np.random.Generator) -> None:
    """Cut a tachycardia down to an episode, in place, with a pause after it."""
    first = rng.integers(2, 20)
    stop = first + round(draw_between(rng, 3, 30))
    outside = (np.arange(len(intervals)) < first) | (np.arange(len(intervals)) >= stop)
    usual_s = max(rng.uniform(0.6, 1.1), 1.3 * intervals[first])
    sinus = usual_s * rng.lognormal(0, 0.03, len(intervals))
    intervals[outside], rhythms[outside] = sinus[outside], "sinus"
    intervals[stop] *= rng.uniform(1, 1.6)


def _add_ectopic_beats(intervals: Floats, classes: Strings, name: str, rng: np.random.Generator) -> None:
    """Make many beats premature, in place: single ones, or for atrial beats runs too, each followed by a pause."""
    often, coupling_s = rng.uniform(0.1, 1), max(0.33, rng.uniform(0.5, 0.8) * min(float(np.median(intervals)), 1))
    longest = 1 if name == "V" or rng.random() < 0.5 else 5
    beat = int(rng.geometric(often))
    while beat + longest < len(intervals):
        run = slice(beat, beat + int(rng.integers(1, longest + 1)))
        intervals[run.stop] += (intervals[beat] - coupling_s) * rng.uniform(0.9 if name == "V" else 0.1, 1)
        intervals[run], classes[run] = coupling_s * rng.lognormal(0, 0.05, run.stop - beat), name
        beat = run.stop + int(rng.geometric(often))
    np.maximum(intervals, 0.26, out=intervals)


def _steady(low_bpm: float, high_bpm: float) -> Callable[[np.random.Generator, float], Floats]:
    return lambda rng, _: 60 / rng.uniform(low_bpm, high_bpm) * rng.lognormal(0, rng.uniform(0.003, 0.03), _BEATS)


def _sinus_arrhythmia(rng: np.random.Generator, _: float) -> Floats:
    phase = np.cumsum(rng.uniform(0.6, 1.8) * rng.lognormal(0, 0.25, _BEATS))
    return rng.uniform(0.65, 1.2) * np.exp(rng.uniform(0.04, 0.2) * np.sin(phase) + rng.normal(0, 0.03, _BEATS))


def _fibrillation(rng: np.random.Generator, _: float) -> Floats:
    return np.maximum(draw_between(rng, 0.36, 1.3) * rng.lognormal(0, rng.uniform(0.12, 0.28), _BEATS), 0.26)


def _flutter(rng: np.random.Generator, flutter_hz: float) -> Floats:
    """Every second, third or fourth flutter wave is conducted, or a varying one."""
    ratios = ([2], [3], [4], [2, 4], [2, 2, 3], [3, 4, 4, 5])[rng.integers(6)]
    return rng.choice(ratios, _BEATS) / flutter_hz


_MADE_UP = (
    ("sinus", _steady(95, 160)),
    ("sinus", _steady(32, 100)),
    ("sinus", _sinus_arrhythmia),
    ("sinus", _steady(55, 100)),
    ("AF", _fibrillation),
    ("AF", _fibrillation),
    ("flutter", _flutter),
    ("SVT", _steady(140, 230)),
    ("VT", _steady(110, 240)),
    ("VT", _steady(105, 170)),
    ("VT", _steady(130, 200)),
)
