"""Puts the text of scans' transcripts in the place of what was read of them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from hwrc._ctc.spotting import SymbolTable
from hwrc._files.text import read_text
from hwrc._jobs.destinations.base import Report, ScanResult
from hwrc._reading.transcript import Transcript
from hwrc._results import DetailedPage, TranscribedPage

_PASSAGES_SHOWN, _CHARACTERS_SHOWN = 10, 90


class Aligning:
    """`shared` is a transcript of all the scans. Without one, each has its own beside it."""

    def __init__(self, shared: Path | None) -> None:
        self._shared, self._text = shared, read_text(shared) if shared else None

    def text_files(self, scans: list[Path]) -> list[Path]:
        return [self._shared] if self._shared else list(map(_beside, scans))

    def placed(
        self, scans: Iterable[ScanResult], symbols: SymbolTable, report: Report
    ) -> Iterator[ScanResult]:
        shared = None if self._text is None else Transcript(self._text, symbols)
        for scan in scans:
            try:
                transcript = shared or Transcript(read_text(_beside(scan.path)), symbols)
            except (ValueError, OSError) as error:
                yield scan._replace(results=scan.errors or [error])
                continue
            results = [
                transcript.placed_on(r) if isinstance(r, DetailedPage) else r for r in scan.results
            ]
            texts = [
                text for page in results if isinstance(page, TranscribedPage) for text in page.texts
            ]
            if unplaced := texts.count(""):
                lines = f"{unplaced} of its {len(texts)} lines"
                report.say(f"{scan.path}: the transcript has no text for {lines}")
            if not shared:
                _name_left_out(_beside(scan.path), transcript, report)
            yield scan._replace(results=results)
        if shared and self._shared:
            _name_left_out(self._shared, shared, report)


def _beside(scan: Path) -> Path:
    longer = scan.with_name(f"{scan.name}.gt.txt")
    return longer if longer.exists() else scan.with_suffix(".gt.txt")


def _name_left_out(path: Path, transcript: Transcript, report: Report) -> None:
    if passages := transcript.left_out():
        shown = [
            p if len(p) <= _CHARACTERS_SHOWN else f"{p[:40]} ... {p[-40:]}"
            for p in passages[:_PASSAGES_SHOWN]
        ]
        shown += ["..."] * (len(passages) > _PASSAGES_SHOWN)
        words = sum(len(passage.split()) for passage in passages)
        report.say("\n  ".join([f"{path}: {words} words were not placed:", *shown]))
