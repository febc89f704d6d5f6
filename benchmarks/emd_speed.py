"""The compiled sifter against PyEMD, on 20 s windows of MIT-BIH: CPU time on one core, and agreement.

Run with `python benchmarks/emd_speed.py`. Without MIT-BIH it uses simulated records. It exits with 1 if the
sifter is under 20 times as fast as PyEMD, or the median correlation of one of IMFs 1 to 3 is under 0.98.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PyEMD import EMD
from threadpoolctl import threadpool_limits

from ecgsift import decompose
from ecgsift.arrays import Floats
from ecgsift.datasets.catalog import find_dataset, load_dataset
from ecgsift.io import open_record
from ecgsift.preprocess.filters import bandpass

WINDOW_S = 20
LEAST_SPEEDUP = 20
LEAST_CORRELATION = 0.98


def read_windows() -> tuple[str, list[Floats]]:
    """Return the data set's name and the second window of each record, band-passed as in the pipeline."""
    dataset = find_dataset("mitdb") or load_dataset("simulated")
    windows = []
    for entry in dataset.entries:
        source = open_record(entry.path)
        length = round(WINDOW_S * source.fs)
        windows.append(bandpass(source.read(0, 3 * length, [0])[:, 0], source.fs)[length : 2 * length])
    return dataset.name, windows


def cpu_ms(function: Callable[[Floats], object], windows: list[Floats], repeats: int) -> float:
    function(windows[0])  # compiles
    start = time.process_time()
    for window in windows * repeats:
        function(window)
    return 1000 * (time.process_time() - start) / (repeats * len(windows))


def pyemd(window: Floats) -> Floats:
    return EMD(FIXE=10).emd(window, max_imf=7)


def main() -> int:
    name, windows = read_windows()
    cases = {
        "PyEMD, FIXE=10, 7 IMFs": (pyemd, 1),
        "native, 10 sifts, 7 IMFs": (partial(decompose, max_imfs=7, sifts=10), 10),
        "native, SD rule, 7 IMFs": (partial(decompose, max_imfs=7), 10),
        "native, SD rule, 2 IMFs": (partial(decompose, max_imfs=2), 30),
    }
    with threadpool_limits(1):
        times = [cpu_ms(function, windows, repeats) for function, repeats in cases.values()]
        pairs = [(decompose(window, 7, 10)[0], pyemd(window)) for window in windows]
    correlations = np.array([[np.corrcoef(ours[k], theirs[k])[0, 1] for k in range(3)] for ours, theirs in pairs])
    medians, speedup = np.median(correlations, axis=0), times[0] / times[1]

    print(f"{len(windows)} windows of {WINDOW_S} s from {name}, CPU ms per window")
    for case, ms in zip(cases, times, strict=True):
        print(f"  {case:<26}{ms:8.2f}")
    print(f"Speed-up at 10 sifts: {speedup:.0f} times")
    print("Correlation with PyEMD's IMFs 1-3: median", medians.round(4), "lowest", correlations.min(axis=0).round(4))
    return int(speedup < LEAST_SPEEDUP or medians.min() < LEAST_CORRELATION)


if __name__ == "__main__":
    sys.exit(main())
