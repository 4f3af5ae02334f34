"""hOCR 1.2, as XHTML."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from hwrc._formats.markup import SOFTWARE, add, serialise
from hwrc._formats.results import Box, Page


def to_hocr(pages: Sequence[Page]) -> bytes:
    root = Element("html", xmlns="http://www.w3.org/1999/xhtml")
    head = add(root, "head")
    add(head, "title", pages[0].source if pages else "")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="ocr-system", content=SOFTWARE)
    add(head, "meta", name="ocr-capabilities", content="ocr_page ocr_line ocrx_word ocrp_wconf")
    body = add(root, "body")
    for p, page in enumerate(pages, 1):
        image = page.source.replace("\\", "\\\\").replace('"', '\\"')
        whole = _properties((0, 0, page.width, page.height), page.confidence)
        title = f'image "{image}"; ppageno {page.number - 1}; {whole}'
        sheet = add(body, "div", class_="ocr_page", id=f"p{p}", title=title)
        for i, line in enumerate(page.lines, 1):
            title = _properties(line.box, line.confidence)
            row = add(sheet, "div", class_="ocr_line", id=f"p{p}l{i}", title=title)
            for j, word in enumerate(line.words, 1):
                title = _properties(word.box, word.confidence)
                add(row, "span", word.text, class_="ocrx_word", id=f"p{p}l{i}w{j}", title=title)
    return serialise(root, "<!DOCTYPE html>\n")


def _properties(box: Box, confidence: float) -> str:
    return f"bbox {' '.join(map(str, box))}; x_wconf {round(100 * confidence)}"
