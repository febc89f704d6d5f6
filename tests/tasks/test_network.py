"""A model file that holds a network."""

from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from ecgsift import Config, Record, score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.errors import InputError
from ecgsift.models.model import Model
from ecgsift.models.network import Network
from ecgsift.models.storage import load_model, save_model
from ecgsift.preprocess.waveform import STEP
from ecgsift.tasks import TASKS
from ecgsift.tasks.task import Task


class SignTask(Task):
    name = "sign"
    unit = "span"
    classes = ("up", "down")


@pytest.fixture(autouse=True)
def sign_task(monkeypatch):
    monkeypatch.setitem(TASKS, "sign", SignTask())


def graph():
    """A network that says whether each step's cubed samples add up to more than 0."""
    weights = numpy_helper.from_array(np.float32([[[1] * STEP], [[-1] * STEP]]), "weights")
    nodes = [
        helper.make_node("Mul", ["waveform", "waveform"], ["squared"]),
        helper.make_node("Mul", ["squared", "waveform"], ["cubed"]),
        helper.make_node("Conv", ["cubed", "weights"], ["scores"], strides=[STEP]),
    ]
    ends = [[helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None)] for name in ("waveform", "scores")]
    body = helper.make_graph(nodes, "sign", *ends, [weights])
    return helper.make_model(body, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])


def save(network, path):
    save_model(Model(Config(), {"sign": Network(SignTask.classes, network.SerializeToString())}), path)


@pytest.mark.parametrize("path", ["model.skops", "model.npz"])
def test_a_network_is_stored_and_writes_its_track_from_the_first_sample_to_the_last(path):
    save(graph(), path)
    signal = simulate_ecg("normal", 43.3).record.signals[:, 0]
    signal[20 * 360 :] *= -1
    result = score(Record(signal, 360, "II"), path)
    spans = result.timeline.tracks["sign"].spans
    assert (spans[0, 0], spans[-1, 1]) == (0, pytest.approx(43.3)) and np.array_equal(spans[1:, 0], spans[:-1, 1])
    on_peaks = result.timeline.tracks["sign"].over(np.column_stack([result.beats["time_s"]] * 2))
    assert np.mean((on_peaks.labels == "up") == (result.beats["time_s"] < 20)) > 0.9
    assert {"sign", "sign_confidence"} <= set(result.windows) and "beats" in result.summary["included_tasks"]


def in_another_file(network):
    weights = network.graph.initializer[0]
    Path("other.bin").write_bytes(weights.raw_data)
    onnx.external_data_helper.set_external_data(weights, "other.bin")
    weights.ClearField("raw_data")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (in_another_file, "weights in another file"),
        (lambda network: setattr(network.graph.node[0], "op_type", "Loop"), "the operator 'Loop'"),
        (lambda network: setattr(network.graph.node[0], "domain", "com.example"), "the operator 'Mul'"),
        (lambda network: network.graph.node[0].attribute.append(helper.make_attribute("g", graph().graph)), "nested"),
        (lambda network: network.functions.add(), "functions"),
        (lambda network: network.graph.ClearField("initializer"), "damaged"),
    ],
)
def test_a_network_that_does_more_than_compute_is_refused(change, cause):
    network = graph()
    change(network)
    save(network, "model.npz")
    with pytest.raises(InputError, match=rf"model\.npz: this is not an ecgsift model.*{cause}"):
        load_model("model.npz")
