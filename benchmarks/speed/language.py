"""Times the search with a language, for one text and for ten, on the general model's scores.

python benchmarks/run.py speed/language LINES.tsv LANGUAGE
"""

import sys

import numpy as np
from harness import Race
from outputs import network_outputs

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation.metrics import measure

CHECKED = 60  # The unpruned search is slow, so it gets only so many lines.


def main(table, language):
    samples = load_samples(table)[:500]
    tokens, logs = network_outputs(samples)
    plain, pruned, exact = (
        hwrc.Decoder(tokens, threads=1, **options)
        for options in ({}, {"language": language}, {"language": language, "prune": False})
    )
    race = Race(
        {
            "no language": lambda: list(map(plain.decode, logs)),
            "decode": lambda: list(map(pruned.decode, logs)),
            "search": lambda: list(map(pruned.search, logs)),
            "nbest=10": lambda: [pruned.search(scores, nbest=10) for scores in logs],
        }
    )
    for name in race.results:
        print(f"{name}: {1e3 * race.seconds(name) / len(logs):.3f} ms a line")
    cer = measure(
        [(s.text, t.strip()) for s, t in zip(samples, race.results["decode"], strict=True)]
    )
    held = [
        best.text in [found.text for found in own]
        for scores, own in zip(logs[:CHECKED], race.results["nbest=10"], strict=False)
        for best in exact.search(scores, nbest=5)
    ]
    print(f"CER {cer['cer']:.2f}; ten against one: {race.ratio_with_range('nbest=10', 'search')}")
    print(f"the lists hold {np.mean(held):.1%} of the unpruned search's best five")


if __name__ == "__main__":
    main(*sys.argv[1:])
