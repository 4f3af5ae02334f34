"""Ceilings on the bundled model's character error rate, on real handwriting.

Each is the measured figure with AVX2, plus 0.15, which is room for rounding and not for a fault.
"""

import json

import pytest

import hwrc
from hwrc._evaluation.metrics import measure

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "language", "ceiling"),
    [
        ("iam-lines", "none", 7.29),
        ("iam-lines", "auto", 5.18),
        ("copiste-lines", "none", 9.3),
        ("copiste-lines", "fr", 6.91),
        ("dhsd-words", "none", 4.82),
        ("dhsd-words", "de", 3.68),
    ],
)
def test_lines_and_words(hwrc_command, data_set, name, language, ceiling):
    result = hwrc_command("eval", data_set(name) / "test.tsv", "--language", language, "--json")
    report = json.loads(result.stdout)
    assert report["samples"] > 400
    assert report["cer"] < ceiling


# Five of Copiste's pages have a printed notice with no label, which counts here as errors.
@pytest.mark.parametrize(("collection", "ceiling"), [("iam", 3.19), ("copiste", 24.81)])
def test_pages(data_set, collection, ceiling):
    paths = sorted((data_set("pages") / collection).glob("*.jpg"))
    truths = [path.with_suffix(".gt.txt").read_text("utf-8") for path in paths]
    texts = [page.text for page in hwrc.Reader().read_many(paths)]
    assert len(paths) >= 8
    pairs = zip(*([" ".join(t.split()) for t in side] for side in (truths, texts)), strict=True)
    assert measure(list(pairs))["cer"] < ceiling
