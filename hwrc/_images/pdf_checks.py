"""What PDFium does not tell of a page: its unit of length, and whether its images are whole.

PDFium draws as much of a damaged image as it can, and reports nothing.
"""

import io
import math
from collections.abc import Iterator
from typing import Any

from hwrc import _core
from hwrc._images.pixels import check_size, decoding, open_with_pillow
from hwrc._runtime.extras import optional_module

_CHANNELS = {"/DeviceRGB": 3, "/CalRGB": 3, "/Lab": 3, "/DeviceCMYK": 4}
_PACKINGS = {"/FlateDecode", "/LZWDecode", "/RunLengthDecode", "/ASCII85Decode", "/ASCIIHexDecode"}


class PdfObjects:
    def __init__(self, data: bytes) -> None:
        self._pikepdf = optional_module("pikepdf", "pdf", "reading PDF")
        try:
            self._document = self._pikepdf.open(io.BytesIO(data))
        except (self._pikepdf.PdfError, self._pikepdf.PasswordError) as error:
            raise ValueError(f"the PDF is damaged or needs a password: {error}") from None

    def user_unit(self, index: int) -> float:
        """How many points one of the page's units is."""
        with decoding():
            unit = float(self._document.pages[index].get("/UserUnit", 1))
        return unit if 0 < unit < math.inf else 1

    def check_images(self, index: int) -> None:
        try:
            with decoding():
                for image in self._drawn_images(self._document.pages[index], set()):
                    self._check(image)
        except ValueError as error:
            raise ValueError(f"an image of the page is damaged: {error}") from None

    def _drawn_images(
        self, content: Any, seen: set[tuple[int, int]], outer: Any = None
    ) -> Iterator[Any]:
        """Pages may share their resources, so only those count that this one draws."""
        objects = content.get("/Resources", {}).get("/XObject", outer or {})
        for operands, _ in (
            self._pikepdf.parse_content_stream(content, "Do") if len(objects) else ()
        ):
            drawn = objects.get(operands[0]) if operands else None
            if drawn is None or drawn.objgen in seen:
                continue
            seen.add(drawn.objgen)
            if drawn.get("/Subtype") == "/Image":
                yield drawn
            else:
                yield from self._drawn_images(drawn, seen, objects)

    def _check(self, image: Any) -> None:
        width, height = int(image.Width), int(image.Height)
        check_size(width, height)
        given = image.get("/Filter", [])
        filters = [
            str(name) for name in ([given] if isinstance(given, self._pikepdf.Name) else given)
        ]
        if _PACKINGS.issuperset(filters):
            bits = width * int(image.get("/BitsPerComponent", 1)) * self._channels(image)
            found = len(image.get_stream_buffer(self._pikepdf.StreamDecodeLevel.specialized))
            if found < (wanted := -(-bits // 8) * height):
                raise ValueError(f"it has {found} of its {wanted} bytes")
        elif filters[-1] in ("/DCTDecode", "/JPXDecode") and _PACKINGS.issuperset(filters[:-1]):
            packed = self._document.make_stream(image.read_raw_bytes())
            packed.Filter = [self._pikepdf.Name(name) for name in filters[:-1]]
            data = packed.read_bytes(self._pikepdf.StreamDecodeLevel.specialized)
            packed.write(b"")  # The document keeps it for as long as it is open.
            stored = _core.Picture.from_jpeg(data, 1) if filters[-1] == "/DCTDecode" else None
            if stored and not stored.foreign_kind:
                stored.source(8)  # The coarsest scale is enough to go through all of its code.
            else:
                open_with_pillow(data).load()

    def _channels(self, image: Any) -> int:
        space = image.get("/ColorSpace")
        if not isinstance(space, self._pikepdf.Array):
            return _CHANNELS.get(str(space), 1)
        return int(space[1].N) if space[0] == "/ICCBased" else _CHANNELS.get(str(space[0]), 1)
