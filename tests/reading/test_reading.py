"""Images as people have them read as the clean image does."""

import io
import itertools

import numpy as np
import pypdfium2
import pytest
from PIL import Image, ImageDraw, ImageOps
from samples import LINES, assert_reads, encoded, handwriting, jpeg, page, stored_as

import hwrc
from hwrc._images.pictures import open_document


def shaded(image):
    light = np.linspace(0.45, 1, image.width) * np.linspace(1, 0.8, image.height)[:, None]
    return Image.fromarray((np.asarray(image) * light).astype(np.uint8))


def in_alpha(image, colour):
    return Image.merge("LA", (Image.new("L", image.size, colour), ImageOps.invert(image)))


def ruled(image):
    image = ImageOps.expand(image, 25, 20)
    draw = ImageDraw.Draw(image)
    for y in range(93, image.height, 95):
        draw.line((0, y, image.width, y), 130, 2)
    draw.line((80, 0, 80, image.height), 90, 3)
    return image


FORMS = {
    "JPEG": jpeg,
    "progressive": lambda image: jpeg(image, progressive=True),
    "CMYK": lambda image: jpeg(image.convert("CMYK")),
    "tinted": lambda image: jpeg(ImageOps.colorize(image, "navy", "wheat")),
    "shaded": lambda image: jpeg(shaded(image)),
    "white on black": lambda image: jpeg(ImageOps.invert(image)),
    "loose margins": lambda image: jpeg(ImageOps.expand(image, 600, 255)),
    "turned": lambda image: jpeg(image.rotate(-5, Image.BICUBIC, True, fillcolor=255)),
    "black in alpha": lambda image: encoded(in_alpha(image, 0), "PNG"),
    "white in alpha": lambda image: encoded(in_alpha(image, 255), "PNG"),
    "palette": lambda image: encoded(image.convert("RGB").quantize(8), "PNG"),
    "16 bits": lambda image: encoded(
        Image.fromarray(np.asarray(image).astype(np.uint16) * 257), "PNG"
    ),
    "bilevel": lambda image: encoded(
        image.point(lambda v: 255 * (v > 160), "1"), "TIFF", compression="group4"
    ),
    "turned TIFF": lambda image: encoded(stored_as(image, 6), "TIFF", orientation=6),
    "turned PNG": lambda image: encoded(stored_as(image, 8), "PNG", orientation=8),
    "WebP": lambda image: encoded(image, "WEBP"),
    "PDF": lambda image: encoded(image, "PDF", quality=90),
    "PDF, not JPEG": lambda image: encoded(image.convert("P"), "PDF", resolution=300),
    "PIL": lambda image: image.convert("RGB"),
    "floats": lambda image: np.asarray(image.convert("RGB")) / 255,
    "strided": lambda image: np.asfortranarray(image),
}


@pytest.mark.parametrize("form", FORMS)
def test_lines_and_pages_in_every_form(reader, form):
    assert_reads(reader.read(FORMS[form](handwriting(LINES[0]))), LINES[:1])
    assert_reads(reader.read(FORMS[form](page())))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_boxes_are_in_the_upright_image(reader, orientation):
    found = reader.read(jpeg(stored_as(page(), orientation), orientation=orientation))
    assert_reads(found)
    assert (found.width, found.height) == page().size
    ink = np.asarray(page()) < 128
    for line in found.lines:
        assert all(
            a.box[0] < b.box[0] and a.box[2] <= b.box[0] + 15
            for a, b in itertools.pairwise(line.words)
        )
        for left, top, right, bottom in (word.box for word in line.words):
            assert ink[top:bottom, left:right].mean() > 0.05
            ink[top:bottom, left:right] = False
    assert ink.sum() < 100


@pytest.mark.parametrize("size", [20, 130, 400])
def test_writing_of_any_size(reader, size):
    assert_reads(reader.read(jpeg(handwriting(LINES[0], size=size))), LINES[:1])
    assert_reads(reader.read(jpeg(page(size))))


def test_rules_borders_touching_lines_and_columns(reader):
    assert_reads(reader.read(jpeg(ruled(page()))))
    assert_reads(reader.read(jpeg(page(spacing=1.0))))
    assert_reads(reader.read(np.hstack([page(), page()])), LINES * 2)


def test_levels(reader):
    assert reader.read(handwriting("home")).text == "home"
    assert reader.read(handwriting("went home"), level="word").text == "wenthome"
    assert_reads(reader.read(handwriting(LINES[0]), level="page"), LINES[:1])
    assert_reads(
        hwrc.Reader(split_words=True).read(handwriting("we   went   home")), ["we went home"]
    )


