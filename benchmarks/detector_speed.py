"""The default detector against SleepECG's C detector on MIT-BIH: CPU time on one core, in a single pass.

Run with `python benchmarks/detector_speed.py`; it needs the benchmark extra. Without MIT-BIH it uses simulated
records. Each detector sees each record once, after a warm-up on a minute of simulated ECG that leaves out imports and
the loading of compiled code. It exits with 1 if the default detector is under 1.5 times as fast as SleepECG, or makes
more errors.
"""

import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ecgsift import detect_beats, read_record
from ecgsift.arrays import Floats, Ints
from ecgsift.datasets.annotations import Annotations, read_annotations
from ecgsift.datasets.catalog import find_dataset, load_dataset
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.evaluation.matching import match_beats
from ecgsift.evaluation.peers import is_installed
from ecgsift.preprocess.gaps import in_spans

LEAST_SPEEDUP = 1.5
WARM_UP_FS = 360


def make_warm_up() -> Floats:
    """Return a minute with enough noise that the default detector takes every step."""
    signal = simulate_ecg("PVC", 60, WARM_UP_FS).record.signals[:, 0]
    return signal + np.random.default_rng(0).normal(0, 0.3, len(signal))


def count_errors(truth: Annotations, beats: Ints, fs: float) -> int:
    """Count false and missed beats. Detections in ventricular flutter are not scored."""
    matches = match_beats(truth.samples, beats[~in_spans(beats, truth.flutter)], fs)
    return len(truth.samples) + len(matches) - 2 * np.count_nonzero(matches >= 0)


def main() -> int:
    if not is_installed("sleepecg"):
        sys.exit('SleepECG is not installed. Install it with: pip install ".[benchmark]"')
    from sleepecg import detect_heartbeats

    detectors = {"default": detect_beats, "sleepecg": partial(detect_heartbeats, backend="c")}
    dataset = find_dataset("mitdb") or load_dataset("simulated")
    seconds, errors, hours = dict.fromkeys(detectors, 0.0), dict.fromkeys(detectors, 0), 0.0
    with threadpool_limits(1):
        for detect in detectors.values():
            detect(make_warm_up(), WARM_UP_FS)
        for number, entry in enumerate(dataset.entries):
            record = read_record(entry.path)
            truth = read_annotations(entry.path, "atr", record.n_samples)
            signal = np.ascontiguousarray(record.signals[:, 0])
            hours += record.duration_s / 3600
            # They take turns to go first, so that both meet the same load and the same state of memory.
            for name in sorted(detectors, reverse=number % 2 == 1):
                start = time.process_time()
                beats = detectors[name](signal, record.fs)
                seconds[name] += time.process_time() - start
                errors[name] += count_errors(truth, beats, record.fs)

    print(
        f"{len(dataset.entries)} records of {dataset.name}, {hours:.1f} h, each seen once after a warm-up on other data"
    )
    for name in detectors:
        print(f"  {name:<10}{seconds[name]:6.2f} CPU seconds{errors[name]:7} errors")
    speedup = seconds["sleepecg"] / seconds["default"]
    print(f"The default detector is {speedup:.2f} times as fast as SleepECG.")
    return int(speedup < LEAST_SPEEDUP or errors["default"] > errors["sleepecg"])


if __name__ == "__main__":
    sys.exit(main())
