"""Which public records the included model never sees, which test the rhythm task, and which no design looks at."""

from dataclasses import replace
from functools import cache

from ecgsift.datasets import irhythm, mitdb
from ecgsift.datasets.dataset import Dataset
from ecgsift.datasets.record_lists import read_list

_RESERVED = {
    "svdb": "800 803 806 809 812 822 825 828 841 844 847 850 853 856 859 862 865 868 871 874 877 880 883 886 889 892",
    "vfdb": "420 423 426 429 605 610 614",
    "nsrdb": "16272 16420 16539 16786 17052 18177 19088 19093 19830",
}
_LAST_RESERVED_OF_2021 = {"JS": 1052, "A": 150}
_WHOLLY_ASIDE = ("ptb-xl", "ptbxl-subset", "nsrdb", "challenge-2015", "irhythm")
_SET_ASIDE = {
    "mitdb": " ".join(mitdb.DS2),
    "vfdb": "422 427 602 611 615",
    "cudb": "cu02 cu04 cu08 cu14 cu16 cu20 cu26 cu28 cu32",
}


def is_reserved(dataset: str, record: str) -> bool:
    """Tell whether a record is kept for independent tests, so that the included model must never train on it."""
    if dataset in _RESERVED:
        return record in _RESERVED[dataset].split()
    if dataset == "irhythm":  # every second of the publisher's sorted names, which no name tells by itself
        return irhythm.patient_of(record) not in _listed_patch_patients()
    if dataset == "challenge-2015":
        return _number(record) % 3 != 0
    if dataset == "challenge-2021":
        return _number(record) <= _LAST_RESERVED_OF_2021.get(record.rstrip("0123456789"), -1)
    every = {"challenge-2017": 4, "cudb": 3, "ludb": 2}.get(dataset)
    return dataset == "nstdb" or (every is not None and _number(record) % every == 0)


def is_set_aside(dataset: str, record: str) -> bool:
    """Tell whether a record is on the test side of the rhythm task's one split.

    PTB-XL is there whole, since its patients recur, and so are the healthy people of nsrdb, the ICU alarms and the
    patch strips.
    """
    if dataset in _SET_ASIDE:
        return record in _SET_ASIDE[dataset].split()
    return dataset in _WHOLLY_ASIDE or (dataset == "challenge-2017" and _number(record) % 4 == 1)


def is_out_of_view(dataset: str, record: str) -> bool:
    """Tell whether a record is of the part whose errors nobody looks at during design.

    Of CinC 2017, only an eighth is in view. The other data sets have no such part.
    """
    if dataset == "irhythm":
        return irhythm.patient_of(record).endswith(tuple("13579bdf"))
    if dataset == "challenge-2015":
        return _number(record) % 2 == 1
    return dataset == "challenge-2017" and _number(record) % 8 != 1


def without_reserved(dataset: Dataset) -> Dataset:
    return replace(dataset, entries=tuple(e for e in dataset.entries if not is_reserved(dataset.name, e.name)))


@cache
def _listed_patch_patients() -> frozenset[str]:
    """It goes by patient, so that it can be asked of a patient's name too."""
    return frozenset(irhythm.patient_of(row["record"]) for row in read_list("irhythm"))


def _number(record: str) -> int:
    return int("".join(filter(str.isdecimal, record)) or 1)
