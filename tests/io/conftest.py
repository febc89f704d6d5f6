import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.io import open_record, read_record


@pytest.fixture(scope="session")
def leads():
    """Six seconds of leads II and V1 at 250 Hz, in mV with three decimals."""
    signals = simulate_ecg("PVC", duration_s=6, fs=250, seed=1).record.signals.round(3) + 0.0
    signals.flags.writeable = False
    return signals


@pytest.fixture(scope="session")
def ecg(leads):
    return leads[:, 0]


@pytest.fixture(scope="session")
def breathing(ecg):
    return np.sin(np.arange(len(ecg)) / 250 * 2).round(3)


@pytest.fixture
def refusal():
    """`refusal(path, ...)` gives the message that a file is refused with, which must name the file."""

    def message(path, fs=None, **options):
        with pytest.raises(InputError) as caught:
            read_record(path, fs, **options)
        assert str(path) in str(caught.value)
        return str(caught.value)

    return message


@pytest.fixture
def save(tmp_path):
    """`save(lines)` writes a text file."""

    def write(lines, name="ecg.csv", encoding="utf-8", end="\n"):
        (tmp_path / name).write_bytes((end.join(lines) + end).encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def read_by_threads():
    """`read_by_threads(path, ...)` checks that two threads, each with its own spans of one source, read it right."""

    def check(path, fs=None, **options):
        expected, source = read_record(path, fs, **options).signals, open_record(path, fs, **options)
        start, filters = threading.Barrier(2), warnings.filters
        edges = np.linspace(0, len(expected), 9, dtype=int)

        def read(first):
            start.wait()
            for begin, stop in zip(edges[first::2], edges[first + 1 :: 2], strict=False):
                piece = source.read(begin, stop, range(len(source.leads)))
                assert_array_equal(piece, expected[begin:stop])
                piece[:] = 0  # it is the caller's own

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(read, (0, 1)))
        assert_array_equal(source.read(0, len(expected), range(len(source.leads))), expected)
        assert warnings.filters is filters

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield check
    sys.setswitchinterval(interval)
