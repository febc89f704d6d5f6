import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import wfdb

import ecgsift.review
from ecgsift import read_record
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.io.wfdb_writer import write_wfdb
from ecgsift.review.journal import Journal
from ecgsift.simulation.examples import simulate_rhythms


@pytest.fixture
def client(served, holter):
    return served(holter)


def relabel(client, label="F"):
    return {"revision": 0, "sample": int(client.review.now.beats["sample"].iloc[0]), "label": label}


def test_it_answers_only_on_loopback_with_its_token_and_its_host(client):
    assert client.server.socket.getsockname()[0] == "127.0.0.1"
    port = client.host.partition(":")[2]
    for name in ("", "main.js", "state", "report"):
        assert client.send(name).status == client.send(name, Host=f"localhost:{port}").status == 200
        for root in ("/", "//", "/wrong/", f"{client.root[:-2]}/", f"{client.root[:-1]}x/"):
            assert client.send(root + name).status == 403
        for host in (f"example.test:{port}", f"localhost.example.test:{port}", "127.0.0.1:1"):
            assert client.send(name, Host=host).status == 403


def test_an_edit_needs_the_token_and_the_pages_own_origin(client):
    edit = relabel(client)
    assert client.send("/label_beat", edit).status == 403
    for origin in (None, "null", "http://example.test", "http://127.0.0.1:1"):
        assert client.send("label_beat", edit, Origin=origin).status == 403
        assert client.send("export", {}, Origin=origin).status == 403
    assert client.send(f"label_beat?revision=0&sample={edit['sample']}&label=F").status == 404
    assert client.json("revision") == 0
    assert client.json("label_beat", edit)["revision"] == 1


def test_it_serves_its_assets_under_a_strict_policy_and_no_other_file(client, holter):
    for asset in Path(ecgsift.review.__file__).with_name("assets").iterdir():
        reply = client.send(asset.name)
        assert reply.text == asset.read_text("utf-8")
        assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)|innerHTML|insertAdjacentHTML", reply.text)
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    for name in ("../server.py", "%2e%2e/server.py", "server.py", "edits.jsonl", f".{holter.absolute()}", str(holter)):
        assert client.send(name).status == 404


def test_bad_requests_get_a_message_and_change_nothing(client):
    edit, span = relabel(client), {"revision": 0, "start_s": 1, "end_s": 5, "rhythm": "AF"}
    stretch = "trace?start_s=0&length_s=5&points=100"
    requests = [
        *(
            (path, None)
            for path in ("trace", f"{stretch}&channel=2", f"{stretch}&channel=-1", "beat?time_s=nan", "state?review=1")
        ),
        *(("label_beat", body) for body in (b"{", b"[]", {}, edit | {"label": "Z"}, edit | {"sample": 1})),
        *(
            ("label_rhythm", span | change)
            for change in ({"rhythm": "x"}, {"end_s": 0}, {"end_s": 1.01}, {"start_s": 70, "end_s": 80})
        ),
        ("label_beats", {"revision": 0, "start_s": 0, "end_s": 0.01, "label": "V"}),
        ("add_beat", {"revision": 0, "time_s": 1, "channel": 0, "label": "none"}),
        ("travel", {"revision": 0, "way": "undo"}),
    ]
    for path, body in requests:
        reply = client.send(path, body)
        assert reply.status == 400 and reply.text.endswith("."), (path, body, reply.text)
    assert Journal.read(Path("out/holter/edits.jsonl")).history.revision == 0


def test_of_edits_made_on_one_revision_exactly_one_is_taken(client):
    with ThreadPoolExecutor(4) as tabs:
        replies = list(tabs.map(lambda label: client.send("label_beat", relabel(client, label)), "SVFQ"))
    statuses = [reply.status for reply in replies]
    assert sorted(statuses) == [200, 409, 409, 409]
    (saved,) = Journal.read(Path("out/holter/edits.jsonl")).history.edits
    assert saved.label == "SVFQ"[statuses.index(200)] == client.json("beat?time_s=0")["label"]


def test_an_edit_that_cannot_be_saved_is_not_made(client):
    shutil.rmtree("out")
    reply = client.send("label_beat", relabel(client))
    assert reply.status == 507 and "edits.jsonl: cannot write" in reply.text
    assert client.json("beat?time_s=0")["label"] == "N" and client.json("revision") == 0


