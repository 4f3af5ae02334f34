"""A line that has too few frames for its characters is read again, larger."""

import json

import numpy as np
import pytest
from PIL import Image
from rapidfuzz.distance import Levenshtein
from safetensors.numpy import save_file
from samples import handwriting, jpeg

import hwrc
from hwrc._images.pictures import Picture
from hwrc._model.canvas import line_canvas
from hwrc._model.locations import model_path
from hwrc._model.spec import FrontEnd
from hwrc._model.tensor_files import read_tensors
from hwrc._reading.engine import NativeEngine
from hwrc._segmentation.regions import whole
from hwrc._training.recogniser.batches import plan_epoch
from hwrc._training.recogniser.crops import Crops

TEXT = "the little girl will sit still till it is filled"


def squeezed(share):
    image = handwriting(TEXT)
    return image.resize((round(share * image.width), image.height), Image.LANCZOS)


@pytest.fixture
def reader_on(tmp_path, monkeypatch):
    """The bundled weights on the named canvas, and the widths that the network then gets."""

    # The network is then asked from Python, as ONNX's and torch's are, where it can be watched.
    monkeypatch.setattr(NativeEngine, "backend", property(lambda engine: engine))

    def make(canvas, unsure=None):
        tensors, metadata = read_tensors(model_path(None))
        fields = json.loads(metadata["hwrc"])
        fields["front_end"]["canvas"] = canvas
        fields["calibration"].pop("unsure", None)
        fields["calibration"] |= {} if unsure is None else {"unsure": unsure}
        save_file(dict(tensors), tmp_path / canvas, {"hwrc": json.dumps(fields)})
        reader, widths = hwrc.Reader(tmp_path / canvas, threads=1), []
        engine = reader._pipeline.recogniser.engine
        scores = engine.scores

        def noting(canvases):
            widths.extend(canvas.inputs.shape[-1] for canvas in canvases)
            return scores(canvases)

        engine.scores = noting
        return reader, widths

    return make


def test_a_narrow_hand_reads_better_with_room(reader_on):
    image = squeezed(0.3)
    (plain, once), (roomy, twice) = reader_on("core"), reader_on("roomy")
    first, second = (reader.read(jpeg(image), level="line") for reader in (plain, roomy))
    assert Levenshtein.distance(second.text, TEXT) < Levenshtein.distance(first.text, TEXT)
    assert (len(once), len(twice)) == (1, 2)
    assert twice[1] > 1.3 * twice[0]
    left, _, right, _ = second.lines[0].box
    assert left < 0.05 * image.width < 0.95 * image.width < right <= image.width


def test_a_line_with_room_is_read_once(reader_on):
    reader, widths = reader_on("roomy")
    assert reader.read(jpeg(handwriting("some more words")), level="line").text
    assert len(widths) == 1


@pytest.mark.parametrize(
    ("canvas", "unsure", "text", "readings"),
    [
        ("roomy", 1, "some more", 2),
        ("roomy", 0.5, "some more", 1),
        ("roomy", None, "some more", 1),
        ("core", 1, "some more", 1),
        ("roomy", 1, "on", 1),
        ("roomy", 1, "some more words and some more again", 1),
    ],
)
def test_a_short_line_is_read_again_if_its_model_is_unsure(
    reader_on, canvas, unsure, text, readings
):
    reader, widths = reader_on(canvas, unsure)
    assert reader.read(jpeg(handwriting(text)), level="line").text == text
    assert len(widths) == readings
    assert widths[1:] == pytest.approx([1.2 * widths[0]] * (readings - 1), abs=1.5)


@pytest.mark.parametrize(("share", "unsure", "readings"), [(0.8, 1, 2), (0.8, None, 1), (1, 1, 1)])
def test_so_is_a_long_line_that_is_nearly_crowded(reader_on, share, unsure, readings):
    reader, widths = reader_on("roomy", unsure)
    reader.read(jpeg(squeezed(share)), level="line")
    assert len(widths) == readings


def test_the_widest_canvas_is_not_passed():
    picture = Picture.from_jpeg(jpeg(squeezed(1)))
    assert 60_000 < line_canvas(picture, whole(picture)).enlarged(1000, 1).width <= 1 << 16


@pytest.mark.parametrize(("canvas", "widest"), [("core", 120), ("roomy", 232)])
def test_training_gives_a_crowded_line_the_same_room(canvas, widest):
    crops = Crops([np.zeros((48, 180), np.uint8)], ["ab" * 10], [50])

    def spans(rng):
        batches = plan_epoch(crops, FrontEnd(canvas, 4, "planes"), 64, rng, 0)
        return {span for batch in batches for span in batch.slots[:, 5].tolist()}

    assert spans(None) == {widest}
    assert spans(np.random.default_rng(0)) == {120, widest}
