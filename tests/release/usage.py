"""What a user does with ecgsift, on simulated signals.

scripts/record_release.py did this with each release and kept the results in stored/, and the tests do it with today's
code. A change here needs a new recording from each release.
"""

import json
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import ecgsift
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg

STORED = Path(__file__).with_name("stored")
PLACEHOLDER = "@PROJECT@"  # stands for the project's folder in project.tar.xz
KINDS = ("normal", "LBBB", "RBBB", "PVC", "APB", "paced", "AF")
# Each is (rate, leads, the kinds that follow each other, seconds of each). All are clean, and whole windows long.
RECORDINGS = {
    "26min-250hz-two-leads": (250, ("II", "V1"), KINDS, 220),
    "12min-128hz-one-lead": (128, ("II",), KINDS[::-1], 100),
    "5min-360hz-two-leads": (360, ("II", "V1"), KINDS, 40),
    "2min-500hz-one-lead": (500, ("II",), ("APB", "normal", "PVC"), 40),
    "20s-1000hz-two-leads": (1000, ("II", "V1"), ("RBBB",), 20),
}
SAME_BORDER_S = 2.0
MITDB_RECORDS = ("100", "119", "208", "232")
# Two inputs of one name, which get the folders `holter` and `holter-2`.
HOLTERS = {"monday/holter": "PVC", "tuesday/holter": "APB"}


@dataclass(frozen=True, eq=False)
class Release:
    """A pinned commit, with the model files that it wrote and the options that its score is given."""

    commit: str
    trained: dict[str, Path]
    score_options: tuple[str, ...] = ()

    def __str__(self):
        return self.commit

    @property
    def stored(self):
        return STORED / self.commit

    @property
    def settings(self):
        return self.stored / "settings.toml"

    @property
    def models(self):
        return {"pretrained": self.stored / "pretrained.npz"} | self.trained

    def read(self, name):
        return _read_json(self.stored / name)


FIRST = Release(
    "b4a5572",
    {
        name: Path(__file__).parents[1] / f"models/format1/{name}.skops"
        for name in ("two_stage", "lda", "svm", "naive_bayes", "mlp")
    },
)
SECOND = Release(
    "439f876",
    {name: STORED / f"439f876/{name}.skops" for name in ("two_stage", "lda", "custom", "rhythm_lda", "rhythm_network")},
    ("--alternans",),
)
RELEASES = (FIRST, SECOND)


@cache
def _read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def each(file, section):
    """Return each release with each key of a section of its record, as the parameters of a test."""
    return [(release, key) for release in RELEASES for key in release.read(file)[section]]


def rhythm_recordings():
    """Return the signals whose rhythms are pinned. They are stored, since no public simulator makes VT or VF."""
    with np.load(SECOND.stored / "rhythms.npz") as signals:
        return {name: ecgsift.Record(microvolts / 1000, 250, ("II",), name) for name, microvolts in signals.items()}


@cache
def recording(name):
    """Join simulated patients end to end. Each fades in and out, so that no joint is a step that looks like noise."""
    fs, leads, kinds, seconds = RECORDINGS[name]
    time = np.arange(seconds * fs) / fs
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(time, seconds - time) / 0.1, 1))[:, None] ** 2
    signals = np.vstack([fade * simulate_ecg(kind, seconds, fs, seed=fs).record.signals for kind in kinds])
    return ecgsift.Record(signals[:, : len(leads)], fs, leads, name)


def fingerprint(record):
    return np.abs(record.signals).sum(axis=0).round(3).tolist()


def main_episodes(result):
    """Leave out the slivers at a change of rhythm, and join rows that differ only in a later column."""
    episodes = result.episodes[result.episodes["end_s"] - result.episodes["start_s"] > SAME_BORDER_S]
    return episodes[episodes["rhythm"] != episodes["rhythm"].shift()]


def features_of(model):
    """Return the window and beat features of the longest recording, as `model` is given them."""
    from ecgsift.features.extraction import extract_features

    stretches = list(extract_features(recording("26min-250hz-two-leads"), 0, model.config))
    return {
        table: pd.concat([getattr(stretch, table) for stretch in stretches], ignore_index=True)
        for table in ("windows", "beats")
    }


def write_holters():
    for path, kind in HOLTERS.items():
        write_simulation(simulate_ecg(kind, 40, 250, seed=7), Path(path))


def write_ward(patients, seconds):
    """Write `ward/`, a user's data set with this many patients of each kind."""
    for kind in KINDS:
        for seed in range(patients):
            write_simulation(simulate_ecg(kind, seconds, 250, seed), Path("ward", f"{kind.lower()}{seed}"))


