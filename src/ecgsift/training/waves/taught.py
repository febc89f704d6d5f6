"""Handheld and Holter strips, model-labelled by a first network that has seen only LUDB.

Its marks are kept only where the data set's own labels and the other beats of the strip bear them out.
"""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Strings
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.dataset import Entry
from ecgsift.io import read_record
from ecgsift.preprocess.gaps import without_gaps
from ecgsift.qrs import detect_beats
from ecgsift.training.records import beat_classes
from ecgsift.training.waves.leads import MarkedLead, cover
from ecgsift.waves.beats import assign_waves
from ecgsift.waves.network import QRS, RATE_HZ, WAVES, P, T, find_chances, prepare_signal
from ecgsift.waves.segments import Waves, find_segments

_STRIP_S = 16
_STRIPS_OF_A_LEAD = 8
_DOUBT_S = (0.02, 0.012, 0.03)  # of the borders of each of `WAVES`: the precise ones are learnt from cardiologists
_AGREEMENT_S = 0.025
_SAME_SHAPE = 0.9  # a correlation with the median beat
_AROUND_BEAT = np.arange(round(-0.25 * RATE_HZ), round(0.4 * RATE_HZ))


class Unmarked(NamedTuple):
    """A prepared strip, its beats and their AAMI classes, and its rhythm if that is known."""

    signal: Floats
    beats_s: Floats
    classes: Strings
    rhythm: str | None


def load_unmarked(entry: Entry) -> list[Unmarked]:
    """Return the middle of a handheld recording, or some strips of each lead of an annotated Holter."""
    record, length = read_record(entry.path), _STRIP_S * RATE_HZ
    signals = [np.ascontiguousarray(signal) for signal in record.signals.T]
    signals = [without_gaps(signal, record.fs) for signal in signals]
    if entry.annotator:
        annotations = read_annotations(entry.path, entry.annotator, record.n_samples)
        beats_s, classes = annotations.samples / record.fs, beat_classes(annotations)
        rng = np.random.default_rng(len(beats_s))
        chances = np.where(classes == "N", 1, 10)
        middles_s = rng.choice(beats_s, _STRIPS_OF_A_LEAD, p=chances / chances.sum())
    else:
        beats_s = detect_beats(signals[0], record.fs) / record.fs
        classes, middles_s = np.full(len(beats_s), "N"), np.array([record.duration_s / 2])

    strips = []
    for prepared in (prepare_signal(signal, record.fs) for signal in signals):
        for start in np.rint(middles_s * RATE_HZ - length / 2).clip(0, max(len(prepared) - length, 0)).astype(int):
            signal, own_s = prepared[start : start + length].copy(), beats_s - start / RATE_HZ
            inside = (own_s >= 0) & (own_s < len(signal) / RATE_HZ)
            strips.append(Unmarked(signal, own_s[inside], classes[inside], entry.rhythm))
    return [strip for strip in strips if len(strip.beats_s) > 5]


def label_strip(strip: Unmarked, teacher: bytes) -> MarkedLead:
    """Give a strip's usual beats the median of the teacher's marks, and its other beats only a QRS."""
    signal, beats_s, length = strip.signal, strip.beats_s, len(strip.signal)
    waves = assign_waves(find_segments(signal, find_chances(signal, teacher)), beats_s)
    is_usual = _resembles_median(signal, beats_s) & (strip.classes == "N")
    truth = np.full((len(WAVES), length), np.nan, dtype=np.float32)

    # A usual beat answers for the time from its P wave to that of the next beat, if that is a usual one too.
    ends_s = np.where(np.append(is_usual[1:], False), np.append(beats_s[1:], 0) - 0.2, beats_s + 0.2)
    is_known = cover(np.column_stack([beats_s - 0.25, ends_s])[is_usual], length) > 0
    for kind, own in enumerate(waves):
        if is_usual.sum() > 3 and (borders_s := _agreed_borders(own.later(-beats_s).chosen(is_usual))) is not None:
            marked = cover(beats_s[is_usual, None] + borders_s, length, _DOUBT_S[kind])
            truth[kind] = np.where(is_known | (marked == 1), marked, np.nan)

    # Holter annotations and experts' normal recordings vouch for every beat.
    vouched_s = beats_s[is_usual | (strip.classes != "N"), None]
    at_beat = cover(vouched_s + np.array([-0.012, 0.012]), length) == 1
    truth[QRS, at_beat], truth[T, at_beat] = 1, 0
    ventricular_s = beats_s[strip.classes == "V", None]
    truth[QRS, cover(ventricular_s + np.array([0.17, 0.22]), length) == 1] = 0
    if strip.rhythm == "AF":
        truth[P] = 0
    return MarkedLead(signal, truth)


def _resembles_median(signal: Floats, beats_s: Floats) -> np.ndarray:
    rows = signal.take(np.rint(beats_s * RATE_HZ).astype(int)[:, None] + _AROUND_BEAT, mode="clip")
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.corrcoef(np.median(rows, axis=0), rows)[0, 1:] > _SAME_SHAPE


def _agreed_borders(waves: Waves) -> Floats | None:
    """Return the median onset and offset, if a good share of the beats have a wave there."""
    borders_s = np.column_stack([waves.onset_s, waves.offset_s])
    found_s = borders_s[np.isfinite(borders_s).all(axis=1)]
    if len(found_s) < 3:
        return None
    median_s = np.median(found_s, axis=0)
    agreeing = np.sum(np.abs(found_s - median_s).max(axis=1) < _AGREEMENT_S)
    return median_s if agreeing >= 0.4 * len(borders_s) else None