def test_no_samples_are_served_once_the_file_has_changed(client, holter):
    holter.write_text(holter.read_text() + "# changed\n")
    for path in ("trace?channel=0&start_s=0&length_s=2&points=100", "shapes?channel=0&family=0", "report"):
        assert "changed or moved" in client.send(path).text


def test_the_trace_is_the_files_and_thinning_keeps_its_peaks(client, holter):
    lead = read_record(holter).signals[:, 1]
    whole = client.json("trace?channel=1&start_s=10&length_s=5&points=9000&steady=false")
    assert (whole["start_s"], whole["step_s"]) == (10, 1 / 360)
    np.testing.assert_allclose(whole["values"][:1800], lead[3600:5400], atol=1e-4)
    thin = client.json("trace?channel=1&start_s=0&length_s=60&points=500&steady=false")
    assert len(thin["values"]) < 520 and len(thin["values"]) * thin["step_s"] == pytest.approx(60, abs=0.3)
    assert [min(thin["values"]), max(thin["values"])] == pytest.approx([lead.min(), lead.max()], abs=1e-4)


def test_a_family_of_ventricular_beats_comes_early_and_is_followed_by_a_pause(client):
    rr_ms = client.json("recording")["family_rr_ms"]
    early = [rr_ms[str(each["family"])] for each in client.json("state")["families"] if "V" in each["counts"]]
    assert early and all(300 < before < 0.7 * after for before, after in early)


def test_findings_are_stepped_through_once_each_in_both_directions(client):
    client.edit("label_rhythm", start_s=20, end_s=30, rhythm="VT")

    def walk(kind, time_s, step):
        while found := client.json(f"finding?kind={kind}&time_s={time_s}&step={step}"):
            yield found["kind"], (time_s := found["start_s"])

    beats = client.review.now.result.beats
    ventricular = [("V", time_s) for time_s in beats.loc[beats["label"] == "V", "time_s"]]
    assert list(walk("V", -1, 1)) == ventricular == list(walk("V", 60, -1))[::-1]
    outside = [each for each in ventricular if not 20 <= each[1] <= 30]
    assert list(walk("any", -1, 1)) == sorted([*outside, ("VT", 20)], key=lambda each: each[1])


@pytest.mark.parametrize("kind", ["flat", "gaps"])
def test_a_recording_without_beats_or_with_gaps_can_be_shown_edited_and_exported(served, kind):
    signal = simulate_ecg("normal", 30).record.signals[:, 0] * (kind == "gaps")
    signal[:2000] = np.nan
    np.save("odd.npy", signal)
    client = served("odd.npy", fs=360)
    assert not client.json("recording")["calibrated"]
    assert set(client.json("trace?channel=0&start_s=0&length_s=2&points=100")["values"]) == {None}
    assert client.edit("add_beat", time_s=99, channel=0, label="V")["sources"]["person"] == 1
    (episode,) = client.edit("label_rhythm", start_s=0, end_s=30, rhythm="unreadable")["rhythms"]
    named = {"kind": "unreadable", "title": "Unreadable"}
    assert episode == {"start_s": 0, "end_s": 30, "rhythm": "unreadable", "label_source": "person"} | named
    assert Path(client.json("export", {})["record"] + ".atr").is_file()


def test_the_kinds_of_a_rhythm_reach_the_page_and_can_be_given(served):
    record, _ = simulate_rhythms([("sinus", 30), ("Wenckebach", 24), ("sinus", 30)])
    write_wfdb(Path("block"), record, [0, 1], [])
    client = served("block.hea")
    state = client.edit("label_rhythm", start_s=70, end_s=80, rhythm="junctional")
    assert [(row["rhythm"], row["kind"], row["title"]) for row in state["rhythms"] if row["kind"] != "sinus"] == [
        ("AV_block", "Wenckebach", "Wenckebach heart block"),
        ("other", "junctional", "Junctional rhythm"),
    ]
    assert [finding["kind"] for finding in state["findings"]][:2] == ["Wenckebach", "junctional"]
    assert client.json("finding?kind=AV_block&time_s=0&step=1")["kind"] == "Wenckebach"
    notes = wfdb.rdann(client.json("export", {})["record"], "atr").aux_note
    assert [note for note in notes if note] == ["(N", "(WENCK", "(N", "(NOD", "(N"]
