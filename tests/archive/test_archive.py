"""Reading into an archive, searching it, and correcting it."""

import dataclasses
import json
import os
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageOps
from samples import LINES, handwriting, jpeg, page

import hwrc
from hwrc._archive.merging import merged
from hwrc._archive.pages import StoredLine
from hwrc._datasets import load_samples
from hwrc._results import corners

READ = "read", "scans", "-o", "box.hwrc"


def line_with(query):
    return hwrc.Archive("box.hwrc").search(query, min_score=0)[0].line


def texts():
    return [line.text for page in hwrc.Archive("box.hwrc").pages() for line in page.lines]


def test_it_holds_what_reading_gives(box, reader):
    assert list(hwrc.Archive("box.hwrc").pages()) == list(
        reader.read_many(["scans/a.jpg", "scans/b.tif"])
    )
    assert sorted(os.listdir()) == ["box.hwrc", "scans"]


@pytest.mark.parametrize(("query", "word"), [("EVENING", "evening"), ("márgaret", "Margaret")])
def test_a_hit_is_where_its_word_is(box, query, word):
    archive = hwrc.Archive(box)
    hit = archive.search(query)[0]
    (found,) = (p for p in archive.pages() if (p.source, p.number) == (hit.source, hit.number))
    (placed,) = (w for line in found.lines for w in line.words if w.text == word)
    assert (hit.score, word in hit.text, Path(hit.source).exists()) == (0, True, True)
    np.testing.assert_allclose(hit.box, placed.box, atol=6)


def test_phrases_prefixes_and_broken_words(box):
    archive = hwrc.Archive(box)
    assert [len(archive.search(q, min_score=0)) for q in ("home again", "togeth*", "togeth")] == [
        2,
        2,
        0,
    ]
    broken, phrase = (
        archive.search(query)[0] for query in ("cathedral", "margaret and her brother")
    )
    assert (broken.score, phrase.score, broken.line) == (0, 0, phrase.line + 1)
    assert "Cath- edral" in broken.text
    assert archive.search("margarit")[0].line == phrase.line
    assert archive.search("xyz") == []


def test_a_limit_keeps_the_best_hits(box):
    every = hwrc.Archive(box).search("the", None, min_score=-30)
    assert len(every) > 12
    assert [hit.score for hit in every] == sorted((hit.score for hit in every), reverse=True)
    for limit in (1, 3, 12):
        assert hwrc.Archive(box).search("the", limit, min_score=-30) == every[:limit]


def test_a_checked_line_is_searched_by_its_text(box):
    archive, line = hwrc.Archive(box), line_with("margaret")
    before = archive.search("young")[0].box
    archive.correct(line, " We met  the young Žofia, дочь and\n")
    assert line not in [hit.line for hit in archive.search("margaret", min_score=-50)]
    assert [archive.search(query)[0].text for query in ("zofia", "ДОЧЬ")] == [
        "We met the young Žofia, дочь and"
    ] * 2
    np.testing.assert_allclose(archive.search("young")[0].box, before, atol=12)
    archive.correct(line, "")
    assert (archive.search("zofia", min_score=-3), len(texts())) == ([], 10)
    archive.correct(line, None)
    assert line_with("margaret") == line
    assert sqlite3.connect(box).execute("SELECT count(*) FROM edits").fetchone() == (3,)


@pytest.mark.parametrize(
    "text", ["the letter came in the Evening!", "theletter came in the even ing"]
)
def test_a_corrected_lines_words_are_aligned(box, text):
    archive = hwrc.Archive(box)
    before = next(archive.pages()).lines[0]
    archive.correct(line_with("evening"), text)
    after = next(archive.pages()).lines[0]
    assert ([word.text for word in after.words], after.confidence) == (text.split(), 1)
    came = [word.box for line in (before, after) for word in line.words if word.text == "came"]
    np.testing.assert_allclose(*came, atol=6)
    np.testing.assert_allclose(before.box, after.box, atol=6)


