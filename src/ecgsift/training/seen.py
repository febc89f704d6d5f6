"""Which records a finished model was fitted on.

There are three kinds of evidence: the names of public records, the marks in the model's file, and the fingerprints of
its provenance. Only the last finds altered copies, and it takes a pass over the training records.
"""

import logging
from collections.abc import Sequence

from ecgsift.datasets.catalog import NAMES, find_dataset
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.fingerprints import Fingerprints, find_shared
from ecgsift.datasets.splits import is_reserved, is_set_aside
from ecgsift.models.model import Model
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.training.corpus import Corpus
from ecgsift.training.history import list_marks
from ecgsift.training.provenance import recall_provenance
from ecgsift.training.records import digest_record, load_fingerprints

_log = logging.getLogger(__name__)


def find_seen(datasets: Sequence[Dataset], model: Model | None, workers: Workers) -> set[Entry]:
    """Return the records that a model was fitted on, by their patient or by their signal.

    Any model counts as knowing the included one's records, since it takes the tasks that it lacks from there. None
    stands for a model that is made as the included one is, but without the records that are set aside.
    """
    with_set_aside = model is not None
    seen = {
        entry
        for dataset in datasets
        for entry in dataset.entries
        if _taught_included(dataset.name, entry.name, entry.patient, with_set_aside)
    }
    taught: list[Fingerprints] = []
    if model is not None and model.info != load_pretrained().info:
        own_records, taught = _recall_own_data(datasets, model)
        seen |= own_records
    others = [entry for dataset in datasets for entry in dataset.entries if entry not in seen]
    if others and not all(dataset.simulated for dataset in datasets):
        taught += _fingerprint_included(with_set_aside, workers)
    if others and taught:
        is_copy = find_shared(workers.map(load_fingerprints, others, "Looking for copies"), taught)
        seen |= {entry for entry, found in zip(others, is_copy, strict=True) if found}
    return seen


def find_new_patients(model: Model, corpus: Corpus) -> set[str]:
    """Return those of a corpus's patients that no part of a model is known, or has to be feared, to have seen.

    It goes by names and marks alone, so that it adds no time to a training.
    """
    included = load_pretrained()
    trained_on = set(model.info.get("trained_on", ()))
    if not model.marks and not (trained_on and trained_on <= set(NAMES)):
        return set()  # a user's folder, which may have any name by now
    has_included_parts = model is included or bool(model.info.get("borrowed"))
    marks = model.marks | included.marks if has_included_parts else model.marks
    # A user's training takes a database whole, with its reserved records.
    whole = set() if model is included else trained_on & set(NAMES)

    def is_seen(dataset: str, record: str, patient: str, digest: str) -> bool:
        return bool(
            whole & {dataset, patient.partition("/")[0]}
            or marks & list_marks(dataset, patient, digest)
            or (has_included_parts and _taught_included(dataset, record, patient))
        )

    rows = corpus.records[["dataset", "name", "patient", "digest"]].itertuples(index=False)
    return set(corpus.records["patient"]) - {row.patient for row in rows if is_seen(*row)}


def _taught_included(dataset: str, record: str, patient: str, with_set_aside: bool = True) -> bool:
    """Tell by its names whether a record, or one of its patient, is among the included model's training data."""
    databases = load_pretrained().info["trained_on"]
    if dataset not in databases:
        dataset, _, record = patient.partition("/")  # nstdb's patients are MIT-BIH's
    is_left_out = is_reserved(dataset, record) or (not with_set_aside and is_set_aside(dataset, record))
    return dataset in databases and not is_left_out


def _fingerprint_included(with_set_aside: bool, workers: Workers) -> list[Fingerprints]:
    """Return the fingerprints of the included model's training records, as far as they are on this machine."""
    found = filter(None, map(find_dataset, load_pretrained().info["trained_on"]))
    entries = [
        entry
        for dataset in found
        for entry in dataset.entries
        if dataset.has_signals and _taught_included(dataset.name, entry.name, entry.patient, with_set_aside)
    ]
    return workers.map(load_fingerprints, entries, "Reading the training records")


def _recall_own_data(datasets: Sequence[Dataset], model: Model) -> tuple[set[Entry], list[Fingerprints]]:
    """Return the records that a user's model knows without their signal, and its fingerprints if they were kept."""
    records = [(dataset.name, entry) for dataset in datasets for entry in dataset.entries]
    if provenance := recall_provenance(model):
        return {entry for _, entry in records if entry.patient in provenance.patients}, provenance.fingerprints
    names = model.info.get("trained_on", ())
    _log.warning(
        "This cache folder has no note of the records that %s was trained on, so they are told only by the names "
        "of their data sets (%s)%s. Make sure that no test record is a copy of one.",
        model.name,
        ", ".join(names) or "none given",
        " and by unchanged files" if model.marks else "",
    )

    def is_marked(dataset: str, entry: Entry) -> bool:
        return bool(model.marks and model.marks & list_marks(dataset, entry.patient, digest_record(entry)))

    return {entry for dataset, entry in records if dataset in names or is_marked(dataset, entry)}, []
