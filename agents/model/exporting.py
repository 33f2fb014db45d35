"""Writes a trained set network as ONNX, so that it can be served outside Python."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.model.inference import LONG_SLACK, TYPICAL_QUEUE, ValueScheduler
from edge_env import FEATURES, InputError
from edge_env.checks.errors import missing_extra
from edge_env.reading.files import write_atomically

_OPSET = 17
"""The version of ONNX's operators. Left to itself, onnx takes its newest, which many runtimes cannot read."""
_IR_VERSION = 8
"""The version of the file format that goes with those operators."""
_INPUT = "rows"
_OUTPUT = "log_values"
_CONSTANTS = {
    "long_slack": np.array(LONG_SLACK, np.float32),
    "typical_queue": np.array(TYPICAL_QUEUE, np.float32),
    "one": np.array(1, np.float32),
    "present_column": np.array([FEATURES.index("present")], np.int64),
    "over_rows": np.array([0], np.int64),
    "over_columns": np.array([1], np.int64),
}
"""What the graph reads besides its input and the weights."""


class _Node(NamedTuple):
    """One operation of an ONNX graph. Tensors go by their names."""

    operator: str
    inputs: tuple[str, ...]
    output: str
    attributes: dict[str, int]


def write_onnx(scheduler: object, path: Path) -> None:
    """Write a scheduler's network as an ONNX model.

    The model's input `rows` has any number of rows and a column for each feature. Its output `log_values` has a
    number for each row. Rows that are not `present` change nothing for the others.

    Args:
        scheduler: What `agents.load` gave for the weights of `ppo`. Any other is refused.
        path: The file to write.
    """
    if not isinstance(scheduler, ValueScheduler):
        raise InputError("only the weights of ppo can be exported. Train with --algo ppo.")
    try:
        from onnx import TensorProto, helper, numpy_helper
    except ModuleNotFoundError:
        raise missing_extra("export needs onnx", "onnx") from None

    nodes = _forward_pass(takes_the_mean=scheduler.features is not FEATURES)
    used = {name for node in nodes for name in node.inputs}
    constants = scheduler.weights | _CONSTANTS
    graph = helper.make_graph(
        nodes=[helper.make_node(node.operator, node.inputs, [node.output], **node.attributes) for node in nodes],
        name="set network",
        inputs=[helper.make_tensor_value_info(_INPUT, TensorProto.FLOAT, ["rows", len(scheduler.features)])],
        outputs=[helper.make_tensor_value_info(_OUTPUT, TensorProto.FLOAT, ["rows"])],
        initializer=[numpy_helper.from_array(values, name) for name, values in constants.items() if name in used],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)
    helper.set_model_props(model, {"features": ",".join(scheduler.features)})
    write_atomically(path, model.SerializeToString())


def _forward_pass(takes_the_mean: bool) -> list[_Node]:
    """List the operations of `SetNetwork.forward`, for one queue that may have padding."""
    nodes: list[_Node] = []

    def apply(operator: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        output = output or f"{operator}_{len(nodes)}"
        nodes.append(_Node(operator, inputs, output, attributes))
        return output

    def linear(layer: str, source: str) -> str:
        return apply("Gemm", source, f"{layer}.weight", f"{layer}.bias", transB=1)

    def dot(source: str, vector: str) -> str:
        return apply("ReduceSum", apply("Mul", source, vector), "over_columns", keepdims=0)

    features = apply("Mul", apply("Min", _INPUT, "long_slack"), "scale")
    hidden = apply("Relu", linear("first", features))
    encoded = apply("Relu", linear("second", hidden))

    present = apply("Gather", _INPUT, "present_column", axis=1)
    total = apply("ReduceSum", apply("Mul", encoded, present), "over_rows")
    if takes_the_mean:
        length = apply("Max", apply("ReduceSum", present, "over_rows"), "one")
    else:
        length = "typical_queue"
    context = apply("Tanh", linear("context", apply("Div", total, length)))

    state = apply("Relu", apply("Add", encoded, linear("feedback", context)))
    apply("Add", dot(state, "score"), dot(features, "direct"), output=_OUTPUT)
    return nodes
