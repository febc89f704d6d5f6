"""Record what release 0.1.0 does in tests/release/stored/. It runs on that release's code, and refuses any other.

    mkdir ../release && git archive b4a5572 | tar -x -C ../release
    PYTHONPATH=../release/src:../release python scripts/record_release.py

ECGSIFT_DATA must hold mitdb/, of which only the model's output is kept. Run it again to record more, never to make a
failing test pass.
"""

import io
import json
import os
import re
import shutil
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from importlib import import_module
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

import ecgsift
import pipelines
from ecgsift.cache import code_version
from ecgsift.locations import data_dir
from ecgsift.models.storage import PRETRAINED
from ecgsift.scoring import resolve_model
from ecgsift.tracking import load_runs

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/release"))
import interface
import usage

RELEASE_DIGEST = "cb6aca574703cf62"
RELEASE = Path(ecgsift.__file__).resolve().parents[2]
WITH_ALL = ("ecgsift", "ecgsift.batch", "ecgsift.emd", "ecgsift.io", "ecgsift.tracking")
# What the README, docs/ and the notebooks name, beside the `__all__` lists.
NAMES = {
    "ecgsift": "Config.flattened Config.from_file Config.updated Record.read",
    "ecgsift.config": "Detector",
    "ecgsift.datasets.catalog": "DATABASES find_dataset",
    "ecgsift.datasets.simulate": "simulate_ecg",
    "ecgsift.features.extraction": "extract_features",
    "ecgsift.io": "Source.read",
    "ecgsift.io.channels": "build_source",
    "ecgsift.io.limits": "Unreadable",
    "ecgsift.io.tables.assembly": "open_table",
    "ecgsift.io.writers": "write_text",
    "ecgsift.models.estimators": "Recipe freeze make_pipeline",  # the last two cannot be called without the first
    "ecgsift.models.predictor": "KINDS",
    "ecgsift.models.storage": "save_model",
    "ecgsift.parallel": "Workers",
    "ecgsift.preprocess.filters": "bandpass",
    "ecgsift.qrs": "DETECTORS",
    "ecgsift.qrs.delineation": "delineate_beats",
    "ecgsift.qrs.picker": "pick_beats",
    "ecgsift.report.findings": "list_findings",
    "ecgsift.report.page": "render_report",
    "ecgsift.scoring": "resolve_model",
    "ecgsift.tracking": "Tracker.log Tracker.register_champion Tracker.ui_command",
    "ecgsift.training.comparison": "choose_datasets compare_classifiers",
    "ecgsift.training.jobs": "STRENGTH_KEYS",
    "ecgsift.training.publishing": "publish",
    "ecgsift.training.tuning": "GRIDS",
    **dict.fromkeys(resolve_name("ecgsift.qrs:DETECTORS").values(), "detect"),
}
# The modules that docs/architecture.md names without naming anything in them.
MODULES = "cache evaluation features.groups io.discovery io.reading preprocess.kernels studies"
# What is read from each of `usage.returned_objects`.
ATTRIBUTES = {
    "record": "signals fs leads name calibrated warnings n_samples duration_s",
    "result": "name windows beats summary",
    "simulation": "record annotations",
    "features": "windows beats",
    "batch": "outcomes table table_path",
    "outcome": "input folder summary error kept status",
    "comparison": "table predictions champion.model champion.setup.name",
    "dataset": "entries",
    "entry": "name path",
    "tracker": "experiment",
}


def record_names() -> dict[str, Any]:
    exported = {module: import_module(module).__all__ for module in WITH_ALL}
    paths = [f"{module}:{name}" for module, names in exported.items() for name in names]
    paths += [f"{module}:{name}" for module, names in NAMES.items() for name in names.split()]
    paths += [f"ecgsift.{module}" for module in MODULES.split()]
    names = {path: interface.describe(resolve_name(path)) for path in sorted(paths)}
    names["ecgsift.io:Source"] = {"type": "type"}  # a protocol, which nobody calls
    choices = {
        f"{section}.{key}": get_args(field.annotation)
        for section, settings in ecgsift.Config()
        for key, field in type(settings).model_fields.items()
        if get_origin(field.annotation) is Literal
    }
    return {"all": exported, "names": names, "choices": choices, "commands": interface.describe_commands()}


def record_objects() -> dict[str, Any]:
    objects = usage.returned_objects()
    attributes = {
        f"{name}.{path}": interface.describe(attrgetter(path)(objects[name]))
        for name, paths in ATTRIBUTES.items()
        for path in paths.split()
    }
    return {"attributes": attributes, "tables": {name: list(table) for name, table in objects["tables"].items()}}


def record_outputs() -> dict[str, Any]:
    files = [path for path in sorted(Path("results").rglob("*")) if path.is_file()]
    runs = load_runs("ecgsift")
    return {
        "files": {
            path.relative_to("results").as_posix(): list(pd.read_csv(path)) if path.suffix == ".csv" else None
            for path in files
        },
        "summary": interface.key_paths(json.loads(Path("results/score/holter/summary.json").read_text())),
        "served": usage.served_answers("models:/ecgsift@champion"),
        "runs": {"columns": list(runs), "accuracy": dict(zip(runs["run_id"], runs["metrics.accuracy"], strict=True))},
        "mlflow": version("mlflow"),
    }


