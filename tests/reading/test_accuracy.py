"""Ceilings on the bundled model's character error rate, on real handwriting.

Each is the measured figure plus about 0.15, which is room for rounding and not for a fault.
"""

import json

import pytest

import hwrc
from hwrc._evaluation.metrics import measure

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "language", "ceiling"),
    [
        ("iam-lines", None, 7.45),
        ("iam-lines", "en", 5.4),
        ("copiste-lines", None, 9.45),
        ("copiste-lines", "fr", 7.1),
        ("dhsd-words", None, 5.0),
        ("dhsd-words", "de", 3.7),
    ],
)
def test_lines_and_words(hwrc_command, data_set, name, language, ceiling):
    flags = ["--language", language] if language else []
    result = hwrc_command("eval", data_set(name) / "test.tsv", *flags, "--json")
    report = json.loads(result.stdout)
    assert report["samples"] > 400
    assert report["cer"] < ceiling


# Five of Copiste's pages have a printed notice with no label, which counts here as errors.
@pytest.mark.parametrize(("collection", "ceiling"), [("iam", 5.1), ("copiste", 27.75)])
def test_pages(data_set, collection, ceiling):
    paths = sorted((data_set("pages") / collection).glob("*.jpg"))
    truths = [path.with_suffix(".gt.txt").read_text("utf-8") for path in paths]
    texts = [page.text for page in hwrc.Reader().read_many(paths)]
    assert len(paths) >= 8
    pairs = zip(*([" ".join(t.split()) for t in side] for side in (truths, texts)), strict=True)
    assert measure(list(pairs))["cer"] < ceiling
