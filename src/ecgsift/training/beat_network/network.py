"""The beat network: it reads each lead, pools them, and then looks along the beats. It needs PyTorch."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.ndimage import minimum_filter1d
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from ecgsift.arrays import Floats, Ints
from ecgsift.features.beat_inputs import CHANNELS
from ecgsift.labels import BEAT_CLASSES
from ecgsift.training.beat_network.strips import Strip
from ecgsift.training.networks import Residual, Weights, export_network, fit_network, plain, residual

_BATCH_BEATS, _LONGEST_CROP = 1536, 96
_LEAD_SHARES = (0.3, 0.55, 0.15)  # of the batches with one, two and three leads
_WIDTH = 64
_S, _SEEN_OF_A_RUN = BEAT_CLASSES.index("S"), 10
_JITTER = 0.05  # on each input, so that no patient can be learnt by heart


class _PoolLeads(nn.Module):
    """For each feature of each beat, the network chooses which lead to believe. So any number of leads will do."""

    def __init__(self) -> None:
        super().__init__()
        self.trust = nn.Conv2d(_WIDTH, _WIDTH, 1)

    def forward(self, values: Tensor) -> Tensor:
        shares = self.trust(values).softmax(dim=2)
        # A sum would be exported with its axis as a tensor, which a model file may not hold.
        return (values * shares).mean(dim=2, keepdim=True) / shares.mean(dim=2, keepdim=True)


class BeatDesign:
    channels = CHANNELS

    def build(self) -> nn.Module:
        return nn.Sequential(
            plain(CHANNELS, 96, 1),
            plain(96, _WIDTH, 1),
            *residual(_WIDTH, 1),
            _PoolLeads(),
            *residual(_WIDTH, 1, 2, 4, 8, 16, 1),
            Residual(plain(_WIDTH, _WIDTH, 1)),
            nn.Conv2d(_WIDTH, len(BEAT_CLASSES), 1),
        )


def train_beat_network(strips: Sequence[Strip], steps: int, seed: int) -> bytes:
    """Return the ONNX graph after `steps` batches."""
    return export_network(BeatDesign(), fit_beat_network(strips, steps, seed), has_leads=True)


def fit_beat_network(strips: Sequence[Strip], steps: int, seed: int) -> Weights:
    rng, ranked = np.random.default_rng(seed), sorted(strips, key=lambda strip: len(strip.truth))
    sizes = np.array([len(strip.truth) for strip in ranked])
    odds = sizes.clip(max=2 * _LONGEST_CROP) / sizes.clip(max=2 * _LONGEST_CROP).sum()
    jitter = _JITTER * rng.standard_normal(2**22, dtype=np.float32)

    def draw_batch() -> tuple[Floats, Ints]:
        """The strips of a batch are about equally long, so that each is read nearly whole and none is padded."""
        size = min(rng.choice(sizes, p=odds), _LONGEST_CROP)
        first, stop = np.searchsorted(sizes, [size, 1.5 * size if size < _LONGEST_CROP else np.inf])
        leads = 1 + rng.choice(len(_LEAD_SHARES), p=_LEAD_SHARES)
        chosen = [ranked[row] for row in rng.integers(first, stop, _BATCH_BEATS // size)]
        inputs, truth = np.empty((len(chosen), CHANNELS, leads, size), np.float32), np.empty((len(chosen), size), int)
        for row, strip in enumerate(chosen):
            crop = slice(start := rng.integers(len(strip.truth) - size + 1), start + size)
            inputs[row], truth[row] = strip.inputs[:, np.arange(leads) % strip.inputs.shape[1], crop], strip.truth[crop]
        inputs += jitter[rng.integers(len(jitter) - inputs.size) :][: inputs.size].reshape(inputs.shape)
        # Far from its ends, a run is for the decoder to tell from a sinus tachycardia.
        truth[minimum_filter1d(truth == _S, 2 * _SEEN_OF_A_RUN + 1, mode="nearest")] = -1
        return inputs, truth

    return fit_network(BeatDesign(), draw_batch, _loss, steps, seed, orthogonal=True)


def _loss(scores: Tensor, truth: Ints) -> Tensor:
    return cross_entropy(scores, torch.from_numpy(truth), ignore_index=-1, reduction="sum") / truth.size
