import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "ecgsift", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("ecgsift")

# A shell starts a background job with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
with suppress(ValueError):  # off the main thread
    signal.signal(signal.SIGINT, signal.default_int_handler)

REAL_DATA = os.environ.get("ECGSIFT_DATA")
SLOW = (
    "tests/training/test_real_data.py",
    "tests/rhythms/test_floors.py",
    "tests/test_notebooks.py",
    "tests/integration/",
)
LENGTHY = ("/test_floors.py", "tests/pipelines/", "/test_training.py", "tests/test_docs.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what `make test-slow` runs, and start the longest files first, so that the workers finish together."""
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker("slow")
    items.sort(key=lambda item: ["test_real_data" not in item.nodeid, not any(name in item.nodeid for name in LENGTHY)])


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """No test downloads, or sees the user's data, cache or MLflow store, unless it asks."""
    own = tmp_path_factory.getbasetemp()
    of_all_workers = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGSIFT_OFFLINE", "1")
        patch.setenv("ECGSIFT_CACHE", str(of_all_workers / "cache"))
        patch.setenv("ECGSIFT_DATA", str(tmp_path_factory.mktemp("no-data")))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield


@pytest.fixture(autouse=True)
def empty_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def real_data(monkeypatch):
    """`real_data("mitdb")` gives that data set's folder and points ECGSIFT_DATA at its parent, or skips."""

    def find(name):
        if not REAL_DATA or not (_START / REAL_DATA / name).is_dir():
            pytest.skip(f"needs real recordings: ECGSIFT_DATA has no {name}/")
        monkeypatch.setenv("ECGSIFT_DATA", str(_START / REAL_DATA))
        return _START / REAL_DATA / name

    return find


@pytest.fixture(scope="module")
def browser():
    """Chromium. Playwright runs an event loop in this thread, so it must end before other modules' tests begin."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


_START = Path.cwd()
