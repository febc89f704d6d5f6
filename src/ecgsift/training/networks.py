"""Training a waveform network, and exporting it to ONNX. This needs PyTorch, which is an extra."""

import io
import logging
import warnings
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, OneCycleLR

from ecgsift.arrays import Floats
from ecgsift.preprocess.waveform import RATE_HZ
from ecgsift.training.muon import Muon

Truth = TypeVar("Truth")
Weights = dict[str, np.ndarray]
_ADAM_RATE, _MUON_RATE = 5e-3, 0.016
_TUNING_SHARE = 0.25  # of those rates


class Design(Protocol):
    """A kind of network."""

    @property
    def channels(self) -> int: ...

    def build(self) -> nn.Module: ...


class Residual(nn.Module):
    def __init__(self, change: nn.Module) -> None:
        super().__init__()
        self.change = change

    def forward(self, values: Tensor) -> Tensor:
        return values + self.change(values)


# Each waveform is a picture one pixel high: on a CPU, both PyTorch and ONNX Runtime are faster with those.
def convolve(inputs: int, outputs: int, size: int, stride: int = 1, dilation: int = 1, bias: bool = False) -> nn.Module:
    return nn.Conv2d(inputs, outputs, (1, size), (1, stride), (0, dilation * (size // 2)), (1, dilation), bias=bias)


def plain(inputs: int, outputs: int, size: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    convolution = convolve(inputs, outputs, size, stride, dilation)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def residual(width: int, *dilations: int) -> list[nn.Module]:
    return [Residual(plain(width, width, 3, dilation=dilation)) for dilation in dilations]


def double_rate(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(convolve(inputs, outputs, 1), nn.Upsample(scale_factor=(1, 2)))


class Shape(NamedTuple):
    """A network with one answer for each `STEP` samples.

    It has input `channels` and `outputs`, a width at 10 and one at 5 steps a second, and looks as far as `dilations`.
    """

    channels: int
    outputs: int
    fine_width: int
    width: int
    dilations: tuple[int, ...]

    def build(self) -> nn.Module:
        return nn.Sequential(
            plain(self.channels, 32, 21, stride=5),
            plain(32, self.fine_width, 5, stride=2),
            *residual(self.fine_width, 1),
            plain(self.fine_width, self.width, 5, stride=2),
            *residual(self.width, *self.dilations),
            convolve(self.width, self.outputs, 1, bias=True),
        )


def _log_progress(step: int, loss: float) -> None:
    if step % 500 == 0:
        logging.getLogger(__name__).info("Batch %d has a loss of %.3f.", step, loss)


def fit_network(
    design: Design,
    draw_batch: Callable[[], tuple[Floats, Truth]],
    loss: Callable[[Tensor, Truth], Tensor],
    steps: int,
    seed: int = 0,
    report: Callable[[int, float], None] = _log_progress,
    start: Weights | None = None,
    orthogonal: bool = False,
) -> Weights:
    """Fit a network, and return its weights.

    Parameters
    ----------
    draw_batch
        Gives waveforms as (strips, channels, samples) or (strips, channels, leads, samples), and their truth.
    loss
        Of the scores, as (strips, outputs, steps), and that truth.
    steps
        The number of batches.
    report
        Gets each batch's number and loss.
    start
        The weights of an earlier fit, to tune.
    orthogonal
        Whether all convolutions but the last learn with `Muon`.
    """
    torch.manual_seed(seed)
    network = _build(design, start).to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
    schedules = _plan_optimisers(network, steps, orthogonal, _TUNING_SHARE if start else 1)
    # Half precision doubles the speed where the processor has it, and is far slower where it has not.
    has_half = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    for step in range(steps):
        waveforms, truth = draw_batch()
        images = torch.from_numpy(waveforms if waveforms.ndim == 4 else waveforms[:, :, None])
        with torch.autocast("cpu", enabled=has_half):
            scores = network(images.contiguous(memory_format=torch.channels_last))
        error = loss(scores[:, :, 0].float(), truth)
        network.zero_grad()
        error.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for schedule in schedules:
            schedule.optimizer.step()
            schedule.step()
        report(step, error.item())
    return {name: values.contiguous().numpy() for name, values in network.state_dict().items()}


def _plan_optimisers(network: nn.Module, steps: int, orthogonal: bool, share: float) -> list[LRScheduler]:
    weights = list(network.parameters())
    inner = [layer for layer in weights if layer.ndim == 4][:-1] if orthogonal else []
    others = [layer for layer in weights if not any(layer is each for each in inner)]
    adam = torch.optim.AdamW(others, share * _ADAM_RATE, weight_decay=0.05, fused=True)
    if not orthogonal:
        return [OneCycleLR(adam, share * _ADAM_RATE, total_steps=steps, pct_start=0.1)]

    def rise_and_fall(step: int) -> float:
        return min((step + 1) / (0.02 * steps), 1, (1 - step / steps) / 0.8)

    return [LambdaLR(each, rise_and_fall) for each in (adam, Muon(inner, share * _MUON_RATE, decay=0.04))]


def _build(design: Design, weights: Weights | None) -> nn.Module:
    network = design.build()
    if weights:
        network.load_state_dict({name: torch.from_numpy(values) for name, values in weights.items()})
    return network


def export_network(design: Design, weights: Weights, has_leads: bool = False) -> bytes:
    """Return a network's ONNX graph, which takes any number of waveforms of any length."""
    buffer, axes = io.BytesIO(), {0: "strips", 3: "samples"} | ({2: "leads"} if has_leads else {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs a further package
        torch.onnx.export(
            _build(design, weights).eval(),
            (torch.zeros(1, design.channels, 1, 16 * RATE_HZ),),
            buffer,  # type: ignore[arg-type, unused-ignore]
            input_names=["waveform"],
            output_names=["scores"],
            dynamic_axes={"waveform": axes, "scores": {0: "strips", 3: "steps"}},
            opset_version=17,
            dynamo=False,
        )
    return buffer.getvalue()
