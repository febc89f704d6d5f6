"""The denoisers against the best fixed low-pass, on recordings with white noise added."""

import math
import zlib
from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.emd.denoising import METHODS, denoise
from ecgsift.errors import InputError, UsageError, unknown
from ecgsift.io import open_record
from ecgsift.parallel import Workers
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.gaps import without_gaps

THESIS_RECORDS = ("200", "201", "202", "210", "230")  # those of Anon. (n.d.), section 3.3
LEVELS_DB = (5, 10, 15, 20, 25, 30)
# Cut-offs in Hz, 10% apart, and orders.
LOWPASSES = tuple(product(np.geomspace(10, 400, 40).round(1).tolist(), (1, 2, 3, 4)))


def snr_db(clean: Floats, estimate: Floats) -> float:
    """Return the power of `clean`, without its mean, over that of the error, in dB."""
    return float(10 * np.log10(clean.var() / np.mean((estimate - clean) ** 2)))


def add_noise(clean: Floats, level_db: float, rng: np.random.Generator) -> Floats:
    """Add white Gaussian noise, scaled so that the SNR is exactly `level_db`."""
    noise = rng.standard_normal(len(clean))
    return clean + noise * math.sqrt(clean.var() / np.mean(noise**2) / 10 ** (level_db / 10))


def choose_records(dataset: Dataset, names: Sequence[str] | None) -> list[Entry]:
    """Return the named records, or ``["all"]``. The default is `THESIS_RECORDS` on MIT-BIH, and all elsewhere."""
    entries = {entry.name: entry for entry in dataset.entries}
    if names is None and dataset.name == "mitdb" and entries.keys() >= set(THESIS_RECORDS):
        names = THESIS_RECORDS
    if not names or list(names) == ["all"]:
        return list(dataset.entries)
    for name in names:
        if name not in entries:
            raise unknown(f"record of {dataset.name}", name, entries)
    return [entries[name] for name in dict.fromkeys(names)]


def compare_denoisers(entries: Sequence[Entry], seconds: float, seed: int, workers: Workers) -> pd.DataFrame:
    """Denoise the first `seconds` of each record's first channel at each of `LEVELS_DB`.

    Returns
    -------
    pandas.DataFrame
        One row per record and input level, with the output SNR in dB of each method and of the low-pass. At each
        level that is the filter among `LOWPASSES` with the best mean on these very signals, which favours it.
    """
    if not 2 <= seconds < math.inf:
        raise UsageError(f"--seconds is {seconds:g}. Give 2 or more.")
    snrs = np.array(workers.map(partial(_measure, seconds=seconds, seed=seed), entries, "Denoising"))
    methods, lowpasses = snrs[..., : len(METHODS)], snrs[..., len(METHODS) :]
    best = lowpasses.mean(axis=0).argmax(axis=1)
    rows = [
        (entry.name, level, *methods[i, j], lowpasses[i, j, best[j]], *LOWPASSES[best[j]])
        for (i, entry), (j, level) in product(enumerate(entries), enumerate(LEVELS_DB))
    ]
    outputs = [f"{name}_db" for name in (*METHODS, "lowpass")]
    return pd.DataFrame(rows, columns=["record", "input_db", *outputs, "lowpass_hz", "lowpass_order"])


def summarize_levels(table: pd.DataFrame) -> pd.DataFrame:
    """Return the means over records at each input level, the default's lead over the low-pass, and its worst record."""
    levels = table.drop(columns="record").groupby("input_db")
    summary = levels.mean().round({"lowpass_order": 0}).astype({"lowpass_order": int})
    summary["default_over_lowpass_db"] = summary["default_db"] - summary["lowpass_db"]
    summary["default_worst_db"] = levels["default_db"].min()
    return summary.reset_index()


def _measure(entry: Entry, seconds: float, seed: int) -> list[list[float]]:
    source = open_record(entry.path)
    fs = source.fs
    clean = source.read(0, min(source.n_samples, round(seconds * fs)), [0])[:, 0]
    clean = without_gaps(clean, fs)
    if not len(clean) or clean.min() == clean.max():
        raise InputError(
            f"{entry.path}: its first {seconds:g} s hold no signal. Give more --seconds, or leave it out of --records."
        )
    rng = np.random.default_rng([seed, zlib.crc32(clean.tobytes())])  # the same noise in any company
    snrs = []
    for level in LEVELS_DB:
        noisy = add_noise(clean, level, rng)
        snrs.append(
            [snr_db(clean, denoise(noisy, fs, method)) for method in METHODS]
            + [snr_db(clean, butterworth(noisy, fs, hz, order, "lowpass")) for hz, order in LOWPASSES]
        )
    return snrs
