"""Logging runs to an experiment, and reading them back."""

import json
import re
import shlex
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ecgsift.cache import code_version
from ecgsift.errors import EcgsiftError, InputError
from ecgsift.tracking import pages
from ecgsift.tracking.artifacts import check_writable, open_artifacts
from ecgsift.tracking.champions import add_version, check_registry, move_champion
from ecgsift.tracking.logged_model import log_model
from ecgsift.tracking.registry import ALIAS, Shortfall, registered_name
from ecgsift.tracking.store import DEFAULT_DATABASE, is_missing, open_store, redact, sqlite_path, tracking_uri

if TYPE_CHECKING:
    import pandas as pd
    from mlflow import MlflowClient

_PARENT_TAG = "mlflow.parentRunId"
_LONGEST_TEXT = 6000  # characters that MLflow takes in a parameter


class Input(NamedTuple):
    """A data set of a run: its name, a digest of its content, and what it served for, such as ``training``."""

    name: str
    digest: str
    context: str


@dataclass(frozen=True)
class Run:
    """Finished work, to be logged in one go.

    Attributes
    ----------
    name, params, metrics, tags
        As MLflow shows them. A character that MLflow refuses in a key becomes ``_``.
    artifacts
        Files or folders, under the names that they get in the run, such as ``plots/confusion.png``.
    model
        A model file. It is logged as a pyfunc named ``model``.
    children
        Runs nested under this one. Unless they have their own, they share its inputs and its duration.
    inputs
        Its data sets. By default, those that the parameter ``dataset`` or ``datasets`` names.
    duration_s
        How long the work took. By default, the time since the `Tracker` was made.
    """

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    artifacts: Mapping[str, Path] = field(default_factory=dict)
    model: Path | None = None
    children: Sequence["Run"] = ()
    inputs: Sequence[Input] = ()
    duration_s: float | None = None


class Tracker:
    """An experiment in the MLflow store. Make one before the work starts: it fails within seconds if logging would.

    The store is ``MLFLOW_TRACKING_URI``, by default ``mlflow.db`` in the working folder. A deleted experiment is
    restored, without its deleted runs.
    """

    def __init__(self, experiment: str) -> None:
        self.experiment = experiment
        self._uri = tracking_uri()
        with open_store(self._uri, f"write to the experiment {experiment!r}") as client:
            self.experiment_id = _open_experiment(client, experiment)
            check_writable(client.get_experiment(self.experiment_id).artifact_location, self._uri)
        self._opened_ms = self._last_start_ms = _now_ms()

    def check_models(self, name: str | None = None) -> None:
        """Fail now if the store cannot take models, or if this user may not register them under `name`."""
        with open_store(self._uri, "log models") as client:
            from mlflow.exceptions import MlflowException

            try:
                client.search_logged_models([self.experiment_id], max_results=1)
            except MlflowException as error:
                if error.error_code != "ENDPOINT_NOT_FOUND":
                    raise
                raise EcgsiftError(
                    f"The MLflow server at {redact(self._uri)} is older than version 3, and cannot take these models. "
                    f"Upgrade it, or unset MLFLOW_TRACKING_URI to use {DEFAULT_DATABASE} in the working folder."
                ) from None
            if name:
                check_registry(client, name)

    def log(self, run: Run) -> str:
        """Log a run with its children, and return its id."""
        duration_s = (_now_ms() - self._opened_ms) / 1000 if run.duration_s is None else run.duration_s
        with open_store(self._uri, f"log the run {run.name!r}") as client:
            return self._log(client, replace(run, inputs=run.inputs or _named_inputs(run)), duration_s, {})

    def register_champion(
        self, run_id: str, simulated: bool, task: str = "windows", shortfall: Shortfall | None = None
    ) -> str:
        """Make a run's model the champion, and return its URI. Each task, and simulated data, has a name of its own.

        The old champion becomes ``previous``. Score warns of a `shortfall` for as long as this one holds the title.
        """
        name = registered_name(task, simulated)
        with open_store(self._uri, f"register {name!r}") as client:
            move_champion(client, name, add_version(client, name, run_id, shortfall))
        return f"models:/{name}@{ALIAS}"

    def save_view(self, tag: str, value: str, title: str, metrics: Sequence[str]) -> str:
        """Save a view of the runs whose `tag` is `value`, ranked by the first of `metrics`, and return its link."""
        with open_store(self._uri, f"save the view {title!r}") as client:
            view = pages.describe_view(title, f"tags.{tag} = '{value}'", metrics)
            client.set_experiment_tag(self.experiment_id, pages.VIEW_TAG + value, view)
        return pages.runs_link(self._uri, self.experiment_id, value)

    @property
    def is_served(self) -> bool:
        """Whether the store is a server, whose pages need no `mlflow ui`."""
        return pages.is_server(self._uri)

    def ui_command(self) -> str:
        """Return the command that shows the runs, or for a server the address of its page."""
        if self.is_served:
            return pages.runs_link(self._uri, self.experiment_id)
        if redact(self._uri) != self._uri:
            return 'mlflow ui --backend-store-uri "$MLFLOW_TRACKING_URI"'
        here = sqlite_path(self._uri) == Path(DEFAULT_DATABASE).absolute()
        return f"mlflow ui --backend-store-uri {f'sqlite:///{DEFAULT_DATABASE}' if here else shlex.quote(self._uri)}"

    def _log(self, client: "MlflowClient", run: Run, duration_s: float, lineage: dict[str, str]) -> str:
        from mlflow.entities import Metric, Param

        # Runs are listed by their start, so no two share one.
        duration_ms = round(duration_s * 1000)
        start_ms = self._last_start_ms = max(_now_ms() - duration_ms, self._last_start_ms + 1)
        tags = _as_text({"mlflow.source.name": "ecgsift", "code_version": code_version(), **run.tags, **lineage})
        created = client.create_run(self.experiment_id, start_ms, tags, run.name).info
        run_id, status = created.run_id, "FAILED"
        try:
            model_id = None
            if run.model:
                params = _as_text({"run": run.name, **run.params})
                model_id = log_model(client, self.experiment_id, run_id, run.model, params)
            figures = _with_valid_keys(run.metrics)
            metrics = [Metric(key, float(value), _now_ms(), 0, model_id=model_id) for key, value in figures.items()]
            client.log_batch(run_id, metrics, [Param(key, value) for key, value in _as_text(run.params).items()])
            _log_inputs(client, run_id, run.inputs)
            with open_artifacts(created.artifact_uri, self._uri) as files:
                _log_artifacts(files, run.artifacts)
            for child in run.children:
                its_duration_s = duration_s if child.duration_s is None else child.duration_s
                child = replace(child, inputs=child.inputs or run.inputs)
                self._log(client, child, its_duration_s, {_PARENT_TAG: run_id})
            status = "FINISHED"
        finally:
            client.set_terminated(run_id, status, start_ms + duration_ms)
        return run_id


