"""Checks a GPU's results against the CPU's, and times it beside the targets for an H100.

    python benchmarks/gpu.py [--emulator]

It needs the extra `train`. HWRC_DATA names a folder with iam-lines/ and pages/. Without them, the
files of examples/ stand in, and the table says so. The exit status is 1 if a result is wrong. A
missed time is no failure, since the targets are for one kind of GPU.

--emulator tries the script at a small size with no GPU, and prints no times.
"""

import functools
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import torch

sys.path += [
    str(Path(__file__).parents[1] / folder)
    for folder in ("recipes", "tests/cuda", "benchmarks/gpu")
]
from harness import DATA, ROOT
from outputs import network_outputs
from peers import median_seconds, torchaudio_decoder

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation import metrics
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._model.locations import model_path
from hwrc._reading import language_models
from hwrc._runtime.checks import describe
from hwrc._runtime.cuda_errors import DeviceError
from hwrc._training.loop.device_check import check_training
from hwrc._training.loop.step import OptimizerStep
from hwrc._training.recipe import DEFAULT_PRESET, PRESETS, Recipe
from hwrc._training.recogniser.crops import Preparation, prepare_crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn import _engine
from hwrc.nn._weights import load_model


class Sizes(NamedTuple):
    lines: int = 486
    pages: int = 19
    threads: tuple[int, ...] = (1, 4, 16)
    images: tuple[int, ...] = (32, 3508, 2480)  # These are A4 pages at 300 dpi.
    decoded: int = 4096
    raced: int = 256
    trained: int = 5320
    recipe: Recipe = PRESETS[DEFAULT_PRESET].recipe.for_gpu()
    epochs: int = 6


SMALL = Sizes(4, 1, (2,), (1, 16, 24), 6, 2, 8, Recipe(batch_size=8), 2)


class Row(NamedTuple):
    name: str
    found: str
    target: str = ""
    is_time: bool = True
    wrong: bool = False


class Data(NamedTuple):
    lines: list
    pages: list
    training: list
    is_real: bool


def find_data(sizes):
    folder = DATA
    if is_real := (folder / "iam-lines/test.tsv").exists() and (folder / "pages").is_dir():
        lines, training = (load_samples(folder / f"iam-lines/{s}.tsv") for s in ("test", "train"))
        # These pages have both a layout and a text, and only the text is of the whole page.
        texts = sorted(folder.glob("pages/*/*.gt.txt"))
        pages = [
            (str(path).removesuffix("gt.txt") + "jpg", path.read_text("utf-8")) for path in texts
        ]
    else:
        line, page = load_samples(ROOT / "examples")
        lines, training = [line] * sizes.lines, [line] * sizes.trained
        pages = [(page.image, page.text)] * sizes.pages
    lines = lines[: sizes.lines]
    return Data(lines, pages[: sizes.pages], training[: sizes.trained], is_real)


def reading(data, sizes, device):
    lines = [(sample.image, sample.text) for sample in data.lines]
    for name, level, labelled in (("lines", "line", lines), ("pages", "auto", data.pages)):
        files = [Path(image).read_bytes() for image, _ in labelled]
        truths = [" ".join(text.split()) for _, text in labelled]

        def cer(reader, files=files, level=level, truths=truths):
            texts = [" ".join(page.text.split()) for page in reader.read_many(files, level=level)]
            return metrics.measure(list(zip(truths, texts, strict=True)))["cer"]

        usual, exact = cer(hwrc.Reader()), cer(float32_reader())
        found = [cer(reader_on_gpu(threads)) for threads in sizes.threads]
        text = f"{', '.join(f'{value:.2f}' for value in found)}; "
        text += f"the CPU has {usual:.2f} in its usual int8, and {exact:.2f} in float32"
        # Rounding to int8 moves a set's CER by itself, so float32 tells if the GPU is at fault.
        wrong = not all(abs(value - exact) <= 0.1 for value in found)
        title = f"CER of {len(files)} {name}, on {', '.join(map(str, sizes.threads))} threads"
        yield Row(title, text, "within 0.1", False, wrong)

    reader, files = reader_on_gpu(max(sizes.threads)), [path.read_bytes() for path, _ in lines]
    busy = device_seconds(lambda: list(reader.read_many(files, level="line")), device)
    yield Row(f"Device time for {len(files)} lines, in reading", f"{1e3 * busy:.1f} ms", "15 ms")


def dct(_, sizes, device):
    images = torch.randint(0, 256, sizes.images, dtype=torch.uint8, device=device)
    source = images.float()
    copy = torch.empty_like(source)
    bandwidth = 2 * source.nbytes / median_seconds(lambda: copy.copy_(source))
    for block in (4, 8):
        out = hwrc.block_dct(images, block)
        error = np.abs(
            out[-1].cpu().numpy() - hwrc.block_dct(images[-1].cpu().numpy(), block)
        ).max()
        seconds = median_seconds(lambda block=block: hwrc.block_dct(images, block))
        share = (images.nbytes + out.nbytes) / seconds / bandwidth
        name = f"DCT {block}×{block} of uint8 pages, as a share of the copy bandwidth"
        yield Row(name, f"{share:.0%}", "75%", wrong=not error < 1e-2)
    line = images[0, :32, :512].contiguous()
    seconds = median_seconds(lambda: [hwrc.block_dct(line, 4) for _ in range(100)]) / 100
    yield Row("A call of the DCT on one line", f"{1e6 * seconds:.0f} µs")


