"""OpenCV, set to one thread. Only the line finder's training uses it."""

from typing import TYPE_CHECKING

from hwrc._runtime.extras import optional_module

if TYPE_CHECKING:
    import cv2
else:
    cv2 = optional_module("cv2", "train", "training the line finder")

__all__ = ["cv2"]

# Patches go to threads of our own, and are too small to gain from more.
cv2.setNumThreads(0)
