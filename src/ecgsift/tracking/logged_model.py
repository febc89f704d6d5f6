"""Logging a model file as an MLflow model that can be served."""

import re
import shutil
import tempfile
from importlib.metadata import requires, version
from pathlib import Path
from typing import TYPE_CHECKING

from ecgsift.tracking.artifacts import open_artifacts
from ecgsift.tracking.registry import MODEL_FILE
from ecgsift.tracking.store import tracking_uri

if TYPE_CHECKING:
    from mlflow import MlflowClient


def log_model(client: "MlflowClient", experiment_id: str, run_id: str, model_file: Path, params: dict[str, str]) -> str:
    """Log a run's model as a pyfunc named ``model``, and return its id. Use it inside `open_store`."""
    import mlflow.pyfunc
    from mlflow.entities import LoggedModelOutput
    from mlflow.models import Model

    from ecgsift.tracking import pyfunc

    logged = client.create_logged_model(experiment_id, name="model", source_run_id=run_id, params=params)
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
        with open_artifacts(logged.artifact_location, tracking_uri()) as files:
            files.log_artifacts(str(Path(folder, "model")))
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
    return logged.model_id


def _pinned_requirements() -> list[str]:
    needed = [line for line in requires("ecgsift") or [] if ";" not in line]
    names = [re.split(r"[^\w.-]", line)[0] for line in needed]
    return [f"{name}=={version(name)}" for name in names]
