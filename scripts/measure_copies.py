"""Measure how surely fingerprints find altered excerpts, and list the public records that they join.

It uses the data sets that are in ECGSIFT_DATA, and needs mitdb.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats
from ecgsift.datasets.catalog import NAMES, find_dataset, load_dataset
from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.fingerprints import find_copies, number_groups, take_fingerprints
from ecgsift.io import open_record
from ecgsift.io.leads import pick_lead
from ecgsift.parallel import Workers
from ecgsift.preprocess.filters import resample
from ecgsift.training.records import load_fingerprints

EXCERPTS = 200
LENGTH_S = 10


def interpolate(signal: Floats, fs: float, new_fs: float) -> Floats:
    return np.interp(np.arange(0, len(signal) - 1, fs / new_fs), np.arange(len(signal)), signal)


# From an excerpt in mV and its rate, to a copy and its rate.
ALTERATIONS: dict[str, Callable[[Floats, float], tuple[Floats, float]]] = {
    "inverted, scaled and offset": lambda signal, fs: (3 - 200 * signal, fs),
    "resampled to 100 Hz": lambda signal, fs: (resample(signal, fs, 100), 100),
    "resampled to 250 Hz": lambda signal, fs: (resample(signal, fs, 250), 250),
    "interpolated linearly to 128 Hz": lambda signal, fs: (interpolate(signal, fs, 128), 128),
    "rounded to 0.01 mV": lambda signal, fs: (signal.round(2), fs),
    "cut to 6 s": lambda signal, fs: (signal[: round(6 * fs)], fs),
}


def try_excerpt(entry: Entry, rng: np.random.Generator) -> dict[str, bool]:
    """Tell for each alteration whether a random excerpt of a record's main lead is still known as its own."""
    source, original = open_record(entry.path), load_fingerprints(entry)
    length = round(LENGTH_S * source.fs)
    start = int(rng.integers(source.n_samples - length))
    excerpt = source.read(start, start + length, [pick_lead(source)])[:, 0]

    def is_found(signal: Floats, fs: float) -> bool:
        return len(find_copies([original, take_fingerprints(signal[:, None], fs)])) > 0

    return {name: is_found(*alter(excerpt, source.fs)) for name, alter in ALTERATIONS.items()}


def print_joined(names: Sequence[str], workers: Workers) -> None:
    datasets = [dataset for name in names if (dataset := find_dataset(name)) and dataset.has_signals]
    entries = {f"{dataset.name}/{entry.name}": entry for dataset in datasets for entry in dataset.entries}
    fingerprints = workers.map(load_fingerprints, entries.values(), "Fingerprints")
    groups = pd.Series(list(entries)).groupby(number_groups(len(entries), find_copies(fingerprints))).agg(list)
    print(f"Among {len(entries)} records, these share a signal:")
    for group in groups[groups.map(len) > 1]:
        print(" ", *group)


if __name__ == "__main__":
    holters, generator = load_dataset("mitdb").entries, np.random.default_rng(0)
    found = pd.DataFrame(try_excerpt(holters[number % len(holters)], generator) for number in range(EXCERPTS))
    print(f"Found, of {EXCERPTS} excerpts of {LENGTH_S} s from mitdb:\n{found.sum().to_string()}\n")
    with Workers(progress=True) as pool:
        print_joined([name for name in NAMES if name != "simulated"], pool)
