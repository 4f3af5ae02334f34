"""Finds the lines of a page, on a small preview of it. This is what loads OpenCV."""

import cv2

# Pages go to threads of our own, and the images here are too small to gain from more.
cv2.setNumThreads(0)
