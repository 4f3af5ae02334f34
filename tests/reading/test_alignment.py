"""A typed transcript is placed on the lines of its scan."""

import json
from pathlib import Path

import pytest
import render
from samples import LINES, font, jpeg, page

OTHER = ["our garden has many apples", "come and stay in October", "the train leaves at six"]
TYPED = ["The Letter came in the evening,", "and we read it together.", *LINES[2:]]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(TYPED),
        " ".join(TYPED),
        " ".join([*OTHER, *TYPED, *OTHER]),
        " ".join([*TYPED[2:], *TYPED[:2]]),
        " ".join(TYPED).replace("nothing", "nothing [sic, in pencil]"),
    ],
    ids=["lines", "no breaks", "other pages", "another order", "a remark"],
)
def test_each_line_gets_its_own_words(reader, text):
    found, read = reader.align(page(), text), reader.read(page())
    assert found.text.splitlines() == TYPED
    assert [word.box for word in found.lines[1].words] == [
        pytest.approx(word.box, abs=8) for word in read.lines[1].words
    ]


def test_what_is_missing_on_either_side_is_reported(reader):
    found = reader.align(page(), " ".join([*LINES[:2], OTHER[0], LINES[3]]))
    assert found.text.splitlines() == [*LINES[:2], LINES[3]]
    assert (found.left_out, [line.text for line in found.unplaced]) == ((OTHER[0],), [LINES[2]])


def test_a_wrong_transcript_places_nothing(reader):
    assert reader.align(page(), " ".join(OTHER)).lines == ()


def test_a_word_that_was_joined_is_broken_again(reader):
    image = render.render_page(
        ["her brother near the Cathe-", "dral on a cold morning"], font(), 1.7
    )
    found = reader.align(image, "her brother near the Cathedral on a cold morning")
    assert found.text == "her brother near the Cathe-\ndral on a cold morning"


@pytest.mark.slow
def test_the_commands_take_pages_with_transcripts(hwrc_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, image, lines in (
        ("a", page(), TYPED),
        ("b", render.render_page(OTHER, font(), 1.7), OTHER),
    ):
        Path(f"{name}.jpg").write_bytes(jpeg(image))
        Path(f"{name}.gt.txt").write_text(" ".join(lines[:-1]) + "\n" + lines[-1])
    assert hwrc_command("align", "a.jpg", "b.jpg").stdout.splitlines() == TYPED + OTHER
    assert hwrc_command("align", "a.jpg", "b.jpg", "-o", "box.hwrc").exit_code == 0
    assert json.loads(hwrc_command("eval", "box.hwrc", "--json").stdout)["samples"] == 7
    said = hwrc_command("train", ".", "--from", "kurrent", "--epochs", 1, "-o", "run").stderr
    assert ("aligned 2 scans" in said, "kept the" in said) == (True, True)
