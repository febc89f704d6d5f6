"""What a user and the page do in a review. scripts/record_release.py did it with 439f876, as the tests do today."""

import json
import threading
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.scoring import resolve_model

FOLDER = "reviewed"
# It is stored with its journal, which knows it by the digest of its files.
RECORDING = Path(FOLDER, "clinic.hea")
OUT = Path(FOLDER, "out")


def write_recording():
    write_simulation(simulate_ecg("PVC", 60, 250, seed=7), RECORDING.with_suffix(""))


def opened(out=OUT):
    from ecgsift.review.session import open_review

    return open_review(RECORDING, resolve_model(), Path(out))


def use_every_route(review):
    """Make an edit of each kind and export, through a server on loopback. Return the keys of each route's answer."""
    from ecgsift.review.server import ReviewServer

    answers = {}

    def ask(route, method="GET", **arguments):
        url = urlsplit(server.url)
        query, body = (f"?{urlencode(arguments)}", None) if method == "GET" else ("", json.dumps(arguments))
        connection = HTTPConnection(url.netloc, timeout=60)
        try:
            connection.request(method, url.path + route + query, body, {"Origin": f"http://{url.netloc}"})
            reply = connection.getresponse()
            text = reply.read().decode()
        finally:
            connection.close()
        assert reply.status == 200, f"{route}: {text}"
        is_json = "json" in reply.headers["Content-Type"]
        answers[route] = sorted(set(outline(json.loads(text)))) if is_json else [reply.headers.get_content_type()]
        return json.loads(text) if is_json else text

    def edit(route, **arguments):
        ask(route, "POST", revision=ask("revision"), **arguments)

    with ReviewServer() as server:
        threading.Thread(target=server.serve, args=[review, 0.01]).start()
        try:
            for route in ("", "report", "recording", "state"):
                ask(route)
            beats = ask("beats", start_s=0, end_s=60)
            normal, ectopic = ([beat for beat in beats if beat["label"] == label] for label in "NV")
            ask("trace", channel=1, start_s=5, length_s=10, points=500, steady=False)
            ask("beat", time_s=5, step=1, family=ectopic[0]["family"])
            ask("shapes", channel=0, family=ectopic[0]["family"])
            ask("shapes", channel=0, sample=normal[0]["sample"])
            edit("label_beat", sample=normal[2]["sample"], label="S", spreads=False)
            edit("label_beat", sample=normal[5]["sample"], label="none")
            edit("label_family", sample=ectopic[0]["sample"], label="F")
            edit("label_beats", start_s=20, end_s=22, label="Q")
            edit("add_beat", time_s=(beats[-3]["time_s"] + beats[-2]["time_s"]) / 2, channel=0, label="V")
            edit("label_rhythm", start_s=30, end_s=45, rhythm="AF")
            edit("label_rhythm", start_s=5, end_s=15, rhythm="flutter")
            for way in ("undo", "undo", "redo"):
                edit("travel", way=way)
            ask("finding", kind="AF", time_s=0, step=1)
            ask("export", "POST")
        finally:
            server.shutdown()
    return answers


def outline(content, path=""):
    """Yield the keys of a JSON value at every depth, such as ``.leads[].name``."""
    yield path
    if isinstance(content, dict):
        for key, value in content.items():
            yield from outline(value, f"{path}.{key}")
    elif isinstance(content, list):
        for value in content:
            yield from outline(value, f"{path}[]")
