import numpy as np
import pytest

from ecgsift.flags import flag_windows


def flags(labels="NNNNNN", rr=(1,) * 6, heart_rate=(70, 70), af=(False, False)):
    window = np.array([0, 0, 0, 1, 1, 1])
    return flag_windows(np.array(af), np.array(heart_rate), np.array(list(labels)), np.array(rr, dtype=float), window)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({"heart_rate": (60, 100)}, ["", ""]),
        ({"heart_rate": (59.9, 100.1)}, ["bradycardia", "tachycardia"]),
        ({"heart_rate": (np.nan, 120), "af": (False, True)}, ["", "possible_af;tachycardia"]),
        ({"rr": (1, 1.99, 1, 2, 1, 1)}, ["", "pause"]),
        ({"labels": "VVNVVN"}, ["", ""]),
        ({"labels": "VVVNNN"}, ["ventricular_run", ""]),
        ({"labels": "NNVVVN"}, ["ventricular_run", "ventricular_run"]),
        ({"labels": "VVVVNN", "rr": (1, 1, np.nan, 1, 1, 1)}, ["", ""]),
    ],
)
def test_flags(case, expected):
    assert flags(**case) == expected
