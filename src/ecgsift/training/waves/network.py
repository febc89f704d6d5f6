"""The wave network's layers and its loss. This needs PyTorch."""

import torch
from torch import Tensor, nn

from ecgsift.arrays import Floats
from ecgsift.training.networks import Residual, convolve, double_rate, export_network, fit_network, plain, residual
from ecgsift.training.waves.batches import Batches
from ecgsift.waves.network import SAMPLES_PER_STEP, WAVES

_WEIGHTS = (4.0, 7.0, 3.0)  # of `WAVES`: a millisecond matters most in the QRS


class UNet:
    """Layers at 50 steps a second, with a detour through 25, which has one through 12.5."""

    channels = 1

    def build(self) -> nn.Module:
        def detour(outer: int, inner: int, *within: nn.Module) -> nn.Module:
            halve_rate = plain(outer, inner, 3, stride=2)
            return Residual(nn.Sequential(halve_rate, *within, double_rate(inner, outer)))

        coarse = detour(48, 64, *residual(64, 1, 2, 4, 8))
        return nn.Sequential(
            plain(self.channels, 16, 11, stride=2),
            plain(16, 32, 5, stride=2),
            *residual(32, 1),
            detour(32, 48, *residual(48, 1), coarse, *residual(48, 1, 2)),
            *residual(32, 1, 2),
            convolve(32, SAMPLES_PER_STEP * len(WAVES), 3, bias=True),
        )


def train_wave_network(batches: Batches, steps: int, seed: int) -> bytes:
    """Return the ONNX graph after `steps` batches."""
    return export_network(UNet(), fit_network(UNet(), batches.draw, _loss, steps, seed, orthogonal=True))


def _loss(scores: Tensor, truth: Floats) -> Tensor:
    """The cross-entropy of each wave at each sample where it is known."""
    by_sample = scores.transpose(1, 2).reshape(len(truth), -1, len(WAVES))
    target = torch.from_numpy(truth).transpose(1, 2)
    weights = ~target.isnan() * torch.tensor(_WEIGHTS)
    return nn.functional.binary_cross_entropy_with_logits(by_sample, target.nan_to_num(), weights)