def run(*arguments):
    """Run ``ecgsift ARGUMENTS`` in this process."""
    from pipelines.cli import main

    with patch.object(sys, "argv", ["ecgsift", *map(str, arguments), "--jobs", "1"]):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, f"ecgsift {arguments[0]} ended with status {stop.code}"


def run_commands(release, out):
    run("train", "--dataset", "ward", "--config", release.settings, "--out", f"{out}/train")
    run("score", *HOLTERS, *release.score_options, "--out", f"{out}/score")
    run("detect", *HOLTERS, "--out", f"{out}/detect")


def returned_objects():
    """Make the calls of the docs and notebooks, beside the holters and the ward, and return what they give."""
    from ecgsift.batch import ReadOptions, ScoreTask, run_batch
    from ecgsift.datasets.catalog import find_dataset
    from ecgsift.features.extraction import extract_features
    from ecgsift.parallel import Workers
    from ecgsift.qrs.delineation import delineate_beats
    from ecgsift.scoring import resolve_model
    from ecgsift.tracking import Tracker
    from ecgsift.training.comparison import choose_datasets, compare_classifiers

    record = ecgsift.read_record("monday/holter")
    signal, result = record.signals[:, 0], ecgsift.score(record, "pretrained")
    config = ecgsift.Config().updated({"training": {"augment": False, "extra_data": []}})
    with Workers(jobs=1) as workers:
        batch = run_batch(ScoreTask(resolve_model("pretrained"), ReadOptions()), ["monday"], "library", workers)
        comparison = compare_classifiers(choose_datasets(["ward"], config), config, workers)
    dataset = find_dataset("ward")
    return {
        "record": record,
        "result": result,
        "simulation": simulate_ecg("LBBB", duration_s=10, fs=360, seed=0),
        "features": next(extract_features(record, channel=0, config=ecgsift.Config())),
        "batch": batch,
        "outcome": batch.outcomes[0],
        "comparison": comparison,
        "dataset": dataset,
        "entry": dataset.entries[0],
        "tracker": Tracker("ecgsift"),
        "tables": {
            "result.windows": result.windows,
            "result.beats": result.beats,
            "delineate_beats()": delineate_beats(signal, record.fs, ecgsift.detect_beats(signal, record.fs)),
            "batch.table": batch.table,
            "comparison.table()": comparison.table(),
            "comparison.predictions()": comparison.predictions(),
        },
    }


def later_objects():
    """As `returned_objects`, for the calls that 439f876 added."""
    from ecgsift.assessment import Assessment
    from ecgsift.scoring import resolve_model

    record = simulate_ecg("PVC", 320, 250).record  # long enough for a row of HRV
    result = ecgsift.score(record, "pretrained", alternans=True)
    return {
        "long_result": result,
        "assessment": Assessment(ecgsift.read_record("monday/holter"), resolve_model("pretrained")),
        "tables": {
            **{f"result.{name}": getattr(result, name) for name in ("episodes", "hrv", "alternans", "questions")},
            "track.table()": result.timeline.tracks["quality"].table(),
            "record.to_frame()": record.to_frame(),
            "delineate()": ecgsift.delineate(record.signals[:2500, 0], record.fs),
        },
    }


def objects_of(release):
    objects, later = returned_objects(), {"tables": {}} if release is FIRST else later_objects()
    return objects | later | {"tables": objects["tables"] | later["tables"]}


def served_answers(uri):
    """Put the documented requests through the request handler of `mlflow models serve`, without a server."""
    import mlflow.pyfunc
    from mlflow.pyfunc.scoring_server import invocations

    ii, v1 = ecgsift.read_record("monday/holter").signals.round(3).T.tolist()
    requests = {
        "signal and rate alone": {"inputs": {"signal": ii, "fs": 250}},
        "every field": {"inputs": {"signal": ii, "fs": 250, "lead": "II", "v1": v1}},
        "two recordings, one with a gap": {
            "dataframe_records": [
                {"signal": ii, "fs": 250, "v1": v1},
                {"signal": [None] * 5000 + ii[5000:], "fs": 250, "v1": []},
            ]
        },
    }
    with patch.object(sys, "path", sys.path.copy()):  # MLflow adds the model's copy of the package
        model = mlflow.pyfunc.load_model(uri)
    schema = model.metadata.get_input_schema()
    return {
        name: json.loads(invocations(json.dumps(body), "application/json", model, schema).response)["predictions"]
        for name, body in requests.items()
    }
