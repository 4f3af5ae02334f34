"""The fonts that lines are generated in, and their letters as small images."""

import functools
import io
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from corpus.repositories import read_rows
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont
from skimage.morphology import skeletonize

FONTS = Path(__file__).with_name("fonts.tsv")
SIZE = 18  # The height of the small letters, in pixels.
_FINE = 3  # Letters are traced at this many times their size.


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


# From Debian's packages, which recipes/README.md lists.
_HANDWRITTEN = _names(
    "dkg.ttf, dkgIt.ttf, Breip.ttf, Rufscript010.ttf, Purisa.otf, Ecolier-court.ttf, Delphine.ttf, "
    "KleeOne-Regular.ttf, SteveHand.ttf, ComicNeue-Italic.otf, Havana-Regular.otf, Humor-Sans.ttf, "
    "TomsonTalks.ttf, BecauseWeBuild-Regular.otf, BecauseWeConnect-Regular.otf, "
    "BecauseWeCreate-Regular.otf, BecauseWeLearn-Regular.otf, BecauseWeMentor-Regular.otf, "
    "BecauseWeOrganize-Regular.otf"
)
_PRINTED = _names(
    "LiberationSerif-Regular.ttf, LiberationSerif-Italic.ttf, LiberationSerif-Bold.ttf, "
    "LiberationSans-Regular.ttf, LiberationSans-Bold.ttf, LiberationMono-Regular.ttf, "
    "OldStandard-Regular.ttf, OldStandard-Italic.ttf, EBGaramond12-Regular.otf, FreeMono.ttf, "
    "TlwgTypewriter.otf, cmuntt.ttf, C059-Roman.otf"
)
# These are ornaments.
_UNFIT = _names(
    "Bonbon, Butterfly Kids, Kleymisska, Delius Unicase, Festive, Splash, Blackletter Hand"
)
# Kurrent's letters mean others in a Latin hand. One font keeps its long s where the round one goes.
_KURRENT: dict[str, dict[str, str]] = {"Wiegel Kurrent": {"ſ": "s", "s": "$"}, "Ottilie U1AY": {}}
_COPPERPLATE = _names(
    "Herr Von Muellerhoff, Homemade Apple, La Belle Aurore, Meddon, Kristi, Mr De Haviland, "
    "Mrs Saint Delafield, Monsieur La Doulaise, Meie Script, Pinyon Script, Petit Formal Script, "
    "Dawning of a New Day, Discipuli Britannica, San Angel, Qwigley, Whisper, Mr Bedfort, "
    "Miss Fajardose, League Script, Zeyada, Cedarville Cursive, Terrible Cursive, Italianno, "
    "Biedermeier Kursiv, Helvetia Verbundene, Allura, Alex Brush, Great Vibes, Parisienne, "
    "Rouge Script, Ruthie, Corinthia, Ephesis, Stalemate, Vujahday Script, Allison"
)
_ONLY_CAPITALS = _names(
    "Amatic SC, Patrick Hand SC, Permanent Marker, Rock Salt, Walter Turncoat, "
    "Sedgwick Ave Display, Humor-Sans, TomsonTalks, BecauseWe"
)
_FONT_FOLDER = Path("/usr/share/fonts")
# These look like a pen at speed, and not like a sign painter's work. They are drawn more often.
_LIFELIKE = _names(
    "Dawning of a New Day, Herr Von Muellerhoff, Homemade Apple, La Belle Aurore, Meddon, Kristi, "
    "Mr De Haviland, Mrs Saint Delafield, Monsieur La Doulaise, Meie Script, Pinyon Script, "
    "Nothing You Could Do, Over the Rainbow, Cedarville Cursive, Reenie Beanie, Beth Ellen, "
    "Discipuli Britannica, San Angel, Petit Formal Script, Whisper, Qwigley, Give You Glory, dkg, "
    "Modeschrift, Helvetia Verbundene, Terrible Cursive, Caveat, Vujahday Script, Mr Bedfort, "
    "Miss Fajardose, Bad Script, Marck Script, Ms Madi, Oooh Baby, Corinthia, League Script, "
    "Allison, Zeyada"
)


