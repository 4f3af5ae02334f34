"""The second half of reading: from regions to words. src_cpp/recognition does the work."""

from collections.abc import Sequence

from hwrc import _core
from hwrc._ctc.search import Search
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._model.canvas import native_front_end
from hwrc._reading.engine import Engine
from hwrc._reading.segmenter import Job

Reading = _core.Reading

# A native call cannot be interrupted, so a page of very many lines takes several.
_BATCHES_A_THREAD = 8


class Recogniser:
    """`search` decodes each line, unless it is `greedy`. A `rescorer` is for the same search."""

    def __init__(
        self,
        engine: Engine,
        search: Search,
        greedy: bool,
        rescorer: _core.LanguageRescorer | None = None,
        keep_logits: bool = False,
        symbols: Sequence[int] = (),
    ) -> None:
        self.engine, self.search = engine, search
        self.native = _core.LineRecogniser(
            search.native,
            native_front_end(engine.spec.front_end),
            unsure=(engine.spec.calibration or DEFAULT_CALIBRATION).unsure,
            spaces=[at for at, token in enumerate(engine.spec.alphabet, 1) if token.isspace()],
            searches=not greedy,
            keeps_logits=keep_logits,
            symbols=list(symbols),
            rescorer=rescorer,
        )

    def read(self, jobs: Sequence[Job], threads: int = 1) -> list[Reading]:
        """A job that fails has its `error` set, and costs no other."""
        size, readings = _BATCHES_A_THREAD * self.engine.batch_size * threads, []
        for first in range(0, len(jobs), size):
            part = list(jobs[first : first + size])
            readings += self.native.read(part, self.engine.backend, threads)
        return readings
