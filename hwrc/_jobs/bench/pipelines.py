"""The pipelines that are compared. Each takes JPEG files' bytes to text.

All but the paper's are the real reading pipeline, and differ only in how a picture is opened.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hwrc import _core
from hwrc._ctc.decoder import Decoder
from hwrc._images.pictures import PAGE_STEP, Picture
from hwrc._images.pixels import open_with_pillow
from hwrc._model.canvas import HEIGHT, PLANES
from hwrc._model.locations import model_path
from hwrc._reading import pipeline as reading
from hwrc._reading.engine import open_engine, torch_engine
from hwrc._reading.segmenter import Segmenter
from hwrc._reading.tasks import Task
from hwrc._runtime.threads import raising
from hwrc._runtime.timers import StageTimer
from hwrc._segmentation.regions import Level, whole
from hwrc._segmentation.views import View

Route = Literal["full", "scaled", "coefficients", "nvjpeg"]

_NVJPEG_BATCH = 256


@dataclass(frozen=True)
class Image:
    name: str
    data: bytes
    level: Level
    truth: str | None
    size: tuple[int, int]  # These are its width and height, upright.
    orientation: int

    @property
    def is_progressive(self) -> bool:
        return bool(open_with_pillow(self.data, decodes=False).info.get("progressive"))


Read = Callable[[Sequence[Image]], list[str]]


@dataclass(frozen=True)
class Pipeline:
    """A description that can go to another process. `start` makes it ready to run."""

    name: str
    route: Route
    model: Path | None
    papers: bool = False  # The paper's network, with untrained weights.
    device: str = "cpu"
    on_torch: bool = False

    def start(self, threads: int = 1) -> Read:
        if self.papers:
            return _papers_reader(self)
        engine = torch_engine(model_path(self.model), self.device) if self.on_torch else None
        # A language costs every pipeline the same, and would only blur their difference.
        real = reading.Pipeline(
            self.model, engine, device=self.device, threads=threads, warns=False
        )

        def read(images: Sequence[Image]) -> list[str]:
            if self.route == "nvjpeg":
                openers = _through_nvjpeg(images, self.device)
            else:
                openers = (functools.partial(_open, image, self.route) for image in images)
            tasks = (
                Task(i.name, opener, i.level) for i, opener in zip(images, openers, strict=True)
            )
            return [page.text for page in raising(real.read_tasks(tasks, count=len(images)))]

        return read


def _open(image: Image, route: Route) -> Picture:
    if route == "coefficients":
        return Picture.from_jpeg(image.data)
    width, height = image.size
    is_page = image.level == "page"
    step = min(PAGE_STEP, width / 700) if is_page else _core.expected_step(height, HEIGHT)
    factor = 1 if route == "full" else max(f for f in (1, 2, 4, 8) if f <= max(1, step / 0.75))
    with StageTimer("inverse DCT"):  # The race takes the entropy decoding out of this afterwards.
        return Picture(decompress(image.data, factor), image.orientation)


def decompress(data: bytes, factor: int) -> Any:
    """libjpeg-turbo at its fastest: luma only, and its fast inverse DCT."""
    import simplejpeg

    height, width, *_ = simplejpeg.decode_jpeg_header(data)
    sizes = {"min_height": -(-height // factor), "min_width": -(-width // factor)}
    return simplejpeg.decode_jpeg(data, "GRAY", fastdct=True, strict=False, **sizes)[..., 0]


def _through_nvjpeg(images: Sequence[Image], device: str) -> Iterator[Callable[[], Picture]]:
    """Decodes whole batches on the GPU. Lines are measured on the host, so the pixels come back."""
    import torch
    from torchvision.io import ImageReadMode, decode_jpeg

    most = _NVJPEG_BATCH // (16 if any(image.level == "page" for image in images) else 1)
    for first in range(0, len(images), most):
        batch = images[first : first + most]
        with StageTimer("inverse DCT"):
            files = [torch.frombuffer(bytearray(image.data), dtype=torch.uint8) for image in batch]
            decoded = decode_jpeg(files, mode=ImageReadMode.GRAY, device=device)
            joined = torch.cat([pixels.flatten() for pixels in decoded]).cpu().numpy()
        parts = np.split(joined, np.cumsum([pixels.numel() for pixels in decoded]))
        for image, pixels, part in zip(batch, decoded, parts, strict=False):
            yield functools.partial(Picture, part.reshape(pixels.shape[1:]), image.orientation)


def lines_of(picture: Picture, level: Level) -> tuple[Picture, list[_core.Region]]:
    """The upright view of the picture, and its lines."""
    if level not in ("page", "auto"):
        return picture, [whole(picture)]
    found = _plain_segmenter().find_lines(View.of(picture))
    return found.view.picture, [line.region for line in found.lines]


@functools.cache
def _plain_segmenter() -> Segmenter:
    return Segmenter(PLANES, split_words=False, finder=None)


def _papers_reader(pipeline: Pipeline) -> Read:
    engine = open_engine(pipeline.model, pipeline.device)
    decoder = Decoder(engine.spec.alphabet, kind="logits", threads=1)

    def read(image: Image) -> str:
        picture, regions = lines_of(_open(image, pipeline.route), image.level)
        for region in regions:
            with StageTimer("resize"):
                inputs = resized(picture, region)
            with StageTimer("network"):
                scores = engine.run(inputs)
            with StageTimer("CTC decoding"):
                decoder.greedy(scores)
        return ""

    return lambda images: list(map(read, images))


def resized(picture: Picture, region: _core.Region) -> np.ndarray:
    """To the paper's height, at the line's own proportions: its box would fit only a word."""
    left, _, right, _ = region.box
    width = max(128, round((right - left) * HEIGHT / region.thickness))
    return np.ascontiguousarray(picture.source(1).scaled(region.box, width, HEIGHT))[None, None]
