"""hOCR 1.2, as XHTML, nested as Tesseract nests it."""

import os
from collections.abc import Sequence

from hwrc._formats.markup import SOFTWARE, Element, add, root_element, serialise
from hwrc._formats.target import Target
from hwrc._results import Box, Line, Page, blocks_of, enclosing, rotation_on

_CAPABILITIES = "ocr_page ocr_carea ocr_par ocr_line ocrx_word ocrp_lang ocrp_wconf"


def to_hocr(pages: Sequence[Page], target: Target) -> bytes:
    root = root_element("html", "http://www.w3.org/1999/xhtml")
    head = add(root, "head")
    add(head, "title", os.path.basename(pages[0].source) if pages else "")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="ocr-system", content=SOFTWARE)
    add(head, "meta", name="ocr-capabilities", content=_CAPABILITIES)
    body = add(root, "body")
    for p, page in enumerate(pages, 1):
        image = target.way_to(page.source) or os.path.basename(page.source)
        image = image.replace("\\", "\\\\").replace('"', '\\"')
        whole = _properties((0, 0, page.width, page.height), page.confidence)
        title = f'image "{image}"; {whole}; ppageno {page.number - 1}'
        sheet = add(body, "div", class_="ocr_page", id=f"p{p}", title=title)
        count = 0
        for b, lines in enumerate(blocks_of(page), 1):
            title = _bbox(enclosing([line.box for line in lines]))
            area = add(sheet, "div", class_="ocr_carea", id=f"p{p}b{b}", title=title)
            language = {"lang": page.language} if page.language else {}
            paragraph = add(area, "p", class_="ocr_par", id=f"p{p}b{b}p", title=title, **language)
            for line in lines:
                count += 1
                _add_line(paragraph, line, f"p{p}l{count}", rotation_on(page, line))
    return serialise(root, "<!DOCTYPE html>\n")


def _add_line(paragraph: Element, line: Line, name: str, rotation: float) -> None:
    title = _properties(line.box, line.confidence)
    if quarters := round(rotation / 90) % 4:
        title += f"; textangle {90 * quarters}"
    elif line.baseline and line.baseline[-1][0] > line.baseline[0][0]:
        # Its slope, and its height at the box's left side, counted from the box's bottom.
        (left, first), (right, last) = line.baseline[0], line.baseline[-1]
        slope = (last - first) / (right - left)
        offset = first + slope * (line.box[0] - left) - line.box[3]
        title += f"; baseline {slope:.3f} {round(offset)}"
    row = add(paragraph, "span", class_="ocr_line", id=name, title=title)
    for number, word in enumerate(line.words, 1):
        title = _properties(word.box, word.confidence)
        add(row, "span", word.text, class_="ocrx_word", id=f"{name}w{number}", title=title)


def _bbox(box: Box) -> str:
    return f"bbox {' '.join(map(str, box))}"


def _properties(box: Box, confidence: float) -> str:
    return f"{_bbox(box)}; x_wconf {round(100 * confidence)}"