def test_a_text_longer_than_the_line_is_spread_over_it(box):
    hwrc.Archive(box).correct(line_with("evening"), "word " * 300)
    lefts = [word.box[0] for word in next(hwrc.Archive(box).pages()).lines[0].words]
    assert (len(lefts), lefts) == (300, sorted(lefts))


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (999, "a", "no line 999"),
        (2**63, "a", "no line"),
        ("1", "a", "line must"),
        (1, 5, "string"),
        (1, "a\0", "NUL"),
        (1, "a" * 10_001, "limit"),
    ],
)
def test_bad_corrections(box, line, text, message):
    with pytest.raises(ValueError, match=message):
        hwrc.Archive(box).correct(line, text)


def test_the_job_resumes_and_follows_its_scans(box, hwrc_command):
    line = line_with("margaret")
    assert "2 of 2 files" in hwrc_command(*READ).stderr
    os.rename("scans/b.tif", "scans/c\udcff.tif")
    os.utime("scans/a.jpg", (5, 5))
    handwriting("a new scan").save("scans/d.png")
    Path("scans/e.jpg").write_bytes(b"")
    result = hwrc_command(*READ)
    assert (
        "2 of 4 files" in result.stderr,
        "e.jpg: the file is empty" in result.stderr,
        result.exit_code,
    ) == (True, True, 1)
    hit = hwrc.Archive("box.hwrc").search("margaret")[0]
    assert (hit.source, hit.line, texts()[-1]) == ("scans/c\udcff.tif", line, "a new scan")
    os.remove("scans/d.png")
    assert "missing: scans/d.png" in hwrc_command(*READ).stderr
    assert texts()[-1] == "a new scan"


@pytest.mark.parametrize(
    "options", [["--pattern", "[A-Z ]*"], ["--pattern", "[A-Z ]*", "--split-words"]]
)
def test_reading_again_replaces_only_unchecked_lines(box, hwrc_command, options):
    archive, (first, second, third) = (
        hwrc.Archive(box),
        map(line_with, ("evening", "together", "nothing")),
    )
    archive.correct(first, "checked text")
    archive.correct(second, "")
    assert hwrc_command(*READ, *options).exit_code == 0
    assert (len(texts()), texts()[0], all(map(str.isupper, texts()[1:]))) == (
        10,
        "checked text",
        True,
    )
    assert archive.search(texts()[1], min_score=0)[0].line == third
    settings = sqlite3.connect(box).execute("SELECT settings FROM readings ORDER BY id").fetchall()
    assert json.loads(settings[1][0])["pattern"] == "[A-Z ]*"


def test_a_correction_stays_checked_only_where_its_pixels_are_unchanged(box, hwrc_command):
    archive, kept, lost = hwrc.Archive(box), line_with("evening"), line_with("margaret")
    archive.correct(kept, "The letter came in the evening.")
    archive.correct(lost, "Zebulon was here")
    Path("scans/a.jpg").write_bytes(jpeg(ImageOps.expand(page(), 150, 255)))
    page().save("scans/b.tif")
    assert "has changed since it was read" in hwrc_command("convert", box, "-o", "a.pdf").stderr
    with pytest.raises(ValueError, match="has changed since it was read"):
        load_samples(box)
    said = hwrc_command(*READ).stderr
    assert "the writing under 1 corrections has changed" in said
    assert f"line {lost}: Zebulon was here" in said
    assert (line_with("evening"), line_with("zebulon")) == (kept, lost)
    assert archive.search("evening")[0].box[1] > 150
    assert [sample.text for sample in load_samples(box)] == ["The letter came in the evening."]
    exported = hwrc_command("convert", box)
    assert ("Zebulon" in exported.stderr, "Zebulon" in exported.stdout) == (True, False)


