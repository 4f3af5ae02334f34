"""Chooses the pipelines, and makes the models that they need."""

import importlib.util
from pathlib import Path

from hwrc._images.pictures import Picture
from hwrc._jobs.bench.pipelines import Image, Pipeline, lines_of, resized
from hwrc._model.canvas import find_canvas
from hwrc._model.locations import model_path
from hwrc._model.spec import ModelSpec
from hwrc._segmentation.regions import whole
from hwrc._training.recipe import PRESETS

FULL = "2 decompressed"
SCALED = "3 scaled decode"
NVJPEG = "2 nvJPEG"
OURS = "4 coefficients"
RIVALS = {FULL: "decompressing", SCALED: "libjpeg-turbo's scaled decode", NVJPEG: "nvJPEG"}
_PAPER_CLASSES = 80


def our_pipelines(model: Path | None, device: str) -> list[Pipeline]:
    has_nvjpeg = device != "cpu" and importlib.util.find_spec("torchvision") is not None
    return [
        *([Pipeline(NVJPEG, "nvjpeg", model, device=device)] if has_nvjpeg else []),
        Pipeline(FULL, "full", model, device=device),
        Pipeline(SCALED, "scaled", model, device=device),
        Pipeline(OURS, "coefficients", model, device=device),
    ]


def torch_pipelines(
    model: Path | None, device: str, example: Image, folder: Path
) -> list[Pipeline]:
    """The paper's network on each runtime, and ours on the slower ones."""
    import torch

    from hwrc._training.recogniser.export import to_onnx
    from hwrc.nn._weights import build_network, load_model, save_model

    torch.set_num_threads(1)
    preset = PRESETS["hwrcnet-pixels"]
    alphabet = tuple(map(chr, range(33, 32 + _PAPER_CLASSES)))
    spec = ModelSpec(alphabet, preset.front_end, preset.architecture)
    network = build_network(spec)
    save_model(folder / "paper.safetensors", spec, network)
    name = "1 paper's"
    pipelines = [Pipeline(f"{name}, torch", "full", folder / "paper.safetensors", True, device)]
    if device != "cpu":
        return pipelines

    picture = Picture.from_jpeg(example.data)
    for precision, inputs in (("float32", []), ("int8", [resized(picture, whole(picture))])):
        path = folder / f"paper-{precision}.onnx"
        path.write_bytes(to_onnx(spec, network, inputs))
        pipelines.append(Pipeline(f"{name}, ONNX {precision}", "full", path, True))
    if (weights := model_path(model)).suffix != ".safetensors":
        return pipelines

    spec, network = load_model(weights)
    pipelines.append(Pipeline(f"{OURS}, torch", "coefficients", weights, on_torch=True))
    picture, regions = lines_of(picture, example.level)
    canvases = (find_canvas(picture, region, spec.front_end) for region in regions)
    for precision, inputs in (("float32", []), ("int8", [c.inputs for c in canvases if c])):
        path = folder / f"ours-{precision}.onnx"
        path.write_bytes(to_onnx(spec, network, inputs))
        pipelines.append(Pipeline(f"{OURS}, ONNX {precision}", "coefficients", path))
    return pipelines
