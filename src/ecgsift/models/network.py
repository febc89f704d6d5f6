"""A waveform network as part of a model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.models.predictor import Arrays
from ecgsift.onnx_runtime import run_graph

# Plain arithmetic. Whatever loops, holds a graph of its own or comes from another library is left out.
OPERATORS = frozenset(
    {"Add", "BatchNormalization", "Concat", "Conv", "ConvTranspose", "Identity", "Mul", "Relu", "Sigmoid", "Tanh"}
    | {"Softmax", "ReduceMean", "Div"}
)


@dataclass(frozen=True, eq=False)
class Network:
    """An ONNX `graph` from a waveform of (1, channels, samples) to scores of (1, `classes`, steps).

    Both may have a further axis before the last, whose length is 1 or else that of the leads.
    """

    classes: tuple[str, ...]
    graph: bytes
    kind: ClassVar[str] = "onnx"
    columns: ClassVar[tuple[str, ...]] = ()

    @property
    def arrays(self) -> Arrays:
        return {"graph": np.frombuffer(self.graph, dtype=np.uint8)}

    def scores(self, channels: Floats) -> Floats:
        """Return a row for each step of a waveform's (channels, samples), and a column for each of `classes`."""
        return run_graph(self.graph, channels)


def find_unsafe_content(graph: bytes) -> str | None:
    """Return what would make a graph do more than compute, such as read another file, if it holds any."""
    import onnx

    model = onnx.ModelProto.FromString(graph)
    if model.functions or model.graph.sparse_initializer or model.metadata_props:
        return "functions, sparse weights or settings of its own"
    for node in model.graph.node:
        if node.domain or node.op_type not in OPERATORS:
            return f"the operator {node.op_type[:80]!r}"
        plain = (
            onnx.AttributeProto.INT,
            onnx.AttributeProto.INTS,
            onnx.AttributeProto.FLOAT,
            onnx.AttributeProto.STRING,
        )
        if any(attribute.type not in plain for attribute in node.attribute):
            return "a nested graph or tensor"
    if any(weights.external_data or weights.data_location for weights in model.graph.initializer):
        return "weights in another file"
    return None
