import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture
def installed(tmp_path):
    """A read-only folder that holds the built wheel's contents. Its dependencies are this environment's."""
    site, python = tmp_path / "site", [sys.executable, "-m"]
    subprocess.run([*python, "hatchling", "build", "-t", "wheel", "-d", tmp_path / "dist"], cwd=CHECKOUT, check=True)
    (wheel,) = (tmp_path / "dist").iterdir()
    subprocess.run([*python, "pip", "install", "--no-index", "--no-deps", "--target", site, wheel], check=True)
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    yield site
    subprocess.run(["chmod", "-R", "u+w", site], check=True)


def test_the_wheel_trains_and_scores_from_a_read_only_folder(installed, study, trained, tmp_path):
    # Root ignores permissions unless it gives up that right.
    modest = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if modest and not (shutil.which("setpriv") and subprocess.run([*modest, "true"]).returncode == 0):
        pytest.skip("as root, a read-only folder needs setpriv")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(tmp_path / "user-cache")}
        environment["NUMBA_OPT"] = "0"  # this copy compiles its kernels anew, which is quicker without optimising
        command = [*modest, sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        return done

    files = sorted(installed.rglob("*"))
    assert installed / "ecgsift/py.typed" in files
    origins = run("-c", "import ecgsift, pipelines; print(*ecgsift.__path__, *pipelines.__path__, sep='\\n')").stdout
    assert [Path(origin).parent for origin in origins.splitlines()] == [installed, installed]

    scored = run("-X", "importtime", installed / "bin/ecgsift", "score", study.records / "pvc0")
    imported = {line.rpartition("|")[2].strip() for line in scored.stderr.splitlines()}
    assert "Model: pretrained" in scored.stdout
    assert Path("results/score/pvc0/report.html").is_file()
    assert "numpy" in imported
    assert not imported & {"mlflow", "sklearn", "skops"}

    run("-m", "pipelines.train", *study.options)
    assert Path("results/train/predictions.csv").read_text() == (trained / "out/predictions.csv").read_text()
    scored = run("-X", "importtime", installed / "bin/ecgsift", "score", study.records / "pvc0")
    assert "Model: models:/ecgsift@champion" in scored.stdout
    assert "| mlflow\n" not in scored.stderr
    assert sorted(installed.rglob("*")) == files
