"""Which public records the included model never sees, and which test the rhythm task."""

from dataclasses import replace

from ecgsift.datasets import mitdb
from ecgsift.datasets.dataset import Dataset

_RESERVED = {
    "svdb": "800 803 806 809 812 822 825 828 841 844 847 850 853 856 859 862 865 868 871 874 877 880 883 886 889 892",
    "vfdb": "420 423 426 429 605 610 614",
    "nsrdb": "16272 16420 16539 16786 17052 18177 19088 19093 19830",
}
_SET_ASIDE = {
    "mitdb": " ".join(mitdb.DS2),
    "vfdb": "422 427 602 611 615",
    "cudb": "cu02 cu04 cu08 cu14 cu16 cu20 cu26 cu28 cu32",
}


def is_reserved(dataset: str, record: str) -> bool:
    """Tell whether a record is kept for independent tests, so that the included model must never train on it."""
    if dataset in _RESERVED:
        return record in _RESERVED[dataset].split()
    every = {"challenge-2017": 4, "cudb": 3, "ludb": 2}.get(dataset)
    return dataset == "nstdb" or (every is not None and _number(record) % every == 0)


def is_set_aside(dataset: str, record: str) -> bool:
    """Tell whether a record is on the test side of the rhythm task's one split.

    PTB-XL is there whole, since its patients recur, and so are the healthy people of nsrdb.
    """
    if dataset in _SET_ASIDE:
        return record in _SET_ASIDE[dataset].split()
    return dataset in ("ptb-xl", "ptbxl-subset", "nsrdb") or (dataset == "challenge-2017" and _number(record) % 4 == 1)


def without_reserved(dataset: Dataset) -> Dataset:
    return replace(dataset, entries=tuple(e for e in dataset.entries if not is_reserved(dataset.name, e.name)))


def _number(record: str) -> int:
    return int("".join(filter(str.isdecimal, record)) or 1)
