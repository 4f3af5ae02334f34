"""OpenCV, set to one thread. It takes 20 MB, so an upright page is read without importing it."""

import cv2

__all__ = ["cv2"]

# Pages go to threads of our own, and the images here are too small to gain from more.
cv2.setNumThreads(0)
