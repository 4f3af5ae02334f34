"""hwrc against PP-OCRv6 and Tesseract, from JPEG bytes to text, on one thread.

    python benchmarks/run.py speed/recognisers LINES.tsv
    python benchmarks/run.py speed/recognisers PAGE.jpg...

A page has its text in PAGE.gt.txt, and is read with each recogniser's own line finder, one page at
a time. They take turns over the same images. A turn is repeated until it has lasted two seconds,
and counts with its mean: a shorter one mostly measures how the machine wakes from the turn before.
Tesseract gets each turn's files in one call, and the time that it takes to start is taken off.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
from harness import timed
from rapidocr import RapidOCR
from rapidocr.ch_ppocr_rec import TextRecInput

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation.metrics import measure

TURN = {"line": 54, "page": 3}  # Images.
LEAST_SECONDS = 2
# On IAM's pages, this costs a point of CER and is six times as fast as its default of 2,000 pixels.
# At 384 its errors more than double.
PP_OCR_PAGE_SIDE = 512


def ours(level, **options):
    reader = hwrc.Reader(**options)
    if level == "page":  # So that two threads have to share each page.
        return lambda paths, files: [reader.read(data).text for data in files]
    return lambda paths, files: [page.text for page in reader.read_many(files, level="line")]


def pp_ocr(level):
    """One line a call of its recogniser: padding lines into batches makes it slower."""
    threads = {f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")}
    only = {"Global.use_det": level == "page", "Global.use_cls": False, "Rec.rec_batch_num": 1}
    small = {"Global.max_side_len": PP_OCR_PAGE_SIDE, "Det.limit_side_len": 64}
    engine = RapidOCR(params=threads | only | small | {"Global.log_level": "error"})
    engine(np.zeros((48, 320, 3), np.uint8))  # Which loads the model.

    def read(data):
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
        if level == "page":
            return " ".join(engine(image).txts or ())
        return engine.text_rec(TextRecInput(image)).txts[0]

    return lambda paths, files: list(map(read, files))


def tesseract(level):
    def read(paths, files):
        mode = "3" if level == "page" else "7"
        command = ["tesseract", "stdin", "stdout", "--psm", mode, "--oem", "1"]
        environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
        done = subprocess.run(
            command, input="\n".join(paths), env=environment, capture_output=True, text=True
        )
        return done.stdout.split("\f")[: len(paths)]

    return read


def take_turn(read, paths, files):
    """The texts, and the mean seconds of a pass."""
    read(paths[:1], files[:1])
    return timed(lambda: read(paths, files), LEAST_SECONDS)


def labelled(inputs):
    """The level, and each image's path and text."""
    if inputs[0].suffix == ".tsv":
        return "line", [(sample.image, sample.text) for sample in load_samples(inputs[0])]
    return "page", [(path, path.with_suffix(".gt.txt").read_text("utf-8")) for path in inputs]


def main(inputs):
    cv2.setNumThreads(0)
    level, images = labelled(inputs)
    paths, files = [str(path) for path, _ in images], [path.read_bytes() for path, _ in images]
    contenders = {
        "hwrc": ours(level, threads=1),
        "hwrc, no language": ours(level, threads=1, language=None),
        "hwrc, language en": ours(level, threads=1, language="en"),
        "PP-OCRv6": pp_ocr(level),
        **({"Tesseract": tesseract(level)} if shutil.which("tesseract") else {}),
    }
    seconds, texts = dict.fromkeys(contenders, 0.0), {name: [] for name in contenders}
    for at in range(0, len(files), TURN[level]):
        turn = slice(at, at + TURN[level])
        for name, read in contenders.items():
            found, spent = take_turn(read, paths[turn], files[turn])
            texts[name] += found
            seconds[name] += spent
            if name == "Tesseract":
                seconds[name] -= timed(lambda read=read: read(["/no/such/file.jpg"], []))[1]
    print(f"{'':20}{level + 's/s':>9}{'x hwrc':>9}{'CER':>8}")
    for name, read in texts.items():
        pairs = zip((truth for _, truth in images), read, strict=True)
        cer = measure([tuple(" ".join(text.split()) for text in pair) for pair in pairs])["cer"]
        print(
            f"{name:20}{len(files) / seconds[name]:9.2f}"
            f"{seconds[name] / seconds['hwrc']:9.2f}{cer:8.2f}"
        )


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
