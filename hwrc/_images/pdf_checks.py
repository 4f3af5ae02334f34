"""What PDFium does not tell of a page: its unit of length, its masks, and any damage.

PDFium draws as much of a damaged image as it can, and reports nothing.
"""

import io
import math
from collections.abc import Iterator
from typing import Any

from hwrc import _core
from hwrc._images.fax import check_fax
from hwrc._images.pixels import check_size, decoding, open_with_pillow
from hwrc._runtime.extras import optional_module

_CHANNELS = {"/DeviceRGB": 3, "/CalRGB": 3, "/Lab": 3, "/DeviceCMYK": 4}
# An image with one of these does not show as it is stored.
_ALTERING = ("/Mask", "/SMask", "/SMaskInData", "/OC", "/Alternates")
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
            unit = float(self.page(index).get("/UserUnit", 1))
        return unit if 0 < unit < math.inf else 1

    def page(self, index: int) -> Any:
        return self._document.pages[index]

    def may_hide_images(self, index: int) -> bool:
        """Whether a mask, a layer or a change of tones could make an image look otherwise."""
        with decoding():
            page = self.page(index)
            resources = page.get("/Resources", {})
            states = resources.get("/ExtGState", {}).values()
            images = list(self._drawn_images(page, set()))
            return (
                any(key in image for image in images for key in _ALTERING)
                or any(set(map(float, image.get("/Decode", (0, 1)))) != {0, 1} for image in images)
                or any(key in state for state in states for key in ("/TR", "/TR2"))
                or ("/OCProperties" in self._document.Root and "/Properties" in resources)
            )

    def mask_sizes(self, index: int) -> dict[tuple[int, int], tuple[int, int]]:
        """Maps the size of each image that has a mask to that of the mask, which may be finer."""
        with decoding():
            return {
                (int(image.Width), int(image.Height)): (int(mask.Width), int(mask.Height))
                for image in self._drawn_images(self.page(index), set())
                for mask in self._masks(image)
            }

    def _masks(self, image: Any) -> list[Any]:
        masks = image.get("/Mask"), image.get("/SMask")
        return [mask for mask in masks if isinstance(mask, self._pikepdf.Stream)]

    def check_images(self, index: int) -> None:
        try:
            with decoding():
                for image in self._drawn_images(self.page(index), set()):
                    for part in (image, *self._masks(image)):
                        self._check(part)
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
        elif filters[-1] == "/CCITTFaxDecode" and _PACKINGS.issuperset(filters[:-1]):
            given = image.get("/DecodeParms", {})
            fax = (given[-1] if isinstance(given, self._pikepdf.Array) else given) or {}
            coding = int(fax.get("/K", 0)), bool(fax.get("/EncodedByteAlign", False))
            check_fax(
                self._unpacked(image, filters), *coding, int(fax.get("/Columns", 1728)), height
            )
        elif filters[-1] in ("/DCTDecode", "/JPXDecode") and _PACKINGS.issuperset(filters[:-1]):
            data = self._unpacked(image, filters)
            stored = _core.Picture.from_jpeg(data, 1) if filters[-1] == "/DCTDecode" else None
            if stored and not stored.foreign_kind:
                stored.source(8)  # The coarsest scale is enough to go through all of its code.
            else:
                open_with_pillow(data).load()

    def _unpacked(self, image: Any, filters: list[str]) -> bytes:
        """Returns what the image's last filter gets."""
        packed = self._document.make_stream(image.read_raw_bytes())
        packed.Filter = [self._pikepdf.Name(name) for name in filters[:-1]]
        data: bytes = packed.read_bytes(self._pikepdf.StreamDecodeLevel.specialized)
        packed.write(b"")  # The document keeps it for as long as it is open.
        return data

    def _channels(self, image: Any) -> int:
        space = image.get("/ColorSpace")
        if not isinstance(space, self._pikepdf.Array):
            return _CHANNELS.get(str(space), 1)
        return int(space[1].N) if space[0] == "/ICCBased" else _CHANNELS.get(str(space[0]), 1)
