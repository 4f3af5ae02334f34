"""Reading on a GPU: one feeder batches the lines of all threads into a few shapes."""

import threading

import pytest
import torch
from emulated_graphs import Graph
from samples import handwriting, jpeg

import hwrc
from hwrc._images.pictures import Picture
from hwrc._model.canvas import line_canvas
from hwrc._segmentation.regions import whole
from hwrc.nn import _device_check, _feeder

TEXTS = ["the other", "a much longer line than that one was", "to"]


OPTIONS = {"language": None, "beam_width": 4}


@pytest.fixture(scope="module")
def files():
    return [jpeg(handwriting(text)) for text in TEXTS]


@pytest.fixture
def gpu_reader(emulated_torch, monkeypatch):
    """Makes readers with batches of four rows. The device check has tests of its own."""
    monkeypatch.setattr(_feeder, "ROWS", 4)
    monkeypatch.setattr(_device_check, "check_reading", lambda *_: None)
    with emulated_torch():
        yield lambda threads=1: hwrc.Reader(device="cuda", threads=threads, **OPTIONS)


def feeder_of(reader):
    return reader._pipeline.recogniser.engine.feeder


def test_a_batch_is_drawn_on_the_device_and_replayed(emulator, gpu_reader, files, monkeypatch):
    expected = [hwrc.Reader(**OPTIONS).read(file, level="line") for file in files]
    reader = gpu_reader()
    monkeypatch.setattr(Graph, "replays", 0)
    for _ in range(3):
        emulator.state.launches = 0
        found = list(reader.read_many([*files, b"bad"], level="line", return_errors=True))
        assert isinstance(found.pop(), ValueError)
        assert [(p.text, p.lines[0].box) for p in found] == [
            (p.text, p.lines[0].box) for p in expected
        ]
    # The first line goes alone, to size the chunks, and the others make two shapes. A batch has its
    # canvases, two LSTMs and the ink. All but each shape's first batch are replayed.
    assert (emulator.state.launches, Graph.replays) == (3 * 4, 3 * 3 - 2)


def test_lines_of_several_threads_share_a_batch_and_two_batches_are_in_flight(
    gpu_reader, files, monkeypatch
):
    feeder, events, all_waiting = feeder_of(gpu_reader()), [], threading.Barrier(7, timeout=20)
    pictures = [Picture.from_jpeg(file) for file in (files[0], files[2])]
    lines = [line_canvas(picture, whole(picture)) for picture in pictures]
    alone = [feeder.scores([line])[0][0] for line in lines]
    launch, deliver, submit = feeder._launch, _feeder._deliver, feeder._thread.submit
    submit(lambda: None).result()  # The feeder looks for more lines once after it has delivered.
    feeder._launch = lambda pieces: events.append(len(pieces)) or launch(pieces)
    monkeypatch.setattr(_feeder, "_deliver", lambda batch: events.append("done") or deliver(batch))
    feeder._thread.submit = lambda _: all_waiting.wait()
    found = {}

    def ask(number):
        found[number] = feeder.scores([lines[number % 2]])[0][0]

    threads = [threading.Thread(target=ask, args=[number]) for number in range(6)]
    for thread in threads:
        thread.start()
    all_waiting.wait()
    submit(feeder._feed)
    for thread in threads:
        thread.join()
    assert events == [4, 2, "done", "done"]
    for number in range(6):
        assert found[number] == pytest.approx(alone[number % 2], abs=0.05)


def test_threads_share_a_gpu(gpu_reader, files):
    assert [page.text for page in gpu_reader(3).read_many(4 * files, level="line")] == 4 * TEXTS


def test_a_line_that_is_wider_than_every_shape(gpu_reader, files, monkeypatch):
    monkeypatch.setattr(_feeder, "WIDTHS", (256,))
    reader = gpu_reader()
    assert [page.text for page in reader.read_many(2 * files, level="line")] == 2 * TEXTS
    assert list(feeder_of(reader)._batches) == [(4, 256)]


def test_a_gpu_does_not_wait_for_a_generator(gpu_reader, files):
    taken = []
    sources = (taken.append(file) or file for file in files)
    assert [len(taken) for _ in gpu_reader().read_many(sources, level="line")] == [1, 2, 3]


def test_batches_shrink_until_they_fit(gpu_reader, files, hwrc_command, tmp_path, monkeypatch):
    run, room = _feeder._Batch.run, 1

    def limited(batch, widths):
        if len(widths) > room:
            raise torch.OutOfMemoryError
        run(batch, widths)

    monkeypatch.setattr(_feeder._Batch, "run", limited)
    assert [page.text for page in gpu_reader().read_many(files, level="line")] == TEXTS
    room = 0
    (tmp_path / "a.jpg").write_bytes(files[0])
    result = hwrc_command("read", tmp_path / "a.jpg", "--level", "line", "--device", "cuda")
    assert (result.exit_code, "out of memory; stop" in result.stderr) == (1, True)
