"""The chance that each sample lies in a P wave, a QRS complex or a T wave. `scripts/train_waves.py` rebuilds it.

It is a small U-Net, after Moskalenko, Zolotykh and Osipov, "Deep learning for ECG segmentation" (2020). Unlike theirs,
it reads one lead of either polarity, and answers for each wave apart, so that a P wave may lie on a T wave.
"""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from ecgsift.arrays import Floats
from ecgsift.onnx_runtime import run_strips
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.preprocess.waveform import beat_height

GRAPH = Path(__file__).with_name("network.onnx")
WAVES = ("P", "QRS", "T")
P, QRS, T = range(len(WAVES))
RATE_HZ = 200
SAMPLES_PER_STEP = 4  # the network's last layer answers for this many at once
BLOCK = 16  # its coarsest step, of which a strip's length must be a multiple
REACH_S = 1.6  # how far it looks either way
_HIGHPASS_HZ = 0.5
LOWPASS_HZ = 40.0  # under the mains
_LINEAR_SHARE = 0.1  # of the beats' height. What is larger is compressed, so that P waves are not lost beside the QRS
_PIECE = 256 * BLOCK  # longer strips no longer fit the processor's cache


def prepare_signal(signal: Floats, fs: float) -> Floats:
    """Filter a lead without gaps, resample it to `RATE_HZ`, and put it in units of its own beats."""
    filtered = butterworth(signal - signal[0], fs, _HIGHPASS_HZ, 2, "highpass")
    filtered = butterworth(resample(filtered, fs, RATE_HZ), RATE_HZ, LOWPASS_HZ, 4, "lowpass")
    return (filtered / beat_height(filtered, RATE_HZ)).astype(np.float32)


def as_input(strips: Floats) -> Floats:
    """Return prepared rows as the network's (strips, channels, samples)."""
    return np.arcsinh(strips[:, None] / _LINEAR_SHARE).astype(np.float32)


def _score_strips(strips: Floats, graph: bytes | None = None) -> Floats:
    """Return the log odds of each of `WAVES` as (strips, samples, waves), for prepared rows of whole `BLOCK`s.

    `graph` is another network than the included one.
    """
    graph, together = graph or _load_graph(), max(1, _PIECE // strips.shape[1])
    scores = [run_strips(graph, as_input(strips[i : i + together])) for i in range(0, len(strips), together)]
    return np.concatenate(scores).reshape(*strips.shape, len(WAVES))


def find_chances(prepared: Floats, graph: bytes | None = None) -> Floats:
    """Return a row for each sample of a prepared lead, with the chance of each of `WAVES`. Polarity has no effect."""
    padded, reach = np.pad(prepared, (0, -len(prepared) % BLOCK), mode="edge"), round(REACH_S * RATE_HZ)
    pieces = []
    for start in range(0, len(padded), _PIECE):
        first = max(0, start - reach)
        piece = padded[None, first : start + _PIECE + reach]
        both_ways_up = (_score_strips(piece, graph) + _score_strips(-piece, graph)) / 2
        pieces.append(both_ways_up[0, start - first :][:_PIECE])
    return expit(np.concatenate(pieces)[: len(prepared)])


def find_strip_chances(strips: Floats) -> Floats:
    """Return the chances as (strips, samples, waves) of prepared rows, in half the time: each is read one way up."""
    return expit(_score_strips(strips * np.sign((strips * strips**2).sum(axis=1, keepdims=True))))


@cache
def _load_graph() -> bytes:
    return GRAPH.read_bytes()
