"""Builds XML in which any text stays text."""

import re

from lxml import etree

from hwrc._core import VERSION

Element = etree._Element
SOFTWARE = f"hwrc {VERSION}"
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"


def legal(text: object) -> str:
    """XML has no way to write control characters."""
    return _ILLEGAL.sub("\ufffd", f"{text:.4f}" if isinstance(text, float) else str(text))


def root_element(tag: str, namespace: str, schema: str = "") -> Element:
    root = etree.Element(etree.QName(namespace, tag), nsmap={None: namespace})  # type: ignore[dict-item]
    if schema:
        root.set(etree.QName(_SCHEMA_INSTANCE, "schemaLocation"), f"{namespace} {schema}")
    return root


def sibling_of(element: Element) -> Element:
    """Returns an empty element of the same kind, to gather children in."""
    return etree.Element(element.tag)


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    """Adds a child in the parent's namespace. A trailing underscore lets a name be `class`."""
    named = {key.rstrip("_"): legal(value) for key, value in attributes.items()}
    element = etree.SubElement(parent, parent.tag[: parent.tag.find("}") + 1] + tag, named)
    element.text = None if text is None else legal(text)
    return element


def serialise(root: Element, doctype: str = "") -> bytes:
    etree.indent(root)
    for element in root.iter() if doctype else ():
        element.text = element.text or ""  # A browser takes <div/> for an opening tag.
    body = etree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}{body}\n'.encode()
