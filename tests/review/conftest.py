"""Reviews of simulated recordings, and their servers on loopback."""

import json
import threading
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from ecgsift.batch import ReadOptions
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.review.server import ReviewServer
from ecgsift.review.session import open_review
from ecgsift.scoring import resolve_model


class Client:
    """Sends what the page sends, to the server at a printed address."""

    def __init__(self, url):
        self.url, self.host, self.root = url, urlsplit(url).netloc, urlsplit(url).path

    def send(self, path, body=None, **headers):
        connection = HTTPConnection(self.host, timeout=60)
        headers = {"Host": self.host, "Origin": f"http://{self.host}"} | headers
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        path = path if path.startswith("/") else self.root + path
        try:
            connection.request(
                "GET" if body is None else "POST", path, content, {k: v for k, v in headers.items() if v}
            )
            reply = connection.getresponse()
            return SimpleNamespace(status=reply.status, headers=reply.headers, text=reply.read().decode())
        finally:
            connection.close()

    def json(self, path, body=None):
        reply = self.send(path, body)
        assert reply.status == 200, reply.text
        return json.loads(reply.text)

    def edit(self, name, **arguments):
        return self.json(name, {"revision": self.json("revision"), **arguments})


@pytest.fixture
def client_of():
    return Client


@pytest.fixture
def holter():
    """A minute with ventricular beats, as the WFDB record ``in/holter``."""
    write_simulation(simulate_ecg("PVC", 60), Path("in/holter"))
    return Path("in/holter.hea")


@pytest.fixture(scope="session")
def opened():
    """`with opened(path, lead="V1") as review` reviews into ``out/``."""
    pretrained = resolve_model("pretrained")
    return lambda path, model=pretrained, **options: open_review(Path(path), model, Path("out"), ReadOptions(**options))


@pytest.fixture
def served(opened):
    """`served(path)` gives a `Client`, with the `server` and its `review`."""
    with ExitStack() as stack:

        def serve(path, **options):
            review, server = stack.enter_context(opened(path, **options)), stack.enter_context(ReviewServer())
            threading.Thread(target=server.serve, args=[review, 0.01]).start()
            stack.callback(server.shutdown)
            client = Client(server.url)
            client.review, client.server = review, server
            return client

        yield serve
