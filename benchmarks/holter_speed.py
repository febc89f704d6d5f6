"""Time the score command on a day of ECG against wfdb and SleepECG, and on a short file. Unix only.

The day is the first channels of the 48 MIT-BIH records, joined. Needs the `benchmark` extra and ECGSIFT_DATA.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_PEER = """
import time, sleepecg, wfdb
for _ in range(3):
    start = time.perf_counter()
    record = wfdb.rdrecord("day")
    sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)
    print(time.perf_counter() - start)
"""
_WRITE = """
import sys, wfdb
from ecgsift.datasets.catalog import load_dataset
records = [wfdb.rdrecord(str(entry.path), channels=[0], physical=False) for entry in load_dataset("mitdb").entries]
day = b"".join((record.d_signal - 1024).astype("<i2").tobytes() for record in records)
for name, content, times in (("short", day[: 2 * 30 * 360], 1), ("day", day, 1), ("days", day, int(sys.argv[1]))):
    with open(f"{name}.dat", "wb") as file:
        file.writelines([content] * times)
    with open(f"{name}.hea", "w") as file:
        file.write(f"{name} 1 360 {len(content) // 2 * times}\\n{name}.dat 16 200/mV 16 0 0 0 0 MLII\\n")
"""


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """Return the wall time in seconds and the peak memory in MiB of one whole score command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "pipelines.score", *arguments]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="length of the longest recording; 0 leaves it out")
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        # In processes of their own, since a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-c", _WRITE, str(days)], cwd=folder, check=True)
        peer = min(map(float, subprocess.check_output([sys.executable, "-c", _PEER], cwd=folder).split()))
        print(f"wfdb and SleepECG read and detect 24 h in {peer:.2f} s (best of 3, without their imports)")
        measure(folder, "short", "--out", "warm-up")  # the first run ever compiles
        cases = {"--help": ["--help"], "30 s": ["short"], "24 h": ["day"]} | (
            {f"{days} days": ["days"]} if days else {}
        )
        for name, arguments in cases.items():
            seconds, memory = measure(folder, *arguments)
            print(f"score {name:8} {seconds:6.2f} s  {seconds / peer:6.1f} times the peer's day  {memory:5.0f} MiB")


if __name__ == "__main__":
    main()
