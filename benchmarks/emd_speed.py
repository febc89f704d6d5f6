"""The compiled sifter against PyEMD, on 20 s windows of MIT-BIH: CPU time on one core, and agreement.

Run with `python benchmarks/emd_speed.py`. Without MIT-BIH it uses simulated records. Each method decomposes each window
once, after a warm-up on another signal that leaves out imports and the loading of compiled code. It exits with 1 if the
sifter is under 60 times as fast as PyEMD, or the median correlation of one of IMFs 1 to 3 is under 0.98.
"""

import sys
import time

import numpy as np
from PyEMD import EMD
from threadpoolctl import threadpool_limits

from ecgsift import decompose
from ecgsift.arrays import Floats
from ecgsift.datasets.catalog import find_dataset, load_dataset
from ecgsift.io import open_record
from ecgsift.preprocess.filters import bandpass

WINDOW_S = 20
LEAST_SPEEDUP = 60
LEAST_CORRELATION = 0.98

OURS, PEER = "native, 10 sifts, 7 IMFs", "PyEMD, FIXE=10, 7 IMFs"
METHODS = {
    OURS: lambda window: decompose(window, max_imfs=7, sifts=10)[0],
    PEER: lambda window: EMD(FIXE=10).emd(window, max_imf=7),
    "native, SD rule, 7 IMFs": lambda window: decompose(window, max_imfs=7)[0],
    "native, SD rule, 2 IMFs": lambda window: decompose(window, max_imfs=2)[0],
}


def read_windows() -> tuple[str, list[Floats]]:
    """Return the data set's name and the second window of each record, band-passed as in the pipeline."""
    dataset = find_dataset("mitdb") or load_dataset("simulated")
    windows = []
    for entry in dataset.entries:
        source = open_record(entry.path)
        length = round(WINDOW_S * source.fs)
        windows.append(bandpass(source.read(0, 3 * length, [0])[:, 0], source.fs)[length : 2 * length])
    return dataset.name, windows


def main() -> int:
    name, windows = read_windows()
    seconds, correlations = dict.fromkeys(METHODS, 0.0), []
    with threadpool_limits(1):
        for method in METHODS.values():
            method(np.random.default_rng(0).normal(size=500))
        for window in windows:
            imfs = {}
            for label, method in METHODS.items():  # they take turns, so that all meet the same load
                start = time.process_time()
                imfs[label] = method(window)
                seconds[label] += time.process_time() - start
            correlations.append([np.corrcoef(imfs[OURS][k], imfs[PEER][k])[0, 1] for k in range(3)])
    medians, lowest = np.median(correlations, axis=0), np.min(correlations, axis=0)
    speedup = seconds[PEER] / seconds[OURS]

    print(f"{len(windows)} windows of {WINDOW_S} s from {name}, CPU ms per window, in one pass")
    for label, total in seconds.items():
        print(f"  {label:<26}{1000 * total / len(windows):8.2f}")
    print(f"Speed-up at 10 sifts: {speedup:.0f} times")
    print("Correlation with PyEMD's IMFs 1-3: median", medians.round(4), "lowest", lowest.round(4))
    return int(speedup < LEAST_SPEEDUP or medians.min() < LEAST_CORRELATION)


if __name__ == "__main__":
    sys.exit(main())
