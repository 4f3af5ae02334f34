"""A picture, turned so that its writing is upright, and the way back to the image's own pixels."""

import math
from typing import NamedTuple

import numpy as np

from hwrc._images.pictures import Picture
from hwrc._results import Box, Points, corners

_MOST_AREA = 40_000_000  # Pixels of a view that has to be drawn.


class View(NamedTuple):
    picture: Picture
    size: tuple[int, int]  # This is the image's size, and not the view's.
    # The view's axes are turned in the image by so many degrees counter-clockwise.
    rotation: float = 0
    step: float = 1  # The image's pixels to one of the view's. Their centres coincide.

    @classmethod
    def of(cls, picture: Picture) -> "View":
        return cls(picture, (picture.width, picture.height))

    @property
    def is_the_image(self) -> bool:
        """Whether its coordinates are the image's own."""
        return self.rotation == 0 and self.step == 1

    def turned(self, quarters: int) -> "View":
        """For writing that lies so many quarter turns counter-clockwise. It costs nothing."""
        picture = self.picture.transformed(_axes(90 * quarters).T)
        return View(picture, self.size, self.rotation + 90 * quarters, self.step)

    def deskewed(self, angle: float, step: float) -> "View":
        """For writing at any angle. This one is drawn in pixels, one for every `step` of these."""
        from hwrc._segmentation.opencv import cv2

        axes, sides = _axes(angle), np.array([self.picture.width, self.picture.height])
        bounds = np.abs(axes) @ sides
        step = max(1, step, math.sqrt(bounds.prod() / _MOST_AREA))
        grey = self.picture.reduced(step)
        size = np.ceil(bounds / step)
        linear = axes.T * (step * np.divide(grey.shape[::-1], sides))[:, None]
        offset = (np.array(grey.shape[::-1]) - 1) / 2 - linear @ (size - 1) / 2
        # The corners get the colour of the image's edge, so that they draw no line of their own.
        edge = float(np.median(np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])))
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        matrix = np.column_stack([linear, offset])
        pixels = cv2.warpAffine(
            grey, matrix, size.astype(int).tolist(), flags=flags, borderValue=edge
        )
        return View(Picture(pixels), self.size, self.rotation + angle, self.step * step)

    def points(self, points: Points) -> Points:
        """In the image."""
        if self.is_the_image:
            return points
        centred = np.array(points) - [self.picture.width / 2, self.picture.height / 2]
        moved = self.step * centred @ _axes(self.rotation) + np.divide(self.size, 2)
        return tuple((x, y) for x, y in np.clip(moved, 0, self.size).round().astype(int).tolist())

    def box(self, box: Box) -> Box:
        """In the image: the upright box round this one."""
        xs, ys = zip(*self.points(corners(box)), strict=True)
        return min(xs), min(ys), max(xs), max(ys)


def _axes(angle: float) -> np.ndarray:
    """Where the x and y axes point once they are turned counter-clockwise. y runs down."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return np.array([[cos, -sin], [sin, cos]])
