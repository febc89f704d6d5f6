"""A labelled record's features, beside the truth. Annotations give labels only, never positions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints, Strings
from ecgsift.cache import cached, digest_files
from ecgsift.config import Config
from ecgsift.datasets.annotations import Annotations, read_annotations
from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.window_labels import label_windows
from ecgsift.evaluation.matching import match_beats
from ecgsift.features.extraction import check_analysable, extract_features, second_lead
from ecgsift.features.windows import window_of
from ecgsift.io import open_record, recording_files
from ecgsift.io.leads import pick_lead, standard_lead
from ecgsift.io.record import Record
from ecgsift.labels import AAMI_CLASS
from ecgsift.preprocess.gaps import in_spans
from ecgsift.training.augmentation import altered_strips, other_views, read_leads

FALSE_BEAT = "false"


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows and beats, each as a table of facts and a table of features with the same rows.

    Attributes
    ----------
    windows
        ``start_s``, ``truth`` and ``conduction`` (empty if left out), ``af`` (NaN if unknown), ``readable``,
        ``lead`` and ``augmented``.
    beats
        ``sample``, ``truth`` (a class, `FALSE_BEAT`, or empty if unknown), ``window`` (its row, or -1), ``augmented``.
    reference
        The count of annotated beats by class, detected or not.
    digest
        Of the files' contents.
    """

    windows: pd.DataFrame
    window_features: pd.DataFrame
    beats: pd.DataFrame
    beat_features: pd.DataFrame
    reference: Counter[str]
    digest: str = ""


def join_examples(parts: Sequence[Examples]) -> Examples:
    """Stack examples, keeping each beat with its window."""
    windows, window_features, beats, beat_features = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        for name in ("windows", "window_features", "beats", "beat_features")
    )
    firsts = np.cumsum([0] + [len(part.windows) for part in parts[:-1]])
    beats["window"] += np.where(beats["window"] < 0, 0, np.repeat(firsts, [len(part.beats) for part in parts]))
    return Examples(windows, window_features, beats, beat_features, sum((part.reference for part in parts), Counter()))


def load_examples(entry: Entry, config: Config, labels_windows: bool = True) -> Examples:
    """Return the examples of one record, and of its altered copies if the configuration augments. Cached."""
    files = recording_files(entry.path)
    annotation_file = entry.path.with_name(f"{entry.path.name}.{entry.annotator}")
    digest = digest_files([*files, *([annotation_file] if entry.annotator and annotation_file.exists() else [])])
    settings = config.model_dump(mode="json", include={"filter", "qrs", "windows", "emd", "features"})
    del settings["features"]["set"], settings["features"]["pca_variance"]
    label = entry.label if labels_windows else ""
    key = [digest, entry.annotator, label, settings, config.training.augment and [config.training.seed]]
    return cached("features", key, lambda: replace(_compute(entry, label, config, digest), digest=digest))


def _compute(entry: Entry, label: str | None, config: Config, digest: str) -> Examples:
    source = open_record(entry.path)
    check_analysable(source, config, entry.path)
    main = pick_lead(source)
    record = read_leads(source, [main, second_lead(source, main)])
    annotations = read_annotations(entry.path, entry.annotator, source.n_samples) if entry.annotator else None
    parts = [_label(record, annotations, label, config, augmented=False)]
    rng = np.random.default_rng([config.training.seed, int(digest[:8], 16)])
    copies: list[tuple[Record, Annotations | None, str | None]] = []
    if config.training.augment and annotations:
        strips = altered_strips(record, annotations, rng)
        copies = [(copy, moved, label if is_main else "") for copy, moved, is_main in strips]
    elif config.training.augment and label:
        copies = [(copy, None, label) for copy in other_views(source, label, rng)]
    shortest_s = config.windows.shortest_s
    parts += [_label(*copy, config, augmented=True) for copy in copies if copy[0].duration_s >= shortest_s]
    reference = Counter(AAMI_CLASS[symbol] for symbol in annotations.symbols) if annotations else Counter()
    return replace(join_examples(parts), reference=reference)


def _label(
    source: Record, annotations: Annotations | None, label: str | None, config: Config, augmented: bool
) -> Examples:
    """Analyse the first lead. A `label` that is not None is that of every window; an empty one leaves them out."""
    stretches = list(extract_features(source, 0, config, spectra=label != ""))
    samples, bounds = np.concatenate([s.samples for s in stretches]), np.concatenate([s.bounds for s in stretches])
    truth = np.full(len(bounds), label or "", dtype="U10")
    if annotations and label is None:
        truth = label_windows(annotations, bounds)
    # An incomplete tail is left out, unless it is all that the record has.
    truth[1:][np.diff(bounds[1:]).ravel() < config.windows.length_s * source.fs - 1] = ""
    windows = {
        "start_s": bounds[:, 0] / source.fs,
        "truth": truth,
        "conduction": _conduction(truth, None if label else annotations, bounds),
        "af": _fibrillation(annotations, label, bounds),
        "readable": np.array([not reason for stretch in stretches for reason in stretch.reasons], dtype=bool),
        "lead": standard_lead(source.leads[0]) or "",
        "augmented": augmented,
    }
    beats = {
        "sample": samples,
        "truth": _beat_truth(annotations, samples, source.fs),
        "window": window_of(samples, bounds),
        "augmented": augmented,
    }
    window_features = pd.concat([stretch.windows for stretch in stretches], ignore_index=True)
    beat_features = pd.concat([stretch.beats for stretch in stretches], ignore_index=True)
    return Examples(pd.DataFrame(windows), window_features, pd.DataFrame(beats), beat_features, Counter())


def _conduction(truth: Strings, annotations: Annotations | None, bounds: Ints) -> Strings:
    """Where ectopic beats outnumber blocked ones, the label is PVC or APB but the conduction is not narrow."""
    conduction = np.where(np.isin(truth, ["normal", "PVC", "APB"]), "narrow", truth)
    if annotations:
        for row, (first, stop) in enumerate(np.searchsorted(annotations.samples, bounds)):
            symbols = annotations.symbols[first:stop]
            if conduction[row] == "narrow" and np.mean(symbols == "N") < 0.4:
                conduction[row] = ""
    return conduction


def _fibrillation(annotations: Annotations | None, label: str | None, bounds: Ints) -> np.ndarray:
    """Return 1 for windows that are over half in atrial fibrillation, else 0, or NaN where nobody has said."""
    if annotations is None or annotations.atrial_fibrillation is None:
        return np.full(len(bounds), 0.0 if label in ("normal", "APB") else np.nan)
    spans = annotations.atrial_fibrillation
    overlap = np.minimum(bounds[:, 1:], spans[:, 1]) - np.maximum(bounds[:, :1], spans[:, 0])
    return (2 * np.maximum(overlap, 0).sum(axis=1) > bounds[:, 1] - bounds[:, 0]).astype(float)


def _beat_truth(annotations: Annotations | None, samples: Ints, fs: float) -> np.ndarray:
    if annotations is None:
        return np.full(len(samples), "", dtype="U5")
    classes = np.array([*(AAMI_CLASS[symbol] for symbol in annotations.symbols), FALSE_BEAT])
    return np.where(in_spans(samples, annotations.flutter), "", classes[match_beats(annotations.samples, samples, fs)])
