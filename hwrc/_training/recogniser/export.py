"""A network as an ONNX file, in float32 or int8."""

import io
import logging
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import nn

from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._model.canvas import blank_inputs, find_canvas
from hwrc._model.spec import ModelSpec
from hwrc._model.tensor_files import with_onnx_checksum
from hwrc.nn._weights import load_model

_CALIBRATION_SAMPLES = 64  # So many are taken from each set.


def export(model: Path, calibration: Sequence[Sequence[Sample]]) -> bytes:
    spec, network = load_model(model)
    inputs = []
    for samples in calibration:
        for sample in samples[:: max(1, len(samples) // _CALIBRATION_SAMPLES)]:
            picture = open_document(sample.image).page(sample.page)
            if canvas := find_canvas(*sample.locate(picture), spec.front_end):
                inputs.append(canvas.inputs)
    if calibration and not inputs:
        raise ValueError("the images to calibrate on are all blank")
    return to_onnx(spec, network, inputs)


def to_onnx(spec: ModelSpec, network: nn.Module, calibration: Sequence[np.ndarray] = ()) -> bytes:
    """The model takes one line of any width. With example inputs to calibrate on, it is int8."""
    example = blank_inputs(spec.front_end)
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About batches of LSTM states, and the exporter's age.
        torch.onnx.export(
            network.cpu().eval(),
            (torch.from_numpy(example),),
            file,  # type: ignore[arg-type]
            input_names=["input"],
            output_names=["logits"],
            dynamic_axes={"input": {3: "columns"}, "logits": {1: "frames"}},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    if calibration:
        model = _quantised(model, calibration)
    onnx.helper.set_model_props(model, spec.to_metadata())
    return with_onnx_checksum(model.SerializeToString())


def _quantised(model: onnx.ModelProto, calibration: Sequence[np.ndarray]) -> onnx.ModelProto:
    """uint8 activations and 7-bit weights.

    Processors without VNNI add each two products in 16 bits, which full 8-bit weights overflow.
    With 7 bits nothing saturates, so every processor computes the same integers.
    """
    from onnxruntime import quantization

    class Examples(quantization.CalibrationDataReader):  # type: ignore[misc]
        feeds = ({"input": example} for example in calibration)

        def get_next(self) -> dict[str, np.ndarray] | None:
            return next(self.feeds, None)

    options = {
        "per_channel": True,
        "reduce_range": True,
        "weight_type": quantization.QuantType.QInt8,
    }
    # The first convolution stays in float32: the DC plane's range would swamp the others'.
    first = next(node.name for node in model.graph.node if node.op_type == "Conv")
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.onnx")
            onnx.save(model, path)
            quantization.quantize_static(
                path,
                path,
                Examples(),
                quant_format=quantization.QuantFormat.QOperator,
                op_types_to_quantize=["Conv", "Relu", "MaxPool", "Add"],
                nodes_to_exclude=[first, *_after_convolutions(model)],
                activation_type=quantization.QuantType.QUInt8,
                extra_options={"CalibMovingAverage": True, "CalibMovingAverageConstant": 0.02},
                **options,
            )
            quantization.quantize_dynamic(
                path, path, op_types_to_quantize=["LSTM", "MatMul"], **options
            )
            return onnx.load(path)
    finally:
        logging.disable(logging.NOTSET)


def _after_convolutions(model: onnx.ModelProto) -> list[str]:
    nodes = list(model.graph.node)
    first_lstm = next(i for i, node in enumerate(nodes) if node.op_type == "LSTM")
    first_convolution = next(i for i, node in enumerate(nodes) if node.op_type == "Conv")
    return [node.name for node in nodes[:first_convolution] + nodes[first_lstm:]]
