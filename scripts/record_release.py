"""Record what a release does in tests/release/stored/COMMIT/. It runs on a release's own code, and refuses any other.

    mkdir ../release && git archive 439f876 | tar -x -C ../release
    PYTHONPATH=../release/src:../release python scripts/record_release.py

For b4a5572, ECGSIFT_DATA must hold mitdb/, of which only the model's output is kept. 439f876 needs PyTorch. Run it
again to record more, never to make a failing test pass.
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

import ecgsift
import pipelines
from ecgsift.cache import code_version
from ecgsift.locations import data_dir
from ecgsift.models.storage import PRETRAINED
from ecgsift.scoring import resolve_model
from ecgsift.tracking import load_runs

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/release"))
import interface
import internals
import release_models
import release_names
import reviewing
import usage

BY_DIGEST = {"cb6aca574703cf62": usage.FIRST, "d027c8fa59cf7754": usage.SECOND}
CHECKOUT = Path(ecgsift.__file__).resolve().parents[2]


def record_every_name() -> dict[str, Any]:
    """b4a5572 did not say what it offered, and so offered every name without an underscore."""
    return {
        module: {
            name: interface.describe(interface.resolve(f"{module}:{name}"))
            for name in release_names.defined_names(syntax.body)
            if not re.search(r"(^|\.)_", name)
        }
        for module, syntax in release_names.list_modules(CHECKOUT).items()
    }


def record_names(release: usage.Release) -> dict[str, Any]:
    exported = {
        module: import_module(module).__all__
        for module, syntax in release_names.list_modules(CHECKOUT).items()
        if "__all__" in release_names.defined_names(syntax.body)
    }
    is_later = release is not usage.FIRST
    documented = [*release_names.NAMES.items(), *(release_names.LATER_NAMES.items() if is_later else ())]
    paths = [f"{module}:{name}" for module, names in exported.items() for name in names]
    paths += [f"{module}:{name}" for module, names in documented for name in names.split()]
    paths += [f"{module}:detect" for module in resolve_name("ecgsift.qrs:DETECTORS").values()]
    paths += [f"ecgsift.{module}" for module in release_names.MODULES.split()]
    names = {path: interface.describe(resolve_name(path)) for path in sorted(paths)}
    names |= {path: {"type": "type"} for path in release_names.LATER_TYPES if is_later}
    choices = {
        f"{section}.{key}": get_args(field.annotation)
        for section, settings in ecgsift.Config()
        for key, field in type(settings).model_fields.items()
        if get_origin(field.annotation) is Literal
    }
    return {"all": exported, "names": names, "choices": choices, "commands": interface.describe_commands()}


def record_objects(release: usage.Release) -> dict[str, Any]:
    objects = usage.objects_of(release)
    attributes = {
        f"{name}.{path}": interface.describe(attrgetter(path)(objects[name]))
        for name, paths in (release_names.ATTRIBUTES | release_names.LATER_ATTRIBUTES).items()
        if name in objects
        for path in paths.split()
    }
    return {"attributes": attributes, "tables": {name: list(table) for name, table in objects["tables"].items()}}


def record_outputs() -> dict[str, Any]:
    runs = load_runs("ecgsift")
    return {
        "files": interface.describe_files("results"),
        "summary": interface.key_paths(json.loads(Path("results/score/holter/summary.json").read_text())),
        "served": usage.served_answers("models:/ecgsift@champion"),
        "runs": {"columns": list(runs), "accuracy": dict(zip(runs["run_id"], runs["metrics.accuracy"], strict=True))},
        "mlflow": version("mlflow"),
    }


def pack_project(release: usage.Release) -> None:
    """Pack the result folders, the store and any review, without the logged models' copies of the package."""
    with closing(sqlite3.connect("mlflow.db")) as database:
        contents = {"mlflow.sql": "\n".join(database.iterdump()).encode()}
    for path in sorted(path for folder in ("results", "mlruns", reviewing.FOLDER) for path in Path(folder).rglob("*")):
        if path.is_file() and not {"code", "__pycache__"} & set(path.parts):
            contents[path.as_posix()] = path.read_bytes()
    with tarfile.open(release.stored / "project.tar.xz", "w:xz") as archive:
        for name, content in contents.items():
            for folder in (Path.cwd(), CHECKOUT):
                content = content.replace(bytes(folder), usage.PLACEHOLDER.encode())
            if name.endswith("MLmodel"):  # names the temporary folder that the model file came from
                content = re.sub(rb"uri: /\S*/", f"uri: {usage.PLACEHOLDER}/".encode(), content)
            for folder in (tempfile.gettempdir(), sys.prefix, str(usage.STORED), str(Path.home())):
                if f"{folder}/".encode() in content:
                    sys.exit(f"{name} holds the path {folder}.")
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def record_labels(release: usage.Release, mitdb: Path) -> dict[str, Any]:
    """Beats are placed by their distances in samples, which are shorter to write."""

    def labels(source: Any, models: list[str]) -> dict[str, Any]:
        results = {name: ecgsift.score(source, release.models[name]) for name in models}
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
    models = list(release.models) if release is usage.FIRST else ["pretrained", "two_stage", "lda"]
    recorded = {
        "fingerprints": {name: usage.fingerprint(record) for name, record in records.items()},
        "simulated": {name: labels(record, models) for name, record in records.items()},
    }
    if release is usage.FIRST:
        return recorded | {"mitdb": {name: labels(mitdb / name, ["pretrained"]) for name in usage.MITDB_RECORDS}}
    words = ecgsift.score(records[name := "5min-360hz-two-leads"], release.models["custom"]).windows["custom"]
    return recorded | {"custom": {name: " ".join(words)}, "rhythms": record_rhythms(release)}


