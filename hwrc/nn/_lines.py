"""From a DataLoader's images and texts to a batch that a CTC model can train on."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image, ImageOps
from torch import Tensor, nn

from hwrc._dct.augment import output_shape
from hwrc._images.pixels import decoding, grey_array, grey_pixels, open_with_pillow
from hwrc._model.spec import PIXELS_PER_FRAME
from hwrc._runtime.checks import naming, whole_number
from hwrc.nn._augmentation import draw_distortions, draw_papers
from hwrc.nn._devices import upload
from hwrc.nn._labels import LabelEncoder, frames_needed, lengths_of
from hwrc.nn._ops import Preprocess


class LineBatch(NamedTuple):
    pixels: Tensor  # These are the grey levels of all the images, end to end.
    sizes: Tensor  # Each image has its height and width here.
    texts: Sequence[str]


class CtcBatch(NamedTuple):
    inputs: Tensor
    lengths: Tensor
    targets: Tensor
    target_lengths: Tensor


def collate_lines(samples: Iterable[tuple[Any, str]], *, min_height: int = 48) -> LineBatch:
    """A DataLoader's `collate_fn`. It joins images of any size, with no padding.

    Args:
        samples: Pairs of an image with dark ink, and its text. An image is a tensor [H, W] or
            [C, H, W], of uint8 or of floats from 0 to 1, a numpy array, a PIL image or a path.
        min_height: A much taller image is reduced by a whole factor, to no less than this.

    Returns:
        The named tuple (pixels, sizes, texts) that `AugmentLines` takes.

    Raises:
        OSError, ValueError: An image is not valid.
    """
    images, texts = zip(*samples, strict=True)
    greys = [_grey(image, min_height) for image in images]
    pixels = torch.from_numpy(np.concatenate([grey.ravel() for grey in greys]))
    return LineBatch(pixels, torch.tensor([grey.shape for grey in greys]), texts)


def _grey(image: Any, min_height: int) -> NDArray[np.uint8]:
    if isinstance(image, Tensor):
        image = (image.permute(1, 2, 0).squeeze(2) if image.ndim == 3 else image).numpy(force=True)
    elif isinstance(image, str | os.PathLike):
        with naming(image):
            image = open_with_pillow(Path(image).read_bytes())
    if isinstance(image, np.ndarray):
        grey = grey_array(image)
    else:
        with decoding():
            grey = grey_pixels(ImageOps.exif_transpose(image))
    # The kernel samples four pixels for each that it draws, and would miss thin strokes.
    factor = len(grey) // min_height
    return np.asarray(Image.fromarray(grey).reduce(factor)) if factor > 1 else grey


class AugmentLines(nn.Module):
    """Scales, augments and pads a batch of lines on this module's device, and encodes their texts.

    It draws from torch's random generator. After `eval()` it only scales and pads.

    Args:
        alphabet: The characters of the texts. They get the labels from 1, and 0 is CTC's blank.
        height: The height that each line is scaled to, in pixels.
        block: The side of the DCT's blocks. With 1 the result is the pixels, with ink from 0 to 1.
        strength: How much is distorted, from 0 to 3. The bundled models were trained at about 1.

    Raises:
        ValueError: An argument is not valid.

    Example:
        >>> lines = hwrc.nn.collate_lines([(torch.zeros(64, 200), "ab"), (torch.ones(8, 10), "b")])
        >>> inputs, lengths, targets, target_lengths = hwrc.nn.AugmentLines("ab").eval()(lines)
        >>> inputs.shape, lengths.tolist(), targets.tolist()
        (torch.Size([2, 16, 8, 25]), [25, 10], [1, 2, 2])
    """

    _anchor: Tensor

    def __init__(
        self, alphabet: Iterable[str], height: int = 32, block: int = 4, *, strength: float = 1.0
    ) -> None:
        super().__init__()
        output_shape(1, whole_number("height", height, 1), block, block, "planes")
        if not 0 <= strength <= 3:
            raise ValueError(f"strength must be from 0 to 3, not {strength}")
        self.height, self.block, self.strength = height, block, strength
        self._encode = LabelEncoder(alphabet)
        self._preprocess = Preprocess(height, block)
        # The module has no weights, so this is what `to(device)` moves.
        self.register_buffer("_anchor", torch.empty(0), persistent=False)

    def extra_repr(self) -> str:
        return f"strength={self.strength}"

    def forward(self, batch: LineBatch) -> CtcBatch:
        """Takes what `collate_lines` gives.

        Returns:
            The named tuple (inputs, lengths, targets, target_lengths). `inputs` is float32
            [N, block², height / block, W], and `lengths` says how many of its W columns each line
            fills. A line is stretched if it has less than four pixels, or one block, for each
            frame that its text needs. `targets` has all the labels end to end.

        Raises:
            ValueError: A text has a character that the alphabet lacks.
        """
        pixels, given_sizes, texts = batch
        device = self._anchor.device
        pixels = upload(pixels, device)  # They travel while the tables are drawn.
        sizes, column = given_sizes.numpy(force=True), max(self.block, PIXELS_PER_FRAME)
        strength = self.strength if self.training else 0
        rng = np.random.default_rng(int(torch.randint(2**62, (), device="cpu")) if strength else 0)
        least = column * frames_needed(texts)
        spans, distortions = draw_distortions(
            sizes, least, np.ones((1, 2)), column, rng, strength, self.height
        )
        papers = draw_papers(spans, rng, strength, self.height)
        areas, rows = sizes.prod(axis=1), np.arange(len(sizes))
        slots = np.column_stack([areas.cumsum() - areas, sizes, rows, 0 * rows, spans])
        targets = spans // self.block, self._encode(texts), lengths_of(texts)
        placed, *labelled = _upload_together([slots, *targets], device)
        distorted, paper = _upload_together([distortions, papers], device)
        inputs = self._preprocess(pixels, placed, distorted, len(rows), int(spans.max()), paper)
        return CtcBatch(inputs if self.block > 1 else inputs[:, None], *labelled)


def _upload_together(arrays: list[np.ndarray], device: torch.device) -> list[Tensor]:
    """They have one type. Each copy to a GPU costs the host as much as a launch does."""
    joined = upload(torch.from_numpy(np.concatenate(arrays, axis=None)), device)
    parts = joined.split_with_sizes([array.size for array in arrays])
    return [part.view(array.shape) for part, array in zip(parts, arrays, strict=True)]
