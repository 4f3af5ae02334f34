"""`collate_lines` and `AugmentLines`, as a DataLoader uses them."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from samples import LINES, handwriting
from torch.utils.data import DataLoader

import hwrc
from hwrc.nn import DISTORTION, AugmentLines, Preprocess, collate_lines

ALPHABET = sorted(set("".join(LINES)))


@pytest.fixture
def lines():
    return collate_lines([(handwriting(t, size=20 + 40 * at), t) for at, t in enumerate(LINES)])


def test_every_kind_of_image_gives_the_same_pixels(tmp_path):
    image = handwriting("some words", size=30)
    image.save(tmp_path / "a.png")
    grey = torch.from_numpy(np.array(image))
    kinds = [image, image.convert("RGB"), grey, grey[None] / 255, grey.expand(3, -1, -1)]
    batch = collate_lines([(kind, "a") for kind in [*kinds, tmp_path / "a.png"]])
    assert batch.sizes.tolist() == 6 * [list(grey.shape)]
    for pixels in batch.pixels.chunk(6):
        torch.testing.assert_close(pixels.int(), grey.flatten().int(), atol=3, rtol=0)


def test_it_follows_the_seed_and_the_mode(lines):
    def inputs(augment, seed):
        torch.manual_seed(seed)
        return augment(lines).inputs

    augment, plain = AugmentLines(ALPHABET), AugmentLines(ALPHABET, strength=0)
    assert inputs(augment, 1).equal(inputs(augment, 1))
    assert not inputs(augment, 1).equal(inputs(augment, 2))
    assert inputs(augment.eval(), 1).equal(inputs(plain, 2))


@pytest.mark.parametrize(("height", "block"), [(32, 1), (64, 4), (48, 8)])
def test_each_line_fills_its_length_and_can_still_be_read(lines, height, block):
    inputs, lengths, targets, counts = AugmentLines(ALPHABET, height, block).eval()(lines)
    assert inputs.shape == (4, block**2, height // block, lengths.max())
    pixels = hwrc.block_idct(inputs, block) if block > 1 else inputs[:, 0]
    for ink, length, labels, text in zip(
        pixels, block * lengths, targets.split(counts.tolist()), LINES, strict=True
    ):
        assert "".join(ALPHABET[label - 1] for label in labels) == text
        assert not ink[:, length:].any()
        assert hwrc.read((1 - ink[:, :length]).clamp(0, 1).numpy(), level="line").text == text


def test_a_narrow_image_gets_the_frames_that_its_text_needs():
    batch = collate_lines([(torch.zeros(40, 2), "aaa"), (torch.zeros(40, 1), "")])
    assert AugmentLines("a", block=8)(batch).lengths.tolist() == [5, 1]
    with pytest.raises(ValueError, match="lacks 'a'"):
        AugmentLines("b")(batch)


@pytest.mark.slow
def test_workers_can_collate():
    samples = [(handwriting(text), text) for text in LINES]
    (batch,) = DataLoader(samples, 4, num_workers=1, collate_fn=collate_lines)
    assert batch.pixels.equal(collate_lines(samples).pixels)


def test_a_table_of_zeros_fits_the_crop_to_its_slot():
    crop, slots = torch.tensor([0, 255], dtype=torch.uint8), torch.tensor([[0, 1, 2, 0, 0, 8]])
    ink = Preprocess(4, 1)(crop, slots, torch.zeros(1, len(DISTORTION)), 1, 8)[0]
    assert ink[1:3, 1:3].min() > 0.7 > 0.1 > ink[:, 6:].max()


@pytest.mark.slow
def test_the_example_learns_its_lines(labelled):
    torch.manual_seed(0)
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/train_crnn.py"))
    assert sum(map(str.__eq__, example["main"](labelled, "150"), LINES)) >= 3
