"""Time the score command on a day of ECG, on ten days, on a 30 s file and on a folder of such files. Unix only.

Each is a whole process, from a cold start, that makes one pass over files that it has not seen. So is the peer, which
only reads the day with wfdb and detects its beats with SleepECG. The day is the first channels of the 48 MIT-BIH
records, joined, and the short files are cut from it. Needs the `benchmark` extra and ECGSIFT_DATA.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

_PEER = """
import sleepecg, wfdb
record = wfdb.rdrecord("day")
sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)
"""
_WRITE = """
import os, sys, wfdb
from ecgsift.datasets.catalog import load_dataset

def write(path, content, times=1):
    name = os.path.basename(path)
    with open(f"{path}.dat", "wb") as file:
        file.writelines([content] * times)
    with open(f"{path}.hea", "w") as file:
        file.write(f"{name} 1 360 {len(content) // 2 * times}\\n{name}.dat 16 200/mV 16 0 0 0 0 MLII\\n")

records = [wfdb.rdrecord(str(entry.path), channels=[0], physical=False) for entry in load_dataset("mitdb").entries]
day = b"".join((record.d_signal - 1024).astype("<i2").tobytes() for record in records)
days, files = map(int, sys.argv[1:])
write("day", day)
write("days", day, days)
write("short", day[: 2 * 30 * 360])
os.mkdir("folder")
for i in range(files):
    start = i * (len(day) // 2 // files) * 2
    write(f"folder/{i}", day[start : start + 2 * 30 * 360])
"""


class Run(NamedTuple):
    """The wall time and the CPU time of a process, and its peak memory, or that of its largest worker."""

    seconds: float
    cpu_seconds: float
    mebibytes: float


def measure(folder: Path, *arguments: str) -> Run:
    """Run Python with these arguments, with no earlier results in `folder`."""
    shutil.rmtree(folder / "results", ignore_errors=True)
    start, command = time.perf_counter(), [sys.executable, *arguments]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, mebibytes)


def score(folder: Path, *arguments: str) -> Run:
    return measure(folder, "-m", "pipelines.score", *arguments)


def show(name: str, *runs: Run, remark: str = "") -> None:
    seconds, cpu_seconds, mebibytes = map(median, zip(*runs, strict=True))
    print(f"{name:34}{seconds:7.2f} s {cpu_seconds:7.2f} s of CPU {mebibytes:6.0f} MiB  {remark}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="length of the longest recording; 0 leaves it out")
    parser.add_argument("--files", type=int, default=1000, help="30 s files in the folder; 0 leaves it out")
    parser.add_argument("--repeats", type=int, default=5, help="of the day and the 30 s file, whose medians are shown")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        # In a process of its own, since a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-c", _WRITE, str(options.days), str(options.files)], cwd=folder, check=True)
        score(folder, "short")  # the first run after installing compiles

        # They take turns, so that both meet the same load.
        pairs = [(measure(folder, "-c", _PEER), score(folder, "day")) for _ in range(options.repeats)]
        ratios = [ours.seconds / peer.seconds for peer, ours in pairs]
        peers, days = zip(*pairs, strict=True)
        show("wfdb and SleepECG, 24 h", *peers)
        spread = f"from {min(ratios):.2f} to {max(ratios):.2f}"
        show("score, 24 h", *days, remark=f"{median(ratios):.2f} times the peer, {spread}")
        if options.days:
            run = score(folder, "days")
            times_a_day = run.seconds / median(day.seconds for day in days)
            show(f"score, {options.days} days", run, remark=f"{times_a_day:.1f} times one day")
        show("score --help", score(folder, "--help"))
        show("score, 30 s", *(score(folder, "short") for _ in range(options.repeats)))
        for flag in ("--report", "--no-report") if options.files else ():
            run = score(folder, "folder", flag)
            show(f"score {flag}, {options.files:,} files", run, remark=f"{options.files / run.seconds:.1f} a second")


if __name__ == "__main__":
    main()
