"""Generated inputs that several test files use."""

import functools
import io

import numpy as np
import render
from PIL import Image
from rapidfuzz.distance import Levenshtein

LEGIBLE = "DejaVuSans-Oblique.ttf"  # These tests are about images, not about hard handwriting.
SLANTED = "STIXGeneralItalic.ttf"
LINES = [
    "the letter came in the evening",
    "and we read it together",
    "there was nothing more to say",
    "so we went home again",
]
ARPA = rb"""
\data\
ngram 1=6
ngram 2=4
ngram 3=1

\1-grams:
-2.0	<unk>
-99	<s>	-0.3
-0.9	</s>
-0.6	ab	-0.2
-0.7	b	-0.4
-1.1	ca	-0.1

\2-grams:
-0.3	<s> ab	-0.25
-0.4	ab b	-0.15
-0.2	b </s>
-0.5	ca ab

\3-grams:
-0.1	<s> ab b

\end\
"""
# How an upright image is stored under each EXIF orientation.
_STORED = {2: "FLIP_LEFT_RIGHT", 3: "ROTATE_180", 4: "FLIP_TOP_BOTTOM", 5: "TRANSPOSE"}
_STORED |= {6: "ROTATE_90", 7: "TRANSVERSE", 8: "ROTATE_270"}


def font(name=LEGIBLE, size=56):
    return render.font(name, size)


def handwriting(text, name=LEGIBLE, size=56):
    return render.render_line(text, font(name, size), margin=size // 6)


def page(size=56, spacing=1.7):
    return _page(size, spacing).copy()  # Pillow leaves the options of a save on the image.


@functools.cache
def _page(size, spacing):
    return render.render_page(LINES, font(size=size), spacing)


def stored_as(image, orientation):
    return image.transpose(Image.Transpose[_STORED[orientation]]) if orientation > 1 else image


def encoded(image, kind, orientation=None, **options):
    if orientation:
        options["exif"] = Image.Exif()
        options["exif"][0x0112] = orientation
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def jpeg(image, **options):
    return encoded(image, "JPEG", **{"quality": 92} | options)


def assert_reads(found, lines=LINES):
    assert len(found.lines) == len(lines), found.text
    assert Levenshtein.normalized_distance(found.text, "\n".join(lines)) < 0.06, found.text


def spelling(path, tokens="abc ", margin=6):
    """Logits whose best path is `path`, with - for the blank."""
    columns = [["-", *tokens].index(token) for token in path]
    return margin * np.eye(len(tokens) + 1, dtype=np.float32)[columns]


def arpa_of(unigrams, bigrams=()):
    """From a mapping of words to their log10 probabilities."""
    words = {"<unk>": -6, "<s>": -99, "</s>": -1} | unigrams
    pairs = {"<s> </s>": -2} | dict(bigrams)
    lines = ["\\data\\", f"ngram 1={len(words)}", f"ngram 2={len(pairs)}", "", "\\1-grams:"]
    lines += [f"{score}\t{word}\t0" for word, score in words.items()]
    lines += ["", "\\2-grams:", *(f"{score}\t{pair}" for pair, score in pairs.items())]
    return "\n".join([*lines, "", "\\end\\", ""]).encode()


def read_matrix(path):
    return np.genfromtxt(path, delimiter=";")[:, :-1]
