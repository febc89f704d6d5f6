import sqlite3
import subprocess
import sys
import tarfile
from contextlib import chdir, closing
from importlib.metadata import version
from pathlib import Path

import pytest

from . import usage


def restore(dump, database):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(dump)


@pytest.fixture(scope="session", params=usage.RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def released_files(release, tmp_path_factory):
    """The content of each file in the working folder where the release ran `usage.run_commands`."""
    with tarfile.open(release.stored / "project.tar.xz") as archive:
        files = {member.name: archive.extractfile(member).read() for member in archive}
    if version("mlflow") != release.read("outputs.json")["mlflow"]:  # then a user has to upgrade the store too
        database = tmp_path_factory.mktemp("upgrade") / "mlflow.db"
        restore(files["mlflow.sql"].decode(), database)
        subprocess.run([sys.executable, "-m", "mlflow", "db", "upgrade", f"sqlite:///{database}"], check=True)
        with closing(sqlite3.connect(database)) as connection:
            files["mlflow.sql"] = "\n".join(connection.iterdump()).encode()
    return files


@pytest.fixture(scope="session")
def unpack_project(released_files):
    """`unpack_project(folder)` puts the release's `results/` and MLflow store there, with recordings beside them."""

    def unpack(folder):
        with chdir(folder):
            for name, content in released_files.items():
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                Path(name).write_bytes(content.replace(usage.PLACEHOLDER.encode(), Path.cwd().as_posix().encode()))
            restore(Path("mlflow.sql").read_text(encoding="utf-8"), "mlflow.db")
            usage.write_holters()
        return folder

    return unpack


@pytest.fixture
def project(unpack_project, tmp_path):
    """The test runs in a working folder as the release left it."""
    return unpack_project(tmp_path)
