"""One model's two steps: scoring lines, and decoding the scores. src_cpp/recognition does both."""

from collections.abc import Sequence
from typing import Any

from hwrc import _core
from hwrc._ctc.decoder import search_for
from hwrc._ctc.search import Search
from hwrc._ctc.spotting import SymbolTable
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._model.canvas import native_front_end
from hwrc._model.locations import SPECIALISTS
from hwrc._reading.engine import Engine
from hwrc._reading.identification import Identified, LanguageIdentifier
from hwrc._reading.language_models import AUTO, has_no_custom_constraints, search_in
from hwrc._reading.rescoring import rescorer_for
from hwrc._reading.segmenter import Job
from hwrc._runtime.threads import ForkSafeLock

Reading = _core.Reading

# A native call cannot be interrupted, so a page of very many lines takes several.
_BATCHES_A_THREAD = 8
_CAPITAL_NATS = 2.0  # Validation pages read alike up to 3, and worse with 5.
_COMMA_NATS = 0.5  # It is about what a language gives a full stop over a comma at a line's end.


class LineDecoder:
    def __init__(self, native: _core.LineDecoder, search: Search) -> None:
        self._native, self.search = native, search

    def decode(self, readings: list[Reading], threads: int = 1) -> list[Reading]:
        """Gives each reading its words."""
        self._native.decode(readings, threads)
        return readings


class Recogniser:
    """`decoding` has the decoder's options. With a table of `symbols`, which it adds the model's
    to, each reading gets its pruned scores."""

    def __init__(
        self,
        engine: Engine,
        name: str | None = None,
        language: str | None = None,
        decoding: dict[str, Any] | None = None,
        vocabulary: Sequence[str] = (),
        symbols: SymbolTable | None = None,
    ) -> None:
        self.engine, self.name, alphabet = engine, name, engine.spec.alphabet
        self._language, self._decoding, self._vocabulary = language, decoding or {}, vocabulary
        self._columns = symbols.add(["", *alphabet]) if symbols else []
        self._identifier = LanguageIdentifier(alphabet) if language == AUTO else None
        self._decoders: dict[str | None, LineDecoder] = {}
        self._lock = ForkSafeLock()
        # Making one decoder now names a bad option at once.
        self.search = self.decoder(None if language == AUTO else language).search
        spaces = [at for at, token in enumerate(alphabet, 1) if token.isspace()]
        front_end = native_front_end(engine.spec.front_end)
        self._scorer = _core.LineScorer(self.search.native, front_end, spaces)
        self._line_breaks = _line_breaks(alphabet)

    def score(self, jobs: list[Job], threads: int = 1) -> list[Reading]:
        """A job that fails has its `error` set, and costs no other."""
        size, readings = _BATCHES_A_THREAD * self.engine.batch_size * threads, []
        for first in range(0, len(jobs), size):
            readings += self._scorer.score(jobs[first : first + size], self.engine.backend, threads)
        return readings

    def weigh_line_breaks(self, readings: list[Reading]) -> None:
        """Changes the scores of one page's readings, so that each line fits the next."""
        if len(readings) > 1:
            self._scorer.weigh_line_breaks(readings, self._line_breaks)

    def identify(self, readings: list[Reading]) -> Identified:
        """Returns the language of one page's readings. A specialist favours its own."""
        if not self._identifier:
            return Identified(self._language, (self._language,) if self._language else ())
        found, usual = self._identifier.identify(readings), SPECIALISTS.get(self.name or "")
        is_usual = found.language and usual in found.plausible
        return found._replace(language=usual) if is_usual else found

    def decoder(self, language: str | None) -> LineDecoder:
        if language not in self._decoders:
            with self._lock:
                if language not in self._decoders:
                    self._decoders[language] = self._make_decoder(language)
        return self._decoders[language]

    def _make_decoder(self, language: str | None) -> LineDecoder:
        alphabet, decoding, rescorer = self.engine.spec.alphabet, self._decoding, None
        if language is None:
            search = search_for(alphabet, decoding)
        else:
            calibration = self.engine.spec.calibration or DEFAULT_CALIBRATION
            weights = calibration.languages[language]
            search = search_in(language, weights, alphabet, decoding, self._vocabulary)
            # The caller's own dictionary, pattern or boosts are meant for names and numbers too.
            protect = has_no_custom_constraints(decoding)
            rescorer = rescorer_for(search, alphabet, calibration.confidence, protect)
        searched = search.native if language or decoding else None
        return LineDecoder(_core.LineDecoder(searched, rescorer, self._columns), search)


def _line_breaks(alphabet: Sequence[str]) -> _core.LineBreaks:
    columns = {token: at for at, token in enumerate(alphabet, 1)}
    capitals = [0, *(columns.get(t.upper(), 0) if t != t.upper() else 0 for t in alphabet)]
    marks = columns.get(".", 0), columns.get(",", 0)
    return _core.LineBreaks(capitals, *marks, _CAPITAL_NATS, _COMMA_NATS)
