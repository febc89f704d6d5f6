"""The ``simulated`` data set: a small annotated cohort, kept as WFDB records in the cache folder."""

import hashlib
import tempfile
from pathlib import Path

import numpy as np

from ecgsift.datasets import simulate, waveforms
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.simulate import KINDS, Simulation, simulate_ecg
from ecgsift.errors import InputError
from ecgsift.locations import cache_dir

PATIENTS_PER_KIND = 4
DURATION_S = 120
# Apart from the small seeds that examples use, so that those are new patients to a model trained here.
FIRST_SEED = 1000


def simulated_cohort() -> Dataset:
    """Return the cohort, writing it first if need be. Each fold has one patient of each kind."""
    code = b"".join(Path(str(file)).read_bytes() for file in (simulate.__file__, waveforms.__file__, __file__))
    folder = cache_dir() / f"simulated-{hashlib.sha256(code).hexdigest()[:12]}"
    entries = []
    for kind in KINDS:
        for fold in range(PATIENTS_PER_KIND):
            name = f"{kind.lower()}{fold + 1}"
            if not all((folder / f"{name}.{extension}").is_file() for extension in ("dat", "atr", "hea")):
                write_simulation(simulate_ecg(kind, DURATION_S, seed=FIRST_SEED + fold), folder / name)
            entries.append(Entry(folder / name, name, f"simulated/{name}", "atr", fold=fold))
    return Dataset("simulated", tuple(entries), simulated=True)


def write_simulation(simulation: Simulation, path: Path) -> Path:
    """Write `path`.dat, .atr and .hea. Each appears whole and the header last, so a record is complete or absent."""
    import wfdb

    record, annotations = simulation
    spans = annotations.atrial_fibrillation
    rhythm = "(AFIB" if spans is not None and len(spans) else "(N"
    leads = len(record.leads)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".part-", dir=path.parent) as scratch:
            wfdb.wrsamp(
                path.name,
                record.fs,
                ["mV"] * leads,
                list(record.leads),
                record.signals,
                fmt=["16"] * leads,
                adc_gain=[1000.0] * leads,
                baseline=[0] * leads,
                comments=["Simulated by ecgsift"],
                write_dir=scratch,
            )
            wfdb.wrann(
                path.name,
                "atr",
                np.append(0, annotations.samples),
                ["+", *annotations.symbols.tolist()],
                aux_note=[rhythm] + [""] * len(annotations.samples),
                write_dir=scratch,
            )
            for extension in ("dat", "atr", "hea"):
                Path(scratch, f"{path.name}.{extension}").replace(f"{path}.{extension}")
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot write simulated records: {error.strerror}. Set ECGSIFT_CACHE to a writable folder."
        ) from None
    return path
