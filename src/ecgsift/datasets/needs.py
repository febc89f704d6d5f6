"""Loading a data set for work that needs its signals or its beats, which some databases lack."""

from pathlib import Path

from ecgsift.datasets import catalog
from ecgsift.datasets.dataset import Dataset
from ecgsift.errors import InputError

_NO_SIGNALS = (
    "{}: only its annotations are kept, and this command needs signals. Choose another data set, such as mitdb."
)
_NO_BEATS = "{}: it marks rhythms but no beats, and this command needs reference beats. Choose mitdb, svdb or cudb."


def load_with_signals(name_or_dir: str | Path) -> Dataset:
    """Return a data set as `load_dataset` does, but refuse one without signals, and before any download."""
    database = _named_database(name_or_dir)
    if database and not database.signals:
        raise InputError(_NO_SIGNALS.format(name_or_dir))
    dataset = catalog.load_dataset(name_or_dir)
    if not dataset.has_signals:
        raise InputError(_NO_SIGNALS.format(dataset.name))
    return dataset


def load_with_beats(name_or_dir: str | Path) -> Dataset:
    """Return a data set as `load_with_signals` does, but also refuse one whose annotations mark only rhythms."""
    database = _named_database(name_or_dir)
    if database and not database.beats:
        raise InputError(_NO_BEATS.format(name_or_dir))
    dataset = load_with_signals(name_or_dir)
    if not dataset.has_beats:
        raise InputError(_NO_BEATS.format(dataset.name))
    return dataset


def _named_database(name_or_dir: str | Path) -> catalog.Database | None:
    return catalog.DATABASES.get(name_or_dir) if isinstance(name_or_dir, str) else None
