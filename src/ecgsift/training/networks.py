"""Training a waveform network, and exporting it to ONNX. Only this module imports PyTorch, which is an extra."""

import io
import warnings
from collections.abc import Callable

import torch
from torch import Tensor, nn

from ecgsift.arrays import Floats
from ecgsift.preprocess.waveform import STEP

# Gives waveforms as (batch, channels, samples), and each step's class shares as (batch, classes, steps). The shares
# of a step add up to its weight, which is 0 where its class is unknown.
Batches = Callable[[], tuple[Floats, Floats]]


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.change = _convolution(width, width, 3, dilation=dilation)

    def forward(self, values: Tensor) -> Tensor:
        return values + self.change(values)


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    layer = nn.Conv1d(inputs, outputs, size, stride, dilation * (size // 2), dilation, bias=False)
    return nn.Sequential(layer, nn.BatchNorm1d(outputs), nn.ReLU())


def make_network(channels: int, classes: int, width: int, dilations: tuple[int, ...]) -> nn.Module:
    """Return a convolutional network with one answer for each `STEP` samples. `dilations` set how far it looks."""
    return nn.Sequential(
        _convolution(channels, 32, 21, stride=5),
        _convolution(32, 32, 5, stride=2),
        _Residual(32, 1),
        _convolution(32, width, 5, stride=2),
        *(_Residual(width, dilation) for dilation in dilations),
        nn.Conv1d(width, classes, 1),
    )


def fit_network(network: nn.Module, batches: Batches, steps: int, report: Callable[[int, float], None]) -> None:
    """Minimise the cross-entropy over `steps` batches. `report` gets each one's number and loss."""
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps, pct_start=0.1)
    network.train()
    for step in range(steps):
        waveforms, shares = map(torch.from_numpy, batches())
        loss = -(shares * network(waveforms).log_softmax(dim=1)).sum() / shares.sum().clamp(min=1)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        report(step, loss.item())
    network.eval()


def export_network(network: nn.Module, channels: int) -> bytes:
    """Return the ONNX graph, which takes a waveform of any length."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs a further package
        torch.onnx.export(
            network,
            (torch.zeros(1, channels, 10 * STEP),),
            buffer,  # type: ignore[arg-type, unused-ignore]
            input_names=["waveform"],
            output_names=["scores"],
            dynamic_axes={"waveform": {2: "samples"}, "scores": {2: "steps"}},
            opset_version=17,
            dynamo=False,
        )
    return buffer.getvalue()
