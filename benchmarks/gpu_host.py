"""What the GPU's path asks of the host, counted against a runtime whose launches do nothing.

    python benchmarks/gpu_host.py FILE... [--json]

Each line gets the scores that the CPU found for it. In the network's place, its operators run on
one frame, which costs the host about what queueing them would. `serial_seconds` is the processor
time of that, for which threads take turns, and of the thread that hands out the files. The other
threads also hold the GIL for a part of their time, which `py-spy record --gil` shows.
It needs the extra `test`, and no GPU.
"""

import json
import sys
import time
import types
from pathlib import Path

import numpy as np
import torch

sys.path.append(str(Path(__file__).parents[1] / "tests/cuda"))
import emulation
from counting import operators_of_a_step

from hwrc._images.pictures import open_document
from hwrc._model.locations import model_path
from hwrc._normalisation.canvas import HEIGHT
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import tasks_of
from hwrc.nn import _engine


def seconds_to_read(pipeline, files):
    tasks = [task for file in files for task in tasks_of(open_document(file), "auto")]
    start = time.thread_time()
    list(pipeline.read_tasks(tasks))
    return time.thread_time() - start


def key_of(canvas):
    return canvas.region.box, canvas.width


class StandIn(_engine.TorchEngine):
    """The GPU's engine, up to the network."""

    def __init__(self, on_cpu):
        super().__init__(model_path(None), "cpu")
        self.on_gpu, self.batch_size = True, _engine.GPU_BATCH
        self.on_cpu, self.known = on_cpu, {}
        self.canvas_bytes, self.turns = [], []

    def scores(self, canvases):
        _, lengths = super().scores(canvases)
        self.canvas_bytes += [4 * HEIGHT * canvas.width for canvas in canvases]
        scores = np.zeros((len(lengths), max(lengths), len(self.spec.alphabet) + 1), np.float32)
        for row, length, canvas in zip(scores, lengths, canvases, strict=True):
            if key_of(canvas) not in self.known:
                self.known[key_of(canvas)] = self.on_cpu.run(canvas.inputs)[0]
            row[:length] = self.known[key_of(canvas)]
        return scores, lengths

    def _forward(self, planes, mask):
        start = time.thread_time()
        self.network(torch.zeros_like(planes[:1, :, :, :1]), mask[:1, :1])
        self.turns.append(time.thread_time() - start)


def main(files):
    torch.set_num_threads(1)
    step = operators_of_a_step()
    on_cpu = Pipeline(threads=1)
    seconds_to_read(on_cpu, files[:1])
    cpu_seconds = seconds_to_read(on_cpu, files)

    module, state = emulation.load(emulation.build("plain"))
    state.driver_version, state.launch_error = 13000, -1
    sys.modules["hwrc._cuda"] = module
    torch.Tensor.get_device = lambda _: 0
    torch.cuda.current_stream = lambda _: types.SimpleNamespace(cuda_stream=1)
    uploads = []

    def upload(tensor, _):
        uploads.append(tensor.nbytes)
        return tensor.clone()  # As pinning it would.

    _engine.upload = upload
    _engine.block_idct = lambda planes, _: torch.ones(len(planes), HEIGHT, planes.shape[3] * 4)
    on_gpu = Pipeline(threads=2)
    engine = StandIn(on_cpu.recogniser.engine)
    engine.network.requires_grad_(False)
    on_gpu.recogniser.engine = engine
    seconds_to_read(on_gpu, files)  # Which fills `known`.
    for counted in (uploads, engine.canvas_bytes, engine.turns):
        counted.clear()
    handing_out = seconds_to_read(on_gpu, files)
    return {
        "uploaded_bytes": sum(uploads),
        "canvas_bytes": sum(engine.canvas_bytes),
        "serial_seconds": handing_out + sum(engine.turns),
        "cpu_reading_seconds": cpu_seconds,
        "training_launches": step.launches,
        "training_casts": step.casts,
        "training_reads": step.reads,
    }


if __name__ == "__main__":
    found = main([argument for argument in sys.argv[1:] if argument != "--json"])
    lines = (f"{name}: {value}" for name, value in found.items())
    print(json.dumps(found) if "--json" in sys.argv else "\n".join(lines))