def record_rhythms(release: usage.Release) -> dict[str, Any]:
    """Only true rhythms are pinned: a later version may correct a wrong one."""
    signals, recorded, wrong = usage.rhythm_recordings(), {}, []
    for name, (pieces, models) in release_models.RHYTHMS.items():
        for model in models:
            episodes = usage.main_episodes(ecgsift.score(signals[name], release.models[model]))
            if episodes["rhythm"].tolist() != [rhythm for rhythm, _ in pieces]:
                wrong.append(f"{model} is wrong on {name}, which therefore cannot be pinned:\n{episodes}")
            recorded[f"{model} on {name}"] = episodes[["rhythm", "start_s"]].round(1).to_dict("list")
    if wrong:
        sys.exit("\n".join(wrong))
    return recorded


def record_review() -> dict[str, Any]:
    reviewing.write_recording()
    with reviewing.opened() as review:
        answers = reviewing.use_every_route(review)
    from ecgsift.review.api import COMMANDS, QUERIES

    if unused := {*QUERIES, *COMMANDS} - answers.keys():
        sys.exit(f"reviewing.use_every_route leaves out {unused}.")
    return {"answers": answers, "files": interface.describe_files(reviewing.OUT)}


def record_features(release: usage.Release) -> None:
    """Keep a sample of rows, with those at the ends and around the ten-minute seams, and a tenth of the waves."""
    tables = usage.features_of(resolve_model(release.models["pretrained"]))
    times = ecgsift.score(usage.recording("26min-250hz-two-leads"), "pretrained").beats["time_s"]
    seams = {"windows": np.array([30, 60]), "beats": np.searchsorted(times, [600, 1200])}
    for name, table in tables.items():
        spread = np.linspace(0, len(table) - 1, 12 if name == "windows" else 40).astype(int)
        waves = list(table.filter(regex="^wave_"))
        sample = table.drop(columns=list(set(waves) - set(waves[::10])))
        rows = np.unique([*spread, *seams[name], *(seams[name] - 1)])
        sample.iloc[rows].to_csv(release.stored / f"features_{name}.csv", index_label="row", float_format="%.5g")


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write one line for each entry of each section."""

    def section(value: Any) -> str:
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()) + "\n  }"

    body = ",\n".join(f"  {json.dumps(key)}: {section(value)}" for key, value in content.items())
    path.write_text(f"{{\n{body}\n}}\n", encoding="utf-8")


def main() -> None:
    for name in ("ECGSIFT_CODE_VERSION", "MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI"):
        os.environ.pop(name, None)
    release = BY_DIGEST.get(code_version())
    if release is None or Path(pipelines.__file__).resolve().parents[1] != CHECKOUT:
        sys.exit(f"{CHECKOUT} is no release. Put a copy of one first on PYTHONPATH.")
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    mitdb = data_dir().absolute() / "mitdb"
    shutil.copyfile(PRETRAINED, release.models["pretrained"])
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # No command may find real recordings to train on.
        os.environ.update(ECGSIFT_DATA=f"{folder}/no-data", ECGSIFT_CACHE=f"{folder}/cache", ECGSIFT_OFFLINE="1")
        usage.write_holters()
        usage.write_ward(patients=4, seconds=60)
        if release is usage.FIRST:
            write_json(release.stored / "names.json", record_every_name())
            write_json(release.stored / "internals.json", internals.call_restored_names())
        else:
            release_models.write_rhythm_signals(CHECKOUT, release.stored / "rhythms.npz")
            release_models.train_models(release.trained)
        write_json(release.stored / "labels.json", record_labels(release, mitdb))
        record_features(release)
        usage.run_commands(release, "results")
        if borrowed := resolve_model().info["borrowed"]:
            sys.exit(f"The champion took {borrowed} from the included model. Give it more simulated patients.")
        if release is not usage.FIRST:
            write_json(release.stored / "review.json", record_review())
        pack_project(release)
        write_json(release.stored / "outputs.json", record_outputs())
        write_json(release.stored / "interface.json", record_names(release) | record_objects(release))


if __name__ == "__main__":
    main()
