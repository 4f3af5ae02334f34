"""Marks on real lines, and what they do to the labels."""

from collections import Counter

import numpy as np
import pytest
from PIL import Image
from samples import LINES, handwriting
from synthesis import marked

from hwrc._datasets.sample import Sample


def test_a_marked_lines_label_lacks_only_what_was_crossed_out(tmp_path, monkeypatch):
    image, text, struck = handwriting(LINES[0]), LINES[0], []
    image.save(tmp_path / "line.png")
    cross_out = marked.marks.cross_out

    def recorded(ink, ends, *others):
        struck.append(ends[:, 0])
        cross_out(ink, ends, *others)

    monkeypatch.setattr(marked.marks, "cross_out", recorded)
    kinds = Counter()
    for row in marked.marked_rows([Sample("", tmp_path / "line.png", text)], 40, tmp_path):
        if row.text[0] in "☐☒":
            assert (row.text[2:], Image.open(row.file).width > image.width) == (text, True)
        elif struck:
            # The font's letters are about equally wide, so a place tells which are struck.
            first, last = struck.pop() / image.width * len(text)
            assert len(text) - len(row.text) == pytest.approx(last - first + 1, abs=2)
            assert row.text.startswith(text[: max(0, int(first) - 2)].strip())
        else:
            assert row.text == text
            assert np.mean(Image.open(row.file)) <= np.mean(image) + 0.5
        kinds[row.text[0] if row.text[0] in "☐☒" else row.text == text] += 1
    assert set(kinds) == {"☐", "☒", True, False}


def test_a_line_that_is_misread_gets_no_mark(tmp_path):
    handwriting(LINES[0]).save(tmp_path / "line.png")
    assert not list(marked.marked_rows([Sample("", tmp_path / "line.png", LINES[2])], 3, tmp_path))
