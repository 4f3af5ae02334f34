"""Reading on several threads: its results, its use of the GIL, and Ctrl-C."""

import multiprocessing
import os
import signal
import sys
import threading

import pytest
from samples import LINES, handwriting, jpeg, page

import hwrc
from hwrc import _core
from hwrc._runtime.timers import STAGES, stage_seconds


@pytest.fixture(scope="module")
def files():
    return [jpeg(handwriting(text)) for text in LINES]


@pytest.mark.parametrize("language", [None, "en"])
def test_a_list_of_lines_takes_a_native_call_for_many_lines(files, monkeypatch, tmp_path, language):
    paths = [tmp_path / f"{at}.jpg" for at in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    reader, calls = hwrc.Reader(threads=1, language=language), []
    score = _core.LineScorer.score
    monkeypatch.setattr(_core.LineScorer, "score", lambda *a: calls.append(len(a[1])) or score(*a))
    monkeypatch.delattr(_core.Picture, "from_jpeg")  # It would open them one at a time.
    assert [
        found.text for found in reader.read_many(8 * (paths + files), level="line")
    ] == 16 * LINES
    assert (max(calls), len(calls) <= 8) == (32, True)


@pytest.mark.parametrize("threads", [2, 5])
def test_a_pages_lines_do_not_depend_on_the_threads(reader, threads):
    image = jpeg(page())
    assert hwrc.Reader(threads=threads).read(image) == reader.read(image)


def test_a_file_that_fails_only_as_it_is_decoded_costs_no_other_in_its_call(reader, files):
    start = files[1].index(b"\xff\xda") + 14
    damaged = files[1][:start] + b"\xff\x00" * 600 + files[1][start + 1200 :]
    assert _core.open_jpegs([damaged], len(damaged)) != [None]
    first, error, last = reader.read_many(
        [files[0], damaged, files[2]], level="line", return_errors=True
    )
    assert (first.text, str(error).startswith("<bytes>: "), last.text) == (LINES[0], True, LINES[2])


def test_each_stage_of_the_real_pipeline_is_timed(reader):
    before = stage_seconds()
    reader.read(jpeg(page()))
    grown = [
        stage for stage, old, new in zip(STAGES, before, stage_seconds(), strict=True) if new > old
    ]
    assert grown == [stage for stage in STAGES if stage != "inverse DCT"]


def test_coefficients_of_a_list_are_one_native_call(files, monkeypatch, tmp_path):
    (tmp_path / "a.jpg").write_bytes(files[0])
    expected = hwrc.read_coefficients(files[0]).planes
    sources = [files[0], tmp_path / "a.jpg", str(tmp_path / "a.jpg"), bytearray(files[0])]
    monkeypatch.delattr(_core, "JpegFile")
    assert all((found.planes == expected).all() for found in hwrc.read_coefficients(iter(sources)))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_ends_a_long_native_call_for_coefficients():
    """Were it not interrupted, the call would take minutes, and return an error for each file."""
    image = jpeg(page())
    cut_short = image[: len(image) * 9 // 10] + b"\xff\xd9"
    # A shell starts a background job with SIGINT ignored, and Python then leaves it so.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            _core.read_coefficients([cut_short] * 1_000_000, 8, 2)
    finally:
        signal.signal(signal.SIGINT, before)


def read_a_page():
    return hwrc.Reader(threads=2).read(jpeg(page())).text


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_reads_on_threads_too():
    expected = read_a_page()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(read_a_page).get(60) == expected
