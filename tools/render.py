"""Generated handwriting: text set in Debian's handwriting fonts, for samples, tests and training.

    python tools/render.py FOLDER COUNT

writes COUNT short lines that are rich in digits, capitals and rare symbols, with a `train.tsv`.
`.ci/run` lists the fonts' packages.
"""

import random
import string
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from hwrc._languages import word_frequencies

FONT_FOLDER = Path("/usr/share/fonts")
FONTS = (
    *("dkg.ttf", "dkgIt.ttf", "Breip.ttf", "Rufscript010.ttf", "Kristi.ttf", "Purisa.otf"),
    *("Ecolier-court.ttf", "DancingScript-Regular.otf", "KleeOne-Regular.ttf", "Delphine.ttf"),
    *("SteveHand.ttf", "ComicNeue-Italic.otf", "KaushanScript-Regular.otf"),
)


@cache
def font(name: str, size: int) -> ImageFont.FreeTypeFont:
    path = next(FONT_FOLDER.rglob(name), None)
    if path is None:
        raise FileNotFoundError(f"{name}: no such font under {FONT_FOLDER}")
    return ImageFont.truetype(path, size)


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


@cache
def _has_glyph(name: str, character: str) -> bool:
    shape, missing = (bytes(font(name, 24).getmask(c)) for c in (character, "\uffff"))
    return character == " " or (any(shape) and shape != missing)


def _token(rng: random.Random, words: list[str]) -> str:
    word, number = rng.choice(words), str(rng.randrange(10 ** rng.randint(1, 5)))
    code = "".join(rng.choices(string.ascii_uppercase + string.digits, k=rng.randint(2, 6)))
    date = rng.choice("/.-").join(f"{rng.randint(1, top):02}" for top in (31, 12, 2030))
    return rng.choice(
        [
            *(word, word.upper(), word.upper(), word.title(), number, code, date),
            rng.choice("#$€£§+") + number,
            number + rng.choice("%€°"),
            f"{number}{rng.choice('.,:')}{rng.randrange(100):02}",
            f"{word}{rng.choice('@_/&')}{rng.choice(words)}",
            word + rng.choice("!?;:*"),
            word.join(rng.choice(["()", "[]", "<>", "«»", '""'])),
            rng.choice("&+=<>*"),
        ]
    )


def write_rare_symbols(folder: Path, count: int) -> None:
    rng = random.Random(0)
    words = [
        word
        for language in ("en", "fr", "de")
        for word, _ in Counter(word_frequencies(language)).most_common(8000)
        if len(word) < 9 and word.isalpha()
    ]
    (folder / "train").mkdir(parents=True, exist_ok=True)
    rows = ["file\ttext\twriter"]
    while len(rows) <= count:
        name, text = rng.choice(FONTS), " ".join(_token(rng, words) for _ in range(3))
        if all(_has_glyph(name, character) for character in text):
            file = f"train/{len(rows)}.jpg"
            render_line(text, font(name, 44)).save(folder / file, quality=90)
            rows.append(f"{file}\t{text}\t{name}")
    (folder / "train.tsv").write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_rare_symbols(Path(sys.argv[1]), int(sys.argv[2]))
