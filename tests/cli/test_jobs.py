"""A job loses nothing, and neither hangs nor crashes on what a folder may hold."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import encoded, handwriting, page

from hwrc._files.record import RECORD_FILE


@pytest.fixture(autouse=True)
def two_years(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for year, text in (("1901", "one"), ("1902", "two more")):
        os.mkdir(year)
        handwriting(text).save(f"{year}/001.jpg")


@pytest.mark.parametrize("age", [0, 2e9])
def test_an_output_of_another_source_is_neither_replaced_nor_taken_as_done(hwrc_command, age):
    hwrc_command("read", "1901", "-o", "t/")
    os.utime("1902/001.jpg", (age, age))
    shutil.copy("1902/001.jpg", "1902/002.jpg")
    result = hwrc_command("read", "1902", "-o", "t/")
    assert (result.exit_code, "t/001.jpg.txt was made from 1901/001.jpg" in result.stderr) == (
        1,
        True,
    )
    assert [Path(f"t/00{n}.jpg.txt").read_text() for n in (1, 2)] == ["one\n", "two more\n"]
    assert hwrc_command("read", "1902", "-o", "t/", "--overwrite").exit_code == 0
    assert Path("t/001.jpg.txt").read_text() == "two more\n"


def test_a_source_that_has_moved_is_still_done(hwrc_command):
    hwrc_command("read", "1901", "-o", "t/")
    os.rename("1901", "moved")
    assert "1 of 1 files" in hwrc_command("read", "moved", "-o", "t/").stderr


@pytest.mark.parametrize(("record", "message"), [("[1", "damaged"), ('{"format": 99}', "upgrade")])
def test_a_bad_record_is_named(hwrc_command, record, message):
    hwrc_command("read", "1901", "-o", "t/")
    Path("t", RECORD_FILE).write_text(record)
    assert message in hwrc_command("read", "1901", "-o", "t/").stderr


def test_ray_refuses_one_named_gpu(hwrc_command):
    result = hwrc_command("read", "1901", "-o", "t/", "--ray", "--device", "cuda:1")
    assert (result.exit_code, "--ray takes --device cuda" in result.stderr) == (2, True)


def test_several_formats(hwrc_command):
    both = "read", "1901", "--format", "text", "--format", "alto"
    hwrc_command("read", "1901", "-o", "t/")
    hwrc_command(*both, "-o", "t/")
    hwrc_command(*both, "-o", "t/all.txt")
    assert sorted(os.listdir("t")) == [
        RECORD_FILE,
        "001.jpg.alto.xml",
        "001.jpg.txt",
        "all.alto.xml",
        "all.txt",
    ]
    assert hwrc_command(*both).exit_code == 2


@pytest.mark.parametrize("output", ["t/", "all.txt", "box.hwrc"])
def test_a_looping_link_and_a_pipe_cost_nothing_else(hwrc_command, output):
    os.symlink("loop.jpg", "1901/loop.jpg")
    os.symlink("circle", "circle")
    os.mkfifo("1901/pipe.jpg")
    os.mkfifo("1901/other")
    result = hwrc_command("read", "1901", "circle", "-o", output)
    assert result.exit_code == 1
    assert sorted(line.split(": ")[1] for line in result.stderr.splitlines()) == [
        "1901/loop.jpg",
        "1901/pipe.jpg",
        "circle",
        "skipped 1 files whose names are not those of images",
    ]
    assert os.path.exists("t/1901/001.jpg.txt" if output == "t/" else output)


@pytest.mark.slow
def test_a_closed_standard_output(hwrc_process):
    def closed(*words):
        command = ["sh", "-c", '"$@" >&-', "-", *hwrc_process, "read", "1901", *words]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode, done.stderr

    assert closed() == (1, "hwrc: standard output: it is closed\n")
    assert closed("-o", "a.txt") == (0, "")


@pytest.mark.slow
def test_a_child_that_is_forked_while_a_pdf_is_read_can_read_one():
    Path("a.pdf").write_bytes(encoded(page().convert("1"), "PDF"))
    script = """if True:
        import os, signal, threading, time, hwrc
        from hwrc._images import pdf

        def in_pdfium():
            with pdf._PDFIUM_LOCK, reader._pipeline.segmenter._lock:
                entered.set()
                time.sleep(0.5)

        reader, entered = hwrc.Reader(threads=1), threading.Event()
        threading.Thread(target=in_pdfium).start()
        entered.wait()
        if not os.fork():
            signal.alarm(60)
            os._exit(len(reader.read("a.pdf").lines))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "4\n"
