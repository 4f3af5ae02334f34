"""A picture of the stages of reading: the maps, the lines, the words, and one canvas's planes."""

import io

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from hwrc import _core
from hwrc._dct.transform import block_dct
from hwrc._formats.markup import SOFTWARE
from hwrc._images.pictures import Picture
from hwrc._reading import scheduler
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._runtime.checks import naming
from hwrc._segmentation.detection import DetectionPass

_WIDTH, _GAP, _BLOCK = 1400, 16, 4
_TALLEST = 1000


def draw_stages(pipeline: Pipeline, task: Task) -> bytes:
    """Returns a PNG file."""
    reader, threads = pipeline.page_reader, pipeline.threads
    with naming(task.title):
        picture = task.open()
        draft = scheduler.run(reader.draft(task, picture, threads), threads)
        page, detection = scheduler.run(reader.finish(draft), threads), draft.segmentation.detection
    width = _WIDTH if picture.width > 3 * picture.height else (_WIDTH - _GAP) // 2
    scale = _scale(picture, width)
    grey = _grey(picture.reduced(1 / scale))
    overview = [
        _titled("Lines in reading order, a colour to a block", _lines(grey, page, scale), width),
        _titled("Words, and their confidence from red to green", _result(grey, page, scale), width),
    ]
    panels = overview if width == _WIDTH else [_joined(overview, across=True)]
    if detection:
        title = "The line finder's maps, on the upright preview: cores in blue, and ends in red"
        panels.insert(0, _titled(title, _maps(detection.last_pass, width), _WIDTH))
    if flat := draft.flat:
        canvas = max(flat, key=lambda reading: _core.Evidence([reading]).area).canvas
        panels.append(
            _titled("One line's canvas", _fitted(_grey(255 - 255 * canvas.pixels)), _WIDTH)
        )
        title = "Its 16 coefficient planes, as the network gets them"
        panels.append(_titled(title, _fitted(_planes(canvas.pixels)), _WIDTH))
    file, maker = io.BytesIO(), PngInfo()
    maker.add_text("Software", SOFTWARE)  # Without this it would be protected as a scan.
    _joined([_joined(panels, across=False)], across=False, margin=_GAP).save(
        file, "PNG", optimize=True, pnginfo=maker
    )
    return file.getvalue()


def _grey(values: np.ndarray) -> Image.Image:
    return Image.fromarray(values.clip(0, 255).astype(np.uint8)).convert("RGB")


def _font(size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    try:
        return ImageFont.truetype("DejaVuSans.ttf", size)
    except OSError:  # Pillow's own font has no accents.
        return ImageFont.load_default(size)


def _scale(picture: Picture, width: int) -> float:
    return min(width / picture.width, _TALLEST / picture.height)


def _maps(detection: DetectionPass, width: int) -> Image.Image:
    image = _grey(detection.native.grey)
    for colour, chance in (
        ("#0060ff", detection.native.maps.core),
        ("#ff2000", detection.native.maps.ends > 0.5),
    ):
        mask = Image.fromarray((150 * chance).astype(np.uint8)).resize(image.size)
        image.paste(colour, mask=mask)
    picture = detection.view.picture
    scale = _scale(picture, width)
    return image.resize(
        (max(1, round(picture.width * scale)), max(1, round(picture.height * scale)))
    )


def _lines(grey: Image.Image, page: Page, scale: float) -> Image.Image:
    image = grey.copy()
    draw = ImageDraw.Draw(image, "RGBA")
    for number, line in enumerate(page.lines, 1):
        colour = ImageColor.getrgb(f"hsl({(210 + 137 * line.block) % 360}, 90%, 40%)")
        polygon, baseline = (
            [(x * scale, y * scale) for x, y in points] for points in (line.polygon, line.baseline)
        )
        draw.polygon(polygon, (*colour, 25 + 30 * (number % 2)), colour)
        draw.line(baseline, colour)
        draw.text(
            baseline[0], str(number), colour, _font(12), "rs", stroke_width=2, stroke_fill="white"
        )
    return image


def _result(grey: Image.Image, page: Page, scale: float) -> Image.Image:
    """Faded, with the text above each box."""
    room = 16
    image = Image.new("RGB", (grey.width, grey.height + room), "white")
    image.paste(grey.point(lambda level: 140 + level * 115 // 255), (0, room))
    draw = ImageDraw.Draw(image)
    for line in page.lines:
        font = _font(min(15, max(9, (line.box[3] - line.box[1]) * scale / 2)))
        for word in line.words:
            left, top, right, bottom = (side * scale for side in word.box)
            colour = f"hsl({round(125 * word.confidence)}, 85%, 32%)"
            draw.rectangle((left, top + room, right, bottom + room), outline=colour)
            draw.text((left, line.box[1] * scale + room - 2), word.text, colour, font, anchor="ls")
    return image


def _planes(canvas: np.ndarray) -> Image.Image:
    """In a 4 x 4 grid, each at its own contrast, with a line between them."""
    planes = block_dct(canvas, _BLOCK)
    planes = 128 - 127 * planes / (np.abs(planes).max(axis=(1, 2), keepdims=True) + 1e-6)
    planes = np.pad(planes, ((0, 0), (0, 1), (0, 1)), constant_values=255)
    return _grey(np.vstack([np.hstack(list(row)) for row in np.split(planes, _BLOCK)]))


def _fitted(image: Image.Image) -> Image.Image:
    scale = min(_WIDTH / image.width, 4)
    size = round(image.width * scale), max(1, round(image.height * scale))
    return image.resize(size, Image.Resampling.NEAREST if scale > 1 else Image.Resampling.BOX)


def _titled(title: str, image: Image.Image, width: int) -> Image.Image:
    panel = Image.new("RGB", (width, image.height + 26), "white")
    ImageDraw.Draw(panel).text((0, 2), title, "black", _font(16))
    panel.paste(image, (0, 26))
    return panel


def _joined(images: list[Image.Image], across: bool, margin: int = 0) -> Image.Image:
    sizes = np.array([image.size for image in images])
    step = np.array([across, not across])
    total = np.where(step, (sizes + _GAP).sum(axis=0) - _GAP, sizes.max(axis=0)) + 2 * margin
    sheet, at = Image.new("RGB", tuple(total.tolist()), "white"), np.full(2, margin)
    for image, size in zip(images, sizes, strict=True):
        sheet.paste(image, tuple(at.tolist()))
        at += step * (size + _GAP)
    return sheet
