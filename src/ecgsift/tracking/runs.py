"""Logging runs, crowning the champion, and reading runs back."""

import re
import shlex
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import requires, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgsift.cache import code_version
from ecgsift.errors import InputError, UsageError
from ecgsift.tracking.registry import ALIAS, MODEL_FILE, registered_name
from ecgsift.tracking.store import DEFAULT_DATABASE, is_missing, open_store, redact, sqlite_path, tracking_uri

if TYPE_CHECKING:
    import pandas as pd
    from mlflow import MlflowClient

_PARENT_TAG = "mlflow.parentRunId"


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
        Runs nested under this one.
    """

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    artifacts: Mapping[str, Path] = field(default_factory=dict)
    model: Path | None = None
    children: Sequence["Run"] = ()


class Tracker:
    """An experiment in the MLflow store. Make one before the work starts: it fails within seconds if the store does.

    The store is ``MLFLOW_TRACKING_URI``, by default ``mlflow.db`` in the working folder. A deleted experiment is
    restored, without its deleted runs.
    """

    def __init__(self, experiment: str) -> None:
        self.experiment = experiment
        self._uri = tracking_uri()
        with open_store(self._uri, f"open the experiment {experiment!r}") as client:
            self.experiment_id = _open_experiment(client, experiment)

    def log(self, run: Run) -> str:
        """Log a run with its children, and return its id."""
        with open_store(self._uri, f"log the run {run.name!r}") as client:
            return self._log(client, run, {})

    def register_champion(self, run_id: str, simulated: bool, task: str = "windows") -> str:
        """Make a run's model the champion, and return its URI. Each task, and simulated data, has a name of its own."""
        name = registered_name(task, simulated)
        with open_store(self._uri, f"register {name!r}") as client:
            from mlflow.exceptions import MlflowException

            outputs = client.get_run(run_id).outputs
            if not outputs or not outputs.model_outputs:
                raise UsageError(f"The run {run_id} has no model to register. Log it with Run(model=...).")
            model_id = outputs.model_outputs[0].model_id
            try:
                client.create_registered_model(name, description="Raw ECG and its rate to window labels.")
            except MlflowException:
                client.get_registered_model(name)
            number = client.create_model_version(name, f"models:/{model_id}", run_id, model_id=model_id).version
            try:
                client.set_registered_model_alias(name, ALIAS, number)
            except MlflowException:  # another train created the alias in the same instant
                client.set_registered_model_alias(name, ALIAS, number)
        return f"models:/{name}@{ALIAS}"

    def ui_command(self) -> str:
        """Return the command that shows the runs, or for a server the address of its page."""
        if self._uri.startswith(("http:", "https:")):
            return f"{redact(self._uri).replace('***@', '').rstrip('/')}/#/experiments/{self.experiment_id}/runs"
        if redact(self._uri) != self._uri:
            return 'mlflow ui --backend-store-uri "$MLFLOW_TRACKING_URI"'
        here = sqlite_path(self._uri) == Path(DEFAULT_DATABASE).absolute()
        return f"mlflow ui --backend-store-uri {f'sqlite:///{DEFAULT_DATABASE}' if here else shlex.quote(self._uri)}"

    def _log(self, client: "MlflowClient", run: Run, lineage: dict[str, str]) -> str:
        from mlflow.entities import Metric, Param

        tags = _as_text({"mlflow.source.name": "ecgsift", "code_version": code_version(), **run.tags, **lineage})
        run_id = client.create_run(self.experiment_id, tags=tags, run_name=run.name).info.run_id
        status = "FAILED"
        try:
            model_id = self._log_model(client, run, run.model, run_id) if run.model else None
            now = int(time.time() * 1000)
            client.log_batch(
                run_id,
                [
                    Metric(key, float(value), now, 0, model_id=model_id)
                    for key, value in _with_valid_keys(run.metrics).items()
                ],
                [Param(key, value) for key, value in _as_text(run.params).items()],
            )
            _log_artifacts(client, run_id, run.artifacts)
            for child in run.children:
                self._log(client, child, {_PARENT_TAG: run_id})
            status = "FINISHED"
        finally:
            client.set_terminated(run_id, status)
        return run_id

    def _log_model(self, client: "MlflowClient", run: Run, model_file: Path, run_id: str) -> str:
        import mlflow.pyfunc
        from mlflow.entities import LoggedModelOutput
        from mlflow.models import Model

        from ecgsift.tracking import pyfunc

        logged = client.create_logged_model(
            self.experiment_id, name="model", source_run_id=run_id, params=_as_text({"run": run.name, **run.params})
        )
        with tempfile.TemporaryDirectory() as folder:
            # The package goes in as code: asking pip for it by name could install a stranger's.
            code = shutil.copytree(
                Path(__file__).parents[1],
                Path(folder, "ecgsift"),
                ignore=shutil.ignore_patterns("__pycache__", ".*"),
                copy_function=shutil.copyfile,
            )
            mlflow.pyfunc.save_model(
                Path(folder, "model"),
                python_model=pyfunc.__file__,
                artifacts={"model": str(shutil.copyfile(model_file, Path(folder, Path(MODEL_FILE).name)))},
                code_paths=[str(code)],
                signature=pyfunc.SIGNATURE,
                pip_requirements=_pinned_requirements(),
                mlflow_model=Model(run_id=run_id, model_uuid=logged.model_id, model_id=logged.model_id),
            )
            client.log_model_artifacts(logged.model_id, str(Path(folder, "model")))
        client.finalize_logged_model(logged.model_id, "READY")
        client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
        return logged.model_id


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
            # The tag marks it as model training, rather than generative AI.
            return client.create_experiment(name, tags={"mlflow.experimentKind": "custom_model_development"})
        except MlflowException:
            if (experiment := client.get_experiment_by_name(name)) is None:  # else another train was first
                raise
    if experiment.lifecycle_stage == "deleted":
        deleted = client.search_runs([experiment.experiment_id], run_view_type=ViewType.ALL, max_results=50_000)
        client.restore_experiment(experiment.experiment_id)
        for run in deleted:
            client.delete_run(run.info.run_id)
    return experiment.experiment_id


def _log_artifacts(client: "MlflowClient", run_id: str, artifacts: Mapping[str, Path]) -> None:
    for name, path in artifacts.items():
        if Path(path).is_dir():
            client.log_artifacts(run_id, str(path), name)
            continue
        folder, _, file_name = name.rpartition("/")
        with tempfile.TemporaryDirectory() as staging:
            client.log_artifact(run_id, str(shutil.copyfile(path, Path(staging, file_name))), folder or None)


def _pinned_requirements() -> list[str]:
    needed = [line for line in requires("ecgsift") or [] if ";" not in line]
    names = [re.split(r"[^\w.-]", line)[0] for line in needed]
    return [f"{name}=={version(name)}" for name in names]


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
    return {key: str(value)[:6000] for key, value in _with_valid_keys(values).items()}
