"""The pipelines that are compared. Each takes a JPEG file's bytes to text."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hwrc import _core
from hwrc._ctc.decoder import Decoder
from hwrc._images.pictures import PAGE_STEP, Picture
from hwrc._layout.canvas import HEIGHT, expected_step, find_canvas
from hwrc._layout.regions import Level, page_lines, whole
from hwrc._reading.engine import model_path, open_engine, torch_engine
from hwrc._reading.reader import Reader, is_speck

STAGES = ("entropy decoding", "inverse DCT", "layout", "resize", "network", "CTC decoding")
Route = Literal["full", "scaled", "coefficients"]


@dataclass(frozen=True)
class Image:
    data: bytes
    level: Level
    truth: str | None


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.restart()

    def restart(self) -> None:
        self._last = time.perf_counter()

    def lap(self, stage: str) -> float:
        before = self._last
        self.restart()
        self.seconds[stage] += self._last - before
        return self._last - before


@dataclass(frozen=True)
class Pipeline:
    """A description that can go to another process. `start` makes it ready to run."""

    name: str
    route: Route
    model: Path | None
    papers: bool = False  # The paper's network, with untrained weights.
    device: str = "cpu"
    on_torch: bool = False

    def start(self) -> Callable[[Image, Stopwatch], str]:
        read = _papers_reader(self) if self.papers else _our_reader(self)

        def run(image: Image, watch: Stopwatch) -> str:
            picture = _open(image, self.route, watch)
            regions = page_lines(picture, "page") if image.level == "page" else [whole(picture)]
            watch.lap("layout")
            return read(picture, regions, image.level, watch)

        return run


def _open(image: Image, route: Route, watch: Stopwatch) -> Picture:
    header = Picture.from_jpeg(image.data)
    step = (
        min(PAGE_STEP, header.width / 700)
        if image.level == "page"
        else expected_step(header.height)
    )
    if route == "coefficients":
        watch.restart()
        picture = Picture.from_jpeg(image.data)
        picture.source(step)
        watch.lap("entropy decoding")
        return picture

    # libjpeg-turbo has one call for both stages. At 1/8 scale there is next to no inverse DCT.
    watch.restart()
    _decompress(image.data, 8)
    entropy = watch.lap("entropy decoding")
    factor = 1 if route == "full" else max(f for f in (1, 2, 4, 8) if f <= max(1, step / 0.75))
    pixels = _decompress(image.data, factor)
    watch.lap("inverse DCT")
    watch.seconds["inverse DCT"] -= entropy
    return Picture(pixels, header.orientation)


def _decompress(data: bytes, factor: int) -> Any:
    """libjpeg-turbo at its fastest: luma only, and its fast inverse DCT."""
    import simplejpeg

    height, width, *_ = simplejpeg.decode_jpeg_header(data)
    sizes = {"min_height": -(-height // factor), "min_width": -(-width // factor)}
    return simplejpeg.decode_jpeg(data, "GRAY", fastdct=True, strict=False, **sizes)[..., 0]


_Read = Callable[[Picture, list[_core.Region], Level, Stopwatch], str]


def _our_reader(pipeline: Pipeline) -> _Read:
    reader = Reader(pipeline.model, device=pipeline.device, threads=1)
    if pipeline.on_torch:
        reader._engine = torch_engine(model_path(pipeline.model), pipeline.device)
    size = reader._engine.batch_size

    def read(picture: Picture, regions: list[_core.Region], level: Level, watch: Stopwatch) -> str:
        found = (find_canvas(picture, region, reader._front_end) for region in regions)
        canvases = [canvas for canvas in found if canvas]
        if not reader._engine.on_gpu:  # A GPU draws them, as part of the network's stage.
            _ = [canvas.inputs for canvas in canvases]
        watch.lap("resize")
        lines = []
        for batch in (canvases[at : at + size] for at in range(0, len(canvases), size)):
            scores, lengths = reader._engine.scores(batch)
            float(scores[0, 0, 0])  # Waits for a GPU.
            watch.lap("network")
            lines += reader._decode(
                [(canvas, level == "word") for canvas in batch], scores, lengths
            )
            watch.lap("CTC decoding")
        kept = (words for words in lines if words and not (level == "page" and is_speck(words)))
        return "\n".join(" ".join(word.text for word in words) for words in kept)

    return read


def _papers_reader(pipeline: Pipeline) -> _Read:
    engine = open_engine(pipeline.model, pipeline.device)
    decoder = Decoder(engine.spec.alphabet, kind="logits", threads=1)

    def read(picture: Picture, regions: list[_core.Region], level: Level, watch: Stopwatch) -> str:
        for region in regions:
            inputs = resized(picture, region)
            watch.lap("resize")
            scores = engine.run(inputs)
            float(scores[0, 0, 0])
            watch.lap("network")
            decoder.greedy(scores)
            watch.lap("CTC decoding")
        return ""

    return read


def resized(picture: Picture, region: _core.Region) -> np.ndarray:
    """To the paper's height, at the line's own proportions: its box would fit only a word."""
    left, _, right, _ = region.box
    width = max(128, round((right - left) * HEIGHT / region.thickness))
    return np.ascontiguousarray(picture.source(1).scaled(region.box, width, HEIGHT))[None, None]
