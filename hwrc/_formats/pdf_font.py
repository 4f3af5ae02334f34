"""A font that has every character and draws none of them."""

import io
from typing import Any

from hwrc._runtime.extras import optional_module

# These are shares of the font's size.
GLYPH_WIDTH, ASCENT, DESCENT = 0.5, 0.75, 0.25
_UNITS = 1000
_ENTRIES_A_BLOCK = 100  # The most that a character map may have.


class InvisibleFont:
    """Characters get their codes as they come, and a map in the file leads back to Unicode."""

    name = "HwrcText"

    def __init__(self, document: Any) -> None:
        import pikepdf

        self._document, self._program = document, _font_program()
        self._codes: dict[str, int] = {}
        self.object = document.make_indirect(pikepdf.Dictionary())

    def encode(self, text: str) -> str:
        return "".join(f"{self._codes.setdefault(c, len(self._codes) + 1):04x}" for c in text)

    def finish(self) -> None:
        from pikepdf import Dictionary, Name

        stream, name = self._document.make_stream, Name(f"/{self.name}")
        ascent, descent, width = (round(_UNITS * s) for s in (ASCENT, -DESCENT, GLYPH_WIDTH))
        descriptor = Dictionary(
            Type=Name.FontDescriptor,
            FontName=name,
            Flags=5,  # Fixed pitch, and symbolic.
            FontBBox=[0, descent, width, ascent],
            ItalicAngle=0,
            Ascent=ascent,
            Descent=descent,
            CapHeight=ascent,
            StemV=80,
            FontFile2=stream(self._program, Length1=len(self._program)),
        )
        glyphs = Dictionary(
            Type=Name.Font,
            Subtype=Name.CIDFontType2,
            BaseFont=name,
            CIDSystemInfo=Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0),
            FontDescriptor=self._document.make_indirect(descriptor),
            DW=width,
            CIDToGIDMap=stream(b"\0\1" * (len(self._codes) + 1)),  # All are the one glyph.
        )
        font = self.object
        font.Type, font.Subtype, font.BaseFont = Name.Font, Name.Type0, name
        font.Encoding = Name("/Identity-H")
        font.DescendantFonts = [self._document.make_indirect(glyphs)]
        font.ToUnicode = stream(self._character_map().encode())

    def _character_map(self) -> str:
        entries = [
            f"<{code:04x}> <{character.encode('utf-16-be', 'replace').hex()}>"
            for character, code in self._codes.items()
        ]
        lines = [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
            "1 begincodespacerange <0000> <ffff> endcodespacerange",
        ]
        for at in range(0, len(entries), _ENTRIES_A_BLOCK):
            block = entries[at : at + _ENTRIES_A_BLOCK]
            lines += [f"{len(block)} beginbfchar", *block, "endbfchar"]
        lines.append("endcmap CMapName currentdict /CMap defineresource pop end end")
        return "\n".join(lines)


def _font_program() -> bytes:
    """TrueType. Its glyph is a box, because some viewers select text by its outlines."""
    builder = optional_module("fontTools.fontBuilder", "pdf", "PDF output").FontBuilder(_UNITS)
    pen = optional_module("fontTools.pens.ttGlyphPen", "pdf", "PDF output").TTGlyphPen(None)
    ascent, descent, width = (round(_UNITS * s) for s in (ASCENT, -DESCENT, GLYPH_WIDTH))
    pen.moveTo((0, descent))
    for point in ((0, ascent), (width, ascent), (width, descent)):
        pen.lineTo(point)
    pen.closePath()
    names = [".notdef", "box"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({})
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (width, 0)))
    builder.setupHorizontalHeader(ascent=ascent, descent=descent)
    builder.setupNameTable({"familyName": InvisibleFont.name, "styleName": "Regular"})
    builder.setupPost()
    builder.updateHead(created=0x7C25B080, modified=0x7C25B080)  # 1970, so that files repeat.
    file = io.BytesIO()
    builder.save(file)
    return file.getvalue()