@pytest.mark.parametrize("level", ["auto", "page", "line", "word"])
def test_blank_images_and_slivers_give_no_text(reader, rng, level):
    grain = Image.fromarray(rng.normal(215, 4, (700, 500)).astype(np.uint8))
    line = np.asarray(handwriting(LINES[0]))
    for image in (
        jpeg(shaded(grain)),
        np.zeros((90, 400), np.uint8),
        line[30:33],
        line[:, 40:43],
        line[:1, :1],
    ):
        found = reader.read(image, level=level)
        assert (found.text, found.lines, found.confidence) == ("", (), 0)


def test_decoding_options():
    image = handwriting("the letter")
    assert hwrc.Reader(lexicon=["the", "latter"]).read(image).text == "the latter"
    assert hwrc.Reader(pattern="[a-z]{3} .*s").read(image).text.endswith("s")
    with pytest.raises(TypeError, match="beam"):
        hwrc.Reader(beam=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "text"), [("en", LINES[0]), ("fr", "une petite maison"), ("de", "Berliner Weg")]
)
def test_languages(language, text):
    assert hwrc.Reader(language=language).read(handwriting(text)).text == text


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
def test_each_page_of_a_file(reader, kind):
    first, second = map(handwriting, LINES[:2])
    data = encoded(first, kind, save_all=True, append_images=[second])
    pages = list(reader.read_many([data]))
    assert [found.number for found in pages] == [1, 2]
    assert_reads(pages[1], LINES[1:2])
    with pytest.raises(ValueError, match="2 pages"):
        reader.read(data)


def test_a_turned_pdfs_jpeg_is_not_decoded(reader):
    document, file = pypdfium2.PdfDocument(encoded(stored_as(page(), 6), "PDF")), io.BytesIO()
    document[0].set_rotation(90)
    document.save(file)
    assert open_document(file.getvalue()).only_page().native.is_jpeg
    assert_reads(reader.read(file.getvalue()))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: b"just text", "not an image"),
        (lambda: jpeg(page())[:5000], "truncated"),
        (lambda: encoded(page(), "PNG")[:5000], "truncated"),
        (lambda: b"%PDF-1.4 and no more", "damaged"),
        (lambda: b"\0\0\0\x18ftypheic\0\0\0\0", "pip install pillow-heif"),
    ],
)
def test_bad_files_are_named_and_cost_no_other(tmp_path, reader, content, cause):
    path, good = tmp_path / "Überweisung.JPG", handwriting("home")
    path.write_bytes(content())
    pages = reader.read_many([good, path, good])
    assert next(pages).text == "home"
    with pytest.raises(ValueError, match=rf"Überweisung\.JPG: .*{cause}"):
        next(pages)
    assert [found.text for found in pages] == ["home"]


@pytest.mark.parametrize("threads", [1, 2])
def test_lines_in_batches_read_as_alone(reader, threads):
    images = [jpeg(handwriting(text)) for text in (*LINES, "home")] * 5
    images[17:17] = [b"broken", jpeg(page())]
    found = list(hwrc.Reader(threads=threads).read_many(images, return_errors=True))
    assert isinstance(found.pop(17), ValueError)
    assert found == [reader.read(image) for image in images if image != b"broken"]


@pytest.mark.parametrize("level", ["auto", "line", "word"])
@pytest.mark.parametrize("language", [None, "en", "auto"])
@pytest.mark.slow
def test_a_crop_in_a_list_gives_the_page_that_it_gives_alone(level, language):
    """In a list, a crop that reads well is never segmented. The others still are."""
    line = handwriting(LINES[0])
    images = [line, handwriting("home"), line.rotate(180), Image.new("L", line.size, 255)]
    files = [*map(jpeg, images), jpeg(stored_as(line, 6), orientation=6)]
    reader = hwrc.Reader(language=language, threads=1)
    alone = [reader.read(file, level=level) for file in files]
    assert list(reader.read_many(files, level=level)) == alone
    assert [each.text for each in alone[3:]] == ["", alone[0].text]


def test_one_thread_does_not_read_ahead_of_a_generator(reader):
    image, taken = handwriting("home"), []
    sources = (taken.append(index) or image for index in range(5))
    assert [len(taken) for _ in reader.read_many(sources)] == [1, 2, 3, 4, 5]


def test_many_are_read_in_order_lazily_and_as_alone(reader):
    images = [jpeg(handwriting(text)) for text in LINES]
    pages = hwrc.Reader(threads=3).read_many(itertools.cycle(images))
    assert list(itertools.islice(pages, 8)) == [reader.read(image) for image in images] * 2
