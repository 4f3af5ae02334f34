"""A picture, turned so that its writing is upright, and the way back to the image's own pixels."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._results import Box, Points, axes_at, box_of, corners

_MOST_AREA = 40_000_000  # Pixels of a view that has to be drawn.
# A page's slanted lines are cut out one by one, from pixels that are drawn once.
_PIXELS: weakref.WeakKeyDictionary[Picture, np.ndarray] = weakref.WeakKeyDictionary()
_SQUARED: weakref.WeakKeyDictionary[Picture, np.ndarray] = weakref.WeakKeyDictionary()


class View(NamedTuple):
    picture: Picture
    size: tuple[int, int]  # This is the image's size, and not the view's.
    # The view's axes are turned in the image by so many degrees counter-clockwise.
    rotation: float = 0
    step: float = 1  # The image's pixels to one of the view's.
    offset: tuple[float, float] = (0, 0)  # Its centre is so far from the image's, in the image.
    # One of the image's pixels is so wide and tall, in the square ones that the other fields count.
    pixel_size: tuple[float, float] = (1, 1)

    @classmethod
    def of(cls, picture: Picture) -> "View":
        size = picture.width, picture.height
        if picture.pixel_size == (1, 1):
            return cls(picture, size)
        if (grey := _SQUARED.get(picture)) is None:
            across, down = picture.pixel_size
            width, height = round(size[0] * across), round(size[1] * down)
            if width * height > _core.MAX_PIXELS:
                raise ValueError(f"with square pixels it is {width} x {height}, which is too large")
            matrix = [size[0] / width, 0, 0, 0, size[1] / height, 0]
            stored = picture.reduced(1)
            grey = _SQUARED[picture] = _core.warp_affine(
                stored, matrix, width, height, _edge_of(stored)
            )
        return cls(Picture(grey), size, pixel_size=picture.pixel_size)

    @property
    def is_the_image(self) -> bool:
        """Whether its coordinates are the image's own."""
        return (
            self.rotation == 0
            and self.step == 1
            and self.offset == (0, 0)
            and self.pixel_size == (1, 1)
        )

    def turned(self, quarters: int) -> "View":
        """For writing that lies so many quarter turns counter-clockwise. It costs nothing."""
        picture = self.picture.transformed(axes_at(90 * quarters).T)
        return self._replace(picture=picture, rotation=self.rotation + 90 * quarters)

    def deskewed(self, angle: float, step: float) -> "View":
        """For writing at any angle. This one is drawn in pixels, one for every `step` of these."""
        bounds = np.abs(axes_at(angle)) @ self._sides
        step = max(1, step, math.sqrt(bounds.prod() / _MOST_AREA))
        return self._drawn(self.picture.reduced(step), angle, step, np.zeros(2), bounds)

    def round_line(self, polygon: np.ndarray, angle: float) -> "View":
        """As `deskewed`, but only as much as holds `polygon`, which is in this view."""
        step = max(1, math.sqrt(self._sides.prod() / _MOST_AREA))
        if (grey := _PIXELS.get(self.picture)) is None:
            grey = _PIXELS[self.picture] = self.picture.reduced(step)
        turned = (polygon - self._sides / 2) @ axes_at(angle).T
        low, high = turned.min(axis=0), turned.max(axis=0)
        return self._drawn(grey, angle, step, (low + high) / 2 @ axes_at(angle), high - low + 2)

    def masked(self, polygon: np.ndarray) -> "View":
        """Only what is inside `polygon`, which is in this view, on plain paper."""
        from PIL import Image, ImageDraw

        view = self.round_line(polygon, 0)
        grey = view.picture.reduced(1)
        mask = Image.new("1", grey.shape[::-1])
        ImageDraw.Draw(mask).polygon(view.from_image(self.to_image(polygon)).ravel().tolist(), 1)
        shown = np.asarray(mask)
        paper = np.uint8(np.median(grey[shown]) if shown.any() else 255)
        # The line finder expects a margin round the writing.
        pixels = np.pad(np.where(shown, grey, paper), min(grey.shape) // 4, constant_values=paper)
        return view._replace(picture=Picture(pixels))

    def _drawn(
        self, grey: np.ndarray, angle: float, step: float, centre: np.ndarray, bounds: np.ndarray
    ) -> "View":
        """`grey` shows all of this view. `centre` counts from this view's centre."""
        size, scale = np.ceil(bounds / step), np.divide(grey.shape[::-1], self._sides)
        linear = axes_at(angle).T * (step * scale)[:, None]
        corner = (self._sides / 2 + centre) * scale - linear @ size / 2
        matrix = np.column_stack([linear, corner]).ravel().tolist()
        pixels = _core.warp_affine(grey, matrix, int(size[0]), int(size[1]), _edge_of(grey))
        x, y = self.offset + self.step * centre @ axes_at(self.rotation)
        return View(
            Picture(pixels),
            self.size,
            self.rotation + angle,
            self.step * step,
            (x, y),
            self.pixel_size,
        )

    @property
    def _sides(self) -> np.ndarray:
        return np.array([self.picture.width, self.picture.height])

    def to_image(self, points: np.ndarray) -> np.ndarray:
        turned = self.step * (points - self._sides / 2) @ axes_at(self.rotation)
        moved: np.ndarray = (turned + self.offset) / self.pixel_size + np.divide(self.size, 2)
        return moved

    def from_image(self, points: np.ndarray) -> np.ndarray:
        if self.is_the_image:
            return points
        centred = (points - np.divide(self.size, 2)) * self.pixel_size - self.offset
        moved = centred @ axes_at(self.rotation).T / self.step + self._sides / 2
        return np.asarray(np.clip(moved, 0, self._sides))

    def points(self, points: Points) -> Points:
        """Returns the points in the image, in whole pixels."""
        if self.is_the_image:
            return points
        moved = np.clip(self.to_image(np.array(points)), 0, self.size)
        return tuple((x, y) for x, y in moved.round().astype(int).tolist())

    def boxes(self, boxes: list[Box]) -> list[Box]:
        """Returns the upright boxes in the image that lie round these."""
        moved = self.points(tuple(corner for box in boxes for corner in corners(box)))
        return [box_of(moved[at : at + 4]) for at in range(0, len(moved), 4)]


def _edge_of(grey: np.ndarray) -> int:
    """What lies beyond an image gets the colour of its edge, and so draws no line of its own."""
    return int(np.median(np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])))
