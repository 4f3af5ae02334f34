"""The two drop-ins beside their originals, on real networks' outputs. `run.py` calls it.

HWRC_DATA names the folder that has the data. WORD_MODEL may name a large English model, as an ARPA
or KenLM file, which is then tried beside the small ones. benchmarks/speed/word_model.py makes one.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc import compat
from hwrc._ctc.estimation import estimate_arpa, estimate_word_arpa
from hwrc._ctc.language_models import vocabulary_of
from hwrc._datasets import load_samples

sys.path.append(str(Path(__file__).parents[2] / "recipes"))

DATA = Path(os.environ.get("HWRC_DATA", Path(__file__).parents[3] / "shared/data"))
COUNT = 200


def iam(split):
    if not Path("iam-lines").exists():
        with tarfile.open(DATA / "iam-lines.tar.gz") as archive:
            archive.extractall(".", filter="data")
    return load_samples(f"iam-lines/{split}.tsv")


def handwriting():
    """The bundled model's labels, and the text and log-probabilities of each line."""
    from outputs import network_outputs

    samples = iam("valid")[:COUNT]
    tokens, outputs = network_outputs(samples)
    return ["", *tokens], [(s.text, x) for s, x in zip(samples, outputs, strict=True)]


def word_models(clean=str):
    texts = [clean(sample.text) for sample in iam("train")]
    for name, part in (("small.arpa", texts[:700]), ("medium.arpa", texts)):
        Path(name).write_text(estimate_word_arpa(part, 3), "utf-8")
        yield name
    if large := os.environ.get("WORD_MODEL"):
        yield large


def words_of(model):
    return [word for word in vocabulary_of(hwrc.NgramModel(model)) if not word.startswith("<")]


def compare(title, samples, ours, theirs):
    """Each of the two takes a sample's true text and its scores, and gives a text."""
    texts = [[decode(*sample).split() for sample in samples] for decode in (ours, theirs)]
    truths = [text.split() for text, _ in samples]
    rates = [100 * sum(map(Levenshtein.distance, truths, t)) / sum(map(len, truths)) for t in texts]
    same = sum(a == b for a, b in zip(*texts, strict=True))
    print(f"  {title}: {same} of {len(samples)} the same, WER {rates[0]:.2f} and {rates[1]:.2f}")
    assert same >= 0.97 * len(samples)
    assert rates[0] <= rates[1] + 0.05


def against_pyctcdecode(labels, samples, model):
    import pyctcdecode

    unigrams = model and words_of(model)
    decoders = [m.build_ctcdecoder(labels, model, unigrams) for m in (compat, pyctcdecode)]
    for count in (0, 2):
        ours, theirs = (
            lambda text, x, d=d, n=count: d.decode(x, hotwords=text.split()[1 : 1 + n])
            for d in decoders
        )
        compare(f"pyctcdecode, {model}, {count} hotwords", samples, ours, theirs)
    decoders[1].save_to_dir(folder := tempfile.mkdtemp(dir="."))
    loaded = compat.BeamSearchDecoderCTC.load_from_dir(folder)
    loaded.save_to_dir(folder := tempfile.mkdtemp(dir="."))
    again = pyctcdecode.BeamSearchDecoderCTC.load_from_dir(folder)
    ours, theirs = (decoder.decode_beams(samples[0][1])[0] for decoder in (loaded, again))
    assert ours[0:3:2] == theirs[0:3:2], (ours, theirs)
    np.testing.assert_allclose(ours[3:], theirs[3:], atol=0.01)


def write_files(labels, model, kind):
    """Writes tokens.txt and lexicon.txt, as the manual's lines name them."""
    space = " " if " " in labels else "|"
    tokens = ["<ctc>", *("<space>" if label == space else label for label in labels[1:])]
    Path("tokens.txt").write_text("\n".join(tokens), "utf-8")
    if kind == "tokens":  # PyLaia's models ship such a lexicon.
        entries = [f"{token} {token}" for token in tokens]
    else:
        end = " <space>" if kind == "words" else ""
        entries = [f"{w} {' '.join(w)}{end}" for w in words_of(model) if set(w) <= set(tokens)]
    Path("lexicon.txt").write_text("\n".join(entries), "utf-8")


