"""Finds the lines of a page, and draws each on a canvas."""
