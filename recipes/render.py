"""Plain text for samples and tests, in the fonts that matplotlib brings or in any other."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

FONT_FOLDER = Path(matplotlib.get_data_path(), "fonts/ttf")


@cache
def font(name: str, size: int) -> ImageFont.FreeTypeFont:
    """`name` is a file in FONT_FOLDER, or a whole path."""
    return ImageFont.truetype(FONT_FOLDER / name, size)


def render_line(text: str, face: ImageFont.FreeTypeFont, margin: int = 8) -> Image.Image:
    left, top, right, bottom = (int(side) for side in face.getbbox(text))
    image = Image.new("L", (right - left + 2 * margin, bottom - top + 2 * margin), 255)
    ImageDraw.Draw(image).text((margin - left, margin - top), text, font=face, fill=30)
    return image


def render_page(
    lines: list[str], face: ImageFont.FreeTypeFont, spacing: float = 1.6
) -> Image.Image:
    margin, step = int(2 * face.size), int(spacing * face.size)
    width = int(max(face.getlength(line) for line in lines)) + 2 * margin
    image = Image.new("L", (width, step * len(lines) + 2 * margin), 255)
    for row, line in enumerate(lines):
        ImageDraw.Draw(image).text((margin, margin + row * step), line, font=face, fill=30)
    return image
