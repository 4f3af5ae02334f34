"""The two drop-ins beside their originals, on real networks' outputs. `run.py` calls it.

The same lines of the manual run with each. HWRC_DATA names the folder that has the matrices.
"""

import itertools
import os
import re
import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import torch

from hwrc import compat
from hwrc._ctc.estimation import estimate_arpa, estimate_word_arpa
from hwrc._datasets import load_samples

sys.path.append(str(Path(__file__).parents[2] / "tools"))

DATA = Path(os.environ.get("HWRC_DATA", Path(__file__).parents[3] / "shared/data"))


def matrices():
    """Each line's characters, its corpus's words, and log-probabilities with the blank last."""
    paths = [*DATA.glob("ctc/wbs/bentham/mat_*.csv"), *DATA.glob("ctc/wbs/iam/mat_*.csv")]
    if not paths:
        raise SystemExit(f"{DATA}/ctc/wbs has no matrices; set HWRC_DATA")
    for path in sorted(paths):
        chars, corpus = (path.with_name(n).read_text("utf-8") for n in ("chars.txt", "corpus.txt"))
        logits = torch.tensor(np.genfromtxt(path, delimiter=";")[:, :-1], dtype=torch.float32)
        words = [word for word in corpus.split() if set(word) <= set(chars)]
        yield chars, words, logits.log_softmax(1)


def write_word_model(words):
    counts = Counter(words)
    rows = [f"{np.log10(count / len(words)):.4f}\t{word}\t0" for word, count in counts.items()]
    rows += ["-5\t<unk>\t0", "-99\t<s>\t0", "-1\t</s>\t0"]
    lines = [
        "\\data\\",
        f"ngram 1={len(rows)}",
        "ngram 2=1",
        "",
        "\\1-grams:",
        *rows,
        "",
        "\\2-grams:",
    ]
    Path("lm.arpa").write_text("\n".join([*lines, "-2\t<s> </s>", "", "\\end\\", ""]), "utf-8")


def both(lines, original, names):
    """What the lines give with the drop-in, and with the original in its place."""
    scopes = [names | {"compat": module} for module in (compat, original)]
    for scope in scopes:
        exec(lines, scope)
    return scopes


def report(title, pairs, least):
    differing = [pair for pair in pairs if pair[0] != pair[1]]
    print(
        f"  {title}: {len(pairs) - len(differing)} of {len(pairs)} texts are the same", *differing
    )
    assert len(pairs) - len(differing) >= least


def utterances():
    """wav2vec2's labels, and the text and logits of each sentence that it heard."""
    stored = np.load(DATA / "ctc/speech/logits.npz")
    logits = np.split(stored["logits"].astype(np.float32), stored["lengths"].cumsum()[:-1])
    return stored["labels"].tolist(), list(zip(stored["texts"].tolist(), logits, strict=True))


def handwritten_lines(count):
    from outputs import network_outputs

    with tarfile.open(DATA / "iam-lines.tar.gz") as archive:
        archive.extractall(".", filter="data")
    samples = load_samples("iam-lines/valid.tsv")[:count]
    tokens, outputs = network_outputs(samples)
    return ["", *tokens], [(s.text, x) for s, x in zip(samples, outputs, strict=True)]


def pyctcdecode(lines):
    import pyctcdecode

    speech, handwriting = utterances(), handwritten_lines(200)
    texts = [sample.text for sample in load_samples("iam-lines/train.tsv")]
    models = {
        "speech": (speech, (DATA / "ctc/speech/small.arpa").read_text()),
        "handwriting, a small model": (handwriting, estimate_word_arpa(texts[:700], 3)),
        "handwriting, a larger model": (handwriting, estimate_word_arpa(texts, 3)),
    }
    for title, ((labels, samples), arpa) in models.items():
        Path("lm.arpa").write_text(arpa, "utf-8")
        both(lines, pyctcdecode, {"labels": labels, "logits": samples[0][1], "hotwords": None})
        for model, with_hotwords in itertools.product((None, "lm.arpa"), (False, True)):
            decoders = [m.build_ctcdecoder(labels, model) for m in (compat, pyctcdecode)]
            pairs = [
                [d.decode(logits, hotwords=text.split()[1:3] * with_hotwords) for d in decoders]
                for text, logits in samples
            ]
            report(f"{title}, {model}, hotwords {with_hotwords}", pairs, 0.97 * len(pairs))
        decoders[1].save_to_dir(folder := tempfile.mkdtemp(dir="."))
        loaded = compat.BeamSearchDecoderCTC.load_from_dir(folder)
        loaded.save_to_dir(folder := tempfile.mkdtemp(dir="."))
        again = pyctcdecode.BeamSearchDecoderCTC.load_from_dir(folder)
        ours, theirs = (decoder.decode_beams(samples[0][1])[0] for decoder in (loaded, again))
        assert ours[0:3:2] == theirs[0:3:2], (ours, theirs)
        np.testing.assert_allclose(ours[3:], theirs[3:], atol=0.01)


def torchaudio(lines):
    from torchaudio.models import decoder

    found = {"PyLaia's files": [], "a lexicon of words": []}
    for chars, words, scores in matrices():
        tokens = [*(c.replace(" ", "<space>") for c in chars), "<ctc>"]
        Path("tokens.txt").write_text("\n".join(tokens), "utf-8")
        for kind, pairs in found.items():
            if "words" in kind:
                write_word_model(words)
                entries = [f"{word} {' '.join(word)} <space>" for word in dict.fromkeys(words)]
            else:
                Path("lm.arpa").write_text(estimate_arpa([" ".join(words)], 3), "utf-8")
                entries = [f"{token} {token}" for token in tokens]
            Path("lexicon.txt").write_text("\n".join(entries), "utf-8")
            # The original finishes a word only at a space.
            last = torch.full((2, len(tokens)), -30.0)
            last[:, [tokens.index("<space>"), -1]] = np.log(0.5)
            scopes = both(lines, decoder, {"emissions": torch.cat([scores, last])[None]})
            texts = ("".join(scope["tokens"]) for scope in scopes)
            pairs.append([re.sub("(<space>)+", " ", text).strip() for text in texts])
    for kind, pairs in found.items():
        report(kind, pairs, 2)
