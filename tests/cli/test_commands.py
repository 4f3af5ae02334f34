import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image
from samples import LINES, encoded, handwriting, jpeg, page

import hwrc
from hwrc._files.record import RECORD_FILE
from hwrc._model.locations import model_path


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD_FILE)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.fixture
def scans(tmp_path):
    for name, text in {
        "b/p10.jpg": "ten",
        "b/p2.JPG": "two",
        "b/p2.png": "more",
        "a/p2.jpg": "one",
    }.items():
        (tmp_path / "scans" / name).parent.mkdir(parents=True, exist_ok=True)
        handwriting(text).save(tmp_path / "scans" / name)
    (tmp_path / "scans/notes.txt").write_text("not an image")
    (tmp_path / "scans/a/loop").symlink_to(tmp_path / "scans")
    return tmp_path / "scans"


def test_a_folder_is_read_in_natural_order_past_a_bad_file(hwrc_command, scans):
    (scans / "b/p3.jpg").write_bytes(b"")
    result = hwrc_command("read", scans, scans / "missing.jpg")
    assert (result.stdout.split(), result.exit_code) == (["one", "two", "more", "ten"], 1)
    assert "p3.jpg: the file is empty" in result.stderr
    assert "missing.jpg: No such file" in result.stderr


def test_output_mirrors_the_input_and_resumes(hwrc_command, scans, tmp_path):
    out = tmp_path / "out"
    assert hwrc_command("read", scans, "-o", out).exit_code == 0
    assert sorted(contents(out)) == [
        "a/p2.jpg.txt",
        "b/p10.jpg.txt",
        "b/p2.JPG.txt",
        "b/p2.png.txt",
    ]
    (out / "b/p10.jpg.txt").unlink()
    (out / "a/p2.jpg.txt").write_text("kept")
    assert "3 of 4" in hwrc_command("read", scans, "-o", out).stderr
    assert (contents(out)["a/p2.jpg.txt"], contents(out)["b/p10.jpg.txt"]) == (b"kept", b"ten\n")
    hwrc_command("read", scans, "-o", out, "--overwrite")
    assert contents(out)["a/p2.jpg.txt"] == b"one\n"


def test_one_file_for_many_pages(hwrc_command, scans, tmp_path):
    hwrc_command("read", scans, "-o", tmp_path / "all.tsv")
    assert (tmp_path / "all.tsv").read_text().count("\tword\t1\t1\t") == 4
    assert (
        hwrc_command("read", scans, "--format", "tsv").stdout == (tmp_path / "all.tsv").read_text()
    )
    (tmp_path / "two.tif").write_bytes(
        encoded(page(), "TIFF", save_all=True, append_images=[page()])
    )
    hwrc_command("read", tmp_path / "two.tif", "--format", "page", "-o", f"{tmp_path}/out/")
    assert sorted(contents(tmp_path / "out")) == ["two.tif.2.page.xml", "two.tif.page.xml"]


@pytest.mark.parametrize(
    "options",
    [
        ["--level", "letter"],
        ["--lexicon", "missing.txt"],
        ["--model", "missing.onnx"],
        ["--pattern", "("],
        ["--oov-penalty", "0"],
        ["--format", "page"],
        ["--device", "tpu"],
    ],
)
def test_wrong_calls_exit_with_2(hwrc_command, scans, options):
    result = hwrc_command("read", scans, *options)
    assert (result.exit_code, result.stdout) == (2, "")


def test_decoding_flags(hwrc_command, scans, tmp_path):
    words, model = tmp_path / "words.txt", tmp_path / "chars.arpa.gz"
    words.write_text("tan\n")
    assert hwrc_command("lm", words, "-o", model, "--order", 3).exit_code == 0
    assert hwrc.NgramModel(model).order == 3
    for options in (
        ["--lexicon", words, "--case-variants"],
        ["--corpus", words, "--corpus-mode", "ngramsforecast"],
        ["--lm", model, "--lm-weight", 8, "--no-prune"],
        ["--boost", "tan=40", "--beam-width", 50],
        ["--pattern", "tan"],
    ):
        assert hwrc_command("read", scans / "b/p10.jpg", *options).stdout == "tan\n", options


def test_eval(hwrc_command, scans):
    (scans / "labels.csv").write_text("b/p10.jpg,tan\nb/p2.JPG,two\nb/gone.jpg,x\n")
    (scans / "words.txt").write_text("tan\ntwo\n")
    result = hwrc_command("eval", scans / "labels.csv", "--json", "--correct", scans / "words.txt")
    found = json.loads(result.stdout)
    assert [found[k] for k in ("cer", "wer", "word_accuracy", "within_two_edits")] == pytest.approx(
        [100 / 6, 50, 50, 100]
    )
    assert found["jaro_winkler"] == pytest.approx(90)
    assert (found["corrected"]["cer"], found["failed"], result.exit_code) == (0, 1, 1)
    assert 30 < found["confidence_gap"] < 55  # It is sure of both words, and one is wrong.
    assert found["confusions"] == [{"truth": "a", "text": "e", "count": 1}]
    assert "labels.csv, line 3" in result.stderr
    assert "'ten'" in hwrc_command("eval", scans / "labels.csv").stdout


def test_info_and_show(hwrc_command, isa, tmp_path):
    assert all(
        fact in hwrc_command("info").stdout
        for fact in (hwrc.__version__, f"{isa} (", "CUDA", "model")
    )
    (tmp_path / "page.jpg").write_bytes(jpeg(page()))
    hwrc_command("show", tmp_path / "page.jpg", "-o", tmp_path / "stages.png")
    assert len(Image.open(tmp_path / "stages.png").getcolors(1 << 20)) > 256


