"""The options that choose a model and a decoder, which several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hwrc._cli.console import complain
from hwrc._ctc.decoder import DEFAULT_BOOST
from hwrc._ctc.language_models import BIGRAM_MODES, NgramModel, WordBigram, lexicon_of_corpus
from hwrc._ctc.lexicon import Lexicon
from hwrc._ctc.word_lists import parse_boost, parse_boosts
from hwrc._files.text import read_text
from hwrc._jobs.settings import RUNTIME_FLAGS
from hwrc._reading.language_models import CHOICES, DEFAULT_LANGUAGE, NONE
from hwrc._runtime.checks import naming
from hwrc._segmentation.regions import LEVELS

PATH = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]

model = click.option(
    "--model",
    type=PATH,
    help="A file, a folder that training wrote, or general, large, old-english or kurrent.",
)
device = click.option("--device", default="cpu", metavar="cpu|cuda|cuda:N", help="Where to run.")
threads = click.option("--threads", type=click.IntRange(1), help="By default, every core.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace even a scan or an archive.")
keep_uncorrected = click.option(
    "--keep-uncorrected",
    is_flag=True,
    help="Also take ALTO or PAGE lines that are still as hwrc read them.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
level = click.option(
    "--level",
    type=click.Choice(LEVELS),
    default="auto",
    help="What an image holds. A word has no spaces.",
)

_READER: list[Decorator] = [
    model,
    click.option("--finder", type=PATH, help="A line finder, or the folder that training wrote."),
    click.option(
        "--language",
        type=click.Choice([*CHOICES, NONE]),
        help="Use its dictionary and model. By default auto, which chooses for each page.",
    ),
    click.option("--accurate", is_flag=True, help="Use the large model, in several views."),
    click.option(
        "--rescore",
        metavar="MODEL",
        help="Let a causal language model choose: a folder, or a name on the Hugging Face hub.",
    ),
    click.option(
        "--beam-width", type=click.IntRange(1), help="Use beam search; 25 with any below."
    ),
    click.option(
        "--vocabulary", type=PATH, help="Names and terms to add to --language, one a line."
    ),
    click.option("--lexicon", type=PATH, help="A word a line, with or without frequencies."),
    click.option("--oov-penalty", type=float, help="Allow words outside --lexicon, at this cost."),
    click.option("--case-variants", is_flag=True, help="Accept Capitalised and UPPER forms too."),
    click.option("--frequency-weight", type=float, help="Multiplies the words' log-frequencies."),
    click.option("--word-chars", help="What the words of --lexicon are made of. Default: letters."),
    click.option("--lm", type=PATH, help="An n-gram model: an ARPA or KenLM binary file."),
    click.option("--lm-weight", type=float, help="Multiplies the log-probabilities of --lm."),
    click.option("--lm-bonus", type=float, help="Added for each word or character of --lm."),
    click.option("--corpus", type=PATH, help="A text for word beam search."),
    click.option("--corpus-mode", type=click.Choice(BIGRAM_MODES, case_sensitive=False)),
    click.option("--smoothing", type=float, help="The k of add-k smoothing, for --corpus."),
    click.option(
        "--boost", multiple=True, metavar="WORD[=NATS]", help="Favour a word. Repeatable."
    ),
    click.option("--boost-file", type=PATH, help="As --boost, for each of its lines."),
    click.option("--pattern", metavar="REGEX", help="What each line must match as a whole."),
    click.option("--no-prune", is_flag=True, help="Limit the search by the beam width alone."),
    click.option("--split-words", is_flag=True, help="Cut lines into words before reading."),
    device,
    threads,
]


def reader(command: Any) -> Any:
    for option in reversed(_READER):
        command = option(command)
    return command


def reader_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """`Reader`'s keywords from the flags above."""

    def keywords(owners: tuple[str, ...], **names: str) -> dict[str, Any]:
        """The keywords of the flags that are set, each of which needs one of `owners`."""
        found = {
            key: name
            for key, name in names.items()
            if flags[name] is not None and flags[name] is not False
        }
        if found and not any(flags[owner] for owner in owners):
            flag = next(iter(found.values())).replace("_", "-")
            raise click.UsageError(f"--{flag} needs --{' or --'.join(owners)}")
        return {key: flags[name] for key, name in found.items()}

    words = keywords(
        ("lexicon", "corpus"),
        oov_penalty="oov_penalty",
        case_variants="case_variants",
        word_chars="word_chars",
        frequency_weight="frequency_weight",
    )
    ngram = keywords(("lm",), weight="lm_weight", bonus="lm_bonus")
    bigram = keywords(("corpus",), mode="corpus_mode", smoothing="smoothing")
    if flags["lm"] and flags["corpus"]:
        raise click.UsageError("--lm and --corpus are two language models; choose one")

    plain = "model finder device threads split_words beam_width pattern vocabulary".split()
    arguments = {name: flags[name] for name in [*plain, "accurate", "rescore"]}
    language = flags["language"] or DEFAULT_LANGUAGE
    arguments["language"] = None if language == NONE else language
    if flags["lm"]:
        arguments["lm"] = NgramModel(flags["lm"], **ngram)
    if flags["corpus"]:
        arguments["lm"] = WordBigram(read_text(flags["corpus"]), **bigram)
        if words or flags["language"] not in (None, NONE):
            arguments["lexicon"] = lexicon_of_corpus(arguments["lm"], **words)
    if flags["lexicon"]:
        arguments["lexicon"] = Lexicon.from_file(flags["lexicon"], **words)
    boosts = dict(map(_boost, flags["boost"]))
    if path := flags["boost_file"]:
        with naming(path):
            boosts = parse_boosts(read_text(path), DEFAULT_BOOST) | boosts
    if boosts:
        arguments["boost"] = boosts
    if flags["no_prune"]:
        arguments["prune"] = False
    return arguments


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """Returns the flags that were typed, and that can change a text."""
    source_of = click.get_current_context().get_parameter_source
    typed = (name for name in flags if source_of(name) != click.core.ParameterSource.DEFAULT)
    return {name: flags[name] for name in typed if name not in RUNTIME_FLAGS}


def with_remembered(typed: dict[str, Any], archive: Path) -> dict[str, Any]:
    """Adds the flags that the archive was last read with, unless they were typed anew."""
    from hwrc._jobs.destinations.archive import remembered_flags

    kept = {name: value for name, value in remembered_flags(archive).items() if name not in typed}
    spelt = {f"--{name.replace('_', '-')}": value for name, value in kept.items()}
    if lost := [flag for flag, value in spelt.items() if value is None]:
        raise ValueError(
            f"{archive}: it was read with {lost[0]}; give that again, or --reset-options"
        )
    if kept:
        words = (flag if value is True else f"{flag} {value}" for flag, value in spelt.items())
        complain(f"{archive} was read with {' '.join(words)}; --reset-options drops that")
    return kept | typed


def _boost(text: str) -> tuple[str, float]:
    return parse_boost(text, DEFAULT_BOOST, "=")
