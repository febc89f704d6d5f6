import pytest

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg


@pytest.fixture
def write_records():
    """`write_records(folder, "a", "b")` writes short annotated WFDB records and returns the folder."""

    def write(folder, *names, seed=0):
        for i, name in enumerate(names):
            write_simulation(simulate_ecg("PVC", 10, fs=128, seed=seed + i), folder / name)
        return folder

    return write


@pytest.fixture
def data(tmp_path, monkeypatch):
    """An ECGSIFT_DATA that does not exist yet, and an empty cache."""
    monkeypatch.setenv("ECGSIFT_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("ECGSIFT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "data"
