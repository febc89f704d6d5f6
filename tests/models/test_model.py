from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ecgsift import Config
from ecgsift.models.model import Model


def saying(labels):
    """A part that is sure of these labels."""
    return SimpleNamespace(probabilities=lambda _, classes: (np.array(labels)[:, None] == np.array(classes)) * 1.0)


@pytest.mark.parametrize(
    ("conduction", "af", "beats", "window", "final_beats"),
    [
        ("narrow", "no", "NNNNF", "normal", "NNNNF"),
        ("narrow", "no", "NNNSV", "PVC", "NNNSV"),
        ("narrow", "no", "NNSSV", "APB", "NNSSV"),
        ("narrow", "AF", "NNSSN", "normal", "NNNNN"),
        ("LBBB", "no", "NNNVV", "LBBB", "NNNVV"),
        ("RBBB", "no", "NNSSS", "APB", "NNSSS"),
        ("paced", "no", "NNNSV", "paced", "QQQQV"),
    ],
)
def test_two_stage_windows_follow_from_conduction_and_beats(conduction, af, beats, window, final_beats):
    parts = {
        "width": saying([conduction]),
        "block": saying([conduction]),
        "af": saying([af]),
        "beats": saying(list(beats)),
    }
    found = Model(Config(), parts).predict(
        pd.DataFrame(index=[0]), pd.DataFrame(index=range(5)), np.zeros(5, dtype=int)
    )
    assert (found.windows.tolist(), "".join(found.beats)) == ([window], final_beats)
