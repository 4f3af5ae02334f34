"""Builds XML in which any text stays text."""

import re
import zlib
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hwrc._core import VERSION
from hwrc._files.text import clean_label
from hwrc._results import Line

SOFTWARE = f"hwrc {VERSION}"
# Other programs want the image's name alone, so the way to it has a field with this label.
IMAGE_PATH = "hwrc image path"
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def legal(text: object) -> str:
    """XML has no way to write control characters."""
    return _ILLEGAL.sub("\ufffd", f"{text:.4f}" if isinstance(text, float) else str(text))


def root_element(tag: str, namespace: str, schema: str) -> Element:
    instance = "http://www.w3.org/2001/XMLSchema-instance"
    return Element(
        tag,
        {"xmlns": namespace, "xmlns:xsi": instance, "xsi:schemaLocation": f"{namespace} {schema}"},
    )


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    """A trailing underscore lets an attribute be named `class`."""
    element = ElementTree.SubElement(
        parent, tag, {k.rstrip("_"): legal(v) for k, v in attributes.items()}
    )
    element.text = None if text is None else legal(text)
    return element


def serialise(root: Element, doctype: str = "") -> bytes:
    ElementTree.indent(root)
    body = ElementTree.tostring(root, "unicode", short_empty_elements=not doctype)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}{body}\n'.encode()


def unchecked_mark(line: Line) -> str:
    """An id's ending, which tells later whether the text is still hwrc's own reading.

    It is a checksum of the text. Ids are the one thing that every editor keeps. A line that a
    person has checked has a confidence of 1, and no mark.
    """
    return _mark(legal(line.text)) if line.text and line.confidence < 1 else ""


def is_unchecked(text: str, ids: Iterable[str]) -> bool:
    mark = _mark(text)
    return any(name.endswith(mark) for name in ids)


def has_marks(ids: Iterable[str]) -> bool:
    return any(re.search("_read[0-9a-f]{8}$", name) for name in ids)


def _mark(text: str) -> str:
    return f"_read{zlib.crc32(clean_label(text).encode(errors='replace')):08x}"
