"""A line that has too few frames for its characters is read again, larger."""

import numpy as np
import pytest
from PIL import Image
from rapidfuzz.distance import Levenshtein
from samples import handwriting, jpeg

import hwrc
from hwrc._images.pictures import Picture
from hwrc._model.canvas import line_canvas
from hwrc._model.spec import FrontEnd
from hwrc._reading import page, retries
from hwrc._reading.engine import NativeEngine
from hwrc._segmentation.regions import whole
from hwrc._training.recogniser.batches import plan_epoch
from hwrc._training.recogniser.crops import Crops

TEXT = "the little girl will sit still till it is filled"


def squeezed(share):
    image = handwriting(TEXT)
    return image.resize((round(share * image.width), image.height), Image.LANCZOS)


@pytest.fixture
def read(monkeypatch):
    """Gives a line's page, and the widths that the network has got for it."""
    # The network is then asked from Python, as ONNX's and torch's are, where it can be watched.
    monkeypatch.setattr(NativeEngine, "backend", property(lambda engine: engine))
    reader = hwrc.Reader(language=None, threads=1)
    engine = reader._pipeline.recogniser.engine

    def read(image):
        widths = []

        def noting(canvases):
            widths.extend(canvas.inputs.shape[-1] for canvas in canvases)
            return NativeEngine.scores(engine, canvases)

        engine.scores = noting
        return reader.read(jpeg(image), level="line"), widths

    return read


def test_a_narrow_hand_reads_better_with_room(read, monkeypatch):
    image = squeezed(0.3)
    second, twice = read(image)
    monkeypatch.setattr(page, "RETRIES", [])
    first, once = read(image)
    assert Levenshtein.distance(second.text, TEXT) < Levenshtein.distance(first.text, TEXT)
    assert (len(once), len(twice)) == (1, 2)
    assert twice[1] > 1.3 * twice[0]
    left, _, right, _ = second.lines[0].box
    assert left < 0.05 * image.width < 0.95 * image.width < right <= image.width


@pytest.mark.parametrize(
    ("unsure", "text", "readings"),
    [
        (1, "some more", 2),
        (0.5, "some more", 1),
        (1, "on", 1),
        (1, "some more words and some more again", 1),
    ],
)
def test_a_short_line_is_read_again_if_it_is_unsure(read, monkeypatch, unsure, text, readings):
    monkeypatch.setattr(retries, "UNSURE", unsure)
    found, widths = read(handwriting(text))
    assert (found.text, len(widths)) == (text, readings)
    assert widths[1:] == pytest.approx([1.2 * widths[0]] * (readings - 1), abs=1.5)


@pytest.mark.parametrize(("share", "unsure", "readings"), [(0.8, 1, 2), (0.8, 0, 1), (1, 1, 1)])
def test_so_is_a_long_line_that_is_nearly_crowded(read, monkeypatch, share, unsure, readings):
    monkeypatch.setattr(retries, "UNSURE", unsure)
    assert len(read(squeezed(share))[1]) == readings


def test_the_widest_canvas_is_not_passed():
    picture = Picture.from_jpeg(jpeg(squeezed(1)))
    assert 60_000 < line_canvas(picture, whole(picture)).enlarged(1000, 1).width <= 1 << 16


def test_training_gives_a_crowded_line_the_same_room():
    crops = Crops([np.zeros((48, 180), np.uint8)], ["ab" * 10], [50])

    def spans(rng):
        batches = plan_epoch(crops, FrontEnd("core", 4, "planes"), 64, rng, 0)
        return {span for batch in batches for span in batch.slots[:, 5].tolist()}

    assert spans(None) == {232}
    assert spans(np.random.default_rng(0)) == {120, 232}
