"""The two drop-ins beside their originals, on real networks' outputs. `run.py` calls it.

The same lines of the manual run with each. HWRC_DATA names the folder that has the matrices.
"""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import torch

from hwrc import compat
from hwrc._ctc.estimation import estimate_arpa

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


def pyctcdecode(lines):
    import pyctcdecode

    plain, scored = [], []
    for chars, words, scores in matrices():
        write_word_model(words)
        labels, logits = [*chars, ""], scores.numpy()
        plain.append([m.build_ctcdecoder(labels).decode(logits) for m in (compat, pyctcdecode)])
        names = {"labels": labels, "logits": logits, "hotwords": words[:2]}
        ours, theirs = both(lines, pyctcdecode, names)
        scored.append([ours["text"], theirs["text"]])
        # Where the texts differ, the two must still agree on what each text is worth, and ours must
        # be worth more: the original prunes harder, and never tries a token below -5 nats.
        found, other = (
            s["decoder"].decode_beams(logits, hotwords=words[:2])[0] for s in (ours, theirs)
        )
        forced = np.full((2 * len(other[0]), len(labels)), -200, np.float32)
        forced[1::2, -1] = forced[range(0, len(forced), 2), list(map(chars.index, other[0]))] = 0
        same = ours["decoder"].decode_beams(forced, hotwords=words[:2])[0]
        assert same[0] == other[0]
        assert abs((same[4] - same[3]) - (other[4] - other[3])) < 0.01, (same, other)
        assert found[4] > other[4] - 0.01, (found, other)
    report("no model", plain, 3)
    report("a word model and hotwords", scored, 1)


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
