"""Times torchaudio's CUDA decoder in a process of its own, because it can abort its caller."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import torch

# It writes past its shared memory (pytorch/audio#4181), the further the wider its beam, and that
# aborts it on an H100. Its default is 10. The widest that it survives is used.
BEAM_WIDTHS = (25, 16, 10, 4)


def median_seconds(call, rounds=7):
    """Waits for the device after each call."""
    return harness.median_seconds(lambda: (call(), torch.cuda.synchronize()), rounds)


def torchaudio_decoder(tokens, scores, lengths):
    """Returns its `beam`, `seconds` and `texts`, or a string that says why there are none."""
    if importlib.util.find_spec("torchaudio") is None:
        return "torchaudio is not installed"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "batch.pt")
        torch.save((tokens, scores.cpu(), lengths.cpu()), path)
        for beam in BEAM_WIDTHS:
            command = [sys.executable, __file__, path, str(beam)]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            try:
                done = subprocess.run(
                    command, env=environment, capture_output=True, text=True, timeout=25
                )
            except subprocess.TimeoutExpired:
                return f"torchaudio's decoder did not finish with a beam of {beam}"
            if done.returncode == 0:
                return json.loads(done.stdout.splitlines()[-1])
    said = (done.stderr or done.stdout).strip().rpartition("\n")[2]
    return f"torchaudio's decoder failed at every beam width, with status {done.returncode}: {said}"


def main(path, beam):
    from torchaudio.models.decoder import cuda_ctc_decoder

    tokens, scores, lengths = torch.load(path)
    batch = scores.cuda().contiguous(), lengths.int().cuda()
    decoder = cuda_ctc_decoder(["-", *tokens], 1, beam)
    seconds = median_seconds(lambda: decoder(*batch))
    texts = [
        "".join(tokens[int(label) - 1] for label in best[0].tokens) for best in decoder(*batch)
    ]
    print(json.dumps({"beam": beam, "seconds": seconds, "texts": texts}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
