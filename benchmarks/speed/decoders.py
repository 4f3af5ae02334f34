"""The decoder against its peers, on the bundled model's outputs, through Python, on one thread.

    python benchmarks/run.py speed/decoders LINES.tsv CORPUS.tsv [WORDS.arpa]

The dictionary is the 50,000 commonest English words with their capitalised forms, and the words of
CORPUS, which must be training text. WORDS.arpa is a word 3-gram, which speed/word_model makes.
For it, pyctcdecode is needed too: `pip install --no-deps pyctcdecode`.
Contenders take turns, and each time is the median of five rounds.
"""

import itertools
import random
import re
import string
import subprocess
import sys
from collections import Counter

import fast_ctc_decode
import numpy as np
from flashlight.lib.text import decoder as flashlight
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary
from harness import Race, median_seconds, timed
from outputs import network_outputs

import hwrc
from hwrc._ctc.languages import spellable_words
from hwrc._datasets import load_samples
from hwrc._evaluation.metrics import measure

LM_WEIGHT, LM_BONUS = 0.3, 1.5


def fast_ctc(tokens, width):
    return lambda p: fast_ctc_decode.beam_search(p, ["", *tokens], width, 1e-3)[0]


def flashlight_with(tokens, words, width, arpa=None):
    """Summing alignments, pruned to 10 tokens and 10 nats.

    Its words end at a token of their own. So that punctuation can follow a word directly, as it
    can with hwrc, each word is listed once for each common ending, and punctuation is a word too.
    """
    columns = {token: column for column, token in enumerate(tokens, 1)}
    entries = [word + end for word in words for end in " ,.'-\""]
    entries += [token for token in tokens if not token.isalpha()]
    names = Dictionary()
    for name in dict.fromkeys(["<unk>", *words, *(entry for entry in entries if len(entry) == 1)]):
        names.add_entry(name)
    lm = KenLM(arpa, names) if arpa else flashlight.ZeroLM()
    start = lm.start(False)
    trie = flashlight.Trie(len(tokens) + 1, columns[" "])
    for entry in entries:
        index = names.get_index(entry[:-1] or entry)
        trie.insert([columns[c] for c in entry], index, lm.score(start, index)[1])
    trie.smear(flashlight.SmearingMode.MAX)
    # It weighs log10, where the others weigh natural logarithms.
    weights = (LM_WEIGHT * np.log(10), LM_BONUS) if arpa else (0, 0)
    options = flashlight.LexiconDecoderOptions(
        width, 10, 10, *weights, -np.inf, 0, True, flashlight.CriterionType.CTC
    )
    decoder = flashlight.LexiconDecoder(options, trie, lm, columns[" "], 0, -1, [], False)

    def decode(x):
        path = decoder.decode(x.ctypes.data, *x.shape)[0].tokens
        return "".join(tokens[column - 1] for column, _ in itertools.groupby(path) if column)

    return decode


def race(title, contenders, truths):
    """`contenders` maps names to (decode, inputs). Ratios are to the first."""
    calls = {name: lambda own=own: list(map(*own)) for name, own in contenders.items()}
    timings, first = Race(calls, 5), next(iter(contenders))
    texts = timings.results
    print(f"\n{title:44}{'ms':>8}{'ratio':>8}{'CER':>8}")
    for name, read in texts.items():
        cer = measure(
            [(truth, " ".join(text.split())) for truth, text in zip(truths, read, strict=True)]
        )["cer"]
        milliseconds = 1000 * timings.seconds(name) / len(truths)
        print(f"{name:44}{milliseconds:8.3f}{timings.ratio(name, first):8.2f}{cer:8.2f}")
    return texts


def scaling(tokens, logs):
    lengths = [len(x) for x in logs]
    batch = np.stack([np.pad(x, ((0, max(lengths) - len(x)), (0, 0))) for x in logs])
    one, two = (
        median_seconds(lambda n=n: hwrc.Decoder(tokens, threads=n).decode(batch, lengths))
        for n in (1, 2)
    )
    print(f"\ntwo threads: {one / two:.2f} times one")
    decoder, frames = hwrc.Decoder(tokens), np.concatenate(logs)[:10_000]

    def streamed():
        stream = decoder.stream()
        for first in range(0, len(frames), 16):
            stream.feed(frames[first : first + 16])
        return stream.finish()

    ratio = median_seconds(streamed) / median_seconds(lambda: decoder.decode(frames))
    print(f"a stream in pieces of 16 frames: {ratio:.2f} times one call")
    short, long = (
        median_seconds(lambda x=x: decoder.search(x)) for x in (frames, np.tile(frames, (10, 1)))
    )
    print(f"100,000 frames with spans: {1000 * long:.0f} ms, {long / short:.1f} times 10,000")