def stored(key, left, right, top=0, correction=None):
    box = left, top, right, top + 10
    words = tuple(hwrc.Word("w", (x, top, x + 8, top + 10), 1) for x in range(left, right, 10))
    return StoredLine(
        key, 1, hwrc.Line("w", box, 1, words, (), corners(box)), None, b"", correction
    )


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ([(0, 100), (0, 100, 20)], [(1, 1), (2, 1), (3, 2)]),  # It joins a checked line to another.
        ([(0, 20), (20, 50), (51, 100)], [(1, 1), (2, 2)]),  # It splits a checked line.
        ([(0, 100, 40), (0, 100, 20)], [(1, 1), (None, 2), (3, 2)]),  # It misses one.
    ],
)
def test_other_lines_never_double_or_drop_a_checked_one(new, expected):
    old = [stored(1, 0, 50, correction="a"), stored(2, 50, 100), stored(3, 0, 100, 20)]
    found = merged(old, [dataclasses.replace(stored(None, *place), reading=2) for place in new])
    assert [(line.id, line.reading) for line in found] == expected


def test_a_removed_line_hides_only_itself():
    junk = stored(1, 0, 100, correction="")
    assert [line.id for line in merged([junk], [stored(None, 0, 90)])] == [1]
    better = [stored(None, 0, 40), stored(None, 50, 100)]
    assert [line.id for line in merged([junk], better)] == [1, None, None]


def test_the_search_command(box, hwrc_command):
    hwrc.Archive(box).correct(line := line_with("margaret"), "young \x1b[2J'); DROP TABLE lines")
    assert hwrc_command("search", "box.hwrc", "drop", "table", "--limit", 1).stdout == (
        f"   0.0  scans/b.tif, page 2  line {line}  young \ufffd[2J'); DROP TABLE lines\n"
    )
    (hit, _) = json.loads(hwrc_command("search", box, "evening", "--json", "--min-score", 0).stdout)
    assert (list(hit), hit["text"]) == (
        ["source", "number", "line", "box", "text", "score"],
        LINES[0],
    )
    assert hwrc_command("search", box, "?").exit_code == 2


def newer(path):
    sqlite3.connect(path).execute("PRAGMA user_version=99")


def half_zeros(path):
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))


def another_programs(path):
    path.unlink()
    sqlite3.connect(path).execute("CREATE TABLE mine (a)")


def wrong_scores(path):
    sqlite3.connect(path, isolation_level=None).execute(
        "UPDATE streams SET scores = substr(scores, 1, 300)"
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (newer, "upgrade hwrc"),
        (half_zeros, "damaged"),
        (wrong_scores, "damaged"),
        (lambda path: os.truncate(path, 9000), "damaged"),
        (lambda path: shutil.copy("scans/a.jpg", path), "not an hwrc archive"),
        (another_programs, "not an hwrc archive"),
    ],
)
def test_a_bad_archive_is_named_and_left_alone(box, hwrc_command, damage, message):
    hwrc_command(*READ)  # It notes that the scans were copied.
    damage(box)
    before = box.read_bytes()
    for command in (["search", box, "letter"], ["convert", box], [*READ, "--overwrite"]):
        result = hwrc_command(*command)
        assert (result.exit_code > 0, "box.hwrc: " in result.stderr, message in result.stderr) == (
            True,
        ) * 3, result.stderr
    assert box.read_bytes() == before


def test_eval_and_train_take_the_checked_lines_only(box, hwrc_command):
    assert "no checked lines" in hwrc_command("eval", box).stderr
    archive = hwrc.Archive(box)
    archive.correct(line_with("margaret"), "we met the young Margaret end")  # Its page is sideways.
    archive.correct(line_with("evening"), LINES[0])
    archive.correct(line_with("together"), "")
    found = json.loads(hwrc_command("eval", box, "--json").stdout)
    assert (found["samples"], found["confusions"]) == (2, [{"truth": "e", "text": "a", "count": 1}])
    result = hwrc_command(
        "train", box, "--from", "bundled", "-o", "run", "--epochs", 1, "--threads", 1
    )
    assert "1 samples to train on, 1 to validate on" in result.stderr
    assert hwrc_command(*READ, "--model", "run").stderr == ""
    assert "we met the young Margaret end" in texts()
