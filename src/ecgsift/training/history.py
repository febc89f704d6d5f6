"""What a model was trained and tested on, in a form that a later training can check its own data against."""

import pandas as pd

from ecgsift.cache import digest_json
from ecgsift.datasets import mitdb
from ecgsift.models.model import Model
from ecgsift.training.corpus import Corpus

_MARK_LENGTH = 10  # hexadecimal digits; two that are equal by chance only leave one patient out of a comparison


def mark_records(corpus: Corpus) -> frozenset[str]:
    """Return short digests of a corpus's records and patients, for `Model.marks`."""
    rows = corpus.records[["dataset", "patient", "digest"]].itertuples(index=False)
    return frozenset(mark for row in rows for mark in list_marks(*row))


def digest_dataset(corpus: Corpus, name: str) -> str:
    """Return a digest of the files, labels and patients of one of a corpus's data sets."""
    records = corpus.records[corpus.in_dataset(name)]
    entries = [entry for dataset in corpus.datasets if dataset.name == name for entry in dataset.entries]
    together = pd.factorize(records["patient"])[0].tolist()
    return digest_json([records["digest"].tolist(), [(entry.name, entry.label) for entry in entries], together])[:16]


def name_test_data(corpus: Corpus) -> str:
    """Return a name that two corpora share only if they are tested on the same records with the same labels."""
    main = corpus.datasets[0]
    if corpus.is_split_once:
        return digest_json(sorted(corpus.records["digest"][corpus.records["is_set_aside"]]))[:16]
    if main.name == "mitdb" and tuple(sorted(entry.name for entry in main.entries)) == mitdb.RECORDS:
        return main.name
    return digest_dataset(corpus, main.name)


def recall_test_data(model: Model) -> str | None:
    """Return `name_test_data` of a model's training. A file without it tells only if that was MIT-BIH."""
    on_mitdb = model.info.get("trained_on", [])[:1] == ["mitdb"]
    return model.info.get("test_data", "mitdb" if on_mitdb else None)


def held_out_macro_f1(model: Model) -> float | None:
    """Return a model's macro-F1 with patients held out, if that was measured."""
    return model.info.get("macro_f1" if model.info.get("split") == "patient" else "held_out_macro_f1")


def list_marks(dataset: str, patient: str, digest: str) -> set[str]:
    """A record is known by its files under any name, and a patient by their folder's name and their own."""
    return {digest_json(text)[:_MARK_LENGTH] for text in (digest, f"{dataset}/{patient.partition('/')[2]}")}
