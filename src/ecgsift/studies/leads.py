"""What is measured across twelve leads: against the recording machine, and with electrodes swapped on purpose."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.datasets import cinc2021
from ecgsift.datasets.dataset import Entry
from ecgsift.io import read_record
from ecgsift.io.leads import pick_lead
from ecgsift.io.limb_leads import LIMB_LEADS
from ecgsift.io.record import Record
from ecgsift.parallel import Workers
from ecgsift.scoring import score
from ecgsift.studies.study import Study, name_part

# What leads I and II then show, as so much of the true I and II.
SWAPS = {"RA-LA": [(-1, 0), (-1, 1)], "RA-LL": [(1, -1), (0, -1)]}


def study_machine(entries: Sequence[Entry], workers: Workers) -> Study:
    """Compare QRS, QT and the axes with those that the machine gave for records of the Challenge 2021.

    The constants were chosen on the odd-numbered records.
    """
    folders = {folder for entry in entries for folder in entry.path.parents[:4]}  # the publisher nests them
    stated = {name: row for folder in folders for name, row in cinc2021.read_measurements(folder).items()}
    if not (entries := [entry for entry in entries if entry.name in stated]):
        return Study({}, {}, cautions=(f"{cinc2021.NAME} has no {cinc2021.MEASUREMENTS_FILE} to compare with.",))
    names = pd.Index([entry.name for entry in entries], name="record")
    errors = pd.DataFrame(workers.map(_measure, entries, "Comparing"), names, dtype=float)
    errors -= pd.DataFrame([stated[name] for name in names], names)
    axes = errors.filter(like="axis").columns
    errors[axes] = (errors[axes] + 180) % 360 - 180

    is_even = names.str[-1].astype(int) % 2 == 0
    parts = {name_part(False): errors[~is_even], name_part(True): errors[is_even], "all": errors}
    rows = [
        {"measure": measure, "part": part, "records": len(own), "measured": own[measure].count()}
        | {"bias": own[measure].mean(), "mae": own[measure].abs().mean(), "median": own[measure].abs().median()}
        for measure in cinc2021.MEASURES
        for part, own in parts.items()
    ]
    whole = [row for row in rows if row["part"] == "all"]
    metrics = {f"{row['measure']}_{name}": row[name] for row in whole for name in ("mae", "median", "measured")}
    tables = {"machine.csv": ("Errors against the recording machine", pd.DataFrame(rows))}
    return Study(tables, metrics, {"machine_errors.csv": errors.round(1).reset_index()})


def study_swaps(entries: Sequence[Entry], workers: Workers) -> Study:
    """Count the warnings of swapped electrodes in twelve-lead records as they are, and after each of `SWAPS`."""
    said = pd.DataFrame(workers.map(_name_swaps, entries, "Swapping"))
    rows = [
        {"swap": swap, "records": len(own), "warned": own.notna().sum(), "named_rightly": (own == swap).sum()}
        for swap, own in said.items()
    ]
    table = "Warnings of swapped electrodes. The swaps are made from the recorded leads", pd.DataFrame(rows)
    return Study({"swaps.csv": table}, {f"warned_{swap}": own.notna().mean() for swap, own in said.items()})


def swap_electrodes(record: Record, swap: str) -> Record:
    """Return a record that has all six limb leads as it would be with one of `SWAPS`."""
    limbs, signals = [pick_lead(record, name) for name in LIMB_LEADS], record.signals.copy()
    signals[:, limbs] = signals[:, limbs[:2]] @ (np.array(list(LIMB_LEADS.values())) @ SWAPS[swap]).T
    return replace(record, signals=signals)


def _measure(entry: Entry) -> dict[str, Any]:
    summary = score(entry.path, "pretrained").summary
    return {name: summary[name] for name in cinc2021.MEASURES}


def _name_swaps(entry: Entry) -> dict[str, str | None]:
    record = read_record(entry.path)
    copies = {"none": record} | {swap: swap_electrodes(record, swap) for swap in SWAPS}
    return {swap: score(copy, "pretrained").summary["swapped_electrodes"] for swap, copy in copies.items()}
