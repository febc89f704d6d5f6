from types import SimpleNamespace

import pytest

from pipelines.console import run


@pytest.fixture
def invoke(capsys):
    """Run a command in this process, and give its `status`, `out` and `err`."""

    def call(command, *args):
        with pytest.raises(SystemExit) as stop:
            run(command, list(map(str, args)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return call
