import subprocess
import sys

import pytest

import ecgsift
from pipelines.cli import app


def test_version(invoke):
    assert invoke(app, "--version").out == f"ecgsift {ecgsift.__version__}\n"


@pytest.mark.parametrize("command", ["train", "score", "detect", "evaluate", "fetch", "promote", "simulate"])
def test_each_command_is_mounted_and_runs_as_a_module_without_heavy_imports(invoke, command):
    assert invoke(app, command, "--help").status == 0
    arguments = [sys.executable, "-X", "importtime", "-m", f"pipelines.{command}", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert f"pipelines.{command}" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pydantic", "mlflow", "rich"}
