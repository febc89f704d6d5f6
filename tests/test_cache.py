import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ecgsift import cache
from ecgsift.cache import cached, digest_arrays, digest_files
from ecgsift.errors import InputError


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "cache"))


def test_a_result_is_computed_once_whatever_the_order_of_keys():
    assert cached("stage", {"a": 1, "b": 2}, lambda: None) is None
    assert cached("stage", {"b": 2, "a": 1}, lambda: "again") is None


def test_stage_key_and_code_version_each_tell_results_apart(monkeypatch):
    assert cached("stage", 1, lambda: "first") == "first"
    assert cached("other", 1, lambda: "stage") == "stage"
    assert cached("stage", 2, lambda: "key") == "key"
    monkeypatch.setenv("ECGSIFT_CODE_VERSION", "edited")
    assert cached("stage", 1, lambda: "code") == "code"


def test_code_version_follows_source_and_weights_but_not_bytecode(tmp_path):
    digest = cache._digest_package.__wrapped__
    (tmp_path / "__pycache__").mkdir()
    (tmp_path / "module.py").write_text("x = 1")
    (tmp_path / "weights.npz").write_bytes(b"1")
    before = digest(tmp_path)
    (tmp_path / "__pycache__" / "module.pyc").write_bytes(b"1")
    assert digest(tmp_path) == before
    (tmp_path / "weights.npz").write_bytes(b"2")
    retrained = digest(tmp_path)
    (tmp_path / "module.py").write_text("x = 2")
    assert len({before, retrained, digest(tmp_path)}) == 3


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-20], lambda b: b[:2000] + b"\x01" + b[2001:]])
def test_a_damaged_entry_is_computed_again_and_mended(tmp_path, damage):
    cached("stage", 1, lambda: np.zeros(1000))
    (entry,) = (tmp_path / "cache/stages/stage").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached("stage", 1, lambda: "recomputed") == "recomputed"
    assert cached("stage", 1, lambda: "third") == "recomputed"


def test_a_failed_computation_leaves_no_entry():
    with pytest.raises(ZeroDivisionError):
        cached("stage", 1, lambda: 1 / 0)
    assert cached("stage", 1, lambda: 2) == 2


def test_an_unwritable_cache_warns_once(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert [cached("stage", key, lambda: "result") for key in (1, 2)] == ["result", "result"]
    assert ["ECGSIFT_CACHE" in message for message in caplog.messages] == [True]


def test_writers_at_once_leave_one_whole_entry(tmp_path):
    together = threading.Barrier(4)

    def compute():
        together.wait(timeout=60)
        return bytes(1_000_000)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: cached("stage", 1, compute), range(4))) == {bytes(1_000_000)}
    assert len(list((tmp_path / "cache/stages/stage").iterdir())) == 1
    assert cached("stage", 1, lambda: b"") == bytes(1_000_000)


def test_arrays_are_digested_by_values_shapes_and_types_but_not_by_their_layout():
    table = np.arange(6).reshape(2, 3)
    assert digest_arrays([table]) == digest_arrays([np.asfortranarray(table)])
    others = [[table + 1], [table.reshape(3, 2)], [table.view(float)], [table[0], table[1]]]
    assert len({digest_arrays(arrays) for arrays in [[table], *others]}) == 5


def test_files_are_digested_by_content_and_boundaries(tmp_path):
    def digest(**contents):
        for name, content in contents.items():
            (tmp_path / name).write_text(content)
        return digest_files(tmp_path / name for name in contents)

    assert digest(a="12", b="3") == digest(c="12", d="3") != digest(a="1", b="23")
    with pytest.raises(InputError, match=r"absent\.dat: cannot read"):
        digest_files([tmp_path / "absent.dat"])
