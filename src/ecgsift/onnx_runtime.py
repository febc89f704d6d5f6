"""The one way this package runs a waveform network."""

import os
from functools import lru_cache
from typing import Any

import numpy as np

from ecgsift.arrays import Floats


def run_graph(graph: bytes, channels: Floats) -> Floats:
    """Run an ONNX graph on an array of (channels, samples), and return its scores as (steps, classes)."""
    return run_strips(graph, channels[None])[0]


def run_strips(graph: bytes, strips: Floats) -> Floats:
    """Run an ONNX graph on an array of (strips, channels, samples), and return (strips, steps, classes)."""
    session = _open_session(graph)
    waveform, strips = session.get_inputs()[0], strips.astype(np.float32, copy=False)
    # Ours take each waveform as a picture one pixel high, for which ONNX Runtime has faster convolutions.
    (scores,) = session.run(None, {waveform.name: strips[:, :, None] if len(waveform.shape) > strips.ndim else strips})
    return scores.reshape(*scores.shape[:2], -1).transpose(0, 2, 1)


@lru_cache(maxsize=8)
def _open_session(graph: bytes) -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # read on import; without it, usage reports are sent
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # the cores are shared out by `Workers`
    options.enable_cpu_mem_arena = False  # or each network would keep the memory of its largest run
    options.log_severity_level = 4  # its errors reach us as exceptions
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
