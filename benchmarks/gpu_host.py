"""What the GPU's path asks of the host, counted against a runtime whose launches do nothing.

    python benchmarks/gpu_host.py FILE... [--json]

The network is left out, and each line gets the scores that the CPU found for it. `serial_seconds`
is the processor time of the thread that feeds the GPU, while two others find the lines. It leaves
out the time for which those hold the GIL. It needs the extra `test`, and no GPU.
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

from hwrc._images.pictures import open_document
from hwrc._layout.canvas import HEIGHT
from hwrc._model.locations import model_path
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


def main(files):
    torch.set_num_threads(1)
    on_cpu, known = Pipeline(threads=1), {}
    engine = on_cpu.recogniser.engine
    seconds_to_read(on_cpu, files[:1])
    figures = {"uploaded_bytes": 0, "canvas_bytes": 0}
    figures["cpu_reading_seconds"] = seconds_to_read(on_cpu, files)

    module, state = emulation.load(emulation.build("plain"))
    state.driver_version, state.launch_error = 13000, -1
    sys.modules["hwrc._cuda"] = module
    torch.Tensor.get_device = lambda _: 0
    torch.cuda.current_stream = lambda _: types.SimpleNamespace(cuda_stream=1)

    def upload(tensor, _):
        figures["uploaded_bytes"] += tensor.nbytes
        return tensor.clone()  # As pinning it would.

    def scores(canvases):
        _engine.draw_on_device(canvases, engine.spec.front_end.block, torch.device("cpu"))
        figures["canvas_bytes"] += sum(4 * HEIGHT * canvas.width for canvas in canvases)
        for canvas in canvases:
            if key_of(canvas) not in known:
                known[key_of(canvas)] = engine.run(canvas.inputs)[0]
        rows = [known[key_of(canvas)] for canvas in canvases]
        padded = np.zeros((len(rows), max(map(len, rows)), rows[0].shape[1]), np.float32)
        for target, row in zip(padded, rows, strict=True):
            target[: len(row)] = row
        return padded, list(map(len, rows))

    _engine.upload = upload
    on_gpu = Pipeline(model_path(None), threads=2)
    on_gpu.recogniser.engine = types.SimpleNamespace(scores=scores, on_gpu=True, batch_size=64)
    seconds_to_read(on_gpu, files)  # Which fills `known`.
    figures |= {"uploaded_bytes": 0, "canvas_bytes": 0}
    figures["serial_seconds"] = seconds_to_read(on_gpu, files)
    return figures


if __name__ == "__main__":
    found = main([argument for argument in sys.argv[1:] if argument != "--json"])
    lines = (f"{name}: {value}" for name, value in found.items())
    print(json.dumps(found) if "--json" in sys.argv else "\n".join(lines))
