import numpy as np
import pytest

from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.io import read_record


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