def build():
    """In a process of its own. Random words are harder than real ones: they share less."""
    rng = random.Random(0)
    words = [
        "".join(rng.choices(string.ascii_lowercase, k=rng.randint(4, 14))) for _ in range(370_000)
    ]

    def megabytes(field):
        with open("/proc/self/status") as status:
            return int(re.search(rf"{field}:\s*(\d+)", status.read())[1]) / 1000

    before, alphabet = megabytes("VmRSS"), string.ascii_lowercase + " "
    decoder, seconds = timed(lambda: hwrc.Decoder(alphabet, lexicon=hwrc.Lexicon(words)))
    kept, peak = megabytes("VmRSS"), megabytes("VmHWM")
    assert decoder.correct(words[0] + "x", 1)
    print(f"370,000 words: {seconds:.2f} s, {kept - before:.0f} MB kept, peak {peak - before:.0f}")


def main(lines, corpus, arpa=None):
    samples = load_samples(lines)
    truths = [sample.text for sample in samples]
    tokens, logs = network_outputs(samples)
    probabilities = [np.exp(x) for x in logs]
    text = "\n".join(sample.text for sample in load_samples(corpus))
    common = Counter(spellable_words("en", tuple(tokens)))
    words = [word for word, _ in common.most_common() if word.isalpha()][:50_000]
    words = sorted({*words, *map(str.capitalize, words), *re.findall(r"[^\W\d_]+", text)})
    lexicon = hwrc.Lexicon(words)
    print(f"{len(logs)} lines, {np.mean([len(x) for x in logs]):.0f} frames, {len(words)} words")

    def ours(**options):
        return hwrc.Decoder(tokens, threads=1, **options).decode

    # flashlight needs a silence after the last word.
    space = np.where(np.arange(len(tokens) + 1) == tokens.index(" ") + 1, np.log(0.5), -30).astype(
        np.float32
    )
    space[0] = np.log(0.5)
    closed = [np.vstack([x, space]) for x in logs]
    for width in (10, 25, 100):
        contenders = {
            "hwrc": (ours(beam_width=width), probabilities),
            "hwrc, from log-probabilities": (ours(beam_width=width), logs),
            "hwrc, prune=False": (ours(beam_width=width, prune=False), probabilities),
            "fast-ctc-decode, cut 1e-3": (fast_ctc(tokens, width), probabilities),
        }
        texts = race(f"beam {width}", contenders, truths)
        same = np.mean(np.array(texts["hwrc"]) == np.array(texts["hwrc, prune=False"]))
        print(f"the same text as unpruned: {100 * same:.1f}% of lines")
        contenders = {
            "hwrc": (ours(beam_width=width, lexicon=lexicon), logs),
            "flashlight, 10 tokens, threshold 10": (flashlight_with(tokens, words, width), closed),
        }
        race(f"beam {width}, strict dictionary", contenders, truths)
    if arpa:
        import pyctcdecode

        model = hwrc.NgramModel(arpa, weight=LM_WEIGHT, bonus=LM_BONUS)
        theirs = pyctcdecode.build_ctcdecoder(["", *tokens], arpa, words, LM_WEIGHT, LM_BONUS)
        contenders = {
            "hwrc": (ours(lexicon=lexicon, lm=model), logs),
            "flashlight, 10 tokens, threshold 10": (
                flashlight_with(tokens, words, 25, arpa),
                closed,
            ),
            "pyctcdecode": (lambda x: theirs.decode(x, 25), logs),
        }
        race("beam 25, dictionary and word 3-gram", contenders, truths)
    modes = ("Words", "NGrams", "NGramsForecast", "NGramsForecastAndSample")
    bigrams = {m: (ours(lexicon=lexicon, lm=hwrc.WordBigram(text, mode=m)), logs) for m in modes}
    race("beam 25, word beam search", bigrams, truths)
    scaling(tokens, logs)
    sys.stdout.flush()
    subprocess.run([sys.executable, __file__], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else build()
