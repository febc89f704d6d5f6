"""The findings that rest on intervals, against the statements of PTB-XL's cardiologists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecgsift.datasets import ptbxl
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.parallel import Workers
from ecgsift.scoring import score
from ecgsift.studies.study import Study

USUAL_DATA = (ptbxl.NAME, ptbxl.SUBSET)
_FIRST_DEGREE_BLOCK = "270492004"  # in SNOMED CT


def study_intervals(datasets: Sequence[Dataset], workers: Workers) -> Study:
    """Compare the flag for first-degree block with PTB-XL's statements, none of which the wave network has seen."""
    entries = [entry for dataset in datasets for entry in dataset.entries]
    found = pd.DataFrame(workers.map(_measure, entries, "Measuring"))
    found["stated"] = [_FIRST_DEGREE_BLOCK in codes for codes in ptbxl.list_statements(entries)]
    stated, flagged = found["stated"], found["first_degree_block"]
    metrics = {"se": flagged[stated].mean(), "ppv": stated[flagged].mean(), "specificity": 1 - flagged[~stated].mean()}
    counts = {"records": len(found), "stated": stated.sum(), "flagged": flagged.sum()}
    is_false = flagged & ~stated
    false_flags = {"false_flags": is_false.sum(), "their_median_pr_ms": found["pr_ms"][is_false].median()}
    block = pd.DataFrame([counts | metrics | false_flags])
    tables = {
        "first_degree_block.csv": ("First-degree block, against the cardiologists' statements", block),
        "by_rhythm.csv": ("What is measured and flagged, and the medians, by stated rhythm", _by_rhythm(found)),
    }
    return Study(tables, {name: value for name, value in metrics.items() if np.isfinite(value)}, {"records.csv": found})


def _measure(entry: Entry) -> dict[str, Any]:
    summary = score(entry.path, "pretrained").summary
    return (
        {"record": entry.name, "rhythm": entry.rhythm or "unstated", "av_block": "AV_block" in summary["rhythms"]}
        | {flag: flag in summary["flags"] for flag in ("first_degree_block", "long_qtc")}
        | {name: summary[name] or np.nan for name in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")}
    )


def _by_rhythm(found: pd.DataFrame) -> pd.DataFrame:
    groups = found.assign(has_pr=found["pr_ms"].notna(), has_qt=found["qt_ms"].notna()).groupby("rhythm")
    columns = [
        groups.size().rename("records"),
        groups[["has_pr", "has_qt"]].mean(),
        groups[["long_qtc", "av_block"]].sum(),
        groups[["pr_ms", "qrs_ms", "qtc_ms"]].median(),
    ]
    return pd.concat(columns, axis=1).reset_index()
