import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift.batch import run_batch
from ecgsift.batch.folders import safe_name
from ecgsift.errors import InputError

FAULTS = {"bad": InputError("it is bad."), "bug": KeyError("oops"), "stop": KeyboardInterrupt()}


@dataclass
class Copy:
    """Copies each input to `output`, then fails if the input names a fault."""

    settings: str = "plain"
    output: str = "beats.csv"
    seen: list = field(default_factory=list)
    description = "Copying"

    def files(self, name):
        return (self.output,)

    def write(self, recording, outputs):
        self.seen.append(recording.name)
        text = recording.read_text()
        outputs[0].write_text(text)
        if text in FAULTS:
            raise FAULTS[text]
        return {"length": len(text)}

    def columns(self, summary):
        return {"length": summary.get("length")}


def make(contents):
    for name, text in contents.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return list(contents)


def outputs():
    return {path.parent.name: path.read_text() for path in Path("out").glob("*/beats.csv")}


def test_faults_stop_no_other_input_and_leave_no_output():
    run_batch(Copy(), [*make({"a.csv": "bad", "b.csv": "fine", "c.csv": "bug"}), "absent.csv"], "out")
    table = pd.read_csv("out/batch.csv", dtype=str, keep_default_na=False)
    assert table["status"].tolist() == ["failed", "done", "failed", "failed"]
    assert table["length"].tolist() == ["", "4", "", ""]
    assert table["error"][0] == "it is bad."
    assert table["error"][2].startswith("c.csv: unexpected KeyError")
    assert sorted(path.name for path in Path("out").iterdir()) == ["b", "batch.csv"]


def test_inputs_with_one_name_get_a_folder_each_and_keep_it():
    paths = make({"a/x.csv": "1", "b/x.csv": "2", "c/X.txt": "3", "x-2.csv": "4"})
    expected = {"x": "1", "x-3": "2", "X-4": "3", "x-2": "4"}
    run_batch(Copy(), paths, "out")
    assert outputs() == expected
    run_batch(Copy(), reversed(paths), "out", force=True)
    assert outputs() == expected
    run_batch(Copy(), make({"later/x.csv": "5"}), "out")
    assert outputs() == expected | {"x-5": "5"}


def test_inputs_are_never_overwritten():
    contents = {"out/beats/beats.csv": "1", "out/batch.csv": "2", "out/plain": "3", "batch.csv.txt": "4"}
    paths = make(contents)
    for _ in range(2):
        batch = run_batch(Copy(), paths, "out", force=True)
    assert {path: Path(path).read_text() for path in paths} == contents
    assert batch.table["output"].tolist() == ["beats-2", "batch", "plain-2", "_batch.csv"]
    assert batch.table_path == Path("out/batch-2.csv")


def test_an_earlier_output_given_as_an_input_is_not_replaced():
    run_batch(Copy(), make({"a.csv": "1"}), "out")
    run_batch(Copy(), [*make({"a.csv": "2"}), "out/a/beats.csv"], "out")
    assert outputs() == {"a": "1", "a-2": "2", "beats": "1"}


def test_names_cannot_steer_the_output(tmp_path):
    paths = make({f"in/{name}": "1" for name in ("...csv", "..csv", "..\\..\\up.csv", "nul.csv", "=1+1.csv")})
    batch = run_batch(Copy(), paths, "out")
    assert batch.table["output"].tolist() == ["recording", "recording-2", "_.._up", "_nul", "=1+1"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert "'=1+1" in Path("out/batch.csv").read_text()


@given(st.text(st.characters() | st.sampled_from("./\\ \udcff"), max_size=300))
def test_a_safe_name_is_one_visible_file_name(name):
    safe = safe_name(name)
    assert Path("out", safe).parent == Path("out")
    assert not safe.startswith(".")
    assert 0 < len(safe.encode()) < 250


def test_an_interrupted_batch_goes_on_where_it_stopped():
    paths = make({"a.csv": "1", "b.csv": "stop", "c.csv": "3"})
    with pytest.raises(KeyboardInterrupt):
        run_batch(Copy(), paths, "out")
    make({"b.csv": "22"})
    batch = run_batch(task := Copy(), paths, "out")
    assert task.seen == ["b.csv", "c.csv"]
    assert batch.table[["status", "length"]].to_numpy().tolist() == [["kept", 1], ["done", 2], ["done", 1]]


def test_whatever_changed_is_redone(monkeypatch):
    def redone(*settings, **options):
        run_batch(task := Copy(*settings), ["a.csv", "b.csv"], "out", **options)
        return "".join(name[0] for name in task.seen)

    make({"a.csv": "1", "b.csv": "2"})
    assert [redone(), redone(), redone(force=True)] == ["ab", "", "ab"]
    before = Path("a.csv").stat()
    make({"a.csv": "9"})
    os.utime("a.csv", ns=(before.st_atime_ns, before.st_mtime_ns - 1))
    assert redone() == "a"
    Path("out/b/beats.csv").write_text("")
    assert redone() == "b"
    shutil.rmtree("out/a")
    assert redone() == "a"
    assert redone("other model") == "ab"
    monkeypatch.setenv("ECGSIFT_CODE_VERSION", "upgraded")
    assert redone("other model") == "ab"


def test_no_stale_output_outlasts_a_failure_or_an_interruption():
    paths = make({"a.csv": "1", "b.csv": "2", "c.csv": "3"})
    run_batch(Copy(), paths, "out")
    make({"a.csv": "bad", "b.csv": "stop", "out/a/notes.txt": "mine"})
    with pytest.raises(KeyboardInterrupt):
        run_batch(Copy("other model", "windows.csv"), paths, "out")
    assert outputs() == {}
    assert not Path("out/batch.csv").exists()
    assert [path.name for path in Path("out/a").iterdir()] == ["notes.txt"]


def test_results_outlive_their_input():
    run_batch(Copy(), make({"a.csv": "1"}), "out")
    Path("a.csv").unlink()
    assert "no such file" in run_batch(Copy(), ["a.csv"], "out").outcomes[0].error
    assert outputs() == {"a": "1"}


def test_an_unwritable_folder_fails_before_the_work():
    paths = make({"a.csv": "1", "file": ""})
    with pytest.raises(InputError, match="Choose another --out"):
        run_batch(task := Copy(), paths, "file/out")
    assert task.seen == []
