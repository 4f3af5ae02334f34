"""The scripts that make the training data, on stand-ins for the collections."""

import contextlib
import subprocess

import make_data
import make_pages
import numpy as np
import pytest
import render
import train_choice
import train_models
from corpus import diagrams, false_lines, found_lines, strokes, texts
from corpus import tables as corpus_tables
from corpus.labels import archive_label
from corpus.page_files import write_page
from corpus.repositories import read_rows
from corpus.rows import EPOCH, SHARES, Row, balanced
from PIL import Image
from samples import LEGIBLE, LINES, handwriting, jpeg, page
from stages import STAGES
from synthesis import faces, generated, layouts, lettering, materials
from synthesis.cutouts import Supply
from synthesis.drawings import draw_something
from synthesis.fresh import FreshLines
from synthesis.sheets import Sheet
from synthesis.workers import Workers

import hwrc
from hwrc._datasets import load_pages, load_samples, packed
from hwrc._formats import render as render_pages
from hwrc._formats.layouts.model import TextLine
from hwrc._results import corners
from hwrc._training import recipe
from hwrc._training.finder.pages import prepare_pages
from hwrc.nn._weights import load_model

pytestmark = pytest.mark.slow

PASSAGE = "It was late when Anna and Mr Grey came home, and nobody had thought of the horses. " * 3


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def iam_download(folder):
    """The official layout, with a form in each split."""
    rows = {"lines": [], "words": []}
    for form, split, text in zip(
        ("a01", "b01", "c01"), ("train", "validation", "test"), LINES[1:], strict=True
    ):
        write(folder / f"splits/{split}.uttlist", f"{form}-000\n")
        for kind, name, label in (("lines", "00", text), ("words", "00-00", text.split()[1])):
            path = write(folder / kind / form / f"{form}-000/{form}-000-{name}.png", "")
            handwriting(label).save(path)
            rows[kind].append(f"{path.stem} ok 154 1 2 3 4 5 {label.replace(' ', '|')}\n")
    for kind, listed in rows.items():
        write(folder / f"ascii/{kind}.txt", "".join(listed))


def publish(remote):
    """Makes each folder a repository, and returns their manifest. A later commit empties each."""
    rows = ["repository\tcommit"]
    for folder in sorted(remote.glob("*/*")):
        git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in ("init -q", "add .", "commit -qm one", "rm -qr .", "commit -qm two"):
            subprocess.run([*git, *command.split()], check=True)
        commit = subprocess.check_output([*git, "rev-parse", "HEAD^"], text=True).strip()
        rows.append(f"{folder.relative_to(remote)}\t{commit}")
    return write(remote / "manifest.tsv", "\n".join(rows))