@dataclass(frozen=True)
class Glyph:
    shape: np.ndarray  # uint8, as the font has it.
    trace: np.ndarray  # The path that a pen would take through it.
    left: int  # From the pen's place on the baseline.
    top: int
    advance: float


class Face:
    def __init__(self, name: str, data: bytes, printed: bool = False) -> None:
        self.name, self.printed = name, printed
        self.only_capitals = name.startswith(tuple(_ONLY_CAPITALS))
        self.lifelike = name in _LIFELIKE
        self.is_kurrent, self.is_copperplate = name in _KURRENT, name in _COPPERPLATE
        self._characters = set(map(chr, TTFont(io.BytesIO(data), lazy=True).getBestCmap() or ()))
        probe = ImageFont.truetype(io.BytesIO(data), 100)
        height = np.median([-probe.getbbox(letter, anchor="ls")[1] for letter in "acemnou"])
        self._font = ImageFont.truetype(io.BytesIO(data), 100 * SIZE * _FINE / height)
        self.glyph = functools.cache(self._glyph)

    @functools.cached_property
    def joined(self) -> bool:
        """Whether its small letters touch each other."""
        mask = self._font.getmask("minimumannual")
        ink = np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1]) > 60
        _, _, stats, _ = cv2.connectedComponentsWithStats(ink.astype(np.uint8))
        return int((stats[1:, cv2.CC_STAT_HEIGHT] > 0.6 * SIZE * _FINE).sum()) < 9

    def _glyph(self, character: str) -> Glyph | None:
        character = _KURRENT.get(self.name, {}).get(character, character)
        if character not in self._characters:
            return None
        box = np.array(self._font.getbbox(character, anchor="ls")) / _FINE
        left, top = np.floor(box[:2]).astype(int) - 2
        width, height = np.ceil(box[2:]).astype(int) + 2 - (left, top)
        image = Image.new("L", (width * _FINE, height * _FINE))
        origin = -left * _FINE, -top * _FINE
        ImageDraw.Draw(image).text(origin, character, 255, self._font, anchor="ls")
        fine = np.asarray(image)
        if not fine.any():
            return None
        skeleton = skeletonize(fine > 60)  # type: ignore[no-untyped-call]
        path = cv2.dilate(255 * skeleton.astype(np.uint8), np.ones((4, 4), np.uint8))
        shape, trace = (
            cv2.resize(x, (width, height), interpolation=cv2.INTER_AREA) for x in (fine, path)
        )
        return Glyph(shape, trace, left, top, self._font.getlength(character) / _FINE)


class FontFile(NamedTuple):
    name: str
    data: bytes
    printed: bool = False


def font_files(clones: Path) -> list[FontFile]:
    """The fonts that FONTS lists by family, repository and path, and Debian's."""
    fonts = list(_listed(clones))
    fonts += [FontFile(Path(name).stem, _installed(name)) for name in _HANDWRITTEN]
    return fonts + [FontFile(Path(name).stem, _installed(name), True) for name in _PRINTED]


def faces_of(fonts: Iterable[FontFile]) -> tuple[list[Face], list[float]]:
    """The faces, and how often to use each."""
    faces = [Face(*font) for font in fonts]
    styles = Counter(face.name for face in faces)
    return faces, [(1 + 3 * face.lifelike + 2 * face.printed) / styles[face.name] for face in faces]


def _installed(name: str) -> bytes:
    path = next(_FONT_FOLDER.rglob(name), None)
    if path is None:
        raise FileNotFoundError(f"{name}: no such font under {_FONT_FOLDER}; see recipes/README.md")
    return path.read_bytes()


def _listed(clones: Path) -> Iterator[FontFile]:
    for family, repository, name in read_rows(FONTS, "family", "repository", "path"):
        path = clones / repository.partition("/")[2] / name
        if family in _UNFIT:
            continue
        if path.suffix != ".zip":
            yield FontFile(family, path.read_bytes())
            continue
        with zipfile.ZipFile(path) as archive:
            fonts = [name for name in archive.namelist() if name.lower().endswith((".ttf", ".otf"))]
            regular = [name for name in fonts if "Regular" in name]
            yield FontFile(family, archive.read(min(regular or fonts, key=len)))
