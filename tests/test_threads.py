import threading

import pytest

from ecgsift.errors import InputError, UsageError
from ecgsift.parallel import Workers
from ecgsift.threads import map_on_threads, use_threads


def count_threads(_=None):
    return len(set(map_on_threads(lambda _: threading.get_ident(), range(8))) - {threading.get_ident()})


def test_items_run_side_by_side_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)
    with use_threads(2):
        assert map_on_threads(lambda item: (both.wait(), -item)[1], range(4)) == [0, -1, -2, -3]


def test_an_error_reaches_the_caller():
    def fail(item):
        raise InputError(f"chunk {item}")

    with use_threads(2), pytest.raises(InputError, match="chunk 0"):
        map_on_threads(fail, range(4))


def test_only_a_lone_recording_gets_threads(monkeypatch):
    monkeypatch.setenv("ECGSIFT_THREADS", "2")
    with Workers(jobs=1) as one, Workers(jobs=2) as two:
        assert one.map(count_threads, [0]) == [0]
        assert two.map(count_threads, [0]) > [0]
        assert two.map(count_threads, [0, 1]) == [0, 0]


@pytest.mark.parametrize("text", ["0", "two", "-1"])
def test_a_wrong_number_of_threads_is_refused(monkeypatch, text):
    monkeypatch.setenv("ECGSIFT_THREADS", text)
    with pytest.raises(UsageError, match="ECGSIFT_THREADS"):
        count_threads()
