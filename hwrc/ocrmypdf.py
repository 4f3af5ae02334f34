"""An engine for OCRmyPDF, in the place of Tesseract.

    ocrmypdf --plugin hwrc.ocrmypdf scan.pdf searchable.pdf

OCRmyPDF calls what is in this module. Only the module's name and its options are public.
"""

import argparse
import functools
from pathlib import Path
from typing import Any

import ocrmypdf

from hwrc._core import VERSION
from hwrc._files.atomic import write_atomically
from hwrc._formats import render
from hwrc._formats.markup import SOFTWARE
from hwrc._reading.language_models import AUTO
from hwrc._reading.reader import Reader
from hwrc._results import Page

_LANGUAGES = {
    "eng": "en",
    "fra": "fr",
    "deu": "de",
    "spa": "es",
    "ita": "it",
    "por": "pt",
    "nld": "nl",
}
_SURE_ORIENTATION = 30  # It is on Tesseract's scale, on which OCRmyPDF turns a page from 14 up.


@ocrmypdf.hookimpl
def initialize(plugin_manager: Any) -> None:
    # Its options stay, as OCRmyPDF and paperless-ngx set them. Only its check for the program goes.
    tesseract = plugin_manager.get_plugin("ocrmypdf.builtin_plugins.tesseract_ocr")
    others = [plugin for plugin in [tesseract] if plugin]
    plugin_manager.hook.check_options = plugin_manager.subset_hook_caller("check_options", others)


@ocrmypdf.hookimpl
def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("hwrc", "Handwriting recognition")
    group.add_argument("--hwrc-model", metavar="PATH", help="A model that hwrc has trained.")


@ocrmypdf.hookimpl
def check_options(options: Any) -> None:
    if options.pdf_renderer == "sandwich":
        raise ocrmypdf.BadArgsError("hwrc cannot be used with --pdf-renderer sandwich")
    try:
        _reader_for(options)
    except (ValueError, OSError) as error:
        raise ocrmypdf.BadArgsError(str(error)) from None


@ocrmypdf.hookimpl
def get_ocr_engine(options: Any) -> ocrmypdf.OcrEngine | None:
    return None if getattr(options, "ocr_engine", None) == "none" else _Engine()


class _Engine(ocrmypdf.OcrEngine):
    @staticmethod
    def version() -> str:
        return VERSION

    @staticmethod
    def creator_tag(options: Any) -> str:
        return SOFTWARE

    def __str__(self) -> str:
        return SOFTWARE

    @staticmethod
    def languages(options: Any) -> set[str]:
        return set(options.languages)  # One that hwrc lacks is read without a dictionary.

    @staticmethod
    def get_orientation(input_file: Path, options: Any) -> ocrmypdf.OrientationConfidence:
        page = _read(input_file, options)
        clockwise = -90 * round(page.rotation / 90) % 360
        return ocrmypdf.OrientationConfidence(clockwise, _SURE_ORIENTATION * bool(page.lines))

    @staticmethod
    def get_deskew(input_file: Path, options: Any) -> float:
        return -((_read(input_file, options).rotation + 45) % 90 - 45)

    @staticmethod
    def generate_hocr(input_file: Path, output_hocr: Path, output_text: Path, options: Any) -> None:
        page = _read(input_file, options)
        write_atomically(output_hocr, render([page], "hocr"))
        write_atomically(output_text, render([page], "text"))

    @staticmethod
    def generate_pdf(input_file: Path, output_pdf: Path, output_text: Path, options: Any) -> None:
        raise ocrmypdf.BadArgsError("hwrc cannot be used with --pdf-renderer sandwich")


def _read(image: Path, options: Any) -> Page:
    return _reader_for(options).read(image, level="page")


def _reader_for(options: Any) -> Reader:
    names = [_LANGUAGES.get(name) for name in options.languages]
    language = names[0] if len(names) == 1 else AUTO
    return _reader(getattr(options, "hwrc_model", None), language)


@functools.cache
def _reader(model: str | None, language: str | None) -> Reader:
    return Reader(model, language=language, threads=1)  # OCRmyPDF gives each core a page.
