"""Reading one record of a data set for training: its digest, its leads, and what the data set says of it."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgsift.arrays import Strings
from ecgsift.cache import cached, digest_files
from ecgsift.datasets.annotations import Annotations, read_annotations, read_rates
from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.fingerprints import Fingerprints, take_fingerprints
from ecgsift.features.survey import second_lead
from ecgsift.io import open_record, recording_files
from ecgsift.io.leads import pick_lead
from ecgsift.io.record import Record, Source
from ecgsift.labels import AAMI_CLASS
from ecgsift.tasks.task import Reference

_DEFAULT_WFDB_HZ = 250.0  # of a header that states no rate


def digest_record(entry: Entry) -> str:
    """Return the digest of a record's files and its annotations."""
    annotation_file = entry.path.with_name(f"{entry.path.name}.{entry.annotator}")
    annotation_files = [annotation_file] if entry.annotator and annotation_file.exists() else []
    return digest_files([*recording_files(entry.path), *annotation_files])


def load_fingerprints(entry: Entry) -> Fingerprints:
    """Return the fingerprints of a record, as its `Examples` have them. Cached."""

    def compute() -> Fingerprints:
        record = read_analysed_leads(open_record(entry.path))
        return take_fingerprints(record.signals, record.fs)

    return cached("fingerprints", digest_files(recording_files(entry.path)), compute)


def read_leads(source: Source, channels: Sequence[int | None], start: int = 0, stop: int | None = None) -> Record:
    """Return those of `channels` that exist as a record of their own."""
    found = [channel for channel in channels if channel is not None]
    signals = source.read(start, source.n_samples if stop is None else min(stop, source.n_samples), found)
    return Record(signals, source.fs, tuple(source.leads[channel] for channel in found), source.name, source.calibrated)


def read_analysed_leads(source: Source) -> Record:
    """Return the main lead of scoring, and its second if there is one."""
    main = pick_lead(source)
    return read_leads(source, [main, second_lead(source, main)])


def start_reference(entry: Entry, labels_windows: bool, labels_beats: bool) -> Reference:
    """Return what is known of a record before it is opened: all but its rate and its annotations."""
    return Reference(
        fs=0,
        label=entry.label,
        is_thorough=labels_windows,
        rhythm=entry.rhythm,
        category=entry.category,
        labels_beats=labels_beats,
    )


def complete_reference(known: Reference, entry: Entry, record: Record) -> Reference:
    """Add the rate and the annotations to the result of `start_reference`."""
    annotations = read_annotations(entry.path, entry.annotator, record.n_samples) if entry.annotator else None
    return replace(known, fs=record.fs, annotations=annotations)


def list_annotation_files(entry: Entry) -> list[str]:
    """Return the files that `read_without_signal` reads."""
    return [f"{entry.path}.hea", f"{entry.path}.{entry.annotator}"]


def read_without_signal(entry: Entry) -> tuple[Annotations, float]:
    """Return a record's annotations and their rate in Hz. It needs only a header beside them, as ltafdb has."""
    rates = read_rates(entry.path)
    return read_annotations(entry.path, str(entry.annotator), sys.maxsize), rates.fs if rates else _DEFAULT_WFDB_HZ


def beat_classes(annotations: Annotations) -> Strings:
    """Return the AAMI class of each annotated beat."""
    return np.array([AAMI_CLASS[symbol] for symbol in annotations.symbols], dtype=str)
