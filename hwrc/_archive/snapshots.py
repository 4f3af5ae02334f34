"""Tells whether the pixels under a corrected line are still there, in a scan that has changed.

A snapshot is the line's box in the page (four int32), its own width and height (two more), and its
grey pixels, compressed with zlib. Saving a scan again changes each pixel a little, so snapshots are
compared with a tolerance that compression stays within, and a changed letter does not.
"""

import itertools
import struct
import zlib

import numpy as np

from hwrc._images.pictures import Picture
from hwrc._results import Line, box_round, corners, inside

_HEADER = struct.Struct("<6i")
_ROWS = 24  # A word is about so many pixels high in a snapshot.
_MOST_PIXELS = 500_000
_TOLERANCE = 0.15  # No 3 x 3 pixels may differ by more than this share of the ink's contrast.
_LEAST_CONTRAST = 40
_MOST_STEPS = 12


def snapshot_of(picture: Picture, line: Line) -> bytes:
    left, top, right, bottom = box = box_round([line])
    sides = np.maximum([right - left, bottom - top], 1)
    thickness = np.median([min(w.box[2] - w.box[0], w.box[3] - w.box[1]) for w in line.words])
    step = max(1, thickness / _ROWS, (sides.prod() / _MOST_PIXELS) ** 0.5)
    width, height = np.maximum(np.round(sides / step), 3).astype(int).tolist()
    grey = _drawn(picture, np.array([left, top, *(sides + box[:2])]), width, height)
    pixels = (grey.clip(0, 255) + 0.5).astype(np.uint8)
    return _HEADER.pack(left, top, *(sides + box[:2]), width, height) + zlib.compress(
        pixels.tobytes()
    )


def find_snapshot(
    picture: Picture, line: Line, snapshot: bytes, guess: tuple[int, int]
) -> tuple[int, int] | None:
    """Returns by how much the line has moved, looking near `guess`, or None if it is not there."""
    *box, width, height = _HEADER.unpack_from(snapshot)
    pixels = np.frombuffer(zlib.decompress(snapshot[_HEADER.size :]), np.uint8)
    old = pixels.reshape(height, width).astype(np.float32)

    def difference(shift: tuple[int, int]) -> np.ndarray:
        change = _drawn(picture, np.add(box, 2 * shift), width, height).clip(0, 255) - old
        return np.asarray(change - np.median(change))

    shift, errors = guess, dict[tuple[int, int], float]()
    for _ in range(_MOST_STEPS):
        near = [(shift[0] + x, shift[1] + y) for x, y in itertools.product((0, -1, 1), repeat=2)]
        errors |= {at: float(np.abs(difference(at)).mean()) for at in near if at not in errors}
        if (best := min(near, key=errors.__getitem__)) == shift:
            break
        shift = best
    means = np.lib.stride_tricks.sliding_window_view(difference(shift), (3, 3)).mean(axis=(2, 3))
    contrast = max(_LEAST_CONTRAST, float(np.ptp(np.percentile(old, [0.5, 99.5]))))
    ys, xs = np.nonzero(np.abs(means) > _TOLERANCE * contrast)
    # The box also shows parts of the neighbouring lines, which may change.
    changed = (np.column_stack([xs, ys]) + 1.5) * np.subtract(box[2:], box[:2]) / (
        width,
        height,
    ) + box[:2]
    return None if inside(changed, np.array(line.polygon or corners(line.box))).any() else shift


def _drawn(picture: Picture, box: np.ndarray, width: int, height: int) -> np.ndarray:
    return picture.source(1).scaled(tuple(box.tolist()), width, height)