def pack_project() -> None:
    """Pack the result folders and the store, without the logged models' copies of the package."""
    with closing(sqlite3.connect("mlflow.db")) as database:
        contents = {"mlflow.sql": "\n".join(database.iterdump()).encode()}
    for path in sorted([*Path("results").rglob("*"), *Path("mlruns").rglob("*")]):
        if path.is_file() and not {"code", "__pycache__"} & set(path.parts):
            contents[path.as_posix()] = path.read_bytes()
    with tarfile.open(usage.STORED / "project.tar.xz", "w:xz") as archive:
        for name, content in contents.items():
            for folder in (Path.cwd(), RELEASE):
                content = content.replace(bytes(folder), usage.PLACEHOLDER.encode())
            if name.endswith("MLmodel"):  # names the temporary folder that the model file came from
                content = re.sub(rb"uri: /\S*/", f"uri: {usage.PLACEHOLDER}/".encode(), content)
            for folder in (tempfile.gettempdir(), sys.prefix, str(usage.STORED), str(Path.home())):
                if f"{folder}/".encode() in content:
                    sys.exit(f"{name} holds the path {folder}.")
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def record_labels(mitdb: Path) -> dict[str, Any]:
    """Beats are placed by their distances in samples, which are shorter to write."""

    def labels(source: Any, models: list[str]) -> dict[str, Any]:
        results = {name: ecgsift.score(source, usage.MODELS[name]) for name in models}
        (samples,) = {tuple(result.beats["sample"]) for result in results.values()}
        return {"distances": " ".join(map(str, np.diff(samples, prepend=0)))} | {
            name: {
                "windows": " ".join(result.windows["label"]),
                "flags": ",".join(result.windows["flags"]),
                "beats": "".join(result.beats["label"].where(result.beats["readable"], "-")),
            }
            for name, result in results.items()
        }

    records = {name: usage.recording(name) for name in usage.RECORDINGS}
    return {
        "fingerprints": {name: usage.fingerprint(record) for name, record in records.items()},
        "simulated": {name: labels(record, list(usage.MODELS)) for name, record in records.items()},
        "mitdb": {name: labels(mitdb / name, ["pretrained"]) for name in usage.MITDB_RECORDS},
    }


def record_features() -> None:
    """Keep a sample of rows, with those at the ends and around the ten-minute seams, and a tenth of the waves."""
    tables = usage.features_of(resolve_model(usage.MODELS["pretrained"]))
    times = ecgsift.score(usage.recording("26min-250hz-two-leads"), "pretrained").beats["time_s"]
    seams = {"windows": np.array([30, 60]), "beats": np.searchsorted(times, [600, 1200])}
    for name, table in tables.items():
        spread = np.linspace(0, len(table) - 1, 12 if name == "windows" else 40).astype(int)
        waves = list(table.filter(regex="^wave_"))
        sample = table.drop(columns=list(set(waves) - set(waves[::10])))
        rows = np.unique([*spread, *seams[name], *(seams[name] - 1)])
        sample.iloc[rows].to_csv(usage.STORED / f"features_{name}.csv", index_label="row", float_format="%.5g")


def write_json(name: str, content: dict[str, Any]) -> None:
    """Write one line for each entry of each section."""

    def section(value: Any) -> str:
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()) + "\n  }"

    body = ",\n".join(f"  {json.dumps(key)}: {section(value)}" for key, value in content.items())
    (usage.STORED / name).write_text(f"{{\n{body}\n}}\n", encoding="utf-8")


def main() -> None:
    for name in ("ECGSIFT_CODE_VERSION", "MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI"):
        os.environ.pop(name, None)
    if code_version() != RELEASE_DIGEST or Path(pipelines.__file__).resolve().parents[1] != RELEASE:
        sys.exit(f"{RELEASE} is not release 0.1.0. Put a copy of that first on PYTHONPATH.")
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    mitdb = data_dir().absolute() / "mitdb"
    shutil.copyfile(PRETRAINED, usage.MODELS["pretrained"])
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # No command may find real recordings to train on.
        os.environ.update(ECGSIFT_DATA=f"{folder}/no-data", ECGSIFT_CACHE=f"{folder}/cache", ECGSIFT_OFFLINE="1")
        write_json("labels.json", record_labels(mitdb))
        record_features()
        usage.write_holters()
        usage.write_ward(patients=4, seconds=60)
        usage.run_commands("results")
        if borrowed := resolve_model().info["borrowed"]:
            sys.exit(f"The champion took {borrowed} from the included model. Give it more simulated patients.")
        pack_project()
        write_json("outputs.json", record_outputs())
        write_json("interface.json", record_names() | record_objects())


if __name__ == "__main__":
    main()
