"""Page segmentation: finds a page's lines, their outlines and their reading order."""
