"""A training batch's preprocessing against the same augmentation in OpenCV, and the whole step."""

import cv2
import numpy as np
import pytest

from hwrc._datasets import load_samples
from hwrc._dct.augment import DISTORTION
from hwrc._model.canvas import HEIGHT
from hwrc._model.locations import model_path
from hwrc._training.recogniser.batches import plan_epoch
from hwrc._training.recogniser.crops import Preparation, prepare_crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._devices import CPU
from hwrc.nn._weights import load_model


@pytest.fixture(scope="module")
def training(data):
    spec, network = load_model(model_path(None))
    samples = (
        load_samples(data / "iam-lines/train.tsv")[:40]
        + load_samples(data / "iam-words/train.tsv")[:150]
    )
    crops = prepare_crops(samples, spec, True, Preparation(1, print))
    batch = plan_epoch(crops, spec.front_end, 64, np.random.default_rng(0), 1)[0]
    return RecognitionTask(spec, crops, crops, CPU), network.train(), batch


def with_opencv(crops, batch):
    """One remap for both warps, and no stage whose parameter is 0. It has no paper and no DCT."""
    out = np.zeros((batch.rows, HEIGHT, batch.width), np.float32)
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    pixels = crops.pixels(batch.crops)
    for (offset, height, width, row, left, span), values in zip(
        batch.slots, batch.distortions, strict=True
    ):
        d = dict(zip(DISTORTION, values.tolist(), strict=True))
        crop = pixels[offset : offset + height * width].reshape(height, width)
        darkest, lightest, *_ = cv2.minMaxLoc(crop)
        # Coarse knots hold the affine map and the elastic moves, and resizing spreads them.
        knots = np.empty((2, span // 16 + 2, 2), np.float32)
        cv2.randu(knots, (-d["elastic_x"], -d["elastic_y"]), (d["elastic_x"], d["elastic_y"]))
        xs, ys = np.linspace(0, span, knots.shape[1]), np.array([[0], [HEIGHT]])
        knots[..., 0] += d["xx"] * xs + d["xy"] * ys + d["x0"]
        knots[..., 1] += d["yx"] * xs + d["yy"] * ys + d["y0"]
        warped = cv2.remap(
            crop, cv2.resize(knots, (span, HEIGHT)), None, cv2.INTER_LINEAR, borderValue=lightest
        )
        if share := abs(d["stroke"]):
            moved = (cv2.erode if d["stroke"] > 0 else cv2.dilate)(warped, cross)
            warped = cv2.addWeighted(warped, 1 - share, moved, share, 0)
        if d["blur"]:
            warped = cv2.addWeighted(
                warped, 1 - d["blur"], cv2.GaussianBlur(warped, (3, 3), 0), d["blur"], 0
            )
        gain = d["gain"] / max(1, lightest - darkest)
        ink = warped * np.float32(-gain) + np.float32(lightest * gain + d["bias"])
        if d["noise"]:
            ink += cv2.randu(np.empty_like(ink), -d["noise"], d["noise"])
        np.clip(ink, 0, 1, out=out[row, :, left : left + span])
    return out


@pytest.mark.benchmark(group="One training batch")
@pytest.mark.parametrize("contender", ["hwrc, with the DCT", "OpenCV", "forward and backward"])
def test_augment(benchmark, training, contender):
    task, network, batch = training
    runner = task.train

    def step():
        loss = task.loss(network, *task.inputs(batch, CPU))
        loss.backward()
        return loss.detach()

    runs = {"OpenCV": lambda: with_opencv(runner.crops, batch), "forward and backward": step}
    assert np.asarray(
        benchmark(runs.get(contender, lambda: runner.draw(*runner.images(batch, CPU))))
    ).any()
