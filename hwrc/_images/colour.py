"""A grey picture of ink that differs from its paper in colour, and hardly in lightness."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

_PREVIEW_SIDE = 600
_LEAST_CHROMA = 6  # Ink changes the colour by at least so many levels of 255.


def by_colour(image: Image.Image) -> NDArray[np.uint8] | None:
    """Projects the pixels on the colour in which fine detail varies most. Returns None if grey
    shows that detail as well."""
    if image.mode not in ("RGB", "YCbCr", "CMYK", "P", "RGBA"):
        return None
    # The channels are luma and chroma. Pillow projects them only if they are called RGB.
    colours = Image.merge("RGB", image.convert("RGB").convert("YCbCr").split())
    small = colours.reduce(max(1, max(image.size) // _PREVIEW_SIDE))
    paper = np.asarray(small.filter(ImageFilter.BoxBlur(6)))
    detail = (np.asarray(small, np.float32) - paper).reshape(-1, 3)
    axis = np.linalg.eigh(detail.T @ detail)[1][:, -1]
    along = detail @ axis
    if abs(axis[0]) > 0.7 or np.percentile(np.abs(along), 99.5) < _LEAST_CHROMA:
        return None
    # Ink is rarer than paper, so it is the long tail. That side becomes the dark one.
    axis *= -np.sign((along**3).sum())
    offset = 200 - float(np.median(paper.reshape(-1, 3) @ axis))
    return np.asarray(colours.convert("L", (*axis.tolist(), offset)))
