"""Generates lines in worker processes, as files for a table or as crops for a running training."""

import functools
import multiprocessing
import zlib
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path

import cv2
import numpy as np

from hwrc._images.pictures import Picture
from hwrc._model.canvas import PLANES, training_crop
from hwrc._segmentation.regions import whole
from synthesis import materials
from synthesis.generated import Line, LineGenerator

LINES_A_TASK = 100

Crop = tuple[str, np.ndarray]  # These are its label and its normalised image.


class Workers:
    """A source is "ondb", "generated", or that with a model's name, as in "generated-kurrent".

    A task's lines depend only on its source and its name.
    """

    def __init__(self, materials_file: Path, count: int) -> None:
        # A forked process would inherit torch's threads and CUDA's context, and could hang.
        self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
        self._file = materials_file

    def lines(self, source: str, name: object) -> Future[list[Line]]:
        return self._pool.submit(_lines, self._file, source, name)

    def crops(self, source: str, name: object) -> Future[list[Crop]]:
        return self._pool.submit(_crops, self._file, source, name)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


@functools.cache
def _generator(materials_file: Path) -> LineGenerator:
    cv2.setNumThreads(0)
    return LineGenerator(materials.load(materials_file))


def _lines(materials_file: Path, source: str, name: object) -> list[Line]:
    generator, seed = _generator(materials_file), zlib.crc32(repr((source, name)).encode())
    if source == "ondb":
        return generator.from_strokes(LINES_A_TASK, seed)
    return generator.from_fonts(LINES_A_TASK, seed, source.partition("-")[2] or "general")


def _crops(materials_file: Path, source: str, name: object) -> list[Crop]:
    crops = []
    for text, data in _lines(materials_file, source, name):
        picture = Picture.from_jpeg(data)
        if (crop := training_crop(picture, whole(picture), PLANES)) is not None:
            crops.append((text, crop))
    return crops
