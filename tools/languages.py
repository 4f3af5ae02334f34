"""Makes what `--language` uses.

    python tools/languages.py estimate DATA    writes hwrc/_model/bundled/LANGUAGE.arpa.gz
    python tools/languages.py tune DATA        prints the weights for hwrc/_reading/languages.py

DATA holds the unpacked sets, after tools/hold_out.py. The character models are counted from
training labels and from words drawn from the dictionary. Weights are tuned on validation data.
"""

import gzip
import random
import sys
from pathlib import Path

import numpy as np

from hwrc import Decoder
from hwrc._ctc.estimation import estimate_arpa
from hwrc._datasets import load_samples
from hwrc._files.atomic import write_atomically
from hwrc._images.pictures import open_document
from hwrc._jobs.metrics import measure
from hwrc._layout.canvas import line_canvas
from hwrc._layout.regions import whole
from hwrc._model.locations import BUNDLED
from hwrc._reading.engine import open_engine
from hwrc._reading.languages import LANGUAGES, Weights, lexicon_of, model_of, spellable_words

TRAIN = {"en": "iam-lines/train.tsv", "fr": "copiste-lines/fit.tsv", "de": "dhsd-words/fit.tsv"}
VALID = {"en": ["iam-lines", "iam-words"], "fr": ["copiste-lines"], "de": ["dhsd-words"]}
STEPS = Weights(oov_penalty=1, frequency_weight=0.1, lm_weight=0.1, lm_bonus=0.3)


def estimate(data: Path, language: str) -> None:
    rng = random.Random(0)
    words = spellable_words(language, open_engine(None, "cpu").spec.alphabet)
    drawn = rng.choices(list(words), [count**0.75 for count in words.values()], k=40_000)
    drawn = [word.capitalize() if rng.random() < 0.12 else word for word in drawn]
    lines = [" ".join(drawn[at : at + 4]) for at in range(0, len(drawn), 4)]
    # Many writers copied the same passage.
    lines += sorted({sample.text for sample in load_samples(data / TRAIN[language])})
    arpa = estimate_arpa(lines, order=6, min_count=2).encode()
    write_atomically(BUNDLED / f"{language}.arpa.gz", gzip.compress(arpa, mtime=0))


def tune(data: Path, language: str) -> None:
    engine, truths, scores = open_engine(None, "cpu"), [], []
    for name in VALID[language]:
        for sample in load_samples(data / name / "valid.tsv"):
            picture = open_document(sample.image).only_page()
            if canvas := line_canvas(picture, whole(picture)):
                truths.append(sample.text)
                scores.append(np.array(engine.run(canvas.inputs)[0]))
    words = spellable_words(language, engine.spec.alphabet)

    def cer(weights: Weights) -> float:
        lexicon, lm = lexicon_of(words, weights), model_of(language, weights)
        decoder = Decoder(engine.spec.alphabet, lexicon=lexicon, lm=lm)
        return measure(
            [(t, decoder.decode(x).strip()) for t, x in zip(truths, scores, strict=True)]
        )["cer"]

    best = LANGUAGES[language]
    least = cer(best)
    for field in Weights._fields:
        for step in (getattr(STEPS, field), -getattr(STEPS, field)):
            start = best
            while (value := round(getattr(best, field) + step, 2)) >= 0:
                if (found := cer(best._replace(**{field: value}))) >= least:
                    break
                best, least = best._replace(**{field: value}), found
            if best != start:
                break
    print(language, best, f"CER {least:.2f}", flush=True)


if __name__ == "__main__":
    for name in LANGUAGES:
        {"estimate": estimate, "tune": tune}[sys.argv[1]](Path(sys.argv[2]), name)
