"""Bursts of movement and other noise, found by a small network. `scripts/train_artefacts.py` rebuilds it."""

from functools import cache
from pathlib import Path

from scipy.ndimage import binary_dilation, binary_propagation
from scipy.special import softmax

from ecgsift.arrays import Bools, Floats
from ecgsift.onnx_runtime import run_graph

GRAPH = Path(__file__).with_name("artefacts.onnx")
# A burst needs one step with the first chance, and lasts for as long as its steps have the second.
CERTAIN, LIKELY = 0.5, 0.2


def find_artefacts(waveform: Floats) -> Bools:
    """Tell in which steps of a `compress`ed lead the noise could pass for beats, or hide them."""
    chances = softmax(run_graph(_load_graph(), waveform[None]), axis=1)[:, 1]
    in_burst = binary_propagation(chances >= CERTAIN, mask=chances >= LIKELY)
    return binary_dilation(in_burst)  # a beat at the edge is distorted too


@cache
def _load_graph() -> bytes:
    return GRAPH.read_bytes()
