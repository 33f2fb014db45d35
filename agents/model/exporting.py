"""A set network as ONNX."""

from pathlib import Path
from typing import Any

import numpy as np

from agents.model.inference import LONG_SLACK, TYPICAL_QUEUE, ValueScheduler
from edge_env import FEATURES, InputError
from edge_env.reading.files import write_atomically

_OPSET, _IR_VERSION = 17, 8


def write_onnx(scheduler: object, path: Path) -> None:
    """From `rows` (any number, by the features) to `log_values`. Rows that are not `present` change nothing."""
    if not isinstance(scheduler, ValueScheduler):
        raise InputError("only the weights of ppo can be exported. Train with --algo ppo.")
    try:
        from onnx import TensorProto, helper, numpy_helper
    except ModuleNotFoundError:
        raise InputError('export needs onnx: run pip install ".[onnx]" in the project\'s folder.') from None
    nodes: list[Any] = []

    def node(kind: str, *inputs: str, name: str = "", **attributes: int) -> str:
        nodes.append(helper.make_node(kind, inputs, [name or f"{kind}_{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    def layer(name: str, source: str) -> str:
        return node("Gemm", source, f"{name}.weight", f"{name}.bias", transB=1)

    present = node("Gather", "rows", "zero", axis=1)
    features = node("Mul", node("Min", "rows", "long_slack"), "scale")
    encoded = node("Relu", layer("second", node("Relu", layer("first", features))))
    count = "typical" if scheduler.features is FEATURES else node("Max", node("ReduceSum", present, "zero"), "one")
    pooled = node("Div", node("ReduceSum", node("Mul", encoded, present), "zero"), count)
    mixed = node("Relu", node("Add", encoded, layer("feedback", node("Tanh", layer("context", pooled)))))
    parts = (node("Mul", mixed, "score"), node("Mul", features, "direct"))
    node("Add", *(node("ReduceSum", part, "columns", keepdims=0) for part in parts), name="log_values")

    numbers = {"long_slack": LONG_SLACK, "typical": TYPICAL_QUEUE, "one": 1}
    constants = scheduler.weights | {name: np.array(value, np.float32) for name, value in numbers.items()}
    constants |= {"zero": np.array([0], np.int64), "columns": np.array([1], np.int64)}
    used = {name for each in nodes for name in each.input}
    graph = helper.make_graph(
        nodes,
        "set network",
        [helper.make_tensor_value_info("rows", TensorProto.FLOAT, ["rows", len(scheduler.features)])],
        [helper.make_tensor_value_info("log_values", TensorProto.FLOAT, ["rows"])],
        [numpy_helper.from_array(values, name) for name, values in constants.items() if name in used],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)
    helper.set_model_props(model, {"features": ",".join(scheduler.features)})
    write_atomically(path, model.SerializeToString())
