"""Plain text in Debian's handwriting fonts, for samples and tests. `.ci/run` lists the packages."""

from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

FONT_FOLDER = Path("/usr/share/fonts")


def font_path(name: str) -> Path:
    path = next(FONT_FOLDER.rglob(name), None)
    if path is None:
        raise FileNotFoundError(f"{name}: no such font under {FONT_FOLDER}")
    return path


@cache
def font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_path(name), size)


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