@pytest.fixture(scope="module")
def built(tmp_path_factory, reader):
    """What make_data.py writes, from repositories on this disk that git takes for GitHub's."""
    root = tmp_path_factory.mktemp("corpus")
    remote = root / "remote/owner"
    iam_download(root / "iam")
    for volume in ("bossuet", "recueil-lettres", "another"):
        image = write(remote / "CREMMA-MSS-17" / volume / "a.jpg", jpeg(page()))
        write(image.with_suffix(".xml"), render_pages([reader.read(image)], "alto"))
    for name in ("eng", "fra", "deu"):
        novel = f"<body><p>{PASSAGE}</p><p>Secretly {LINES[0]} again.</p></body>"
        write(remote / f"ELTeC-{name}/level1/a.xml", novel)
    write(remote / "UD_English-EWT/not-to-release/sources/a.conllu", f"# text = {PASSAGE}\n")
    pens = remote / make_data.PEN_STROKES / "data"
    write(pens / "ascii/a01/a01-001/a01-001z.txt", "CSR:\n\nmum\n")
    # A denser zigzag runs together under a thick pen, and is then left out as a blot.
    points = (f'<Point x="{100 * at}" y="{200 * (at % 2)}"/>' for at in range(20))
    write(pens / "lineStrokes/a01/a01-001/a01-001z-01.xml", f"<Stroke >{''.join(points)}</Stroke>")

    arguments = root / "data", "--iam", root / "iam", "--manifest", publish(remote.parent)
    letter = write(root / "letters/a.jpg", jpeg(page()))
    write(letter.with_suffix(".gt.txt"), "\n".join(LINES))
    arguments += "--letters", letter.parent, "--valid-letters", letter.parent
    options = make_data.parse([*map(str, arguments), "--generated", "100"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GIT_CONFIG_COUNT", "1")
        patch.setenv("GIT_CONFIG_KEY_0", f"url.{remote.parent}/.insteadOf")
        patch.setenv("GIT_CONFIG_VALUE_0", "https://github.com/")
        patch.setattr(corpus_tables, "GENERATED_BLANKS", 20)
        patch.setattr(corpus_tables, "SKETCHED_SHEETS", 12)
        patch.setattr(strokes, "FORMS", write(root / "forms.tsv", "form\twriter\na01-001z\t10000"))
        patch.setattr(faces, "FONTS", write(root / "fonts.tsv", "family\trepository\tpath\n"))
        patch.setattr(faces, "_FONT_FOLDER", render.FONT_FOLDER)
        patch.setattr(faces, "_HANDWRITTEN", [LEGIBLE] * 12)
        patch.setattr(faces, "_PRINTED", [])
        patch.setattr(make_data, "GENERATED", ("generated",))  # These fonts are of no period.
        make_data.main(options)
        patch.setattr(make_data, "write_tables", None)  # A second run has nothing left to do.
        make_data.main(options)
    return root / "data"


@pytest.fixture(scope="module")
def tables(built):
    return built / "tables"


def test_iam_is_split_by_its_lists(tables):
    found = [
        load_samples(tables / split / "iam-lines.tsv")[0].text
        for split in ("train", "valid", "test")
    ]
    assert found == LINES[1:]
    assert load_samples(tables / "test/iam-words.tsv")[0].text == "we"


def test_whole_volumes_are_set_aside(tables, reader):
    for split, volume in (("valid", "bossuet"), ("test", "recueil-lettres"), ("train", "another")):
        samples = load_samples(tables / split / "archives.tsv")
        assert {sample.writer for sample in samples} == {f"cremma17/{volume}"}
        assert reader.read(samples[0].image).text == samples[0].text == LINES[0]
        assert len(load_pages(tables / "pages" / split, print)[0].lines) == 4


def test_letters_are_packed_as_lines(built):
    (lines,) = train_models.sources_in(built / "packed/train", ["letters"]).values()
    assert [line.text for line in lines] == LINES
    assert sum(line.draws * (len(line.text) + 1) for line in lines) == pytest.approx(EPOCH / 100)


def test_generated_lines_leave_out_what_is_held_out(built, tables, reader):
    novels = texts.novels(built / "clones", "en", 1000)
    assert texts.usable(novels, texts.held_out_runs(tables)) == [PASSAGE.strip()]
    assert materials.load(built / "packed/materials.zip").prose["en"] == [PASSAGE.strip()]
    samples = load_samples(tables / "train/generated.tsv")[:20]
    assert sum(reader.read(s.image, level="line").text == s.text for s in samples) >= 8


def test_generated_lines_have_what_real_ones_lack_and_crossed_out_words_have_no_label(
    built, monkeypatch
):
    written = []

    def recorded(text, faces, rng, crossed_out, *others):
        written.append((text, crossed_out))
        return lettering.write(text, faces, rng, crossed_out, *others)

    monkeypatch.setattr(generated, "write", recorded)
    generator = generated.LineGenerator(materials.load(built / "packed/materials.zip"))
    labels = [text for text, _ in generator.from_fonts(200, 0)]
    for kind in (
        lambda t: "_" in t,
        lambda t: t[0] == "•",
        lambda t: t.isupper() and t.count(" ") > 2,
    ):
        assert sum(map(kind, labels)) >= 4
    kept = [text[: span.start] + text[span.stop + 1 :] for text, span in written if span]
    assert kept
    assert set(kept) <= set(labels)


def test_each_epoch_has_lines_of_its_own_which_a_resumed_run_has_too(built):
    with contextlib.closing(Workers(built / "packed/materials.zip", 1)) as workers:

        def supply():
            return FreshLines(workers, {"generated": 3, "ondb": 1}, 100, "seed", first_epoch=1)

        whole = supply()
        none, first, second, resumed = whole(0), whole(1), whole(2), supply()(2)
    assert (len(none), len(first), first.texts[-1]) == (0, 200, "mum")
    assert first.texts != second.texts == resumed.texts
    assert all(map(np.array_equal, second.images, resumed.images))
    assert (first.lengths + 1) @ first.draws == pytest.approx(0.04 * EPOCH)


def test_the_script_trains_a_large_model_and_distils_the_fast_one(
    built, tmp_path, monkeypatch, capsys
):
    sizes = {"maps": [16, 32, 48], "features": 16, "hidden": 16, "layers": 1}
    large = recipe.PRESETS["large"]
    monkeypatch.setitem(
        recipe.PRESETS,
        "large",
        recipe.Preset(large.front_end, large.architecture | sizes, large.recipe),
    )
    monkeypatch.setattr("synthesis.fresh.EPOCH", 4000)
    monkeypatch.setitem(STAGES["old-english"].mix, "letters", 0.01)
    arguments = built / "packed", tmp_path, "--minutes", 0.1, "--fresh", 100, "--batch-size", 16
    arguments += "--learning-rate", 1e-4, "--only", "begun", "large", "fast", "old-english"
    for _ in range(2):
        train_models.main(train_models.parse(list(map(str, arguments))))
    assert capsys.readouterr().err.count("resuming after") == 4
    assert '"teacher\\": true' in (tmp_path / "fast/checkpoint.safetensors").read_bytes()[
        :60_000
    ].decode("latin-1")
    large, fast = (load_model(tmp_path / f"{n}/model.safetensors")[0] for n in ("large", "fast"))
    assert (large.architecture["dropout"], large.alphabet) == (0.15, fast.alphabet)
    for model in ("fast", "old-english.safetensors"):
        reader = hwrc.Reader(tmp_path / model)
        assert reader.read(handwriting(LINES[0]), level="line").text == LINES[0]


def test_a_source_can_be_drawn_more_often(built, tmp_path, monkeypatch):
    totals = []

    def count(run, samples, *_, **__):
        totals.append(sum(sample.draws for sample in samples[0]))

    monkeypatch.setattr("hwrc._training.run.Run.recogniser", count)
    monkeypatch.setattr("hwrc._training.run.Run.train", lambda *_: None)
    monkeypatch.setattr("hwrc._training.recogniser.blending.save_blend", lambda *_: None)
    arguments = [str(built / "packed"), str(tmp_path), "--minutes", "1", "--only", "fast"]
    for more in ([], ["--more", "iam-lines=3"]):
        train_models.main(train_models.parse(arguments + more))
    own = train_models.sources_in(built / "packed/train", ["iam-lines"])["iam-lines"]
    usual = STAGES["fast"].mix["iam-lines"] / SHARES["iam-lines"] * sum(s.draws for s in own)
    assert totals[1] - totals[0] == pytest.approx(2 * usual)
    with pytest.raises(ValueError, match=r"--more names iam, but the sources are .*iam-lines"):
        train_models.main(train_models.parse([*arguments, "--more", "iam=3"]))


def test_the_choice_is_fitted_to_lines_of_each_kind(built, monkeypatch):
    lines = {"general": {"generated": 40}, "kurrent": {"archives": 6}}
    monkeypatch.setattr(train_choice, "LINES", lines)
    features, labels = map(np.array, zip(*train_choice.examples(built / "packed"), strict=True))
    odds = features @ train_choice.fitted(features, labels).numpy().T
    assert (set(labels), odds.argmax(axis=1).tolist()) == ({0, 1}, labels.tolist())


def test_diagram_words_are_set_upright_and_joined_as_their_labels_have_them(tmp_path, reader):
    sheet, boxes, left = Image.new("L", (900, 500), 255), [], 40
    for text in ("send", "letter", "home"):
        sheet.paste(word := handwriting(text), (left, 100))
        # The sheet is turned a quarter counter-clockwise below, so that its writing runs upwards.
        sides = {
            "xmin": 100,
            "xmax": 100 + word.height,
            "ymin": 900 - left - word.width,
            "ymax": 900 - left,
        }
        box = "".join(f"<{name}>{value}</{name}>" for name, value in sides.items())
        boxes.append(
            f"<object><name>{text}</name><direction>bt</direction><bndbox>{box}</bndbox></object>"
        )
        left += word.width + 10
    data = tmp_path / "data"
    write(data / "writer_split.csv", "writer,split\nwriter1,val\n")
    write(data / "words/ex/ex_writer1.xml", f"<annotation>{''.join(boxes)}</annotation>")
    write(data / "annotations/ex/ex_writer1.bpmn", '<a><b name="send letter"/><b name="home"/></a>')
    write(data / "images/ex/ex_writer1.jpg", jpeg(sheet.rotate(90, expand=True)))
    words, lines = diagrams.diagram_rows(tmp_path, tmp_path)
    assert [row.text for row in (*words, *lines)] == ["send", "letter", "home", "send letter"]
    for row in (*words, *lines):
        assert (reader.read(row.file, level="line").text, row.split) == (row.text, "valid")

    (layout,) = load_pages(tmp_path / "diagram-pages/valid", print)
    (line,) = layout.lines
    assert (line.text, layout.complete) == ("send letter home", True)
    assert (line.polygon[:, 1].min(), line.polygon[:, 1].max()) == (910 - left, 860)
    assert line.baseline[0, 1] > line.baseline[-1, 1]


@pytest.mark.parametrize("layout", layouts.LAYOUTS, ids=lambda layout: layout.__name__)
def test_every_layout_has_ink_on_its_lines(tables, layout):
    rng = np.random.default_rng(1)
    ink = np.zeros((600, 900), np.float32)
    sheet = Sheet(Supply(tables / "train", rng), rng, 10, 40, ink)
    layout(sheet)
    assert sheet.lines
    for line in sheet.lines:
        (left, top), (right, bottom) = line.baseline.min(axis=0), line.baseline.max(axis=0)
        assert not sheet.is_empty(left, top - line.size, right + 1, bottom + 1)


def test_a_drawing_keeps_to_its_place():
    for seed in range(30):
        ink = np.zeros((400, 400), np.float32)
        draw_something(ink, 100, 100, 100, np.random.default_rng(seed))
        assert ink[85:215, 85:265].sum() == pytest.approx(ink.sum())
        assert ink.any()


def test_only_lines_that_touch_no_label_count_as_drawings(tmp_path, reader):
    image = write(tmp_path / "diagram-pages/valid/diagrams/a.jpg", jpeg(page()))
    found = reader.read(image)
    labelled = [TextLine("", np.array(line.baseline), None, "") for line in found.lines[1:]]
    write_page(image.with_suffix(".xml"), image, page().size, labelled, complete=True)
    (row,) = false_lines.in_diagrams(tmp_path)
    assert (row.text, row.split) == ("", "valid")
    assert reader.read(row.file, level="line").text == LINES[0]


@pytest.mark.parametrize("complete", [True, False])
def test_short_lines_and_drawings_are_packed_as_a_page_shows_them(tmp_path, reader, complete):
    image = write(tmp_path / "pages/train/hand/a.jpg", jpeg(page()))
    _, whole, half, long = (np.array(corners(line.box), float) for line in reader.read(image).lines)
    half[:, 0] = half[:, 0].clip(max=half[:, 0].mean() + 10)
    labels = {"whole": whole, "half": half, "a line that is long": long}
    lines = [TextLine(text, polygon, None, "") for text, polygon in labels.items()]
    write_page(image.with_suffix(".xml"), image, page().size, lines, complete=complete)
    found_lines.pack_found_lines(tmp_path, tmp_path / "packed")

    samples = load_samples(tmp_path / "packed", packed_too=True)
    assert [sample.text for sample in samples] == [""] * complete + ["whole"]
    crop = packed.read_sheet(samples[-1].packed.sheet)[0]
    assert reader.read(crop, level="line").text == LINES[1]


def test_sketches_are_trained_on_with_no_text(built, tables):
    assert {sample.text for sample in load_samples(tables / "train/drawings.tsv")} == {""}
    assert list(built.glob("packed/*/drawings*")) == [built / "packed/train/drawings-000.hwpack"]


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


def test_the_shares_make_a_whole_epoch():
    assert sum(SHARES.values()) == pytest.approx(100)


def test_a_prolific_hand_counts_by_the_square_root(tmp_path):
    rows = [Row(tmp_path, "x" * 99, hand) for hand in ["much"] * 16_000 + ["little"] * 1000]
    draws = np.array([row.draws for row in balanced(rows, "archives")])
    assert draws[:16_000].sum() / draws[16_000:].sum() == pytest.approx(4)
    assert 100 * draws.sum() == pytest.approx(EPOCH * SHARES["archives"] / 100)


@pytest.mark.parametrize(("label", "kept"), [("M^r l’aſ¬", "Mr l'as-"), ("un [mot]", "")])
def test_labels_follow_one_convention(label, kept):
    assert archive_label(label, "", "cremma17") == kept


@pytest.mark.parametrize(
    "text",
    [
        "repository\tcommit\na/b\t12\n",
        "Commit\tRepository\n12\ta/b\n",
        '"repository"\t"commit"\r\n"a/b"\t"12"\r\n',
        "repository\tcommit\tremarks\n\n a/b \t12\n",
    ],
)
def test_a_list_is_read_by_its_header(tmp_path, text):
    assert read_rows(write(tmp_path / "list.tsv", text), "repository", "commit") == [["a/b", "12"]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no column 'repository'"),
        ("repository,commit\na/b,12\n", "no column 'repository'"),
        ("repository\tcommit\na/b\n", "line 2"),
        ("repository\tcommit\na/b\t12\t34\n", "line 2"),
    ],
)
def test_a_bad_list_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=f"list.tsv: .*{cause}"):
        read_rows(write(tmp_path / "list.tsv", text), "repository", "commit")
