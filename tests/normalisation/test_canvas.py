import numpy as np
import pytest
import scipy.ndimage
import torch
from PIL import Image, ImageOps
from samples import LINES, handwriting, jpeg, page, stored_as

from hwrc import _core
from hwrc._dct.augment import distortion_table
from hwrc._images.pictures import Picture
from hwrc._model.canvas import line_canvas
from hwrc._segmentation.regions import whole
from hwrc.nn import Preprocess


def canvas_of(image):
    picture = Picture.from_jpeg(image) if isinstance(image, bytes) else Picture(np.asarray(image))
    return line_canvas(picture, whole(picture))


def triangle_matrix(begin, end, count, size):
    step = (end - begin) / count
    centres = (begin + (np.arange(count)[:, None] + 0.5) * step - 0.5).clip(0, size - 1)
    weights = (max(step, 1) - np.abs(np.arange(size) - centres)).clip(0)
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("width", "height"), [(1, 1), (17, 9), (150, 70)])
def test_scaling_coefficients_equals_scaling_pixels(rng, orientation, width, height):
    upright = rng.integers(0, 256, (43, 77), np.uint8)
    left, top, right, bottom = box = 2.5, 0, 77, 40.2
    expected = (
        triangle_matrix(top, bottom, height, 43)
        @ upright
        @ triangle_matrix(left, right, width, 77).T
    )
    stored = stored_as(Image.fromarray(upright), orientation)
    pixels = Picture(np.asarray(stored), orientation).source(1)
    coefficients = Picture.from_jpeg(jpeg(stored, quality=100, orientation=orientation)).source(1)
    np.testing.assert_allclose(pixels.scaled(box, width, height), expected, atol=1e-2)
    np.testing.assert_allclose(coefficients.scaled(box, width, height), expected, atol=1.5)


@pytest.mark.parametrize("orientation", [1, 3, 6])
@pytest.mark.parametrize("step", [1, 2.7, 4.3, 9])
def test_a_preview_is_the_scaled_picture(orientation, step):
    stored = stored_as(page(), orientation)
    pixels = Picture(np.asarray(stored), orientation)
    size = round(pixels.width / step), round(pixels.height / step)
    expected = pixels.source(1).scaled(pixels.box, *size)
    np.testing.assert_allclose(pixels.source(1).preview(*size), expected, atol=0.51)
    coefficients = Picture.from_jpeg(jpeg(stored, orientation=orientation)).source(1)
    assert np.corrcoef(coefficients.preview(*size).ravel(), expected.ravel())[0, 1] > 0.97


def test_both_routes_give_one_canvas():
    image = handwriting(LINES[0], size=110)
    pixels, coefficients = canvas_of(image).pixels, canvas_of(jpeg(image)).pixels
    assert abs(pixels.shape[1] - coefficients.shape[1]) <= 4
    assert pixels.sum() == pytest.approx(coefficients.sum(), rel=0.05)
    assert np.corrcoef(pixels.sum(axis=1), coefficients.sum(axis=1))[0, 1] > 0.99


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image.resize((image.width * 4, image.height * 4), Image.BICUBIC),
        lambda image: ImageOps.expand(image, 400, 255),
        lambda image: image.point(lambda level: 120 + level // 4),
        lambda image: image.rotate(4, Image.BICUBIC, expand=True, fillcolor=255),
        ImageOps.invert,
    ],
)
def test_size_margins_contrast_slope_and_polarity_are_taken_out(change):
    plain, changed = (
        canvas_of(handwriting(LINES[0])),
        canvas_of(jpeg(change(handwriting(LINES[0])))),
    )
    assert changed.width == pytest.approx(plain.width, rel=0.08)
    assert np.corrcoef(plain.pixels.sum(axis=1), changed.pixels.sum(axis=1))[0, 1] > 0.97


def test_width_follows_the_text_and_a_comma_stays_small():
    assert canvas_of(handwriting(LINES[0] * 4)).width > 3.5 * canvas_of(handwriting(LINES[0])).width
    assert np.count_nonzero(canvas_of(handwriting(",", size=200)).pixels.max(axis=1) > 0.3) < 17


def test_ink_beyond_a_regions_borders_is_not_drawn():
    line = handwriting(LINES[0])
    picture = Picture(np.vstack([np.asarray(line)] * 2))
    masked = line_canvas(picture, _core.Region(picture.box, [0], [line.height]))
    assert masked.pixels.sum() == pytest.approx(canvas_of(line).pixels.sum(), rel=0.05)


def augmented(crop, span=40, **columns):
    slots = torch.tensor([[0, *crop.shape, 1, 8, span]])
    table = torch.from_numpy(distortion_table(1, **columns))
    out = Preprocess(16, 1)(torch.from_numpy(crop.ravel()), slots, table, 2, 64).numpy()
    assert np.count_nonzero(out) == np.count_nonzero(out[1, :, 8 : 8 + span])
    return out[1, :, 8 : 8 + span]


@pytest.mark.parametrize("stroke", [-0.6, 0.4])
def test_augmentation_against_scipy(rng, stroke):
    crop = rng.integers(50, 200, (21, 50), np.uint8)
    ink = (int(crop.max()) - crop) / np.ptp(crop)
    y, x = np.mgrid[:16, :40] + 0.5
    places = [0.02 * x + 1.2 * y - 1 - 0.5, 1.3 * x - 0.2 * y + 2 - 0.5]
    ink = scipy.ndimage.map_coordinates(ink, places, order=1, mode="grid-constant")
    extreme = scipy.ndimage.maximum_filter if stroke > 0 else scipy.ndimage.minimum_filter
    ink += abs(stroke) * (
        extreme(ink, footprint=[[0, 1, 0], [1, 1, 1], [0, 1, 0]], mode="constant") - ink
    )
    ink += 0.3 * (
        scipy.ndimage.convolve(ink, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="constant") - ink
    )
    warp = {"xx": 1.3, "xy": -0.2, "x0": 2, "yx": 0.02, "yy": 1.2, "y0": -1}
    found = augmented(crop, **warp, stroke=stroke, blur=0.3, gain=1.4, bias=-0.1)
    np.testing.assert_allclose(found, (1.4 * ink - 0.1).clip(0, 1), atol=1e-4)


def test_elastic_moves_are_bounded_and_follow_the_seed():
    ramp = np.tile(np.arange(255, 0, -4, dtype=np.uint8), (16, 1))
    moves = [
        63 * (augmented(ramp, x0=5, elastic_x=3, seed=s) - augmented(ramp, x0=5)) for s in (1, 1, 2)
    ]
    assert 1 < np.abs(moves).max() <= 3
    assert np.array_equal(moves[0], moves[1])
    assert not np.allclose(moves[0], moves[2], atol=0.5)


def test_a_slot_outside_the_batch_is_refused_and_nan_is_harmless():
    crop = np.eye(4, dtype=np.uint8)
    with pytest.raises(ValueError, match=r"slots\[0\]"):
        augmented(crop, span=64)
    assert not augmented(crop, xx=np.nan).any()
