"""The optimiser of a network's inner convolutions. It needs PyTorch."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.9
# Newton and Schulz's iteration with the coefficients of Jordan et al. brings every singular value near 1.
_COEFFICIENTS, _ITERATIONS = (3.4445, -4.775, 2.0315), 4


class Muon(torch.optim.Optimizer):
    """Momentum whose update of each layer is made orthogonal (Jordan et al. 2024).

    The rhythm network learns several times as fast with it as with Adam. PyTorch's own takes no convolutions.
    """

    def __init__(self, weights: Iterable[Tensor], rate: float, decay: float) -> None:
        by_shape = defaultdict(list)
        for layer in weights:
            by_shape[layer.shape].append(layer)
        super().__init__([{"params": layers} for layers in by_shape.values()], {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override, unused-ignore]
        for group in self.param_groups:
            layers, (a, b, c) = group["params"], _COEFFICIENTS
            gradients = torch.stack([layer.grad.reshape(len(layer), -1) for layer in layers])
            momentum = self.state[layers[0]].setdefault("momentum", torch.zeros_like(gradients))
            updates = gradients.lerp(momentum.lerp_(gradients, 1 - _MOMENTUM), _MOMENTUM)
            updates /= updates.norm(dim=(1, 2), keepdim=True) + 1e-7
            for _ in range(_ITERATIONS):
                square = updates @ updates.mT
                updates = torch.baddbmm(
                    updates, torch.baddbmm(square, square, square, beta=b, alpha=c), updates, beta=a
                )
            for layer, update in zip(layers, updates, strict=True):
                layer.mul_(1 - group["lr"] * group["decay"]).add_(update.reshape(layer.shape), alpha=-group["lr"])
