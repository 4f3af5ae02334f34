"""The kernels as torch modules, on the CPU and on CUDA. Only this package imports torch."""

from hwrc._dct.augment import DISTORTION, PAPER, SLOT
from hwrc.nn._lines import AugmentLines, collate_lines
from hwrc.nn._ops import BlockDCT, BlockIDCT, Preprocess

__all__ = [
    "DISTORTION",
    "PAPER",
    "SLOT",
    "AugmentLines",
    "BlockDCT",
    "BlockIDCT",
    "Preprocess",
    "collate_lines",
]
