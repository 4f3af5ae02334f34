"""Builds XML in which any text stays text."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hwrc._core import VERSION

SOFTWARE = f"hwrc {VERSION}"
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def legal(text: object) -> str:
    """XML has no way to write control characters."""
    return _ILLEGAL.sub("\ufffd", f"{text:.4f}" if isinstance(text, float) else str(text))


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