def against_torchaudio(labels, samples, model, kind, **options):
    from torchaudio.models import decoder as original

    write_files(labels, model, kind or "tokens")
    options |= {"lm_weight": 1, "blank_token": "<ctc>", "sil_token": "<space>"}
    # With no lexicon and no `lm_dict`, the original mixes up which token is which in the model.
    options |= {} if kind else {"lm_dict": "tokens.txt"}

    def text_by(module):
        decoder = module.ctc_decoder(kind and "lexicon.txt", "tokens.txt", model, **options)

        def text(_, scores):
            ((best,),) = decoder(torch.tensor(scores).log_softmax(1)[None])
            if "words" in (kind or ""):
                return " ".join(best.words)
            return "".join(decoder.idxs_to_tokens(best.tokens)).replace("<space>", " ")

        return text

    compare(f"torchaudio, {model}, lexicon of {kind}", samples, text_by(compat), text_by(original))


def pyctcdecode(lines):
    labels, samples = handwriting()
    for model in (None, *word_models()):
        against_pyctcdecode(labels, samples, model)
    Path("small.arpa").rename("lm.arpa")
    names = {"compat": compat, "labels": labels, "logits": samples[0][1], "hotwords": ["of"]}
    exec(lines, names)
    assert names["text"].split()[0] == samples[0][0].split()[0]


def torchaudio(lines):
    labels, samples = handwriting()
    for model in word_models():
        against_torchaudio(labels, samples, model, "words")
    against_torchaudio(labels, samples, "medium.arpa", "words", log_add=True, unk_score=-5)
    against_torchaudio(labels, samples, "medium.arpa", "words without spaces", word_score=-1)
    Path("lm.arpa").write_text(estimate_arpa([s.text for s in iam("train")], 6), "utf-8")
    for kind in (None, "tokens"):
        against_torchaudio(labels, samples, "lm.arpa", kind)
    names = {"compat": compat, "emissions": torch.tensor(samples[0][1])[None]}
    exec(lines, names)
    assert "".join(names["tokens"]).split("<space>")[0] == samples[0][0].split()[0]


def spoken(text):
    from scipy.io import wavfile
    from scipy.signal import resample_poly

    sound = subprocess.check_output(["espeak-ng", "--stdout", "-s", "150"], input=text.encode())
    rate, values = wavfile.read(io.BytesIO(sound))
    return resample_poly(values / 32768, 16_000, rate)


def wav2vec2(lines):
    """A network that we did not train hears espeak-ng read the texts of IAM's lines."""
    import transformers

    def plain(text):
        return " ".join("".join(c if c.isalpha() else " " for c in text.lower()).split())

    name = "facebook/wav2vec2-base-960h"
    models = list(word_models(plain))
    Path("lm.arpa").write_bytes((DATA / "ctc/speech/small.arpa").read_bytes())
    names = {
        "compat": compat,
        "processor": transformers.Wav2Vec2Processor.from_pretrained(name),
        "model": transformers.Wav2Vec2ForCTC.from_pretrained(name),
    }
    samples = []
    for sample in iam("valid")[:COUNT]:
        exec(lines, scope := names | {"audio": spoken(plain(sample.text))})
        samples.append((plain(sample.text), scope["logits"], scope["text"].lower()))
    assert (
        np.mean([Levenshtein.normalized_distance(text, heard) for text, _, heard in samples]) < 0.3
    )

    labels, samples = [label.lower() for label in scope["labels"]], [s[:2] for s in samples]
    for model in (None, *models):
        against_pyctcdecode(labels, samples, model)
    for model in models:
        against_torchaudio(labels, samples, model, "words")
