"""The pipelines that are compared. Each takes a JPEG file's bytes to text."""

import functools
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
from hwrc._model.locations import model_path
from hwrc._normalisation.canvas import HEIGHT, PLANES, expected_step
from hwrc._reading import pipeline as reading
from hwrc._reading.engine import open_engine, torch_engine
from hwrc._reading.segmenter import Segmenter
from hwrc._reading.tasks import Task
from hwrc._segmentation.regions import Level, whole
from hwrc._segmentation.views import View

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
            return read(_open(image, self.route, watch), image.level, watch)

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


_Read = Callable[[Picture, Level, Stopwatch], str]


def _our_reader(pipeline: Pipeline) -> _Read:
    """The steps of `Reader.read`, with a lap after each."""
    steps = reading.Pipeline(pipeline.model, device=pipeline.device, threads=1)
    segmenter, recogniser = steps.segmenter, steps.recogniser
    if pipeline.on_torch:
        recogniser.engine = torch_engine(model_path(pipeline.model), pipeline.device)
    engine = recogniser.engine

    def read(picture: Picture, level: Level, watch: Stopwatch) -> str:
        task, view = Task("", lambda: picture, level), View.of(picture)
        found = segmenter.find_lines(view) if level == "page" else None
        watch.lap("layout")
        segmentation = (
            segmenter.of_found(task, found)
            if found
            else segmenter.of_regions(task, view, [whole(picture)])
        )
        jobs = segmentation.jobs
        if not engine.on_gpu:  # A GPU draws them, as part of the network's stage.
            _ = [canvas.inputs for canvas, _ in jobs]
        watch.lap("resize")
        readings = []
        for at in range(0, len(jobs), engine.batch_size):
            batch = jobs[at : at + engine.batch_size]
            scores, lengths = engine.scores([canvas for canvas, _ in batch])
            float(scores[0, 0, 0])  # Waits for a GPU.
            watch.lap("network")
            first = recogniser.decode(batch, scores, lengths)
            watch.lap("CTC decoding")
            readings += recogniser.retry_upscaled(batch, first)
            watch.lap("network")
        segment_and_read = steps.second_pass(segmentation, readings)
        watch.lap("network")  # Lines in doubt are read again.
        text = steps.page(*segment_and_read).text
        watch.lap("CTC decoding")
        return text

    return read


def lines_of(picture: Picture, level: Level) -> tuple[Picture, list[_core.Region]]:
    """The upright view of the picture, and its lines."""
    if level not in ("page", "auto"):
        return picture, [whole(picture)]
    found = _plain_segmenter().find_lines(View.of(picture))
    return found.view.picture, [line.region for line in found.lines]


@functools.cache
def _plain_segmenter() -> Segmenter:
    return Segmenter(PLANES, split_words=False, finder=None)


def _papers_reader(pipeline: Pipeline) -> _Read:
    engine = open_engine(pipeline.model, pipeline.device)
    decoder = Decoder(engine.spec.alphabet, kind="logits", threads=1)

    def read(picture: Picture, level: Level, watch: Stopwatch) -> str:
        picture, regions = lines_of(picture, level)
        watch.lap("layout")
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
