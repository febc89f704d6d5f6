"""Which of a monitor's true alarms are found, and which of its false ones repeated, through `score`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from ecgsift.datasets import cinc2015
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.datasets.splits import is_out_of_view
from ecgsift.errors import InputError
from ecgsift.models.model import Model
from ecgsift.parallel import Workers
from ecgsift.scoring import score
from ecgsift.studies.study import BY_PART, Halves, Study, model_for, name_part

USUAL_DATA = (cinc2015.NAME,)
EVENT_S = 16  # before the alarm, within which its cause lies
# VT and VF are scored as one, since their border is drawn differently everywhere.
_CONFIRMING = {"asystole": ("asystole",), "VT": ("VT", "VF"), "VF": ("VT", "VF")}


def study_alarms(datasets: Sequence[Dataset], model: Model | Halves, workers: Workers) -> Study:
    """Score every record that ends in an alarm, and compare."""
    entries = [entry for dataset in datasets for entry in dataset.entries if entry.alarm]
    if not entries:
        raise InputError(f"{datasets[0].name}: no record ends in an alarm. Use --dataset {cinc2015.NAME}.")
    found = pd.DataFrame(workers.map(partial(_answer, model=model), entries, "Scoring"))
    total = _measure(found)
    tables = {
        "by_type.csv": ("By the type of alarm", _measure_by(found, "alarm")),
        "alarms.csv": (f"{len(found)} alarms", pd.DataFrame([total])),
        "by_part.csv": (BY_PART, _measure_by(found, "part")),
    }
    return Study(tables, {name: total[name] for name in ("found_share", "repeated_share")}, {"by_record.csv": found})


def _list_last_rhythms(episodes: pd.DataFrame) -> list[str]:
    """Return the rhythms that overlap the last `EVENT_S` seconds, of episodes that cover a record."""
    return list(dict.fromkeys(episodes["rhythm"][episodes["end_s"] > episodes["end_s"].max() - EVENT_S]))


def _measure(found: pd.DataFrame) -> dict[str, float]:
    true, false = found["is_raised"][found["is_true"]], found["is_raised"][~found["is_true"]]
    return {
        "true": len(true),
        "found": int(true.sum()),
        "found_share": true.mean(),
        "false": len(false),
        "repeated": int(false.sum()),
        "repeated_share": false.mean(),
    }


def _measure_by(found: pd.DataFrame, column: str) -> pd.DataFrame:
    return pd.DataFrame([{column: name} | _measure(group) for name, group in found.groupby(column)])


def _answer(entry: Entry, model: Model | Halves) -> dict[str, Any]:
    rhythms = _list_last_rhythms(score(entry.path, model_for(entry, model)).episodes)
    return {
        "record": entry.name,
        "part": name_part(is_out_of_view(cinc2015.NAME, entry.name)),
        "alarm": entry.alarm,
        "is_true": entry.is_true_alarm,
        "is_raised": any(rhythm in _CONFIRMING[str(entry.alarm)] for rhythm in rhythms),
        "rhythms": " ".join(rhythms),
    }
