"""Where a line lies: in a part of a page, or in all of a picture that holds nothing else."""

from typing import Literal, NamedTuple

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._model.canvas import PLANES, Canvas, native_front_end
from hwrc._model.spec import FrontEnd
from hwrc._results import Cell

Level = Literal["auto", "page", "line", "word"]
LEVELS = ("auto", "page", "line", "word")


class FoundLine(NamedTuple):
    region: _core.Region
    block: int = 0
    pale: bool = False  # It may be pencil, or it may show through from the back.
    cell: Cell | None = None
    is_faint: bool = False  # The line finder doubts it, so its reading has to bear it out.
    is_askew: bool = False  # It runs at an angle between other lines, as a stamp's text does.
    uprightness: float = 0  # The line finder's guess, from -1 for upside down to 1.


def whole(picture: Picture) -> _core.Region:
    return picture.native.whole()


def plain_line(picture: Picture, front_end: FrontEnd = PLANES) -> Canvas | None:
    """The picture's canvas if it so plainly holds one line that the line finder need not look."""
    return _core.plain_line(picture.native, native_front_end(front_end))


def is_one_line(picture: Picture, regions: list[_core.Region]) -> bool:
    """Whether the picture is a crop that one line fills, though it may have been found in pieces,
    and with a sliver of a neighbour."""
    if not regions:
        return picture.height < 200
    main = max(regions, key=lambda region: region.box[2] - region.box[0])
    _, top, _, bottom = main.box
    if picture.height >= 2 * (bottom - top):
        return False
    others = [region.box for region in regions if region.thickness > 0.55 * main.thickness]
    level = all(top < (box[1] + box[3]) / 2 < bottom for box in others)
    apart = sum(box[2] - box[0] for box in others) < 1.2 * picture.width
    return level and apart
