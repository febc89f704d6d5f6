import pytest

from ecgsift import read_record
from ecgsift.datasets.simulate import simulate_ecg


@pytest.fixture(params=["simulated", "mitdb 100"])
def steady(request, real_data):
    """160 s of lead II at 360 Hz, without an ectopic beat."""
    if request.param == "simulated":
        return simulate_ecg("normal", 160).record.signals[:, 0].copy()
    return read_record(real_data("mitdb") / "100").signals[20 * 360 : 180 * 360, 0].copy()
