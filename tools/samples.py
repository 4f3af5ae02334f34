"""Writes the generated images of examples/: PYTHONPATH=recipes python tools/samples.py"""

from pathlib import Path

from PIL.Image import Resampling
from render import font, render_line, render_page

FOLDER = Path(__file__).parent.parent / "examples"
FONT = "/usr/share/fonts/truetype/seto/setofont.ttf"  # Debian's fonts-seto, not used in training.
LINE = "The letter came on a cold morning"
PAGE = [
    "Dear Anna,",
    "The garden is full of apples this year,",
    "and we have more than we can eat.",
    "Come and stay with us in October.",
    "The train leaves at six every evening.",
]

if __name__ == "__main__":
    face = font(FONT, 72)
    render_line(LINE, face, margin=16).save(FOLDER / "line.jpg", quality=85)
    render_page(PAGE, face, 2.2).rotate(1.5, Resampling.BICUBIC, fillcolor=255).save(
        FOLDER / "page.jpg", quality=80
    )
    (FOLDER / "line.gt.txt").write_text(LINE + "\n")
    (FOLDER / "page.gt.txt").write_text("\n".join(PAGE) + "\n")
