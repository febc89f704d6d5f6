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
_BLOCKS = {
    "paced": "10370003",
    "LBBB": "164909002",
    "RBBB": "713427006",
    "incomplete_LBBB": "251120003",
    "incomplete_RBBB": "713426002",
    "nonspecific": "698252002",
}
_CAUTION = (
    "The included rhythm network was trained on these strips, and decides where a PR is given. `has_p` does not "
    "depend on it. The included conduction classifier was trained on the subset."
)


def study_intervals(datasets: Sequence[Dataset], workers: Workers) -> Study:
    """Compare first-degree and bundle branch blocks with the statements of PTB-XL, which is new to the wave network."""
    entries = [entry for dataset in datasets for entry in dataset.entries]
    found = pd.DataFrame(workers.map(_measure, entries, "Measuring"))
    statements = ptbxl.list_statements(entries)
    found["stated"] = [_FIRST_DEGREE_BLOCK in codes for codes in statements]
    found["stated_block"] = [next((name for name in _BLOCKS if _BLOCKS[name] in own), "none") for own in statements]
    blocks = pd.crosstab(found["stated_block"], found["conduction_block"]).rename_axis(columns=None).reset_index()
    stated, flagged = found["stated"], found["first_degree_block"]
    metrics = {"se": flagged[stated].mean(), "ppv": stated[flagged].mean(), "specificity": 1 - flagged[~stated].mean()}
    counts = {"records": len(found), "stated": stated.sum(), "flagged": flagged.sum()}
    is_false = flagged & ~stated
    false_flags = {"false_flags": is_false.sum(), "their_median_pr_ms": found["pr_ms"][is_false].median()}
    block = pd.DataFrame([counts | metrics | false_flags])
    tables = {
        "first_degree_block.csv": ("First-degree block, against the cardiologists' statements", block),
        "by_rhythm.csv": ("What is measured and flagged, and the medians, by stated rhythm", _by_rhythm(found)),
        "conduction.csv": ("The summary's conduction_block, by stated block", blocks),
    }
    known = {name: value for name, value in metrics.items() if np.isfinite(value)}
    return Study(tables, known, {"records.csv": found}, (_CAUTION,))


def _measure(entry: Entry) -> dict[str, Any]:
    result = score(entry.path, "pretrained")
    summary = result.summary
    assert result.timeline is not None
    return (
        {"record": entry.name, "rhythm": entry.rhythm or "unstated", "av_block": "AV_block" in summary["rhythms"]}
        | {flag: flag in summary["flags"] for flag in ("first_degree_block", "long_qtc")}
        | {name: summary[name] or np.nan for name in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")}
        | {"has_p": "P" in result.timeline.tracks["waves"].labels}
        | {name: summary[name] or "none" for name in ("conduction_block", "swapped_electrodes")}
    )


def _by_rhythm(found: pd.DataFrame) -> pd.DataFrame:
    groups = found.assign(has_pr=found["pr_ms"].notna(), has_qt=found["qt_ms"].notna()).groupby("rhythm")
    columns = [
        groups.size().rename("records"),
        groups[["has_pr", "has_qt"]].mean(),
        groups[["long_qtc", "av_block"]].sum(),
        groups[["pr_ms", "qrs_ms", "qtc_ms"]].median(),
        groups["has_p"].mean(),
    ]
    return pd.concat(columns, axis=1).reset_index()
