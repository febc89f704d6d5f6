"""The small networks that give each candidate its odds of being a beat."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Ints
from ecgsift.jit import compiled
from ecgsift.qrs.learned.candidates import Candidates
from ecgsift.qrs.learned.context import describe_context
from ecgsift.qrs.learned.trace import Trace

WEIGHTS = Path(__file__).with_name("weights.npz")
DOUBTS = (5.0, 3.5)  # the second and third judges see the candidates whose log odds are this near to 0

_CLEAR = 1.0  # in log odds
_BATCH = 1024  # rows, whose hidden layers stay in the processor's cache
_TILE = 128  # rows, which BLAS multiplies without first copying them or waking its threads


class Judge(NamedTuple):
    """A perceptron with rectified hidden layers. Each layer is its weight matrix with the bias as a last row."""

    layers: tuple[Floats, ...]

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each row's log odds, and its last hidden layer."""
        *first_layers, last_layer, output = self.layers
        last_hidden = np.empty((len(values), last_layer.shape[1]), dtype=np.float32)
        for start in range(0, len(values), _BATCH):
            rows = values[start : start + _BATCH]
            for layer in first_layers:
                rows = _apply(layer, rows, np.empty((len(rows), layer.shape[1]), dtype=np.float32))
            _apply(last_layer, rows, last_hidden[start : start + _BATCH])
        return last_hidden @ output[:-1, 0] + output[-1, 0], last_hidden


def judge_candidates(trace: Trace, candidates: Candidates, judges: Sequence[Judge]) -> Floats:
    """Return each candidate's log odds. The first judge sees all of them alone, the others the doubtful in context."""
    odds, looks = judges[0](candidates.features)
    # A few beats in a silence have no context worth asking, so a clear first verdict stands.
    odds[candidates.is_alone & (odds > _CLEAR)] += DOUBTS[0]
    for judge, doubt in zip(judges[1:], DOUBTS, strict=False):
        rows, features = describe_doubtful(trace, candidates, odds, looks, doubt)
        if len(rows):
            odds[rows] = judge(features)[0]
    return odds


def describe_doubtful(
    trace: Trace, candidates: Candidates, odds: Floats, looks: Floats, doubt: float
) -> tuple[Ints, Floats]:
    """Return the doubtful candidates, and a later judge's input for them. `looks` is the first judge's hidden layer."""
    rows = np.flatnonzero(np.abs(odds) < doubt)
    if not len(rows):
        return rows, looks[rows]
    return rows, np.hstack([looks[rows], describe_context(trace, candidates, odds, rows)])


def _apply(layer: Floats, rows: Floats, out: Floats) -> Floats:
    """Write and return what a hidden layer makes of the rows."""
    weights, bias = layer[:-1], layer[-1]
    tiled = len(rows) // _TILE * _TILE
    np.matmul(rows[:tiled].reshape(-1, _TILE, len(weights)), weights, out=out[:tiled].reshape(-1, _TILE, len(bias)))
    np.matmul(rows[tiled:], weights, out=out[tiled:])
    _rectify(out, bias)
    return out


@compiled
def _rectify(values: Floats, bias: Floats) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            values[i, j] = max(values[i, j] + bias[j], np.float32(0))


@cache
def load_judges(path: Path = WEIGHTS) -> tuple[Judge, ...]:
    """Read the judges from a file whose arrays are named ``<judge>_<layer>``."""
    layers: dict[str, list[Floats]] = {}
    with np.load(path) as file:
        for name in sorted(file):
            layers.setdefault(name.partition("_")[0], []).append(file[name].astype(np.float32))
    return tuple(Judge(tuple(judge)) for judge in layers.values())