def decoding(data, sizes, device):
    tokens, logs = network_outputs(data.lines)
    own = torch.nn.utils.rnn.pad_sequence(list(map(torch.from_numpy, logs)), batch_first=True)
    own_lengths = np.array(list(map(len, logs)))

    def batch(count):
        chosen = np.arange(count) % len(logs)
        return own.to(device)[chosen], own_lengths[chosen]

    weights = DEFAULT_CALIBRATION.languages["en"]
    words = language_models.spellable_words("en", tuple(tokens))
    english = {
        "lexicon": language_models.lexicon_of(words, weights),
        "lm": language_models.model_of("en", weights),
    }
    many, one = batch(sizes.decoded), batch(1)
    for name, options, target in (("", {}, 8), (", with a dictionary and a 6-gram", english, 22)):
        decode = hwrc.Decoder(tokens, kind="log_probs", **options).decode
        expected = decode(own.numpy(), own_lengths)
        wrong = any(text != expected[at % len(logs)] for at, text in enumerate(decode(*many)))
        seconds = median_seconds(lambda decode=decode: decode(*many))
        title = f"`decode` of {sizes.decoded:,} lines, beam 25{name}"
        yield Row(title, f"{1e3 * seconds:.1f} ms", f"{target} ms", wrong=wrong)
        seconds = median_seconds(lambda decode=decode: decode(*one))
        yield Row("The same of one line, for each frame", f"{1e6 * seconds / one[1][0]:.1f} µs")

    scores, lengths = batch(sizes.raced)
    title = f"Against torchaudio's CUDA decoder, {sizes.raced} lines"
    peer = torchaudio_decoder(tokens, scores, torch.from_numpy(lengths))
    if isinstance(peer, str):
        yield Row(title, peer, "3×", is_time=False)
        return
    decode = hwrc.Decoder(tokens, kind="log_probs", beam_width=peer["beam"]).decode
    ratio = peer["seconds"] / median_seconds(lambda: decode(scores, lengths))
    same = np.mean([a == b for a, b in zip(peer["texts"], decode(scores, lengths), strict=True)])
    yield Row(title, f"{ratio:.1f}× with a beam of {peer['beam']}; {same:.0%} the same texts", "3×")


def training(data, sizes, device):
    """The time includes planning the epochs, and no validation or checkpoint."""
    spec, network = load_model(model_path(None))
    crops = prepare_crops(data.training, spec, True, Preparation(os.cpu_count(), print))
    task, said = RecognitionTask(spec, crops, crops, device), []
    check_training(task, network.to(device).train(), task.batches(sizes.recipe, 0)[0], device)
    step = OptimizerStep(network, task.loss, sizes.recipe, device, said.append)
    times, losses = [time.perf_counter()], []
    for epoch in range(sizes.epochs):
        for batch in task.batches(sizes.recipe, epoch):
            step.step(task.inputs(batch, device), 3e-4)
        totals = step.take_totals()
        times.append(time.perf_counter())
        losses.append(totals.loss_sum / max(1, totals.steps - totals.skipped))
    speed = len(crops) / np.median(np.diff(times)[1:])
    yield Row("Training with default settings, lines a second", f"{speed:,.0f}", "20,000")
    outcome = f"{losses[0]:.2f}, {losses[-1]:.2f}; {said[0] if said else 'replayed as CUDA graphs'}"
    wrong = not 0 < losses[-1] < losses[0] + 0.1
    yield Row("Its loss in the first and the last epoch", outcome, "no rise", False, wrong)


def float32_reader():
    engine = _engine.TorchEngine(model_path(None), "cpu")
    with mock.patch("hwrc._reading.pipeline.open_engine", return_value=engine):
        return hwrc.Reader(threads=1)


@functools.cache
def reader_on_gpu(threads):
    return hwrc.Reader(device="cuda", threads=threads)


def device_seconds(call, device):
    """The sum of the times of the kernels and copies that the call starts."""
    call()
    kind = torch.profiler.ProfilerActivity
    with torch.profiler.profile(
        activities=[kind.CUDA if device.type == "cuda" else kind.CPU]
    ) as run:
        call()
        torch.cuda.synchronize()
    on_device = (event for event in run.events() if event.device_type.name == "CUDA")
    return sum(event.time_range.elapsed_us() for event in on_device) / 1e6


def main(emulated):
    sizes, device = SMALL if emulated else Sizes(), _engine.torch_device("cuda")
    data, wrong = find_data(sizes), False
    machine = "The emulator" if emulated else torch.cuda.get_device_name(device)
    print(f"{machine}, {os.cpu_count()} cores, torch {torch.__version__}, hwrc {hwrc.__version__}")
    if not data.is_real:
        print(
            "HWRC_DATA has no iam-lines/ and pages/, so these are copies of the generated examples"
        )
    print("\n| | Found | Target |\n|---|---|---|")
    for section in (reading, dct, decoding, training):
        try:
            for row in section(data, sizes, device):
                found = "not timed" if emulated and row.is_time else row.found
                print(
                    f"| {row.name} | {found}{' WRONG RESULT' * row.wrong} | {row.target} |",
                    flush=True,
                )
                wrong |= row.wrong
        except DeviceError as error:
            print(f"| {section.__name__} | {error} | |")
            wrong = True
    return int(wrong)


if __name__ == "__main__":
    if sys.argv[1:] == ["--emulator"]:
        import emulation
        from emulated_torch import on_the_emulator

        emulation.install()
        with on_the_emulator():
            sys.exit(main(emulated=True))
    try:
        sys.exit(__doc__ if sys.argv[1:] else main(emulated=False))
    except ValueError as error:
        sys.exit(describe(error))