def load_runs(experiment: str) -> "pd.DataFrame":
    """Return an experiment's finished runs, newest first.

    The columns are ``run_id``, ``name``, ``parent_id``, ``started``, then ``metrics.*``, ``params.*`` and ``tags.*``.
    """
    import pandas as pd

    uri = tracking_uri()
    if (database := sqlite_path(uri)) and is_missing(database):
        raise InputError(f"{database}: there is no MLflow store. Train first, or set MLFLOW_TRACKING_URI.")
    with open_store(uri, f"read the experiment {experiment!r}") as client:
        found = client.get_experiment_by_name(experiment)
        if found is None:
            names = ", ".join(other.name for other in client.search_experiments())
            raise InputError(f"{redact(uri)} has no experiment {experiment!r}. Train first, or choose from: {names}.")
        runs: list[Any] = []
        token = None
        while token != "":
            page = client.search_runs([found.experiment_id], "attributes.status = 'FINISHED'", page_token=token)
            runs += page
            token = page.token or ""
    rows = [
        {
            "run_id": run.info.run_id,
            "name": run.info.run_name,
            "parent_id": run.data.tags.get(_PARENT_TAG),
            "started": pd.Timestamp(run.info.start_time, unit="ms", tz="UTC"),
            **{f"metrics.{key}": value for key, value in run.data.metrics.items()},
            **{f"params.{key}": value for key, value in run.data.params.items()},
            **{f"tags.{key}": value for key, value in run.data.tags.items() if not key.startswith("mlflow.")},
        }
        for run in runs
    ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["run_id", "name", "parent_id", "started"])


def _open_experiment(client: "MlflowClient", name: str) -> str:
    from mlflow.entities import ViewType
    from mlflow.exceptions import MlflowException

    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        try:
            return client.create_experiment(name, tags={pages.KIND_TAG: pages.MODEL_TRAINING})
        except MlflowException:
            if (experiment := client.get_experiment_by_name(name)) is None:  # else another train was first
                raise
    if experiment.lifecycle_stage == "deleted":
        deleted = client.search_runs([experiment.experiment_id], run_view_type=ViewType.ALL, max_results=50_000)
        client.restore_experiment(experiment.experiment_id)
        for run in deleted:
            client.delete_run(run.info.run_id)
    # Written even if it is there, since only a write shows that this user may log runs.
    client.set_experiment_tag(experiment.experiment_id, pages.KIND_TAG, pages.MODEL_TRAINING)
    return experiment.experiment_id


def _named_inputs(run: Run) -> list[Input]:
    names = [run.params["dataset"]] if "dataset" in run.params else str(run.params.get("datasets", "")).split(",")
    return [Input(str(name), run.params.get("data_digest", "no digest"), "evaluation") for name in names if name]


def _log_inputs(client: "MlflowClient", run_id: str, inputs: Sequence[Input]) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag
    from mlflow.exceptions import MlflowException

    # The source is only a name: the path of a user's recordings is not for everyone on a shared server.
    datasets = [
        DatasetInput(
            Dataset(name, digest, "ecgsift", json.dumps({"name": name})), [InputTag("mlflow.data.context", context)]
        )
        for name, digest, context in inputs
    ]
    if datasets:
        try:
            client.log_inputs(run_id, datasets)
        except MlflowException:  # another train stored the same data set in the same instant
            client.log_inputs(run_id, datasets)


def _log_artifacts(files: Any, artifacts: Mapping[str, Path]) -> None:
    for name, path in artifacts.items():
        if Path(path).is_dir():
            files.log_artifacts(str(path), name)
            continue
        folder, _, file_name = name.rpartition("/")
        with tempfile.TemporaryDirectory() as staging:
            files.log_artifact(str(shutil.copyfile(path, Path(staging, file_name))), folder or None)


def _now_ms() -> int:
    return round(time.time() * 1000)


def _with_valid_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Replace what MLflow refuses in a key, such as ``+`` or a path that leads upwards, and keep the keys distinct."""
    valid: dict[str, Any] = {}
    for key, value in values.items():
        key = re.sub(r"[^\w./ -]|^[./]|/(?=[./]|$)", "_", key)
        while key in valid:
            key += "_"
        valid[key] = value
    return valid


def _as_text(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(value)[:_LONGEST_TEXT] for key, value in _with_valid_keys(values).items()}
