"""hwrc against PP-OCRv6 and Tesseract, from JPEG bytes to text, on one thread.

    python benchmarks/recognisers.py LINES.tsv

They take turns over the same lines. A turn is repeated until it has lasted two seconds, and counts
with its mean: a shorter one mostly measures how the machine wakes from the turn before. Tesseract
gets each turn's files in one call, and the time that it takes to start is measured and taken off.
"""

import os
import shutil
import subprocess
import sys
import time

import cv2
import numpy as np
from rapidocr import RapidOCR
from rapidocr.ch_ppocr_rec import TextRecInput

import hwrc
from hwrc._datasets import load_samples
from hwrc._jobs.metrics import measure

TURN = 54  # Lines.
LEAST_SECONDS = 2


def ours(**options):
    reader = hwrc.Reader(**options)
    return lambda paths, files: [page.text for page in reader.read_many(files, level="line")]


def pp_ocr():
    """Its recogniser alone, one line a call: padding lines into batches makes it slower."""
    threads = {f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")}
    only = {"Global.use_det": False, "Global.use_cls": False, "Global.log_level": "error"}
    engine = RapidOCR(params=threads | only)
    engine(np.zeros((48, 320, 3), np.uint8))  # Which loads the model.
    recognise = engine.text_rec

    def read(data):
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
        return recognise(TextRecInput(image)).txts[0]

    return lambda paths, files: list(map(read, files))


def tesseract(paths, files):
    command = ["tesseract", "stdin", "stdout", "--psm", "7", "--oem", "1"]
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    done = subprocess.run(
        command, input="\n".join(paths), env=environment, capture_output=True, text=True
    )
    return done.stdout.split("\f")[: len(paths)]


def take_turn(read, paths, files):
    """The texts, and the mean seconds of a pass."""
    read(paths[:1], files[:1])
    start, passes = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < LEAST_SECONDS:
        texts = read(paths, files)
        passes += 1
    return texts, elapsed / passes


def main(lines):
    cv2.setNumThreads(0)
    samples = load_samples(lines)
    paths, files = [str(s.image) for s in samples], [s.image.read_bytes() for s in samples]
    contenders = {
        "hwrc": ours(threads=1),
        "hwrc, two threads": ours(threads=2),
        "hwrc, language en": ours(threads=1, language="en"),
        "PP-OCRv6": pp_ocr(),
        **({"Tesseract": tesseract} if shutil.which("tesseract") else {}),
    }
    seconds, texts = dict.fromkeys(contenders, 0.0), {name: [] for name in contenders}
    for at in range(0, len(files), TURN):
        for name, read in contenders.items():
            found, spent = take_turn(read, paths[at : at + TURN], files[at : at + TURN])
            texts[name] += found
            seconds[name] += spent
            if read is tesseract:
                start = time.perf_counter()
                read(["/no/such/file.jpg"], [])
                seconds[name] -= time.perf_counter() - start
    print(f"{'':20}{'lines/s':>9}{'x hwrc':>9}{'CER':>8}")
    for name, read in texts.items():
        cer = measure(
            [(s.text, " ".join(text.split())) for s, text in zip(samples, read, strict=True)]
        )["cer"]
        print(
            f"{name:20}{len(files) / seconds[name]:9.1f}"
            f"{seconds[name] / seconds['hwrc']:9.2f}{cer:8.2f}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
