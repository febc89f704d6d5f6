"""Draw docs/mlflow.png: the runs of a train, as the link that it prints shows them in MLflow.

Run it in the folder where `make train` has run. Needs the dev extra and Chromium on PATH.
"""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mlflow import MlflowClient
from playwright.sync_api import sync_playwright

from ecgsift.tracking.pages import VIEW_TAG, runs_link

PICTURE = Path(__file__).parents[1] / "docs" / "mlflow.png"
STORE = "sqlite:///mlflow.db"
LOOPBACK = "127.0.0.1"
WINDOW = {"width": 1390, "height": 572}


@contextmanager
def serve_store() -> Iterator[str]:
    """Run `mlflow ui` on a free port, and give its address once it listens."""
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "ui",
        "--backend-store-uri",
        STORE,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    # Its job runner is for generative AI, and would start more processes.
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(command, env=environment, start_new_session=True)
    try:
        while not is_listening(port):
            if server.poll() is not None:
                sys.exit("mlflow ui did not start.")
            time.sleep(0.5)
        yield f"http://{LOOPBACK}:{port}"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)  # with its worker
        server.wait()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("Chromium is not on PATH. Install it and run this again.")
    experiment = MlflowClient(STORE).get_experiment_by_name("ecgsift") if Path("mlflow.db").exists() else None
    if experiment is None:
        sys.exit("This folder has no runs on real data. Run `make train` first.")
    views = {tag.removeprefix(VIEW_TAG): view for tag, view in experiment.tags.items() if tag.startswith(VIEW_TAG)}
    latest = max(views, key=lambda name: json.loads(views[name])["createdAt"])
    with serve_store() as site, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(viewport=WINDOW)
        page.route(lambda url: not url.startswith(site), lambda route: route.abort())
        page.goto(runs_link(site, experiment.experiment_id, latest))
        page.get_by_text("naive_bayes_paper").first.wait_for(timeout=90_000)
        # Close the note on shared views, whose cross has no name, and the assistant's panel.
        page.get_by_role("button", name="Exit shared view").locator("xpath=following::button[1]").click()
        closers = page.get_by_role("button", name=re.compile("^(close|dismiss)", re.IGNORECASE))
        for _ in range(closers.count()):
            closers.last.click()
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)  # the saved view's columns come last
        page.screenshot(path=PICTURE)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
