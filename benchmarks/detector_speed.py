"""The default detector against SleepECG's C detector on MIT-BIH: CPU time on one core.

Run with `python benchmarks/detector_speed.py`; it needs the benchmark extra. Without MIT-BIH it uses simulated
records. It exits with 1 if the default detector is slower than SleepECG.
"""

import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ecgsift import detect_beats, read_record
from ecgsift.datasets.catalog import find_dataset, load_dataset
from ecgsift.evaluation.peers import is_installed

REPEATS = 3


def main() -> int:
    if not is_installed("sleepecg"):
        sys.exit('SleepECG is not installed. Install it with: pip install ".[benchmark]"')
    from sleepecg import detect_heartbeats

    detectors = {"default": detect_beats, "sleepecg": partial(detect_heartbeats, backend="c")}
    dataset = find_dataset("mitdb") or load_dataset("simulated")
    seconds, hours = dict.fromkeys(detectors, 0.0), 0.0
    with threadpool_limits(1):
        for entry in dataset.entries:
            record = read_record(entry.path)
            signal = np.ascontiguousarray(record.signals[:, 0])
            hours += record.duration_s / 3600
            # They take turns, so that both meet the same load. The best run leaves out compilation.
            times: dict[str, list[float]] = {name: [] for name in detectors}
            for name, detect in REPEATS * list(detectors.items()):
                start = time.process_time()
                detect(signal, record.fs)
                times[name].append(time.process_time() - start)
            for name in detectors:
                seconds[name] += min(times[name])

    print(f"{len(dataset.entries)} records of {dataset.name}, {hours:.1f} h, CPU seconds, best of {REPEATS} per record")
    for name, total in seconds.items():
        print(f"  {name:<10}{total:7.2f}")
    print(f"The default detector is {seconds['sleepecg'] / seconds['default']:.2f} times as fast as SleepECG.")
    return int(seconds["default"] > seconds["sleepecg"])


if __name__ == "__main__":
    sys.exit(main())
