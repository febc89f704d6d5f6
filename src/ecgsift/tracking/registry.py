"""From a model's name in MLflow to its model file. Nothing else of a logged model is fetched, and none of it is run."""

import os
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from ecgsift.cache import digest_files
from ecgsift.errors import InputError
from ecgsift.io.writers import atomic_path
from ecgsift.locations import cache_dir
from ecgsift.tracking.store import is_missing, open_store, redact, sqlite_path, tracking_uri

REAL_MODEL = "ecgsift"
SIMULATED_MODEL = "ecgsift-simulated"
ALIAS = "champion"
MODEL_FILE = "artifacts/model.skops"

_LOCATION_OF_ALIAS = """
    SELECT storage_location FROM registered_model_aliases JOIN model_versions USING (name, version)
    WHERE name = ? AND alias = ?
"""


def registered_name(task: str, simulated: bool) -> str:
    """Return the name of a task's registered model and experiment. Only the plain one is ever score's default."""
    name = SIMULATED_MODEL if simulated else REAL_MODEL
    return name if task == "windows" else f"{name}-{task}"


def find_champion() -> str | None:
    """Return the URI of the champion trained on real data, if there is one.

    An SQLite store is read directly, without importing MLflow, and is never created.
    """
    if database := sqlite_path(_registry_uri()):
        found = _locate_alias(database, REAL_MODEL, ALIAS) is not None
    else:
        with open_store(tracking_uri(), "look for the champion") as client:
            models = client.search_registered_models(f"name = '{REAL_MODEL}'")
            found = any(ALIAS in client.get_registered_model(model.name).aliases for model in models)
    return f"models:/{REAL_MODEL}@{ALIAS}" if found else None


def fetch_model(uri: str | Path) -> Path:
    """Return the local path of the model file inside an MLflow model.

    Parameters
    ----------
    uri
        ``models:/NAME@ALIAS``, ``models:/NAME/VERSION``, ``models:/MODEL_ID``, ``runs:/RUN_ID/model``, or the folder
        of an MLflow model.
    """
    uri = str(uri)
    if not uri.startswith(("models:", "runs:")):
        return _file_in(Path(uri), redact(uri))
    database = sqlite_path(_registry_uri())
    if database and is_missing(database):
        raise InputError(
            f"{uri}: there is no MLflow store at {database}. Run in the folder where you trained, "
            "or set MLFLOW_TRACKING_URI."
        )
    if database and (aliased := re.fullmatch(r"models:/([^/@]+)@([^/@]+)", uri)):
        location = _locate_alias(database, *aliased.groups())
        if location is None:
            raise InputError(f"{uri}: {database} has no such model. `mlflow ui` lists the names and aliases.")
        if folder := _local_folder(location):
            if not folder.exists():  # MLflow stores whole paths, which break when the project's folder is renamed
                folder = database.parent / "mlruns" / folder.as_posix().rpartition("/mlruns/")[2]
            return _file_in(folder, f"{uri} in {folder}")
    return _download(uri)


def _registry_uri() -> str:
    return os.environ.get("MLFLOW_REGISTRY_URI") or tracking_uri()


def _locate_alias(database: Path, name: str, alias: str) -> str | None:
    if is_missing(database):
        return None
    try:
        # Not read-only: after a killed writer, the first reader has to roll its journal back.
        with closing(sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True, timeout=20)) as connection:
            row = connection.execute(_LOCATION_OF_ALIAS, (name, alias)).fetchone()
    except sqlite3.Error as error:
        if "no such table" in str(error):
            return None
        raise InputError(
            f"{database}: cannot read the MLflow registry: {error}. Move it away, or give --model a model file."
        ) from None
    return row and (row[0] or "")


def _local_folder(location: str) -> Path | None:
    if location.startswith("file:"):
        from urllib.request import url2pathname

        return Path(url2pathname(urlsplit(location).path))
    return Path(location) if Path(location).is_absolute() else None


def _file_in(folder: Path, name: str) -> Path:
    if (beside := folder / Path(MODEL_FILE).name).is_file():  # train's --out
        return beside
    if not (folder / MODEL_FILE).is_file():
        raise InputError(
            f"{name}: there is no {MODEL_FILE}. Train again, or give --model another, such as 'pretrained'."
        )
    return folder / MODEL_FILE


def _download(uri: str) -> Path:
    with open_store(tracking_uri(), f"fetch {uri}") as client, tempfile.TemporaryDirectory() as folder:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        source = uri
        if uri.startswith("runs:"):
            outputs = client.get_run(uri.removeprefix("runs:").strip("/").partition("/")[0]).outputs
            if not outputs or not outputs.model_outputs:
                raise InputError(f"{uri}: this run has no model. Give --model the run of a classifier.")
            source = f"models:/{outputs.model_outputs[0].model_id}"
        fetched = Path(get_artifact_repository(source).download_artifacts(MODEL_FILE, folder))
        name = Path("models", digest_files([fetched]), fetched.name)
        try:
            return _copy(fetched, cache_dir() / name)
        except InputError:  # the cache is read-only
            return _copy(fetched, Path(tempfile.mkdtemp(prefix="ecgsift-"), fetched.name))


def _copy(source: Path, target: Path) -> Path:
    with atomic_path(target) as temporary:
        shutil.copyfile(source, temporary)
    return target
