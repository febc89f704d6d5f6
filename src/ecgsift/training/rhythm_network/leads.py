"""A labelled record as the rhythm network learns from it."""

from dataclasses import asdict, dataclass

import numpy as np

from ecgsift.arrays import Bools, Floats
from ecgsift.cache import cached
from ecgsift.config import Config
from ecgsift.datasets.dataset import Entry
from ecgsift.features.survey import check_analysable, second_lead
from ecgsift.io import read_record
from ecgsift.io.leads import pick_lead
from ecgsift.io.record import Record
from ecgsift.preprocess.filters import bandpass, resample
from ecgsift.preprocess.gaps import without_gaps
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, Waveform, compress
from ecgsift.qrs import detect_beats
from ecgsift.tasks.rhythm_truth import possible_rhythms
from ecgsift.tasks.task import Reference
from ecgsift.training.records import beat_classes, complete_reference

# The experts of CinC 2017 call a sinus rhythm `other` under about 50 a minute and over about 100.
_NORMAL_BPM = (55, 95)


@dataclass(frozen=True, eq=False)
class LabelledLeads:
    """All leads of one record, band-passed at `RATE_HZ`, each in units of its own beats.

    Attributes
    ----------
    beats_s
        The detections in its main lead.
    possible
        For each step, which of `LEARNT_RHYTHMS` it could be in.
    category
        The one answer for the whole record, if that is known.
    ventricular_s
        Its annotated ventricular beats.
    """

    leads: Floats
    beats_s: Floats
    possible: Bools
    category: str | None
    ventricular_s: Floats

    @property
    def duration_s(self) -> float:
        return self.leads.shape[1] / RATE_HZ

    def as_waveform(self) -> Waveform:
        """Return the leads that scoring would read."""
        return Waveform(0, np.array([compress(lead) for lead in self.leads[:2]]), self.beats_s)


def load_leads(entry: Entry, known: Reference, digest: str) -> LabelledLeads:
    """Return a record as the network learns from it, given its `start_reference` and its digest. Cached."""

    def compute() -> LabelledLeads:
        check_analysable(record := read_record(entry.path), Config(), entry.path)
        return _label_leads(record, complete_reference(known, entry, record))

    return cached("leads", [digest, asdict(known)], compute)


def has_rhythm_labels(entry: Entry) -> bool:
    return entry.is_labelled or bool(entry.rhythm or entry.category)


def _label_leads(record: Record, reference: Reference) -> LabelledLeads:
    """Prepare a record's leads, the main one and the second first, and set its truth beside them."""
    main, fs = pick_lead(record), record.fs
    order = [c for c in dict.fromkeys([main, second_lead(record, main), *range(len(record.leads))]) if c is not None]
    signals = [np.ascontiguousarray(record.signals[:, channel]) for channel in order]
    leads = np.array([resample(bandpass(without_gaps(x, fs), fs), fs, RATE_HZ) for x in signals])
    leads = leads[:, : leads.shape[1] // STEP * STEP]
    blocks = leads[:, : leads.shape[1] // (2 * RATE_HZ) * 2 * RATE_HZ].reshape(len(leads), -1, 2 * RATE_HZ)
    heights = np.median(np.ptp(blocks, axis=2), axis=1, keepdims=True)

    beats_s = detect_beats(signals[0], fs) / fs
    middles = np.rint((np.arange(leads.shape[1] // STEP) + 0.5) * STEP_S * fs).astype(np.int64)
    ventricular_s = np.zeros(0)
    if annotations := reference.annotations:
        ventricular_s = annotations.samples[beat_classes(annotations) == "V"] / fs
    return LabelledLeads(
        leads=(leads / np.where(heights > 0, heights, 1)).astype(np.float32),
        beats_s=beats_s,
        possible=possible_rhythms(reference, middles),
        category=reference.category or _infer_category(reference, beats_s),
        ventricular_s=ventricular_s,
    )


def has_normal_rate(beats_s: Floats) -> bool:
    return len(beats_s) > 2 and _NORMAL_BPM[0] <= 60 / np.diff(beats_s).mean() <= _NORMAL_BPM[1]


def _infer_category(reference: Reference, beats_s: Floats) -> str | None:
    if reference.rhythm == "AF":
        return "AF"
    if reference.label == "normal":
        return "normal" if has_normal_rate(beats_s) else None
    return "other" if reference.label and reference.rhythm in ("sinus", "paced") else None
