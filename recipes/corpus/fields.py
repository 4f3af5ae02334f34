"""Fields of forms: names in block capitals, and cheque amounts. Each is by another writer."""

import csv
import json
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from corpus.rows import Row, split_by_lot
from hwrc._files.text import clean_label

_NAMES_IN_HISTORY = "d7c6983^:written_name_validation_v2.csv"


def names(clone: Path) -> Iterator[Row]:
    table = subprocess.check_output(["git", "-C", clone, "show", _NAMES_IN_HISTORY], text=True)
    for file, label in list(csv.reader(table.splitlines()))[1:]:
        image = clone / "validation_v2_test" / file
        text = clean_label(label).upper()
        if (
            image.exists()
            and re.fullmatch(r"[A-Z' -]+", text)
            and text not in ("EMPTY", "UNREADABLE")
        ):
            yield Row(image, text, file, split_by_lot(file))


def cheques(clone: Path) -> Iterator[Row]:
    root = clone / "ORAND-CAR-2014-coco"
    for part in ("train2017", "val2017"):
        coco = json.loads((root / "annotations" / f"instances_{part}.json").read_bytes())
        digits = {category["id"]: category["name"] for category in coco["categories"]}
        boxes = defaultdict(list)
        for box in coco["annotations"]:
            middle = box["bbox"][0] + box["bbox"][2] / 2
            boxes[box["image_id"]].append((middle, digits[box["category_id"]]))
        for image in coco["images"]:
            cheque = image["file_name"].partition("_png")[0]
            if text := "".join(digit for _, digit in sorted(boxes[image["id"]])):
                file = root / "images" / part / image["file_name"]
                yield Row(file, text, cheque, split_by_lot(cheque))
