"""A labelled record as the rhythm network learns from it."""

from dataclasses import asdict, dataclass, field

import numpy as np

from ecgsift.arrays import Bools, Floats, Strings
from ecgsift.cache import cached
from ecgsift.config import Config
from ecgsift.datasets.dataset import Entry
from ecgsift.features.survey import check_analysable
from ecgsift.io import read_record
from ecgsift.io.leads import pick_lead
from ecgsift.io.record import Record
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.artefacts import find_artefacts
from ecgsift.preprocess.filters import bandpass, resample
from ecgsift.preprocess.gaps import without_gaps
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, Waveform, compress
from ecgsift.qrs import detect_beats
from ecgsift.tasks.beats import BeatTask, as_taught
from ecgsift.tasks.rhythm_truth import as_possible, possible_kinds
from ecgsift.tasks.task import Reference
from ecgsift.training.records import beat_classes, complete_reference

# The experts of CinC 2017 call a sinus rhythm `other` under about 50 a minute and over about 100.
_NORMAL_BPM = (55, 95)
_LONG_RECORD_S = 120
_PACING_S = 20  # paced beats are the usual ones if they are most of this long
ALARM_S = 16  # the end of an ICU record, in which its alarm's event lies


@dataclass(frozen=True, eq=False)
class LabelledLeads:
    """All leads of one record, the main one first, band-passed at `RATE_HZ` and each in units of its own beats.

    Attributes
    ----------
    source
        ``long``, ``handheld``, ``hospital``, ``patch``, ``alarm`` or ``simulated``.
    beats_s
        The detections in its main lead.
    possible
        For each step, which of `LEARNT_KINDS` it could be in.
    is_noisy
        For each lead and step, whether it could be unreadable as well.
    category
        The one answer for the whole record, if that is known.
    events_s
        The times of those events that are known: ``S`` and ``V`` beats, ``P`` waves and ``blocked`` ones.
    beat_classes
        What the beat network is to call each detection, or an empty string.
    """

    source: str
    leads: Floats
    beats_s: Floats
    possible: Bools
    is_noisy: Bools
    category: str | None = None
    events_s: dict[str, Floats] = field(default_factory=dict)
    beat_classes: Strings = field(default_factory=lambda: np.zeros(0, "U1"))

    @property
    def duration_s(self) -> float:
        return self.leads.shape[1] / RATE_HZ

    def as_waveform(self) -> Waveform:
        """Return the leads as scoring would read them."""
        return Waveform(0, np.array([compress(lead) for lead in self.leads]), self.beats_s)


def load_leads(entry: Entry, known: Reference, digest: str) -> LabelledLeads:
    """Return a record as the network learns from it, given its `start_reference` and its digest. Cached."""

    def compute() -> LabelledLeads:
        check_analysable(record := read_record(entry.path), Config(), entry.path)
        return _label_leads(record, complete_reference(known, entry, record), entry)

    return cached("leads", [digest, asdict(known), entry.alarm, entry.is_true_alarm], compute)


def has_rhythm_labels(entry: Entry) -> bool:
    return entry.is_labelled or bool(entry.rhythm or entry.category or entry.alarm)


def _label_leads(record: Record, reference: Reference, entry: Entry) -> LabelledLeads:
    main, fs = pick_lead(record), record.fs
    signals = [
        np.ascontiguousarray(record.signals[:, each]) for each in dict.fromkeys([main, *range(len(record.leads))])
    ]
    leads = np.array([resample(bandpass(without_gaps(x, fs), fs), fs, RATE_HZ) for x in signals])
    leads = leads[:, : leads.shape[1] // STEP * STEP]
    blocks = leads[:, : leads.shape[1] // (2 * RATE_HZ) * 2 * RATE_HZ].reshape(len(leads), -1, 2 * RATE_HZ)
    heights = np.median(np.ptp(blocks, axis=2), axis=1, keepdims=True)

    beats = detect_beats(signals[0], fs)
    beats_s = beats / fs
    middles_s = (np.arange(leads.shape[1] // STEP) + 0.5) * STEP_S
    possible = possible_kinds(reference, np.rint(middles_s * fs).astype(np.int64))
    if entry.alarm and not entry.is_true_alarm:
        possible[middles_s > record.duration_s - ALARM_S] &= ~as_possible(["VT", "VF"])
    is_noisy = np.array([find_artefacts(compress(lead)) for lead in leads])
    if reference.category == UNREADABLE:
        possible[is_noisy[0]] = as_possible([UNREADABLE])
    return LabelledLeads(
        source=_name_source(record, reference, entry),
        leads=(leads / np.where(heights > 0, heights, 1)).astype(np.float32),
        beats_s=beats_s,
        possible=possible,
        is_noisy=is_noisy & (not reference.marks_all_rhythms),
        category=reference.category or _infer_category(reference, beats_s),
        events_s=_find_ectopic_beats(reference),
        beat_classes=as_taught(BeatTask().read_truth(reference, beats), beats_s // _PACING_S),
    )


def _name_source(record: Record, reference: Reference, entry: Entry) -> str:
    if entry.alarm or reference.marks_all_rhythms:
        return "alarm" if entry.alarm else "patch"
    if record.duration_s >= _LONG_RECORD_S:
        return "long"
    return "handheld" if len(record.leads) == 1 else "hospital"


def _find_ectopic_beats(reference: Reference) -> dict[str, Floats]:
    annotations = reference.annotations
    if annotations is None or not reference.labels_beats:
        return dict.fromkeys("SV", np.zeros(0)) if reference.label == "normal" else {}
    classes: Strings = beat_classes(annotations)
    return {name: annotations.samples[classes == name] / reference.fs for name in "SV"}


def has_normal_rate(beats_s: Floats) -> bool:
    return len(beats_s) > 2 and _NORMAL_BPM[0] <= 60 / np.diff(beats_s).mean() <= _NORMAL_BPM[1]


def _infer_category(reference: Reference, beats_s: Floats) -> str | None:
    if reference.rhythm == "AF":
        return "AF"
    if reference.label == "normal":
        return "normal" if has_normal_rate(beats_s) else None
    return "other" if reference.label and reference.rhythm in ("sinus", "paced") else None
