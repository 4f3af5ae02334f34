from collections.abc import Callable
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, emit_json, emit_table, progress, wrong_call
from hwrc._ctc.decoder import Decoder
from hwrc._ctc.languages import spellable_words
from hwrc._ctc.lexicon import Lexicon
from hwrc._datasets import load_samples
from hwrc._evaluation.samples import read_samples, report, usual_level
from hwrc._reading.language_models import LANGUAGES
from hwrc._reading.pipeline import Pipeline
from hwrc._results import Page
from hwrc._segmentation.regions import Level

_MEASURES = {
    "cer": "CER",
    "wer": "WER",
    "word_accuracy": "exact",
    "within_two_edits": "within 2 edits",
    "jaro_winkler": "Jaro-Winkler",
}


@click.command("eval")
@click.argument("data", nargs=-1, required=True)
@options.level
@click.option(
    "--correct", metavar="FILE|en|fr|de", help="Also score after nearest-word correction."
)
@click.option("--pixels", is_flag=True, help="Decompress JPEG files, and take the pixel route.")
@click.option("--list", "listed", default=10, help="How many worst samples and confusions to list.")
@options.keep_uncorrected
@options.as_json
@options.reader
def command(
    data: tuple[str, ...],
    level: Level,
    correct: str | None,
    pixels: bool,
    listed: int,
    keep_uncorrected: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Score a model on labelled DATA. Rates are percentages."""
    failures, results = Failures(), []
    with wrong_call():
        samples = [
            sample
            for source in data
            for sample in load_samples(source, failures.add_fault, unchecked_too=keep_uncorrected)
        ]
        pipeline = Pipeline(**options.reader_arguments(flags))
        corrector = _corrector(pipeline, correct)
    pages = read_samples(
        pipeline, samples, usual_level(samples) if level == "auto" else level, pixels
    )
    with progress("reading", len(samples)) as update:
        for count, (sample, page) in enumerate(zip(samples, pages, strict=True), 1):
            if isinstance(page, Page):
                results.append((sample, page))
            else:
                failures.add(page, sample.origin)
            update(count)
    if results:
        figures = report(results, corrector, listed) | {"failed": failures.count}
        (emit_json if as_json else _print_tables)(figures)
    failures.exit()


def _corrector(pipeline: Pipeline, source: str | None) -> Callable[[str], str] | None:
    """By default with the reader's own dictionary, if it has one."""
    if source is None:
        search = pipeline.recogniser.search
        return search.correct if search.native.has_lexicon else None
    alphabet = pipeline.recogniser.engine.spec.alphabet
    if source in LANGUAGES:
        lexicon = Lexicon(spellable_words(source, alphabet), case_variants=True)
    else:
        lexicon = Lexicon.from_file(source)
    return Decoder(alphabet, lexicon=lexicon).correct


def _print_tables(figures: dict[str, Any]) -> None:
    rows = {"as read": figures, "corrected": figures["corrected"]}
    emit_table(
        f"{figures['samples']} samples",
        ["", *_MEASURES.values()],
        ([name, *map(row.get, _MEASURES)] for name, row in rows.items() if row),
    )
    titles = {
        "worst": "Worst samples",
        "confusions": "Confusions",
        "confidence": f"Words by confidence: off by {figures['confidence_gap']:.1f} points",
    }
    for key, title in titles.items():
        if entries := figures[key]:
            cells = (
                [repr(v) if k in ("truth", "text") else v for k, v in e.items()] for e in entries
            )
            emit_table(title, list(entries[0]), cells)
