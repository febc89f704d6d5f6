"""One minute of a real recording in ten layouts, which lie in `exports/` beside the ECGSIFT_DATA folder."""

import numpy as np
import pytest

from ecgsift.io import find_recordings, read_record
from ecgsift.qrs import detect_beats

RATES = {
    "119m.mat": 360,
    "apple_watch_de.csv": 512.414,
    "apple_watch_en.csv": 512.414,
    "arduino_one_line.txt": 200,
    "kaggle.csv": 360,
    "opensignals.txt": 1000,
    "plain.csv": 360,
    "polar_h10.txt": 130,
    "rdsamp.csv": 360,
    "sleep_lab.edf": 360,
}
WITHOUT_RATE = ("arduino_one_line.txt", "kaggle.csv")


@pytest.fixture
def exports(real_data):
    return real_data("../exports")


def test_the_folder_holds_these_recordings(exports):
    assert [path.name for path in find_recordings([exports])] == list(RATES)


@pytest.mark.parametrize(("name", "fs"), RATES.items())
def test_each_layout_gives_the_expected_beats(exports, refusal, name, fs):
    if name in WITHOUT_RATE:
        assert "--fs" in refusal(exports / name)
    record = read_record(exports / name, fs if name in WITHOUT_RATE else None)
    assert record.fs == fs
    assert record.calibrated == (name not in (*WITHOUT_RATE, "opensignals.txt"))
    assert not record.calibrated or 2 < np.ptp(record.signals[:, 0]) < 6
    expected = np.loadtxt(exports / "expected_beats.csv", delimiter=",", skiprows=1, usecols=0)
    found = detect_beats(record.signals[:, 0], fs) / fs
    assert abs(len(found) - len(expected)) <= 1
    assert (np.abs(found[:, None] - expected).min(axis=0) > 0.15).sum() <= 1
