"""A page's lines as regions of the picture, in reading order."""

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._layout.preview import preview_of


def find_lines(picture: Picture) -> list[_core.Region]:
    preview = preview_of(picture)
    if preview is None:
        return []
    to_picture = preview.to_picture.ravel().tolist()
    return preview.writing.lines(
        to_picture, picture.width, picture.height, preview.paper, preview.light_ink
    )
