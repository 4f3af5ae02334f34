"""The scripts that make the training data, on stand-ins for the collections."""

import shutil

import make_lines
import make_pages
import make_tables
import numpy as np
import pytest
import render
from corpus import faces, texts
from corpus.labels import archive_label
from corpus.rows import EPOCH, SHARES, Row, balanced
from samples import LEGIBLE, LINES, jpeg, page

from hwrc._datasets import load_pages, load_samples
from hwrc._formats import render as render_pages
from hwrc._training.pages import prepare_pages

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tables(tmp_path_factory, labelled, reader):
    root = tmp_path_factory.mktemp("corpus")
    for name in make_tables.SETS:
        shutil.copy(labelled, shutil.copytree(labelled.parent, root / "sets" / name) / "train.tsv")
    for volume in ("bossuet", "recueil-lettres", "another"):
        image = root / "clones/CREMMA-MSS-17" / volume / "a.jpg"
        image.parent.mkdir(parents=True)
        image.write_bytes(jpeg(page()))
        image.with_suffix(".xml").write_bytes(render_pages([reader.read(image)], "alto"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(make_tables, "GENERATED_BLANKS", 20)
        make_tables.main(root / "clones", root / "sets", root / "forms.tsv", root / "tables")
    return root / "tables"


def test_whole_volumes_are_set_aside(tables, reader):
    for split, volume in (("valid", "bossuet"), ("test", "recueil-lettres"), ("train", "another")):
        samples = load_samples(tables / split / "archives.tsv")
        assert {sample.writer for sample in samples} == {f"cremma17/{volume}"}
        assert reader.read(samples[0].image).text == samples[0].text == LINES[0]
        assert len(load_pages(tables / "pages" / split, print)[0].lines) == 4


def test_generated_lines_leave_out_what_is_held_out(tables, reader, monkeypatch):
    clones = tables.with_name("clones")
    passage = (
        "It was late when Anna and Mr Grey came home, and nobody had thought of the horses. " * 3
    )
    for name in ("eng", "fra", "deu"):
        (clones / f"ELTeC-{name}/level1").mkdir(parents=True)
        novel = f"<body><p>{passage}</p><p>Secretly {LINES[0]} again.</p></body>"
        (clones / f"ELTeC-{name}/level1/a.xml").write_text(novel)
    (web := clones / "UD_English-EWT/not-to-release/sources").mkdir(parents=True)
    (web / "a.conllu").write_text(f"# text = {passage}\n")
    novels = texts.novels(clones, "en", 1000)
    assert texts.usable(novels, texts.held_out_runs(tables)) == [passage.strip()]

    (clones / "fonts.tsv").write_text("family\trepository\tpath\n")
    monkeypatch.setattr(faces, "_FONT_FOLDER", render.FONT_FOLDER)
    monkeypatch.setattr(faces, "_HANDWRITTEN", [LEGIBLE] * 12)
    monkeypatch.setattr(faces, "_PRINTED", [])
    make_lines.main(clones, clones / "fonts.tsv", tables, 20)
    samples = load_samples(tables / "train/generated.tsv")
    assert sum(reader.read(s.image, level="line").text == s.text for s in samples) >= 8


def test_composed_pages_have_their_lines_where_the_ink_is(tables):
    make_pages.main(tables, 6)
    pages = prepare_pages(load_pages(tables / "pages/train/composed", print), 1, print)
    assert [found.complete for found in pages] == [True] * 6
    inked = []
    for found in pages:
        edges = np.abs(np.diff(found.grey.astype(float), axis=1))
        for line in found.lines:
            xs = np.arange(line.middle[0, 0], line.middle[-1, 0] - 1)
            on_line = edges[np.interp(xs, *line.middle.T).astype(int), xs.astype(int)]
            inked.append(on_line.mean() > 1.5 * np.median(edges) + 1)
    assert len(inked) > 20
    assert np.mean(inked) > 0.9


def test_a_prolific_hand_counts_by_the_square_root(tmp_path):
    rows = [Row(tmp_path, "x" * 99, hand) for hand in ["much"] * 16_000 + ["little"] * 1000]
    draws = np.array([row.draws for row in balanced(rows, "archives")])
    assert draws[:16_000].sum() / draws[16_000:].sum() == pytest.approx(4)
    assert 100 * draws.sum() == pytest.approx(EPOCH * SHARES["archives"] / 100)


@pytest.mark.parametrize(("label", "kept"), [("M^r l’aſ¬", "Mr l'as-"), ("un [mot]", "")])
def test_labels_follow_one_convention(label, kept):
    assert archive_label(label, "", "cremma17") == kept
