"""What the command does before it serves. `tests/review/` has the rest."""

import socket
import sys
import webbrowser
import zipfile
from pathlib import Path
from queue import Queue

import pytest

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.review.server import ReviewServer
from pipelines.review import review


@pytest.fixture
def table():
    return simulate_ecg("normal", 10).record.to_frame().to_csv(index=False)


def test_on_a_terminal_it_shows_a_clock_and_opens_the_printed_address(table, monkeypatch, capsys):
    Path("a.csv").write_text(table)
    opened, addresses = Queue(), []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(webbrowser, "open", opened.put)
    monkeypatch.setattr(ReviewServer, "serve", lambda server, _: addresses.append(server.url))
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    review(Path("a.csv"), model="pretrained", no_browser=True)
    review(Path("a.csv"), model="pretrained")
    printed = capsys.readouterr()
    assert opened.get(timeout=30) == addresses[1] and opened.empty()
    assert addresses[1] in printed.out and "The page opens when that is done." in printed.err


def test_a_busy_port_fails_before_any_work(invoke, table):
    Path("a.csv").write_text(table)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = invoke(review, "a.csv", "--port", taken.getsockname()[1])
    assert done.status == 2 and "leave out --port" in done.err and not Path("results").exists()


@pytest.mark.parametrize(
    ("path", "message"),
    [("missing.csv", "no such file"), ("both.zip", "Name the one to review, such as both.zip"), (".", "is a folder")],
)
def test_what_is_not_one_recording_gets_a_message_and_no_folder(invoke, table, path, message):
    with zipfile.ZipFile("both.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, table)
    done = invoke(review, path)
    assert done.status == 1 and message in done.err and not Path("results").exists()
