"""What must not change a recording's labels: a burst of noise in it, and where it starts."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError
from ecgsift.io import Record, read_record
from ecgsift.io.leads import pick_lead
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.preprocess.filters import bandpass, resample
from ecgsift.preprocess.readability import READABLE, find_pauses
from ecgsift.result import Result
from ecgsift.scoring import score
from ecgsift.studies.study import Study
from ecgsift.timeline import as_spans, overlaps
from ecgsift.training.seen import find_seen

BURST_S = 2.0
EVERY_S = 14.0
FIRST_S = 300.0  # of each record get the bursts, and are left out for the later start
SIZES = (0.5, 1.0, 2.0, 4.0)  # the height of a burst over that of the QRS


class _Stressed(NamedTuple):
    bursts: list[dict[str, float]]
    start: dict[str, object]


def study_stress(dataset: Dataset, noise: Record, workers: Workers) -> Study:
    """Score each record with the included model: as it is, with bursts of `noise` added, and started later."""
    found = workers.map(partial(_stress, noise=noise), dataset.entries, f"Stressing {dataset.name}")
    bursts = pd.DataFrame([row for each in found for row in each.bursts]).groupby("size", as_index=False).sum()
    bursts["marked_pct"] = 100 * bursts.pop("marked_s") / (BURST_S * bursts["bursts"])
    starts = pd.DataFrame([each.start for each in found])
    total = starts[["windows", "changed"]].sum()
    changed = pd.concat([starts[starts["changed"] > 0], pd.DataFrame([{"record": "all", **total}])], ignore_index=True)
    tables = {
        "bursts.csv": (f"{BURST_S:g} s bursts of real noise added to {dataset.name} (semi-synthetic)", bursts),
        "start.csv": (f"Window labels that change when a record starts {FIRST_S:g} s later", changed),
    }
    metrics = {
        "changed_share": total["changed"] / total["windows"],
        "false_ectopic_share": bursts["with_new_s_or_v"].sum() / bursts["bursts"].sum(),
    }
    seen = find_seen([dataset], load_pretrained(), workers)
    caution = (
        f"The included model was fitted on {len(seen)} of these {len(dataset.entries)} records. The figures show how "
        "steady its labels are on them, and are no test on new patients."
    )
    return Study(tables, metrics, cautions=(caution,) if seen else ())


def _stress(entry: Entry, noise: Record) -> _Stressed:
    record = read_record(entry.path)
    if record.duration_s < 2 * FIRST_S:
        raise InputError(f"{entry.path}: it lasts under {2 * FIRST_S:g} s. Give a data set of longer records.")
    cut = round(FIRST_S * record.fs)
    whole = score(record, "pretrained").windows
    later = score(Record(record.signals[cut:], record.fs, record.leads), "pretrained").windows["label"].to_numpy()
    changed = whole["label"].to_numpy()[-len(later) :] != later
    start = {"record": entry.name, "windows": len(later), "changed": int(changed.sum())}

    channel = pick_lead(record)
    lead = Record(record.signals[:cut, channel], record.fs, (record.leads[channel],))
    movement = bandpass(resample(noise.signals[:, 0], noise.fs, record.fs), record.fs)
    clean = score(lead, "pretrained")
    return _Stressed([_add_bursts(lead, clean, movement, size) for size in SIZES], start)


def _add_bursts(lead: Record, clean: Result, movement: Floats, size: float) -> dict[str, float]:
    signal, length = lead.signals[:, 0].copy(), round(BURST_S * lead.fs)
    blocks = bandpass(signal, lead.fs)[: len(signal) // length * length].reshape(-1, length)
    height = np.nanmedian(np.ptp(blocks, axis=1))
    starts_s = np.arange(EVERY_S / 2, FIRST_S - EVERY_S / 2, EVERY_S)
    rng = np.random.default_rng(len(clean.beats))
    for start in np.rint(starts_s * lead.fs).astype(int):
        burst = movement[rng.integers(len(movement) - length) :][:length]
        signal[start : start + length] += burst * size * height / np.ptp(burst)

    noisy, spans = score(Record(signal, lead.fs, lead.leads), "pretrained"), starts_s[:, None] + [0, BURST_S]
    assert noisy.timeline is not None
    quality = noisy.timeline.tracks["quality"]
    (had_ectopy, had_pause), (has_ectopy, has_pause) = (_findings(result, spans) for result in (clean, noisy))
    return {
        "size": size,
        "bursts": len(spans),
        "marked_s": (BURST_S - quality.seconds(spans)[:, quality.classes.index(READABLE)]).sum(),
        "with_new_s_or_v": np.sum(has_ectopy & ~had_ectopy),
        "with_new_pause": np.sum(has_pause & ~had_pause),
    }


def _findings(result: Result, spans: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Tell which spans hold an S or V beat, and which a pause."""
    assert result.timeline is not None
    ectopic = result.beats["time_s"][result.beats["label"].isin(["S", "V"])].to_numpy()
    pauses = find_pauses(result.timeline.tracks["quality"], result.timeline.beats_s)
    return overlaps(spans, as_spans(ectopic)), overlaps(spans, pauses)
