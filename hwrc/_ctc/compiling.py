"""Compiles a decoder's checked arguments into its tables."""

import re
import unicodedata
from typing import Any, NamedTuple

from hwrc import _core
from hwrc._ctc.language_models import (
    NgramModel,
    WordBigram,
    add_bigram,
    add_ngrams,
    has_loose_accents,
    lexicon_of_corpus,
)
from hwrc._ctc.lexicon import Lexicon, add_lexicon
from hwrc._ctc.search import Conventions, NormalForm, Search


class CompatOptions(NamedTuple):
    """Adapters keep these habits of other systems. src_cpp/include/hwrc/ctc/options.h has each."""

    open_ended: bool = False
    repeated_tokens: bool = False


def lexicon_in(arguments: dict[str, Any]) -> Lexicon | None:
    lexicon, lm = arguments["lexicon"], arguments["lm"]
    return lexicon_of_corpus(lm) if lexicon is None and isinstance(lm, WordBigram) else lexicon


def compile_search(arguments: dict[str, Any], compat_options: CompatOptions) -> Search:
    open_ended, repeated_tokens = compat_options
    space, lm, pattern = arguments["space"], arguments["lm"], arguments["pattern"]
    tokens = arguments["alphabet"]
    if space:
        # The stand-in and a real space may now be one token in two columns.
        repeated_tokens |= len(set(tokens)) == len(tokens)
        tokens = [token.replace(space, " ") for token in tokens]
    shown_form, form = _forms(set("".join(tokens)), lm, pattern)

    options = _core.Options()
    options.blank, options.beam_width = arguments["blank"], arguments["beam_width"]
    options.prune, options.reverse = arguments["prune"], arguments["reverse"]
    options.open_ended, options.repeated_tokens = open_ended, repeated_tokens
    options.subwords = bool(space)
    spellings = [unicodedata.normalize(form, token) for token in tokens]
    options.spellings = spellings
    if pattern is not None:
        pattern = unicodedata.normalize(form, pattern)
        options.pattern = _with_last_spaces(pattern) if space else pattern
    if isinstance(lm, WordBigram):
        add_bigram(options, lm, form, arguments["lexicon"] is not None and not open_ended)
    elif lm is not None:
        add_ngrams(options, lm, form)
    if (lexicon := lexicon_in(arguments)) is not None:
        add_lexicon(options, lexicon, set("".join(spellings)), form)
    for text, bonus in arguments["boost"].items():
        options.add_boost(unicodedata.normalize(form, text), bonus)

    first_space = bool(space) and any(
        token[0] == " " and token.strip() for token in tokens if token
    )
    conventions = Conventions(arguments["kind"], form, shown_form, first_space)
    return Search(_core.Decoder(tokens, options), conventions, arguments["threads"])


def _forms(characters: set[str], lm: Any, pattern: str | None) -> tuple[NormalForm, NormalForm]:
    """The form that the alphabet writes accents in, and the one to compare words in.

    Where accents can stand alone, everything is taken apart, and then é matches however it was
    written. A pattern counts characters, so with one the alphabet's own form is kept.
    """
    composed = not all(unicodedata.is_normalized("NFD", c) for c in characters)
    marks = any(map(unicodedata.combining, characters))
    shown: NormalForm = "NFD" if marks and not composed else "NFC"
    loose = marks or (isinstance(lm, NgramModel) and has_loose_accents(lm))
    return shown, "NFD" if loose and pattern is None else shown


def _with_last_spaces(pattern: str) -> str:
    """Spaces at the end of a text are dropped, so they must not keep it from matching."""
    return f"(?:{re.sub(_ANCHORS, lambda found: found[1] or '', pattern)}) *"


# An escape or a class of characters, which stays, or else an anchor.
_ANCHORS = re.compile(r"(\\.|\[\^?\]?(?:\\.|[^\]\\])*\])|[$^]", re.DOTALL)