@pytest.mark.slow
def test_bench(hwrc_command, labelled, tmp_path):
    result = hwrc_command(
        "bench", labelled, "--limit", 1, "--seconds", 0, "--json", "--chart", tmp_path / "chart.png"
    )
    rows = json.loads(result.stdout)["pipelines"]
    assert re.search(
        r"the time against decompressing.* \(CER", json.loads(result.stdout)["verdict"]
    )
    (file,) = json.loads(result.stdout)["files"]
    assert file["total_ms"]["4 coefficients"] == pytest.approx(
        next(r["total_ms"] for r in rows if r["pipeline"] == "4 coefficients")
    )
    assert {row["pipeline"][0] for row in rows} == set("1234")
    assert all(
        (row["cer"] is None) if row["pipeline"][0] == "1" else row["cer"] < 10 for row in rows
    )
    assert Image.open(tmp_path / "chart.png").width > 500


@pytest.mark.slow
def test_a_killed_job_leaves_whole_files_and_resumes(hwrc_process, tmp_path):
    (tmp_path / "in").mkdir()
    for index in range(60):
        (tmp_path / f"in/{index}.jpg").write_bytes(jpeg(handwriting(LINES[index % 4])))
    command = [*hwrc_process, "read", tmp_path / "in", "--format", "page", "--threads", "1", "-o"]
    subprocess.check_call([*command, tmp_path / "whole"])
    with subprocess.Popen([*command, tmp_path / "killed"]) as job:
        while not (tmp_path / "killed/7.jpg.page.xml").exists() and job.poll() is None:
            time.sleep(0.001)
        job.kill()
    assert contents(tmp_path / "killed").items() < contents(tmp_path / "whole").items()
    subprocess.check_call([*command, tmp_path / "killed"])
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")


@pytest.mark.slow
def test_ray_gives_the_same_files_from_another_folder(hwrc_command, scans, tmp_path, monkeypatch):
    pytest.importorskip("ray")
    # In a network of its own, Ray has nothing but loopback to bind to or to reach.
    isolated = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
    if not shutil.which("unshare") or subprocess.call([*isolated, "true"]):
        pytest.skip("cannot make a network namespace with unshare and ip")
    (scans / "bad.jpg").write_bytes(b"")
    shutil.copy(model_path(None), tmp_path / "own.safetensors")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    options = ["read", "scans", "--model", "own.safetensors", "--format", "json", "-o"]
    hwrc_command(*options, "local")
    # The workers are started in one folder, and the command is then given in another.
    script = f"""if True:
        import os, ray, hwrc._cli
        ray.init(address="local", num_cpus=2, include_dashboard=False)
        os.chdir("..")
        hwrc._cli.main(["read", "scans", "-o", "ray.hwrc", "--ray"], standalone_mode=False)
        hwrc._cli.main({[*options, "ray", "--ray"]})"""
    # The second setting makes it take 127.0.0.1 as its address.
    settings = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    done = subprocess.run(
        [*isolated, sys.executable, "-c", script],
        env=os.environ | settings,
        cwd="elsewhere",
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, "bad.jpg: the file is empty" in done.stderr) == (1, True), done.stderr
    assert contents(tmp_path / "ray") == contents(tmp_path / "local")
    assert contents(tmp_path / "elsewhere") == {}
    assert sorted(found.text for found in hwrc.Archive("ray.hwrc").pages()) == [
        "more",
        "one",
        "ten",
        "two",
    ]
    assert hwrc.Archive("ray.hwrc").search("ten")[0].source == "scans/b/p10.jpg"


@pytest.mark.parametrize(
    ("missing", "options"),
    [
        ("ray", ["--ray"]),
        ("pikepdf", ["--format", "pdf"]),
        ("fontTools.fontBuilder", ["--format", "pdf"]),
        ("docx", ["--format", "docx"]),
    ],
)
def test_a_missing_extra_is_named_before_reading(
    hwrc_command, scans, monkeypatch, missing, options
):
    monkeypatch.setitem(sys.modules, missing, None)
    result = hwrc_command("read", scans, *options, "-o", scans / "out")
    assert (result.exit_code, f"needs {missing}" in result.stderr) == (2, True)
    assert not (scans / "out").exists()


@pytest.mark.slow
def test_imports_are_lazy(scans):
    script = f"""if True:
        import sys, hwrc
        def report():
            heavy = "torch onnxruntime cv2 PIL rich click rapidfuzz safetensors".split()
            print(*(name for name in heavy if name in sys.modules))
        hwrc.Decoder("ab", lexicon=["ab"]).search([[0, 1, 2]]), hwrc.compat, report()
        hwrc.read({str(scans / "a/p2.jpg")!r}, level="word"), report()"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\nsafetensors\n"


@pytest.mark.slow
def test_the_command_reads_a_jpeg_without_heavy_imports(scans):
    command = [sys.executable, "-X", "importtime", "-m", "hwrc", "read", scans / "a/p2.jpg"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert imported & {"click", "torch", "onnxruntime", "cv2", "PIL", "rapidfuzz"} == {"click"}


@pytest.mark.slow
def test_the_bare_source_folder_explains_itself(tmp_path):
    (tmp_path / "hwrc").mkdir()
    shutil.copy(Path(hwrc.__file__), tmp_path / "hwrc")
    script = "import sys; sys.path.insert(0, '.'); import hwrc"
    done = subprocess.run(
        [sys.executable, "-S", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert "hides the installed package" in done.stderr
