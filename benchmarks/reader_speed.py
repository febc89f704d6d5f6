"""What reading costs: a folder of simulated 30 s files, and a simulated 24 h recording in 10-minute pieces.

Run with ``python benchmarks/reader_speed.py [short] [long]``. The long part writes 1.5 GB to the temporary folder.
The allocation is Python's and NumPy's; Arrow holds one block of the CSV besides.
"""

import shutil
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy.io import savemat

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.io import find_recordings, open_record, read_record

FS, PIECE_S, PIECES = 360, 600, 144
SHORT_S, SHORT_FILES = 30, 200
APPLE_HEADER = "Name,Simulated\nSample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n"


def write_short_files(folder: Path) -> dict[str, Path]:
    """Write a folder of short files in each format."""
    ecg = simulate_ecg("PVC", SHORT_S, FS).record.signals[:, 0]
    watch = simulate_ecg("PVC", SHORT_S, 512).record.signals[:, 0]
    wfdb.wrsamp("wfdb", FS, ["mV"], ["II"], ecg[:, None], fmt=["16"], write_dir=str(folder))
    edfio.Edf([edfio.EdfSignal(ecg, FS, label="ECG", physical_dimension="mV")]).write(folder / "edf.edf")
    savemat(folder / "matlab.mat", {"ecg": ecg, "fs": FS, "units": "mV"})
    (folder / "csv.csv").write_text("time_s,ecg_mV\n" + "".join(f"{i / FS:.5f},{v:.3f}\n" for i, v in enumerate(ecg)))
    (folder / "apple.csv").write_text(APPLE_HEADER + "".join(f"{1000 * v:.3f}\n" for v in watch), encoding="utf-8")
    folders = {}
    for file in sorted(folder.iterdir()):
        (copies := folders.setdefault(file.stem, folder / f"{file.stem} copies")).mkdir(exist_ok=True)
        for number in range(SHORT_FILES):
            shutil.copyfile(file, copies / f"{number}{file.suffix}")
    return folders


def time_short_files(folder: Path) -> None:
    print(f"{'30 s file':16}{'CPU ms to find':>16}{'CPU ms to read':>16}")
    for name, copies in write_short_files(folder).items():
        started = time.process_time()
        first, *others = find_recordings(copies)
        finding_ms = 1000 * (time.process_time() - started) / SHORT_FILES
        read_record(first)  # imports its reader
        started = time.process_time()
        for path in others:
            read_record(path)
        print(f"{name:16}{finding_ms:16.2f}{1000 * (time.process_time() - started) / len(others):16.1f}")


def write_long_files(folder: Path) -> list[Path]:
    """Write one piece in each format, and repeat it to fill a day."""
    signals = simulate_ecg("PVC", PIECE_S, FS).record.signals
    paths = []
    for fmt in ("212", "16"):
        name = f"format{fmt}"
        wfdb.wrsamp(name, FS, ["mV"] * 2, ["II", "V1"], signals, fmt=[fmt] * 2, write_dir=str(folder))
        header, samples = folder / f"{name}.hea", folder / f"{name}.dat"
        header.write_text(header.read_text().replace(f" {len(signals)}", f" {len(signals) * PIECES}", 1))
        samples.write_bytes(samples.read_bytes() * PIECES)
        paths.append(header)
    edf, npy, csv = (folder / f"one_lead.{suffix}" for suffix in ("edf", "npy", "csv"))
    day = np.tile(signals[:, 0], PIECES)
    edfio.Edf([edfio.EdfSignal(day, FS, label="ECG", physical_dimension="mV")]).write(edf)
    np.save(npy, day.astype(np.float32))
    thousand_s = "".join(f"@{i / FS:09.5f},{value:.3f}\n" for i, value in enumerate(day[: 1000 * FS]))
    with csv.open("w") as file:
        file.write("time_s,ecg_mV\n")
        file.writelines(thousand_s.replace("@", str(thousands)) for thousands in range(86))
        file.writelines(thousand_s.replace("@", "86").splitlines(keepends=True)[: 400 * FS])
    return [*paths, edf, npy, csv]


def read_in_pieces(path: Path) -> None:
    source = open_record(path, FS)
    for start in range(0, source.n_samples, PIECE_S * FS):
        source.read(start, start + PIECE_S * FS, range(len(source.leads)))


def time_long_files(folder: Path) -> None:
    print(f"{'24 h file':16}{'CPU s':>8}{'peak MiB':>10}{'wfdb.rdrecord CPU s':>22}")
    for path in write_long_files(folder):
        started = time.process_time()
        read_in_pieces(path)
        seconds = time.process_time() - started
        tracemalloc.start()
        read_in_pieces(path)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        peer = ""
        if path.suffix == ".hea":
            started = time.process_time()
            wfdb.rdrecord(str(path.with_suffix("")))
            peer = f"{time.process_time() - started:.2f}"
        print(f"{path.name:16}{seconds:8.2f}{peak:10.0f}{peer:>22}")


if __name__ == "__main__":
    parts = {"short": time_short_files, "long": time_long_files}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
