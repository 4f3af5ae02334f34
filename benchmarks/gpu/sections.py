"""The sections of benchmarks/gpu.py. This runs one of them, and prints its rows as they come.

python benchmarks/run.py gpu/sections SECTION [--emulator]
"""

import contextlib
import functools
import importlib.util
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import torch
from harness import DATA, ROOT
from outputs import network_outputs
from peers import median_seconds, torchaudio_decoder

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation import metrics
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._model.locations import model_path
from hwrc._reading import language_models
from hwrc._training.loop.device_check import check_replay, check_training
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
    checked: int = 200
    repeats: int = 10
    augmented: int = 256


SMALL = Sizes(4, 1, (2,), (1, 16, 24), 6, 2, 8, Recipe(batch_size=8), 2, 4, 1, 2)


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

        usual, exact = cer(hwrc.Reader("general")), cer(float32_reader())
        found = [cer(reader_on_gpu(threads)) for threads in sizes.threads]
        text = f"{', '.join(f'{value:.2f}' for value in found)}; "
        text += f"the CPU has {usual:.2f} in its usual int8, and {exact:.2f} in float32"
        # Rounding to int8 moves a set's CER by itself, so float32 tells if the GPU is at fault.
        wrong = not all(abs(value - exact) <= 0.1 for value in found)
        title = f"CER of {len(files)} {name}, on {', '.join(map(str, sizes.threads))} threads"
        yield Row(title, text, "within 0.1", False, wrong)


def steps(data, sizes, device):
    task, network = training_task(data.training[: sizes.checked], device)
    batch = task.batches(sizes.recipe, 0)[0]
    check_training(task, network, batch, device)
    yield Row("A training batch's loss and gradient", "as on the CPU", is_time=False)
    check_replay(task, network, batch, sizes.recipe, device)
    yield Row("Replayed training steps", "as eager ones", is_time=False)


def throughput(data, sizes, _):
    reader = reader_on_gpu(max(sizes.threads))
    files = [sample.image.read_bytes() for sample in data.lines] * sizes.repeats
    seconds = median_seconds(lambda: list(reader.read_many(files, level="line")), 3)
    yield Row("Reading, lines a second", f"{len(files) / seconds:,.0f}", "10,000")


def preprocessing(data, sizes, device):
    title = "`AugmentLines` against the same in Kornia"
    if importlib.util.find_spec("kornia") is None:
        yield Row(title, "Kornia is not installed", "10×", is_time=False)
        return
    from speed.augmentation import race

    found = race(data.training[: sizes.augmented], device, torch.cuda.synchronize, 5)
    yield Row(title, f"{found.ratio('Kornia', 'hwrc'):.1f}×", "10×")


def profile(data, sizes, device):
    reader = reader_on_gpu(max(sizes.threads))
    files = [sample.image.read_bytes() for sample in data.lines]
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
        "lm": language_models.model_of(language_models.model_file("en"), weights),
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
    (task, network), said = training_task(data.training, device), []
    step = OptimizerStep(network, task.loss, sizes.recipe, device, said.append)
    times, losses = [time.perf_counter()], []
    for epoch in range(sizes.epochs):
        for batch in task.batches(sizes.recipe, epoch):
            step.step(task.inputs(batch, device), 3e-4)
        totals = step.take_totals()
        times.append(time.perf_counter())
        losses.append(totals.loss_sum / max(1, totals.steps - totals.skipped))
    speed = task.size / np.median(np.diff(times)[1:])
    yield Row("Training with default settings, lines a second", f"{speed:,.0f}", "20,000")
    outcome = f"{losses[0]:.2f}, {losses[-1]:.2f}; {said[0] if said else 'replayed as CUDA graphs'}"
    wrong = not 0 < losses[-1] < losses[0] + 0.1
    yield Row("Its loss in the first and the last epoch", outcome, "no rise", False, wrong)


def training_task(samples, device):
    spec, network = load_model(model_path(None))
    crops = prepare_crops(samples, spec, True, Preparation(os.cpu_count(), print))
    return RecognitionTask(spec, crops, crops, device), network.to(device).train()


def float32_reader():
    engine = _engine.TorchEngine(model_path(None), "cpu")
    with mock.patch("hwrc._reading.pipeline.open_engine", return_value=engine):
        return hwrc.Reader("general", threads=1)


@functools.cache
def reader_on_gpu(threads):
    return hwrc.Reader("general", device="cuda", threads=threads)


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


def machine(data, _, device):
    gpu = torch.cuda.get_device_name(device) if device.type == "cuda" else "The emulator"
    software = f"torch {torch.__version__}, CUDA {torch.version.cuda}, hwrc {hwrc.__version__}"
    yield Row("Machine", f"{gpu}, {os.cpu_count()} cores, {software}", is_time=False)
    lines = "IAM's" if data.is_real else "copies of the examples, as HWRC_DATA has no iam-lines/"
    yield Row("Lines", lines, is_time=False)


def main(section, emulated):
    sizes, device = SMALL if emulated else Sizes(), _engine.torch_device("cuda")
    wrong = False
    for row in globals()[section](find_data(sizes), sizes, device):
        found = "not timed" if emulated and row.is_time else row.found
        print(f"| {row.name} | {found}{' WRONG RESULT' * row.wrong} | {row.target} |", flush=True)
        wrong |= row.wrong
    return int(wrong)


if __name__ == "__main__":
    is_emulated = "--emulator" in sys.argv
    with contextlib.ExitStack() as stack:
        if is_emulated:
            import emulation
            from emulated_torch import on_the_emulator

            emulation.install()
            stack.enter_context(on_the_emulator())
        sys.exit(main(sys.argv[1], is_emulated))
