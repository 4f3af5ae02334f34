"""What a release has stored opens in every later one. Files in stored/ are added, never changed."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from samples import ARPA, spelling

import hwrc
from hwrc._archive.database import Database
from hwrc._archive.editing import undo_change
from hwrc._datasets import load_samples
from hwrc._datasets.normalised import normalised_crops
from hwrc._files.record import RECORD_FILE, load_record
from hwrc._model.finder_spec import OUTPUTS, FinderSpec
from hwrc._model.native_network import native_finder
from hwrc._model.spec import FrontEnd
from hwrc._model.tensor_files import read_tensors
from hwrc._reading.engine import open_engine
from hwrc._training.loop.checkpoint import load_checkpoint
from hwrc._training.loop.step import make_optimiser
from hwrc._training.recipe import Recipe
from hwrc.nn._weights import load_model

STORED = Path(__file__).parent / "stored"
PLANES = np.sin(np.arange(16 * 8 * 9, dtype=np.float32)).reshape(1, 16, 8, 9)


MODELS = [
    "model-1.safetensors",
    "model-1-calibrated.safetensors",
    "model-1.onnx",
    "model-2.safetensors",
    "checkpoint-1.safetensors",
    "checkpoint-2.safetensors",
]


@pytest.mark.parametrize("name", MODELS)
def test_models(name):
    engine = open_engine(STORED / name, "cpu")
    assert engine.spec.alphabet == tuple("otx")
    np.testing.assert_allclose(engine.run(PLANES), np.load(STORED / "logits-1.npy"), atol=0.1)


def test_finder():
    path = STORED / "finder-1.safetensors"
    tensors, metadata = read_tensors(path)
    network = native_finder(FinderSpec.from_metadata(metadata, path.name), tensors)
    planes = np.sin(np.arange(16 * 8 * 8, dtype=np.float32)).reshape(1, 16, 8, 8)
    maps = network.run(planes)[:, :, :OUTPUTS].T
    # The stored maps are torch's, in float32, and reach 8. Ours are rounded to int8 on the way.
    np.testing.assert_allclose(maps, np.load(STORED / "maps-1.npy")[0], atol=0.2)


@pytest.mark.parametrize(("version", "scale"), [(1, None), (2, 1024)])
def test_checkpoint(version, scale):
    path = STORED / f"checkpoint-{version}.safetensors"
    network = load_model(path)[1]
    optimiser = make_optimiser(network, Recipe())
    progress = load_checkpoint(path, {"optimiser": "muon"}, network, optimiser)
    assert (progress.epoch, len(progress.history)) == (4, 4)
    assert progress.scaler.get("scale") == scale
    assert len(optimiser.state) == len(list(network.parameters()))
    assert all(torch.is_tensor(state["step"]) for state in optimiser.state.values())


def test_pickled_decoders():
    lexicon = hwrc.Lexicon({"ab": 3, "ca": 1}, oov_penalty=2, case_variants=True)
    fresh = [
        hwrc.Decoder(
            "abc ",
            lexicon=lexicon,
            lm=hwrc.NgramModel(ARPA, unknown_character_cost=0),
            boost=["b"],
            pattern=".*",
        ),
        hwrc.Decoder("abc ", blank=-1, lm=hwrc.WordBigram("ab ca", mode="NGramsForecast")),
    ]
    for stored, expected in zip(
        pickle.loads((STORED / "decoders-1.pickle").read_bytes()), fresh, strict=True
    ):
        scores = 3 * PLANES[0, 0, :, :5]
        assert stored.search(scores, nbest=3) == expected.search(scores, nbest=3) != []


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("decoder-2.pickle", lambda path: pickle.loads(path.read_bytes())),
        ("saved-1.decoder", hwrc.Decoder.load),
    ],
)
def test_decoders_with_another_space_and_direction(name, load):
    lexicon = hwrc.Lexicon({"ab": 3, "ca": 1}, oov_penalty=2, case_variants=True)
    options = {
        "lm": hwrc.NgramModel(ARPA, unknown_character_cost=0),
        "boost": ["b"],
        "pattern": ".*",
    }
    fresh = hwrc.Decoder("abc|", space="|", reverse=True, lexicon=lexicon, **options)
    scores = 3 * PLANES[0, 0, :, :5]
    assert load(STORED / name).search(scores, nbest=3) == fresh.search(scores, nbest=3) != []


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("decoder-3.pickle", lambda path: pickle.loads(path.read_bytes())),
        ("saved-2.decoder", hwrc.Decoder.load),
    ],
)
def test_decoders_that_score_an_unknown_words_spelling(name, load):
    fresh = hwrc.Decoder("abc ", lm=hwrc.NgramModel(ARPA, unknown_character_cost=3))
    scores = spelling("ab cbc", margin=20)
    assert load(STORED / name).search(scores, nbest=3) == fresh.search(scores, nbest=3) != []


def test_decoder_with_a_kenlm_model():
    fresh = hwrc.Decoder("abc ", lm=STORED.parent / "ctc/kenlm/trie.bin")
    stored, scores = hwrc.Decoder.load(STORED / "saved-3.decoder"), spelling("ab ca b", margin=3)
    assert stored.search(scores, nbest=3) == fresh.search(scores, nbest=3) != []


@pytest.mark.parametrize("version", [1, 2])
def test_pickled_drop_in(version, tmp_path):
    (tmp_path / "a.arpa").write_bytes(ARPA)
    fresh = hwrc.compat.build_ctcdecoder(["", *"abc|"], tmp_path / "a.arpa", alpha=0.3)
    stored, scores = (
        pickle.loads((STORED / f"drop-in-{version}.pickle").read_bytes()),
        spelling("ab cb"),
    )
    assert stored.decode_beams(scores) == fresh.decode_beams(scores)


@pytest.mark.parametrize(("version", "score"), [(1, -4.0869), (3, -4.1242)])
def test_pickled_ctc_decoder(version, score):
    stored = pickle.loads((STORED / f"ctc-decoder-{version}.pickle").read_bytes())
    scores = spelling("ab -ca", margin=4)
    for decoder in (stored, pickle.loads(pickle.dumps(stored))):
        decoder.decode_begin()
        decoder.decode_step(scores)
        decoder.decode_end()
        for best in (decoder(scores[None])[0][0], *decoder.get_final_hypothesis()):
            assert (best.words, best.tokens.tolist()) == (["ab", "ca"], [1, 2, 4, 3, 1])
            assert best.score == pytest.approx(score, abs=1e-4)


@pytest.mark.parametrize("version", [1, 2])
def test_archive(tmp_path, version):
    archive = hwrc.Archive(shutil.copy(STORED / f"archive-{version}.hwrc", tmp_path))
    (page,) = archive.pages()
    assert (page.source, page.width, page.height) == (str(tmp_path / "page.jpg"), 1692, 1078)
    assert [line.text for line in page.lines[:2]] == [
        "Dear Änne,",
        "and we have more than we can eat.",
    ]
    assert [(hit.line, hit.score) for hit in archive.search("anne", 1)] == [(1, 0)]
    hit = archive.search("octobre")[0]
    assert (hit.line, hit.score < 0, hit.box[0] > 1000) == (4, True, True)
    archive.correct(2, None)
    assert archive.search("apples")[0].line == 2


@pytest.mark.parametrize("version", [1, 2])
def test_an_output_folders_record(version, tmp_path):
    shutil.copy(STORED / f"sources-{version}.json", tmp_path / RECORD_FILE)
    ((name, entry),) = load_record(tmp_path).items()
    assert (name, entry.source, entry.scan.size) == ("page.jpg.txt", "../page.jpg", 83083)


def test_an_archives_layout_edit_can_still_be_undone(tmp_path):
    path = shutil.copy(STORED / "archive-2.hwrc", tmp_path)
    assert len(next(hwrc.Archive(path).pages()).lines) == 3
    with Database(path).writing() as db:
        undo_change(db, 1)
    assert next(hwrc.Archive(path).pages()).lines[-1].text.startswith("The train leaves")


def test_an_archive_of_format_1_keeps_its_corrections_when_it_is_read_again(tmp_path, hwrc_command):
    path = shutil.copy(STORED / "archive-1.hwrc", tmp_path)
    scan = shutil.copy(STORED.parents[1] / "examples/page.jpg", tmp_path)
    assert "give that again" in hwrc_command("read", scan, "-o", path).stderr
    assert hwrc_command("read", scan, "-o", path, "--reset-options").exit_code == 0
    texts = [line.text for line in next(hwrc.Archive(path).pages()).lines]
    assert (texts[0], len(texts)) == ("Dear Änne,", 4)


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_models_reading_of_a_stored_picture(name):
    found = hwrc.Reader(STORED / name).read(STORED / "word.png", level="word")
    assert (found.text, found.confidence) == ("x", pytest.approx(8.87e-5, rel=0.05))


def test_packed_set():
    samples = load_samples(STORED / "packed-1-000.hwpack", packed_too=True)
    assert [(s.text, s.writer, s.draws) for s in samples] == [("née", "a", 2.5), ("", None, 1)]
    ramp, flat = normalised_crops(samples, FrontEnd("core", 4, "planes"), 1)
    np.testing.assert_allclose(ramp, np.broadcast_to(np.arange(4200) // 20, (48, 4200)), atol=3)
    np.testing.assert_allclose(flat, np.full((48, 30), 90), atol=3)


def test_a_models_calibration():
    calibration = open_engine(STORED / "model-1-calibrated.safetensors", "cpu").spec.calibration
    assert calibration.languages["fr"] == (1, 2, 3, 4)
    assert calibration.languages["en"] == (5, 0.1, 0.4, 1.6)
    assert calibration.confidence == tuple(range(9))
