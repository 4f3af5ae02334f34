"""Short lines and drawings, drawn as they are when a whole page is read.

On a page, a lone digit comes with the line finder's outline and size, and with bits of the rules
round it. A recogniser that has seen only drawings in that way reads such digits as nothing.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from corpus.false_lines import is_unwritten, written_mask
from corpus.rows import Row, balanced
from hwrc import _core
from hwrc._datasets import packed
from hwrc._datasets.packing import DEFAULT_QUALITY
from hwrc._datasets.sample import Sample
from hwrc._formats.layouts.files import read_layout
from hwrc._images.pictures import open_document
from hwrc._model.canvas import PLANES, training_crop
from hwrc._runtime.threads import ordered_map
from hwrc._segmentation.detection import Finder
from hwrc._segmentation.line_finder import open_finder
from hwrc._segmentation.lines import find_lines
from hwrc._segmentation.views import View

_LONGEST = 12  # Characters. A longer line shows its own size.


def pack_found_lines(tables: Path, output: Path) -> None:
    """From the training pages, into the sources `found-lines` and `found-drawings`."""
    finder = Finder(open_finder(), 1)
    pages = [p for p in sorted(tables.glob("*pages/train/**/*.xml")) if p.parent.name != "composed"]
    found = ordered_map(lambda page: list(found_on(page, finder)), pages, None)
    crops = [crop for page in found for crop in page]
    for source, has_text in (("found-lines", True), ("found-drawings", False)):
        if own := [(row, crop) for row, crop in crops if bool(row.text) is has_text]:
            rows = balanced([row for row, _ in own], source)
            samples = (Sample(source, r.file, r.text, r.writer, draws=r.draws) for r in rows)
            pairs = zip(samples, (crop for _, crop in own), strict=True)
            packed.write_shards(output / source, pairs, DEFAULT_QUALITY, None)


def found_on(page: Path, finder: Finder) -> Iterator[tuple[Row, packed.Crop]]:
    """Only a page whose writing is all labelled can show that something is a drawing."""
    layout = read_layout(page)
    picture = layout.frame.view(open_document(layout.image()).only_page())
    lines = [(line.text, line.polygon) for line in layout.lines if line.polygon is not None]
    detected = find_lines(View.of(picture), finder, may_turn=False)
    regions = [line.region for line in detected.lines]
    labelled = [
        (text, _only_match(polygon, regions))
        for text, polygon in lines
        if 0 < len(text) <= _LONGEST
    ]
    if layout.complete:
        written = written_mask(picture, [polygon for _, polygon in lines])
        labelled += [("", region) for region in regions if is_unwritten(region, written)]
    for text, region in labelled:
        if region and (crop := training_crop(detected.view.picture, region, PLANES)) is not None:
            yield Row(page, text, page.parent.name), crop


def _only_match(polygon: np.ndarray, regions: list[_core.Region]) -> _core.Region | None:
    """The region that has its centre in the label's box, if it is alone there and as wide."""
    (left, top), (right, bottom) = polygon.min(axis=0), polygon.max(axis=0)
    inside = [
        region
        for region in regions
        if left < np.mean(region.box[::2]) < right and top < np.mean(region.box[1::2]) < bottom
    ]
    if len(inside) != 1:
        return None
    (region,), slack = inside, 0.6 * (bottom - top)
    is_as_wide = abs(region.box[0] - left) < slack and abs(region.box[2] - right) < slack
    return region if is_as_wide else None
